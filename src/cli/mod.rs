//! The command line. It parses and prints, and leaves all else to `job` and `server`.
//!
//! One definition gives the flags, the config keys, the help, the completions and the man page.

mod backup;
mod batch;
mod choices;
mod command;
mod compare;
mod config;
mod console;
mod flags;
mod generate;
mod inspect;
#[cfg(feature = "python")]
pub(crate) mod ray;
#[cfg(feature = "server")]
mod serve;
mod sketch;
mod stream;

pub use command::run_command;
