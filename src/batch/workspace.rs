//! The output folder, and the hidden folder in it that says which run it belongs to.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::Shard;
use crate::engine::entry::Marks;
use crate::failure::{Context, Failure, Result};
use crate::pipeline::stats::Stats;
use crate::state::is_state;

pub(crate) const FOLDER: &str = ".dyft";
const MANIFEST: &str = "run.json";

/// Everything that decides a run's output.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Manifest {
    pub settings: BTreeMap<String, String>,
    /// The name, size and time of change of each file that is read.
    pub inputs: Vec<(String, u64, i64, i64)>,
    pub outputs: Vec<String>,
    /// Where the state stood when the run began.
    pub state: Option<(u64, u64)>,
    /// Set once every shard is written.
    pub stats: Option<Stats>,
    pub is_finished: bool,
    /// The state has this run's records, so to run it again would drop them all.
    pub has_saved_state: bool,
}

impl Manifest {
    pub(crate) fn add_input(&mut self, path: &Path) -> Result<()> {
        let about = path.metadata().cannot("read", path.display())?;
        let modified = about.modified().cannot("read", path.display())?;
        let age = modified
            .duration_since(std::time::UNIX_EPOCH)
            .unwrap_or_default();
        self.inputs.push((
            path.display().to_string(),
            about.len(),
            age.as_secs() as i64,
            age.subsec_nanos().into(),
        ));
        Ok(())
    }

    /// The first way in which an earlier run differs.
    fn difference(&self, earlier: &Self) -> Option<String> {
        let setting = self.settings.iter().find_map(|(name, now)| {
            let before = earlier.settings.get(name).filter(|&before| before != now)?;
            Some(format!("{name} was {before} and is now {now}"))
        });
        let changed = self
            .inputs
            .iter()
            .zip(&earlier.inputs)
            .find(|(now, before)| now != before);
        setting.or_else(|| match changed {
            Some((now, before)) if now.0 == before.0 => Some(format!("{} has changed", now.0)),
            Some((now, before)) => Some(format!("it read {} where this reads {}", before.0, now.0)),
            None => (self.inputs.len() != earlier.inputs.len()).then(|| {
                format!(
                    "it read {} files, not {}",
                    earlier.inputs.len(),
                    self.inputs.len()
                )
            }),
        })
    }
}

pub(crate) struct Workspace {
    folder: PathBuf,
    _lock: File,
    pub manifest: Manifest,
}

impl Workspace {
    /// Takes a folder that is new, empty or this same run's. With `overwrite`, also that of
    /// another run, whose outputs it removes. `own_paths` may lie in it.
    pub(crate) fn claim(
        folder: &Path,
        mut wanted: Manifest,
        own_paths: &[PathBuf],
        overwrite: bool,
    ) -> Result<Self> {
        let (hidden, shown) = (folder.join(FOLDER), folder.display());
        if folder.exists() && !hidden.exists() {
            check_is_free(folder, own_paths, &[])?;
        }
        fs::create_dir_all(&hidden).cannot("create", &shown)?;
        let lock = File::create(hidden.join("lock")).cannot("write to", &shown)?;
        lock.try_lock()
            .map_err(|_| Failure::Failed(format!("{shown} is in use by another run")))?;

        let earlier = fs::read(hidden.join(MANIFEST))
            .ok()
            .and_then(|json| serde_json::from_slice::<Manifest>(&json).ok())
            .unwrap_or_default();
        let outputs = earlier.outputs.iter().map(Path::new).filter(|name| {
            name.components()
                .all(|part| matches!(part, std::path::Component::Normal(_)))
        });
        let outputs: Vec<_> = outputs
            .map(|name| folder.join(name))
            .filter(|path| path.exists())
            .collect();
        let difference = wanted.difference(&earlier);
        if let Some(difference) = difference
            .as_ref()
            .filter(|_| !overwrite && !outputs.is_empty())
        {
            return Err(Failure::Usage(format!(
                "{shown} holds the results of another run: {difference}. Name a new folder, or give --overwrite"
            )));
        }
        let state = wanted
            .settings
            .get("--state")
            .filter(|&state| earlier.settings.get("--state") == Some(state));
        if (overwrite || difference.is_some())
            && earlier.has_saved_state
            && state.is_some_and(|state| is_state(Path::new(state)))
        {
            return Err(Failure::Usage(format!(
                "the state remembers the records of {shown}, so another run would drop them all; use another state"
            )));
        }
        let mut workspace = Self {
            folder: folder.into(),
            _lock: lock,
            manifest: earlier,
        };
        if difference.is_some() || overwrite {
            check_is_free(folder, own_paths, &outputs)?;
            outputs
                .iter()
                .try_for_each(|path| fs::remove_file(path).cannot("remove", path.display()))?;
            workspace.drop_checkpoint()?;
            std::mem::swap(&mut workspace.manifest, &mut wanted);
        } else if outputs.len() < workspace.manifest.outputs.len() {
            (workspace.manifest.is_finished, workspace.manifest.stats) = (false, None);
        }
        workspace.clear_unfinished()?;
        workspace.save()?;
        Ok(workspace)
    }

    /// Checks that the state is as this run first found it. If instead the run had got as far as
    /// saving to it, finishes the run and returns its counts.
    pub(crate) fn meet_state(&mut self, marks: &Marks) -> Result<Option<Stats>> {
        let now = (marks.next_serial, marks.len);
        let has_outputs = self
            .manifest
            .outputs
            .iter()
            .any(|name| self.folder.join(name).exists());
        match (
            self.manifest.state.filter(|&before| before != now),
            self.manifest.stats.clone(),
        ) {
            (Some(_), Some(stats)) => self.finish().map(|()| Some(stats)),
            (Some(_), None) if has_outputs || self.manifest.has_saved_state => {
                Err(Failure::Usage(format!(
                    "the state has changed since the run in {} began, so it would not give the same shards; restore the state or the shards",
                    self.folder.display()
                )))
            }
            _ => {
                self.manifest.state = Some(now);
                self.save().map(|()| None)
            }
        }
    }

    pub(crate) fn hidden(&self) -> PathBuf {
        self.folder.join(FOLDER)
    }

    pub(super) fn checkpoint(&self) -> PathBuf {
        self.hidden().join("sketches")
    }

    pub(super) fn output(&self, shard: &Shard) -> PathBuf {
        self.folder.join(&shard.output)
    }

    pub(super) fn has_output(&self, shard: &Shard) -> bool {
        self.output(shard).is_file()
    }

    pub(super) fn unfinished(&self, number: usize) -> PathBuf {
        self.hidden().join(format!("{number}.part"))
    }

    pub(crate) fn clear_unfinished(&self) -> Result<()> {
        let paths = self
            .hidden()
            .read_dir()
            .cannot("read", self.hidden().display())?
            .flatten()
            .map(|entry| entry.path());
        paths
            .filter(|path| {
                path.extension()
                    .is_some_and(|extension| extension == "part")
            })
            .try_for_each(|path| fs::remove_file(&path).cannot("remove", path.display()))
    }

    fn drop_checkpoint(&self) -> Result<()> {
        let path = self.checkpoint();
        if path.exists() {
            fs::remove_file(&path).cannot("remove", path.display())
        } else {
            Ok(())
        }
    }

    pub(crate) fn save(&self) -> Result<()> {
        let (unfinished, path) = (self.hidden().join("run.part"), self.hidden().join(MANIFEST));
        let json = serde_json::to_vec(&self.manifest).expect("a manifest can be serialised");
        let file =
            File::create(&unfinished).and_then(|mut file| file.write_all(&json).map(|()| file));
        file.and_then(|file| put_in_place(&file, &unfinished, &path))
            .cannot("write", path.display())
    }

    pub(crate) fn finish(&mut self) -> Result<()> {
        (self.manifest.is_finished, self.manifest.has_saved_state) =
            (true, self.manifest.state.is_some());
        self.save().and_then(|()| self.drop_checkpoint())
    }
}

/// After this the file is whole under its name, even through a power cut.
pub(super) fn put_in_place(file: &File, unfinished: &Path, path: &Path) -> std::io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    file.sync_data()?;
    fs::create_dir_all(folder)?;
    fs::rename(unfinished, path)?;
    crate::sys::sync_folder(folder)
}

fn check_is_free(folder: &Path, own_paths: &[PathBuf], earlier_outputs: &[PathBuf]) -> Result<()> {
    let earlier: std::collections::HashSet<_> =
        earlier_outputs.iter().map(PathBuf::as_path).collect();
    let is_foreign = |entry: &walkdir::DirEntry| {
        entry.depth() == 0
            || !(entry.file_name() == FOLDER
                || earlier.contains(entry.path())
                || own_paths.contains(&super::listing::located(entry.path())))
    };
    let mut entries = walkdir::WalkDir::new(folder)
        .into_iter()
        .filter_entry(is_foreign)
        .flatten();
    entries
        .find(|entry| !entry.path().is_dir())
        .map_or(Ok(()), |entry| {
            Err(Failure::Usage(format!(
                "{} is in the way: the output folder must be new or empty",
                entry.path().display()
            )))
        })
}
