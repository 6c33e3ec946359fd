//! The manifest: which batch an output folder belongs to, and how far it has got.

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use serde::{Deserialize, Serialize};

use super::described::DescribedOptions;
use super::options::BatchOptions;
use crate::dedup::Run;
use crate::failure::{Context, Result};
use crate::job::listing::Shard;
use crate::job::paths::absolute;
use crate::job::resolved::Job;
use crate::pipeline::Stats;

/// Manifests of version 1 have no such field.
const VERSION: u32 = 2;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Manifest {
    version: u32,
    #[serde(rename = "settings")]
    pub options: DescribedOptions,
    /// The reference files, and then the shards.
    inputs: Vec<InputStamp>,
    /// Within the output folder.
    pub outputs: Vec<StoredPath>,
    /// How many of those are documents that were dropped. Set once every shard is written.
    pub absent_outputs: usize,
    /// Where the state stood when the batch began.
    #[serde(rename = "state")]
    pub state_at_start: Option<StatePosition>,
    /// The name under which the state takes the batch. Version 1 has none.
    pub run: Option<String>,
    /// Of the run's changes. Set once every shard is written.
    pub run_digest: Option<u64>,
    /// Set once every shard is written.
    pub stats: Option<Stats>,
    pub is_finished: bool,
    /// Set while the batch is past memory: the folder in which it has one for its temporary files.
    pub temp_dir: Option<StoredPath>,
    /// Only from version 1: the state has this batch's records, and not as a run. So to run it
    /// again would drop them all.
    #[serde(rename = "has_saved_state")]
    pub has_saved_without_run: bool,
}

/// JSON has no string for a path that is not UTF-8.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub(super) enum StoredPath {
    Text(String),
    Native(OsString),
}

impl StoredPath {
    pub(super) fn of(path: &Path) -> Self {
        match path.to_str() {
            Some(text) => Self::Text(text.into()),
            None => Self::Native(path.into()),
        }
    }

    pub(super) fn as_path(&self) -> &Path {
        match self {
            Self::Text(text) => Path::new(text),
            Self::Native(native) => Path::new(native),
        }
    }
}

/// Tells whether a file has changed. Version 1 has these as arrays, in this order.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct InputStamp {
    name: String,
    size: u64,
    modified_seconds: i64,
    modified_nanoseconds: u32,
}

/// Differs after any change to a state's entries. Version 1 has it as an array, in this order.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct StatePosition {
    next_serial: u64,
    entries: u64,
}

impl StatePosition {
    pub(super) fn at_start_of(run: &Run) -> Self {
        let position = run.start_position();
        Self {
            next_serial: position.next_serial.0,
            entries: position.len,
        }
    }
}

impl InputStamp {
    fn of(path: &Path) -> Result<Self> {
        let metadata = path.metadata().cannot("read", path.display())?;
        let modified = metadata.modified().cannot("read", path.display())?;
        let since_1970 = match modified.duration_since(UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        };
        Ok(Self {
            name: path.display().to_string(),
            size: metadata.len(),
            modified_seconds: since_1970.div_euclid(1_000_000_000) as i64,
            modified_nanoseconds: since_1970.rem_euclid(1_000_000_000) as u32,
        })
    }

    /// `./in` is `in`.
    fn is_same_file(&self, other: &Self) -> bool {
        self.name == other.name || absolute(self.name.as_ref()) == absolute(other.name.as_ref())
    }

    fn is_unchanged_since(&self, earlier: &Self) -> bool {
        self.size == earlier.size
            && self.modified_seconds == earlier.modified_seconds
            && self.modified_nanoseconds == earlier.modified_nanoseconds
    }
}

impl Manifest {
    /// For a batch that has not begun.
    pub(super) fn new(job: &Job, options: &BatchOptions, shards: &[Shard]) -> Result<Self> {
        let inputs = job
            .reference
            .files
            .iter()
            .chain(shards.iter().map(|shard| &shard.input));
        Ok(Self {
            version: VERSION,
            options: DescribedOptions::of(job, options)?,
            inputs: inputs
                .map(|input| InputStamp::of(&input.path))
                .collect::<Result<_>>()?,
            outputs: shards
                .iter()
                .map(|shard| StoredPath::of(&shard.output))
                .collect(),
            ..Self::default()
        })
    }

    /// One that is missing or cannot be read is that of no batch, and has no outputs.
    pub(super) fn read(path: &Path) -> Self {
        let json = std::fs::read(path).unwrap_or_default();
        let mut manifest: Self = serde_json::from_slice(&json).unwrap_or_default();
        if manifest.version < VERSION {
            manifest.options = manifest.options.migrated_from_version_1();
            manifest.version = VERSION;
        }
        manifest
    }

    /// One of its shards' inputs that an earlier batch has read just as it is now.
    pub(super) fn input_shared_with(&self, earlier: &Self) -> Option<&str> {
        let read_before: HashMap<PathBuf, &InputStamp> = earlier
            .shard_inputs()
            .map(|input| (absolute(input.name.as_ref()), input))
            .collect();
        let shared = self.shard_inputs().find(|input| {
            let before = read_before.get(&absolute(input.name.as_ref()));
            before.is_some_and(|before| input.is_unchanged_since(before))
        });
        shared.map(|input| input.name.as_str())
    }

    fn shard_inputs(&self) -> impl Iterator<Item = &InputStamp> {
        let references = self.inputs.len().saturating_sub(self.outputs.len());
        self.inputs.iter().skip(references)
    }

    /// The first way in which an earlier batch differs from this one.
    pub(super) fn difference_from(&self, earlier: &Self) -> Option<String> {
        if let Some(difference) = self.options.difference_from(&earlier.options) {
            return Some(difference);
        }
        for (now, before) in self.inputs.iter().zip(&earlier.inputs) {
            if !now.is_same_file(before) {
                return Some(format!(
                    "it read {} where this reads {}",
                    before.name, now.name
                ));
            }
            if !now.is_unchanged_since(before) {
                return Some(format!("{} has changed", now.name));
            }
        }
        if self.inputs.len() != earlier.inputs.len() {
            return Some(format!(
                "it read {} files, not {}",
                earlier.inputs.len(),
                self.inputs.len()
            ));
        }
        None
    }
}
