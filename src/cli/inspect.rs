//! `dyft inspect`.

use std::io::Write;
use std::path::PathBuf;

use serde_json::{Value, json};

use crate::engine::Basis;
use crate::failure::{Failure, Result};
use crate::state::{self, Contents};

/// Check a state folder, and print its settings and size as JSON
///
/// It verifies every checksum and changes nothing, so the folder may be in use.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dyft inspect seen/")]
pub(super) struct Inspect {
    /// The folder that was given to --state
    dir: PathBuf,
}

impl Inspect {
    pub(super) fn run(self) -> Result<()> {
        if !state::is_state(&self.dir) {
            return Err(Failure::Failed(format!(
                "{} is no state folder",
                self.dir.display()
            )));
        }
        let check = || {
            Contents::read(&self.dir)
                .and_then(|contents| contents.for_each(|_| Ok(())).map(|()| contents))
        };
        // A daemon's compaction may replace the files between two steps of the check.
        let Contents {
            header,
            files,
            marks,
            ..
        } = check().or_else(|_| check()).or_else(|_| check())?;
        let setting = |(name, value): (&str, String)| {
            (
                name.to_owned(),
                value.parse::<u64>().map_or(json!(value), Value::from),
            )
        };
        let mut settings: serde_json::Map<_, _> =
            header.recipe.options().into_iter().map(setting).collect();
        settings.insert(
            "verify".into(),
            json!(if header.has_shingles { "exact" } else { "off" }),
        );
        let summary = json!({
            "format_version": state::VERSION,
            "settings": settings,
            "vector_len": if let Basis::Vector(len) = marks.basis { Some(len) } else { None },
            "entries": marks.len,
            "bytes": files.iter().map(|file| file.len).sum::<u64>(),
            "uncommitted_bytes": files.iter().map(|file| file.len - file.committed).sum::<u64>(),
        });
        writeln!(std::io::stdout(), "{summary:#}").map_err(Failure::of_stdout)
    }
}
