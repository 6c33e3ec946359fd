//! `dyft inspect`.

use std::io::Write;
use std::path::PathBuf;

use serde_json::{Map, Value, json};

use crate::failure::{Failure, Result};
use crate::named::Named;
use crate::state::{self, StateReader, StoredRun, View};

/// Check a state folder, and print its settings, size and runs as JSON
///
/// It verifies every checksum and changes nothing, so the folder may be in use.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dyft inspect seen/")]
pub(super) struct InspectCommand {
    /// The folder that was given to --state
    dir: PathBuf,
}

impl InspectCommand {
    pub(super) fn run(self) -> Result<()> {
        if !state::is_state(&self.dir) {
            return Err(Failure::Failed(format!(
                "{} is no state folder",
                self.dir.display()
            )));
        }
        let state = StateReader::open(&self.dir)?;
        View::latest(&state).for_each_entry(|_, _| Ok(()))?;
        let summary = summarise(&state);
        writeln!(std::io::stdout(), "{summary:#}").map_err(Failure::of_stdout)
    }
}

fn summarise(state: &StateReader) -> Value {
    let mut settings = Map::new();
    for (name, value) in state.header.sketch.as_options() {
        let value = match value.parse::<u64>() {
            Ok(number) => json!(number),
            Err(_) => json!(value),
        };
        settings.insert(name.into(), value);
    }
    settings.insert("verify".into(), json!(state.header.verify.name()));

    let bytes: u64 = state.files.iter().map(|file| file.len).sum();
    let committed_bytes: u64 = state.files.iter().map(|file| file.committed_len).sum();
    json!({
        "format_version": state.files.iter().map(|file| file.version).max(),
        "settings": settings,
        "extract": state.header.sketch.extract.name(),
        "text_rules": state.header.sketch.text_rules.name().parse::<u64>().ok(),
        "field_options": state.summary.field_options.as_deref(),
        "vector_len": state.summary.content_kind.vector_len(),
        "entries": state.summary.len,
        "bytes": bytes,
        "uncommitted_bytes": bytes - committed_bytes,
        "runs": state.runs.iter().map(describe_run).collect::<Value>(),
        "total_runs": state.runs.last_number(),
    })
}

fn describe_run(run: &StoredRun) -> Value {
    let started = jiff::Timestamp::from_millisecond(run.started_at.0).ok();
    json!({
        "name": run.name,
        "started": started.map(|time| format!("{time:.0}")),
        "added": run.added,
    })
}
