//! `--config FILE`: each key becomes the flag of that name, unless a flag overrules it.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::error::{ContextKind, ContextValue};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command};
use toml::Value;

use crate::format::encoding::decode_file;

/// The arguments start with the program's name and the subcommand, since no flag can precede that.
const FIRST_FLAG: usize = 2;

pub(super) enum ParseError {
    /// It may also be a request for help.
    Clap(clap::Error),
    ConfigFile(String),
}

/// Parses the arguments, together with the flags from their config file.
pub(super) fn parse(
    mut cli: Command,
    mut arguments: Vec<OsString>,
) -> Result<ArgMatches, ParseError> {
    cli.build();
    let Some(config) = ConfigFile::find(&cli, &arguments) else {
        return cli
            .try_get_matches_from(arguments)
            .map_err(ParseError::Clap);
    };
    let path = config.path.display().to_string();
    let flags = config.flags().map_err(ParseError::ConfigFile)?;
    arguments.splice(FIRST_FLAG..FIRST_FLAG, flags);

    cli.try_get_matches_from(arguments).map_err(|mut error| {
        let hint = format!("the settings include those of {path}");
        error.insert(
            ContextKind::Suggested,
            ContextValue::StyledStrs(vec![hint.into()]),
        );
        ParseError::Clap(error)
    })
}

/// The flags that the config file among some arguments adds to them.
#[cfg(feature = "python")]
pub(super) fn added_flags(
    mut cli: Command,
    arguments: &[OsString],
) -> Result<Vec<OsString>, String> {
    cli.build();
    match ConfigFile::find(&cli, arguments) {
        Some(config) => config.flags(),
        None => Ok(Vec::new()),
    }
}

struct ConfigFile<'a> {
    path: PathBuf,
    cli: &'a Command,
    subcommand: &'a Command,
    /// What the command line itself says.
    given: ArgMatches,
}

impl<'a> ConfigFile<'a> {
    /// `None` if the arguments name none, or are wrong whatever it says.
    fn find(cli: &'a Command, arguments: &[OsString]) -> Option<Self> {
        // The file may supply options that are required, so for now none is.
        let lenient = cli
            .clone()
            .mut_subcommands(|command| command.mut_args(|option| option.required(false)));
        let (name, given) = lenient
            .try_get_matches_from(arguments)
            .ok()?
            .remove_subcommand()?;
        let path = given.try_get_one::<PathBuf>("config").ok()??.clone();
        Some(Self {
            path,
            cli,
            subcommand: cli.find_subcommand(name)?,
            given,
        })
    }

    fn flags(&self) -> Result<Vec<OsString>, String> {
        self.read_flags()
            .map_err(|cause| format!("{}: {cause}", self.path.display()))
    }

    fn read_flags(&self) -> Result<Vec<OsString>, String> {
        let mut flags = Vec::new();
        for (key, value) in read_table(&self.path)? {
            let name = key.replace('_', "-");
            let Some(option) = find_option(self.subcommand, &name) else {
                self.check_is_of_another_command(&key, &name)?;
                continue;
            };
            if self.is_overruled(option) || self.is_meant_for_batch(&name, &value) {
                continue;
            }
            let is_repeatable = matches!(option.get_action(), ArgAction::Append);
            let values = match value {
                Value::Array(values) if is_repeatable => values,
                single => vec![single],
            };
            for value in values {
                flags.push(format!("--{name}={}", as_argument(&key, value)?).into());
            }
        }
        Ok(flags)
    }

    /// One file can serve several commands, but a key that none of them has is a mistake.
    fn check_is_of_another_command(&self, key: &str, name: &str) -> Result<(), String> {
        if self
            .cli
            .get_subcommands()
            .any(|other| find_option(other, name).is_some())
        {
            return Ok(());
        }
        let known = self.subcommand.get_arguments().filter_map(Arg::get_long);
        let closest = known.min_by_key(|known| strsim::damerau_levenshtein(known, name));
        Err(format!(
            "unknown key `{key}`; the closest is `{}`",
            closest.unwrap_or_default()
        ))
    }

    /// In a file that serves both commands, `output` may be the folder of `batch`. So `stream` takes
    /// it only if it looks like a file.
    fn is_meant_for_batch(&self, name: &str, value: &Value) -> bool {
        let (Value::String(path), "output", "stream") = (value, name, self.subcommand.get_name())
        else {
            return false;
        };
        let extension = Path::new(path)
            .extension()
            .unwrap_or_default()
            .to_string_lossy();
        let has_extension = extension.starts_with(|first: char| first.is_ascii_alphabetic());
        !has_extension || path.ends_with(std::path::is_separator) || Path::new(path).is_dir()
    }

    /// Whether the command line gives this option, or one that cannot go with it.
    fn is_overruled(&self, option: &Arg) -> bool {
        let excludes = |one, other| self.subcommand.get_arg_conflicts_with(one).contains(&other);
        self.subcommand.get_arguments().any(|other| {
            let source = self.given.value_source(other.get_id().as_str());
            source == Some(ValueSource::CommandLine)
                && (other == option || excludes(option, other) || excludes(other, option))
        })
    }
}

fn read_table(path: &Path) -> Result<toml::Table, String> {
    let text = decode_file(&std::fs::read(path).map_err(|error| error.to_string())?);
    text.parse().map_err(|error: toml::de::Error| {
        let before = error
            .span()
            .and_then(|span| text.get(..span.start))
            .unwrap_or_default();
        let line = before.matches('\n').count() + 1;
        format!("line {line}: not valid TOML: {}", error.message())
    })
}

fn find_option<'a>(command: &'a Command, name: &str) -> Option<&'a Arg> {
    if matches!(name, "config" | "help") {
        return None;
    }
    command
        .get_arguments()
        .find(|option| option.get_long() == Some(name))
}

fn as_argument(key: &str, value: Value) -> Result<String, String> {
    match value {
        Value::String(text) => Ok(text),
        Value::Integer(_) | Value::Float(_) | Value::Boolean(_) => Ok(value.to_string()),
        other => Err(format!(
            "`{key}` must be one string, number or boolean, not {}",
            other.type_str()
        )),
    }
}
