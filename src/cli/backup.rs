//! `dyft backup`.

use std::path::PathBuf;

use super::console;
use crate::failure::{Failure, Result};
use crate::state;

/// Copy a state folder, also while a daemon has it open
///
/// The copy holds all that was acknowledged before the command began, and is checked once it is
/// written. To restore it, give it, or a copy of it, to --state.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dyft backup seen/ backups/monday/")]
pub(super) struct BackupCommand {
    /// The folder that was given to --state
    state: PathBuf,
    /// A new or empty folder for the copy
    dir: PathBuf,
    /// Print no summary
    #[arg(long, short)]
    quiet: bool,
}

impl BackupCommand {
    pub(super) fn run(self) -> Result<()> {
        if !state::is_state(&self.state) {
            return Err(Failure::Failed(format!(
                "{} is no state folder; name the one that was given to --state first",
                self.state.display()
            )));
        }
        let copy = state::back_up(&self.state, &self.dir)?;
        if !self.quiet {
            let bytes = copy.files.iter().map(|file| file.len).sum();
            console::say(&format!(
                "{} documents, {}, in {}",
                copy.summary.len,
                bytesize::ByteSize(bytes),
                self.dir.display()
            ));
        }
        Ok(())
    }
}
