//! Keeps a job from writing over a file that it reads or already writes.

use std::collections::HashMap;
use std::fmt::Display;
use std::fs::File;
use std::path::{Path, PathBuf};

use super::paths::{WORK_FOLDER, target_of};
use super::resolved::Job;
use crate::failure::{Context, Failure, Result};
use crate::format::input::InputPath;
use crate::state::is_state;
use crate::sys::{self, FileId, FileInfo};

pub(super) struct FilesInUse {
    /// What each file is to the job, in words.
    roles: HashMap<FileId, String>,
    /// The job's own state, which may not exist yet.
    state: Option<PathBuf>,
    /// Files that are yet to appear, with their roles.
    reserved: HashMap<PathBuf, String>,
}

impl FilesInUse {
    /// All that a job reads: its inputs, its reference set, its config and its state.
    pub(super) fn of(job: &Job, inputs: &[InputPath]) -> Result<Self> {
        let mut files = Self {
            roles: HashMap::new(),
            state: job.state.as_deref().map(target_of),
            reserved: HashMap::new(),
        };
        for reference in &job.reference.files {
            files.add(&reference.info()?, "an input");
        }
        for input in inputs {
            if files.role_of(&input.info()?).is_some() {
                return Err(Failure::Usage(format!(
                    "{} is also in the reference set, so each of its records would match itself; \
                     take it out of --against",
                    input.name
                )));
            }
        }
        for input in inputs {
            files.add(&input.info()?, "an input");
        }
        if let Some(config) = &job.config {
            files.add_path(config, "the config file");
        }
        for folder in job.state.iter().chain(&job.reference.states) {
            for entry in folder.read_dir().into_iter().flatten().flatten() {
                files.add_path(&entry.path(), "a file of a state");
            }
        }
        Ok(files)
    }

    pub(super) fn add(&mut self, file: &FileInfo, role: &str) {
        if let Some(id) = file.id {
            self.roles.insert(id, role.into());
        }
    }

    /// A file that does not exist cannot be harmed.
    pub(super) fn add_path(&mut self, path: &Path, role: &str) {
        if let Ok(file) = sys::path_info(path) {
            self.add(&file, role);
        }
    }

    /// For a file that will be put in place at `target`.
    pub(super) fn reserve(&mut self, target: PathBuf, role: &str) {
        self.reserved.insert(target, role.into());
    }

    fn role_of(&self, file: &FileInfo) -> Option<&String> {
        self.roles.get(&file.id?)
    }

    pub(super) fn check_is_unused(&self, file: &FileInfo, name: impl Display) -> Result<()> {
        match self.role_of(file) {
            Some(role) => Err(is_taken(name, role)),
            None => Ok(()),
        }
    }

    /// Fails if writing to `path` would harm something, by whatever links it leads there.
    pub(super) fn check_may_write(&self, path: &Path) -> Result<()> {
        let target = target_of(path);
        let is_ours = |folder: &Path| {
            is_state(folder)
                || folder.ends_with(WORK_FOLDER)
                || self.state.as_deref() == Some(folder)
        };
        if target.parent().is_some_and(is_ours) || self.state.as_ref() == Some(&target) {
            return Err(Failure::Usage(format!(
                "{} is among dyft's own files; write to another folder",
                path.display()
            )));
        }
        if let Some(role) = self.reserved.get(&target) {
            return Err(is_taken(path.display(), role));
        }
        match sys::path_info(path) {
            Ok(existing) => self.check_is_unused(&existing, path.display()),
            Err(_) => Ok(()),
        }
    }

    /// Opens or creates the file that `option` names. What it holds is left in it.
    pub(super) fn open_to_write(&mut self, path: &Path, option: &str) -> Result<File> {
        self.check_may_write(path)?;
        let file = File::options()
            .write(true)
            .create(true)
            .truncate(false)
            .open(path)
            .cannot("write", path.display())?;
        let info = sys::file_info(&file).cannot("write", path.display())?;
        self.add(&info, &format!("the file of {option}"));
        Ok(file)
    }
}

pub(super) fn is_taken(name: impl Display, role: &str) -> Failure {
    Failure::Usage(format!("{name} is also {role}; write to another file"))
}
