//! `--config FILE`: each key becomes the flag of that name, unless a flag overrules it.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command};
use toml::Value;

use crate::failure::{Failure, Result};
use crate::format::encoding::decode_file;

/// The inner error is clap's own, which may be a request for help.
pub(super) fn parse(
    mut cli: Command,
    mut arguments: Vec<OsString>,
) -> Result<clap::error::Result<ArgMatches>> {
    cli.build();
    // Leniently, since the file may supply options that are required.
    let lenient = cli
        .clone()
        .mut_subcommands(|command| command.mut_args(|option| option.required(false)));
    let Ok(matches) = lenient.try_get_matches_from(&arguments) else {
        return Ok(cli.try_get_matches_from(arguments));
    };
    if let Some((name, given)) = matches.subcommand()
        && let Some(command) = cli.find_subcommand(name)
        && let Ok(Some(path)) = given.try_get_one::<PathBuf>("config")
    {
        let fail = |cause: String| Failure::Usage(format!("{}: {cause}", path.display()));
        let mut flags = Vec::new();
        for (key, value) in read(path).map_err(fail)? {
            flags.extend(flags_for(&cli, command, given, &key, value).map_err(fail)?);
        }
        // The subcommand is the first argument, as there are no options before it.
        arguments.splice(2..2, flags);
        return Ok(cli.try_get_matches_from(arguments).map_err(|mut error| {
            let note = format!("the settings include those of {}", path.display());
            error.insert(
                clap::error::ContextKind::Suggested,
                clap::error::ContextValue::StyledStrs(vec![note.into()]),
            );
            error
        }));
    }
    Ok(cli.try_get_matches_from(arguments))
}

fn read(path: &Path) -> Result<toml::Table, String> {
    let text = decode_file(&std::fs::read(path).map_err(|error| error.to_string())?);
    text.parse().map_err(|error: toml::de::Error| {
        let before = error
            .span()
            .and_then(|span| text.get(..span.start))
            .unwrap_or_default();
        format!(
            "line {}: not valid TOML: {}",
            before.matches('\n').count() + 1,
            error.message()
        )
    })
}

fn find<'a>(command: &'a Command, flag: &str) -> Option<&'a Arg> {
    command
        .get_arguments()
        .find(|option| option.get_long() == Some(flag) && !matches!(flag, "config" | "help"))
}

fn flags_for(
    cli: &Command,
    command: &Command,
    given: &ArgMatches,
    key: &str,
    value: Value,
) -> Result<Vec<OsString>, String> {
    let flag = key.replace('_', "-");
    let Some(option) = find(command, &flag) else {
        // One file can serve several commands.
        if cli
            .get_subcommands()
            .any(|other| find(other, &flag).is_some())
        {
            return Ok(Vec::new());
        }
        let known = command.get_arguments().filter_map(Arg::get_long);
        let closest = known
            .min_by_key(|known| strsim::damerau_levenshtein(known, &flag))
            .unwrap_or_default();
        return Err(format!("unknown key `{key}`; the closest is `{closest}`"));
    };
    let is_given = |option: &Arg| {
        given.value_source(option.get_id().as_str()) == Some(ValueSource::CommandLine)
    };
    let conflict = |a: &Arg, b: &Arg| command.get_arg_conflicts_with(a).contains(&b);
    let overrules =
        |other: &Arg| other == option || conflict(option, other) || conflict(other, option);
    if command
        .get_arguments()
        .any(|other| overrules(other) && is_given(other))
    {
        return Ok(Vec::new());
    }
    let values = match value {
        Value::Array(values) if matches!(option.get_action(), ArgAction::Append) => values,
        single => vec![single],
    };
    let as_flag = |value| match value {
        Value::String(text) => Ok(format!("--{flag}={text}").into()),
        Value::Integer(_) | Value::Float(_) | Value::Boolean(_) => {
            Ok(format!("--{flag}={value}").into())
        }
        other => Err(format!(
            "`{key}` must be one string, number or boolean, not {}",
            other.type_str()
        )),
    };
    values.into_iter().map(as_flag).collect()
}
