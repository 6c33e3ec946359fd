//! The `dyft` command as a whole: its subcommands and its exit status.

use std::ffi::OsString;

use clap::{Arg, ArgAction, CommandFactory, FromArgMatches, Parser, Subcommand};

use super::backup::BackupCommand;
use super::batch::BatchCommand;
use super::compare::CompareCommand;
use super::config::{self, ParseError};
use super::console;
use super::generate::{CompletionsCommand, ManCommand};
use super::inspect::InspectCommand;
use super::sketch::{SketchCommand, TextCommand};
use super::stream::StreamCommand;
use crate::failure::{Failure, Result};
use crate::simd::Isa;

const EXIT_DONE: u8 = 0;
const EXIT_FAILED: u8 = 1;
const EXIT_USAGE: u8 = 2;
/// What a shell reports after Ctrl-C.
const EXIT_INTERRUPTED: u8 = 130;

/// Removes near-duplicate text, and names the original of every drop
#[derive(Parser)]
#[command(
    name = "dyft",
    version,
    max_term_width = 100,
    after_help = "\
Examples:
  zcat crawl.jsonl.gz | dyft stream --window 1000000 > unique.jsonl
  dyft batch dump/ --output clean/ --report report.html
  dyft serve --state seen/
  dyft compare a.txt b.txt

Exit status: 0 done, 1 failed, 2 wrong usage or settings, 130 interrupted."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Stream(Box<StreamCommand>),
    Batch(Box<BatchCommand>),
    #[cfg(feature = "server")]
    Serve(Box<super::serve::ServeCommand>),
    Compare(CompareCommand),
    Inspect(InspectCommand),
    Backup(BackupCommand),
    Sketch(Box<SketchCommand>),
    Text(Box<TextCommand>),
    Completions(CompletionsCommand),
    Man(ManCommand),
}

/// Runs the `dyft` command in this process, and returns its exit status. The first argument is
/// the program's name. It is public only for the binary's sake.
#[doc(hidden)]
pub fn run_command(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    match parse(arguments.into_iter().collect()) {
        Ok(cli) => exit_status(run(cli.command)),
        Err(ParseError::ConfigFile(message)) => exit_status(Err(Failure::Usage(message))),
        Err(ParseError::Clap(usage_or_help)) => {
            // There is nowhere else to say that this could not be printed.
            let _ = usage_or_help.print();
            usage_or_help.exit_code() as u8
        }
    }
}

fn parse(arguments: Vec<OsString>) -> Result<Cli, ParseError> {
    let matches = config::parse(definition(), arguments)?;
    Cli::from_arg_matches(&matches).map_err(ParseError::Clap)
}

pub(super) fn definition() -> clap::Command {
    Cli::command().mut_subcommands(|command| command.mut_args(let_switch_take_false))
}

/// With `--refresh=false`, a flag can overrule a config file that turns a switch on.
pub(super) fn let_switch_take_false(option: Arg) -> Arg {
    if !matches!(option.get_action(), ArgAction::SetTrue) {
        return option;
    }
    option
        .action(ArgAction::Set)
        .value_name("BOOL")
        .num_args(0..=1)
        .require_equals(true)
        .default_missing_value("true")
        .default_value("false")
        .hide_default_value(true)
        .hide_possible_values(true)
}

fn run(command: Command) -> Result<()> {
    check_instruction_set()?;
    match command {
        Command::Stream(stream) => stream.run(),
        Command::Batch(batch) => batch.run(),
        #[cfg(feature = "server")]
        Command::Serve(serve) => serve.run(),
        Command::Inspect(inspect) => inspect.run(),
        Command::Backup(backup) => backup.run(),
        Command::Sketch(sketch) => sketch.run(),
        Command::Text(text) => text.run(),
        Command::Compare(compare) => compare.run(),
        Command::Completions(completions) => completions.run(definition()),
        Command::Man(man) => man.run(definition()),
    }
}

/// The library ignores a wish for an instruction set that is not there. The command says so.
fn check_instruction_set() -> Result<()> {
    let wanted = std::env::var(Isa::ENV_VARIABLE).unwrap_or_default();
    if wanted.is_empty() || wanted == Isa::current().name() {
        return Ok(());
    }
    let available: Vec<&str> = Isa::available().into_iter().map(Isa::name).collect();
    Err(Failure::Usage(format!(
        "{} is `{wanted}`, but this processor has: {}",
        Isa::ENV_VARIABLE,
        available.join(", ")
    )))
}

/// Prints the failure, if there is one to print.
fn exit_status(outcome: Result<()>) -> u8 {
    match outcome {
        Ok(()) | Err(Failure::OutputClosed) => EXIT_DONE,
        Err(Failure::Interrupted) => EXIT_INTERRUPTED,
        Err(Failure::Usage(message)) => {
            console::say(&format!("error: {message}"));
            EXIT_USAGE
        }
        Err(failure) => {
            console::say(&format!("error: {failure}"));
            EXIT_FAILED
        }
    }
}
