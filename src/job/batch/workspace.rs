//! The output folder, and the hidden folder in it that holds the manifest and unfinished work.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use super::manifest::{Manifest, StatePosition};
use crate::engine::Summary;
use crate::failure::{Context, Failure, Result};
use crate::job::listing::Shard;
use crate::job::paths::{WORK_FOLDER, absolute};
use crate::pipeline::Stats;
use crate::state::is_state;
use crate::sys;

const MANIFEST: &str = "run.json";
const CHECKPOINT: &str = "sketches";
const LOCK: &str = "lock";
const UNFINISHED_EXTENSION: &str = "part";

/// What a batch wants of its output folder.
pub(super) struct Claim<'a> {
    pub folder: &'a Path,
    pub manifest: Manifest,
    /// Absolute paths that the job writes, which may lie in the folder.
    pub own_paths: &'a [PathBuf],
    /// Whether the results of an earlier batch are removed.
    pub overwrites: bool,
}

pub(super) struct Workspace {
    folder: PathBuf,
    manifest: Manifest,
    _lock: File,
}

impl Workspace {
    /// Takes a folder that is new, empty or this same batch's, or else one to overwrite.
    pub(super) fn claim(claim: Claim) -> Result<Self> {
        let Claim {
            folder,
            manifest: wanted,
            own_paths,
            overwrites,
        } = claim;
        let mut workspace = Self::lock(folder, own_paths)?;
        let earlier_outputs = workspace.existing_outputs();
        let difference = wanted.difference_from(&workspace.manifest);
        if let Some(difference) = &difference
            && !overwrites
            && !earlier_outputs.is_empty()
        {
            return Err(Failure::Usage(format!(
                "{} holds the results of another run: {difference}. \
                 Name a new folder, or give --overwrite",
                folder.display()
            )));
        }

        if overwrites || difference.is_some() {
            workspace.check_state_lacks_its_records(&wanted)?;
            check_holds_nothing_else(folder, own_paths, &earlier_outputs)?;
            for output in earlier_outputs {
                remove_file(&output)?;
            }
            workspace.remove_checkpoint()?;
            workspace.manifest = wanted;
        } else if earlier_outputs.len() < workspace.manifest.outputs.len() {
            // Some shards were never written or have been deleted, so there is work left.
            workspace.manifest.is_finished = false;
            workspace.manifest.stats = None;
        }
        workspace.remove_unfinished()?;
        workspace.save_manifest()?;
        Ok(workspace)
    }

    /// The result has the manifest that is in the folder.
    fn lock(folder: &Path, own_paths: &[PathBuf]) -> Result<Self> {
        let work_folder = folder.join(WORK_FOLDER);
        if folder.exists() && !work_folder.exists() {
            check_holds_nothing_else(folder, own_paths, &[])?;
        }
        fs::create_dir_all(&work_folder).cannot("create", folder.display())?;
        let lock = File::create(work_folder.join(LOCK)).cannot("write to", folder.display())?;
        if lock.try_lock().is_err() {
            return Err(Failure::Failed(format!(
                "{} is in use by another run",
                folder.display()
            )));
        }
        let manifest = Manifest::read(&work_folder.join(MANIFEST));
        Ok(Self {
            folder: folder.into(),
            manifest,
            _lock: lock,
        })
    }

    /// A manifest is only a file, so it is not trusted to name anything outside the folder.
    fn existing_outputs(&self) -> Vec<PathBuf> {
        let mut outputs = Vec::new();
        for name in self.manifest.outputs.iter().map(Path::new) {
            let is_inside = name
                .components()
                .all(|part| matches!(part, Component::Normal(_)));
            let path = self.folder.join(name);
            if is_inside && path.exists() {
                outputs.push(path);
            }
        }
        outputs
    }

    fn check_state_lacks_its_records(&self, wanted: &Manifest) -> Result<()> {
        if let Some(state) = wanted.options.state()
            && self.manifest.options.state() == Some(state)
            && self.manifest.has_saved_state
            && is_state(Path::new(state))
        {
            return Err(Failure::Usage(format!(
                "the state remembers the records of {}, so another run would drop them all; \
                 use another state",
                self.folder.display()
            )));
        }
        Ok(())
    }

    /// The counts of the batch, if it has finished.
    pub(super) fn finished_stats(&self) -> Option<&Stats> {
        if self.manifest.is_finished {
            self.manifest.stats.as_ref()
        } else {
            None
        }
    }

    /// Checks that the state is as this batch first found it. If the batch was killed just after
    /// it had committed to the state, this finishes it.
    pub(super) fn check_state(&mut self, summary: &Summary) -> Result<()> {
        let now = StatePosition::of(summary);
        let has_changed = self
            .manifest
            .state_at_start
            .is_some_and(|start| start != now);
        if has_changed && self.manifest.stats.is_some() {
            return self.mark_finished();
        }
        if has_changed && (self.manifest.has_saved_state || !self.existing_outputs().is_empty()) {
            return Err(Failure::Usage(format!(
                "the state has changed since the run in {} began, so it would not give the same \
                 shards; restore the state or the shards",
                self.folder.display()
            )));
        }
        self.manifest.state_at_start = Some(now);
        self.save_manifest()
    }

    pub(super) fn mark_shards_written(&mut self, stats: &Stats) -> Result<()> {
        self.manifest.stats = Some(stats.clone());
        self.save_manifest()
    }

    pub(super) fn mark_finished(&mut self) -> Result<()> {
        self.manifest.is_finished = true;
        self.manifest.has_saved_state = self.manifest.state_at_start.is_some();
        self.save_manifest()?;
        self.remove_checkpoint()
    }

    pub(super) fn work_folder(&self) -> PathBuf {
        self.folder.join(WORK_FOLDER)
    }

    pub(super) fn checkpoint_path(&self) -> PathBuf {
        self.work_folder().join(CHECKPOINT)
    }

    pub(super) fn output_path(&self, shard: &Shard) -> PathBuf {
        self.folder.join(&shard.output)
    }

    /// Where a shard is until it is whole.
    pub(super) fn unfinished_path(&self, shard: &Shard) -> PathBuf {
        self.work_folder()
            .join(format!("{}.{UNFINISHED_EXTENSION}", shard.input.number))
    }

    pub(super) fn remove_unfinished(&self) -> Result<()> {
        let work_folder = self.work_folder();
        for entry in work_folder
            .read_dir()
            .cannot("read", work_folder.display())?
            .flatten()
        {
            if entry
                .path()
                .extension()
                .is_some_and(|found| found == UNFINISHED_EXTENSION)
            {
                remove_file(&entry.path())?;
            }
        }
        Ok(())
    }

    fn remove_checkpoint(&self) -> Result<()> {
        let path = self.checkpoint_path();
        if path.exists() {
            remove_file(&path)?;
        }
        Ok(())
    }

    fn save_manifest(&self) -> Result<()> {
        let path = self.work_folder().join(MANIFEST);
        let save = || {
            let unfinished_path = path.with_extension(UNFINISHED_EXTENSION);
            let mut file = File::create(&unfinished_path)?;
            file.write_all(&serde_json::to_vec(&self.manifest)?)?;
            WholeFile {
                file,
                unfinished_path,
                path: path.clone(),
            }
            .put_in_place()
        };
        save().cannot("write", path.display())
    }
}

/// A file that has been written to its end under a temporary name.
pub(super) struct WholeFile {
    pub file: File,
    pub unfinished_path: PathBuf,
    pub path: PathBuf,
}

impl WholeFile {
    /// After this it is whole under its own name, even through a power cut.
    pub(super) fn put_in_place(&self) -> io::Result<()> {
        let folder = self.path.parent().unwrap_or(Path::new("."));
        self.file.sync_data()?;
        fs::create_dir_all(folder)?;
        fs::rename(&self.unfinished_path, &self.path)?;
        sys::sync_folder(folder)
    }
}

fn remove_file(path: &Path) -> Result<()> {
    fs::remove_file(path).cannot("remove", path.display())
}

/// Fails if the folder holds a file that is not the job's and not an earlier output.
fn check_holds_nothing_else(
    folder: &Path,
    own_paths: &[PathBuf],
    earlier_outputs: &[PathBuf],
) -> Result<()> {
    let earlier_outputs: HashSet<&Path> = earlier_outputs.iter().map(PathBuf::as_path).collect();
    let is_accounted_for = |entry: &walkdir::DirEntry| {
        entry.file_name() == WORK_FOLDER
            || earlier_outputs.contains(entry.path())
            || own_paths.contains(&absolute(entry.path()))
    };
    let walk = walkdir::WalkDir::new(folder).into_iter();
    for entry in walk
        .filter_entry(|entry| entry.depth() == 0 || !is_accounted_for(entry))
        .flatten()
    {
        if !entry.path().is_dir() {
            return Err(Failure::Usage(format!(
                "{} is in the way: the output folder must be new or empty",
                entry.path().display()
            )));
        }
    }
    Ok(())
}
