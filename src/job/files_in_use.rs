//! Keeps a job from writing over a file that it reads or already writes.

use std::collections::HashMap;
use std::fmt::Display;
use std::fs::File;
use std::path::Path;

use super::paths::{WORK_FOLDER, absolute};
use crate::failure::{Context, Failure, Result};
use crate::format::input::InputPath;
use crate::state::is_state;
use crate::sys::{self, FileId, FileInfo};

pub(super) struct FilesInUse {
    /// What each file is to the job, in words.
    roles: HashMap<FileId, String>,
}

impl FilesInUse {
    pub(super) fn of_inputs<'a>(inputs: impl IntoIterator<Item = &'a InputPath>) -> Result<Self> {
        let mut files = Self {
            roles: HashMap::new(),
        };
        for input in inputs {
            files.add(&input.info()?, "an input");
        }
        Ok(files)
    }

    pub(super) fn add(&mut self, file: &FileInfo, role: &str) {
        if let Some(id) = file.id {
            self.roles.insert(id, role.into());
        }
    }

    pub(super) fn check_is_unused(&self, file: &FileInfo, name: impl Display) -> Result<()> {
        match file.id.and_then(|id| self.roles.get(&id)) {
            Some(role) => Err(Failure::Usage(format!(
                "{name} is also {role}; write to another file"
            ))),
            None => Ok(()),
        }
    }

    /// Creates or empties the file that `option` names.
    pub(super) fn create(&mut self, path: &Path, option: &str) -> Result<File> {
        if let Ok(existing) = sys::path_info(path) {
            self.check_is_unused(&existing, path.display())?;
        }
        let is_ours = |folder: &Path| is_state(folder) || folder.ends_with(WORK_FOLDER);
        if absolute(path).parent().is_some_and(is_ours) {
            return Err(Failure::Usage(format!(
                "{} is among dyft's own files; write to another folder",
                path.display()
            )));
        }
        let file = File::create(path).cannot("write", path.display())?;
        let info = sys::file_info(&file).cannot("write", path.display())?;
        self.add(&info, &format!("the file of {option}"));
        Ok(file)
    }
}
