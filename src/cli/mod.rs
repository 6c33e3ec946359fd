//! The command line: one definition gives the flags, the config keys, the help, the completions
//! and the man page.

mod batch;
mod choices;
mod compare;
mod config;
mod console;
mod generate;
mod inspect;
mod options;
mod reports;
#[cfg(feature = "server")]
mod serve;
mod setup;
#[cfg(feature = "python")]
pub(crate) mod shared_batch;
mod sketch;
mod stream;
pub(crate) mod units;

use std::ffi::OsString;

use clap::{ArgAction, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::failure::{Failure, Result};
use crate::simd::Isa;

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
    Stream(Box<stream::Stream>),
    Batch(Box<batch::Batch>),
    #[cfg(feature = "server")]
    Serve(Box<serve::Serve>),
    Compare(compare::Compare),
    Inspect(inspect::Inspect),
    Sketch(Box<sketch::Sketch>),
    Completions(generate::Completions),
    Man(generate::Man),
}

/// A switch also takes `=false`, so that a flag can overrule a config file that turns it on.
fn definition() -> clap::Command {
    Cli::command().mut_subcommands(|command| {
        command.mut_args(|option| match option.get_action() {
            ArgAction::SetTrue => {
                let takes_value = option
                    .action(ArgAction::Set)
                    .value_name("BOOL")
                    .num_args(0..=1)
                    .require_equals(true);
                takes_value
                    .default_missing_value("true")
                    .default_value("false")
                    .hide_default_value(true)
                    .hide_possible_values(true)
            }
            _ => option,
        })
    })
}

/// Runs the `dyft` command in this process, and returns its exit status. The first argument is
/// the program's name. It is public only for the binary's sake.
#[doc(hidden)]
pub fn run_command(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let outcome = config::parse(definition(), arguments.into_iter().collect());
    let cli = match outcome.map(|parsed| parsed.and_then(|matches| Cli::from_arg_matches(&matches)))
    {
        Ok(Ok(cli)) => cli,
        Ok(Err(usage)) => {
            let _ = usage.print();
            return usage.exit_code() as u8;
        }
        Err(failure) => return exit_status(Err(failure)),
    };
    exit_status(check_instruction_set().and_then(|()| match cli.command {
        Command::Stream(stream) => stream.run(),
        Command::Batch(batch) => batch.run(),
        #[cfg(feature = "server")]
        Command::Serve(serve) => serve.run(),
        Command::Inspect(inspect) => inspect.run(),
        Command::Sketch(sketch) => sketch.run(),
        Command::Compare(compare) => compare.run(),
        Command::Completions(completions) => completions.run(definition()),
        Command::Man(man) => man.run(definition()),
    }))
}

fn check_instruction_set() -> Result<()> {
    match std::env::var(Isa::VARIABLE) {
        Ok(wanted) if !wanted.is_empty() && wanted != Isa::current().name() => {
            let names = Vec::from_iter(Isa::available().into_iter().map(Isa::name)).join(", ");
            Err(Failure::Usage(format!(
                "{} is `{wanted}`, but this processor has: {names}",
                Isa::VARIABLE
            )))
        }
        _ => Ok(()),
    }
}

fn exit_status(outcome: Result<()>) -> u8 {
    let (status, message) = match outcome {
        Ok(()) | Err(Failure::OutputClosed) => return 0,
        Err(Failure::Interrupted) => return 130,
        Err(Failure::Failed(message)) => (1, message),
        Err(Failure::Usage(message)) => (2, message),
    };
    console::say(&format!("error: {message}"));
    status
}
