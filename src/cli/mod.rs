//! The command line: one definition gives the flags, the config keys, the help, the completions
//! and the man page.

mod compare;
mod config;
mod console;
mod generate;
mod options;
mod reports;
mod stream;
mod units;

use std::ffi::OsString;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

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
    Compare(compare::Compare),
    Completions(generate::Completions),
    Man(generate::Man),
}

/// Runs the `dyft` command in this process, and returns its exit status. The first argument is
/// the program's name. It prints, and takes over Ctrl-C.
pub fn run_command(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let outcome = config::parse(Cli::command(), arguments.into_iter().collect());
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
        Command::Compare(compare) => compare.run(),
        Command::Completions(completions) => completions.run(Cli::command()),
        Command::Man(man) => man.run(Cli::command()),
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
