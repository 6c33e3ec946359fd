//! The output folder, and the hidden folder in it that holds the manifest and unfinished work.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Component, Path, PathBuf};

use super::manifest::{Manifest, StatePosition, StoredPath};
use super::spill_folder::SpillFolder;
use crate::dedup::Run;
use crate::failure::{Context, Failure, Result};
use crate::job::listing::Shard;
use crate::job::paths::{WORK_FOLDER, absolute, is_work_folder};
use crate::job::resolved::Job;
use crate::job::whole_file::WholeFile;
use crate::pipeline::Stats;
use crate::state::{Lookup, StateReader, is_state};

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
    /// The one that is in the folder.
    manifest: Manifest,
    /// The manifest of this batch, while the folder is still that of an earlier one.
    successor: Option<Manifest>,
    _lock: File,
}

impl Workspace {
    /// Takes a folder that is new, empty or this same batch's, or else one to overwrite. Nothing
    /// in it changes before [`Workspace::begin`].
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

        let has_all_shards = earlier_outputs.len() + workspace.manifest.absent_outputs
            == workspace.manifest.outputs.len();
        if overwrites || difference.is_some() {
            workspace.check_state_lacks_its_records(&wanted)?;
            check_holds_nothing_else(folder, own_paths, &earlier_outputs)?;
            workspace.successor = Some(wanted);
        } else if !has_all_shards {
            workspace.check_state_lacks_its_records(&wanted)?;
            workspace.manifest.stats = None;
        }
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
            successor: None,
            _lock: lock,
        })
    }

    /// A manifest is only a file, so it is not trusted to name anything outside the folder.
    fn existing_outputs(&self) -> Vec<PathBuf> {
        let mut outputs = Vec::new();
        for name in self.manifest.outputs.iter().map(StoredPath::as_path) {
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
            && self.manifest.has_saved_without_run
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

    /// The counts of the batch, if all its shards are in place and its state has taken it.
    pub(super) fn finished_stats(&mut self, state: Option<&Path>) -> Result<Option<Stats>> {
        if self.successor.is_some() || self.manifest.stats.is_none() {
            return Ok(None);
        }
        if let Some(state) = state
            && !self.manifest.has_saved_without_run
            && !self.is_run_in(state)?
        {
            return Ok(None);
        }
        // It may have been killed just after its commit.
        if !self.manifest.is_finished || self.manifest.temp_dir.is_some() {
            self.mark_finished()?;
        }
        Ok(self.manifest.stats.clone())
    }

    /// It is not if the commit has failed, or the state is from a backup, or another try has
    /// replaced this one.
    fn is_run_in(&self, state: &Path) -> Result<bool> {
        let (Some(name), true) = (&self.manifest.run, is_state(state)) else {
            return Ok(false);
        };
        Ok(match StateReader::open(state)?.runs.look_up(name) {
            Lookup::Known(run) => Some(run.digest) == self.manifest.run_digest,
            Lookup::Retired => true,
            Lookup::Unknown => false,
        })
    }

    /// The name that an earlier try of this same batch had.
    pub(super) fn run_name(&self) -> Option<&str> {
        match self.successor {
            Some(_) => None,
            None => self.manifest.run.as_deref(),
        }
    }

    /// Shards that were written against other entries cannot be kept.
    fn starts_afresh(&self, run: Option<&Run>) -> bool {
        let position = run.map(StatePosition::at_start_of);
        self.successor.is_some() || self.manifest.state_at_start != position
    }

    pub(super) fn would_delete_shards(&self, run: Option<&Run>) -> bool {
        self.starts_afresh(run) && !self.existing_outputs().is_empty()
    }

    /// Refuses to overwrite the shard of an input that the state has under another run, since every
    /// record in it would now be dropped.
    pub(super) fn check_shards_would_come_back(&self, job: &Job, run: Option<&Run>) -> Result<()> {
        let (Some(successor), Some(state), Some(run)) = (&self.successor, &job.state, run) else {
            return Ok(());
        };
        if let Some(earlier_run) = self
            .manifest
            .run
            .as_deref()
            .filter(|&name| name != run.name())
            && !self.existing_outputs().is_empty()
            && let Some(input) = successor.input_shared_with(&self.manifest)
            && self.is_run_in(state)?
        {
            return Err(Failure::Usage(format!(
                "the state has the records of {input} from the run that wrote {}, so another run \
                 would empty its shard. To do that run again, give --run {earlier_run:?}; \
                 for new files alone, name a new folder",
                self.folder.display()
            )));
        }
        Ok(())
    }

    /// Deletes what cannot be kept, and makes the folder this batch's.
    pub(super) fn begin(&mut self, run: Option<&Run>) -> Result<()> {
        if self.starts_afresh(run) {
            self.check_commit_was_not_cut_off()?;
            // Without it, no shard that a crash leaves here is taken for written.
            self.remove_checkpoint()?;
            self.remove_spill_folder()?;
            self.remove_shards()?;
        }
        if let Some(successor) = self.successor.take() {
            self.manifest = successor;
        }
        self.manifest.state_at_start = run.map(StatePosition::at_start_of);
        self.manifest.run = run.map(|run| run.name().into());
        self.manifest.run_digest = None;
        self.manifest.stats = None;
        self.manifest.is_finished = false;
        self.manifest.has_saved_without_run = false;
        self.remove_unfinished()?;
        self.save_manifest()
    }

    /// A batch of version 1 left no run in its state. So if it stopped at its commit and the state
    /// has changed, nothing says who changed it.
    fn check_commit_was_not_cut_off(&self) -> Result<()> {
        let manifest = &self.manifest;
        let stopped_at_commit = manifest.stats.is_some() && !manifest.is_finished;
        if self.successor.is_none() && manifest.run.is_none() && stopped_at_commit {
            return Err(Failure::Failed(format!(
                "the shards in {0} are complete, but the state may lack their records; \
                 to be sure, run `dyft batch {0} --output NEW` with the same --state",
                self.folder.display()
            )));
        }
        Ok(())
    }

    pub(super) fn mark_shards_written(&mut self, stats: &Stats, run: Option<&Run>) -> Result<()> {
        self.manifest.stats = Some(stats.clone());
        self.manifest.absent_outputs = self.manifest.outputs.len() - self.existing_outputs().len();
        self.manifest.run_digest = run.map(Run::digest);
        self.save_manifest()
    }

    pub(super) fn mark_finished(&mut self) -> Result<()> {
        self.manifest.is_finished = true;
        self.save_manifest()?;
        self.remove_checkpoint()?;
        self.remove_spill_folder()
    }

    pub(super) fn remove_shards(&self) -> Result<()> {
        let outputs = self.existing_outputs();
        outputs.iter().try_for_each(|output| remove_file(output))
    }

    /// Whether an earlier try of this same batch has found that it does not fit in memory.
    pub(super) fn is_past_memory(&self) -> bool {
        self.successor.is_none() && self.manifest.temp_dir.is_some()
    }

    /// The batch's own folder within `temp_dir`. It has what earlier tries have left, and no more.
    pub(super) fn claim_spill_folder(&mut self, temp_dir: &Path) -> Result<SpillFolder> {
        let temp_dir = absolute(temp_dir);
        let path = SpillFolder::path_for(&temp_dir, &self.folder);
        let earlier = self.manifest.temp_dir.as_ref().map(StoredPath::as_path);
        if earlier != Some(&temp_dir) {
            self.remove_spill_folder()?;
            // It may be from a batch whose output folder was deleted.
            SpillFolder::remove(&path)?;
            self.manifest.temp_dir = Some(StoredPath::of(&temp_dir));
            self.save_manifest()?;
        }
        SpillFolder::lasting(path)
    }

    fn remove_spill_folder(&mut self) -> Result<()> {
        let Some(temp_dir) = self.manifest.temp_dir.take() else {
            return Ok(());
        };
        SpillFolder::remove(&SpillFolder::path_for(temp_dir.as_path(), &self.folder))?;
        self.save_manifest()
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
        is_work_folder(entry.file_name())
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
