//! The inputs and the output of a job that filters, checked before any is used.

use std::fs::File;
use std::path::PathBuf;

use super::files_in_use::FilesInUse;
use super::resolved::Job;
use crate::failure::{Failure, Result};
use crate::format::input::InputPath;
use crate::sys::{self, FileKind};

pub(super) struct StreamEnds {
    pub inputs: Vec<InputPath>,
    /// Of all inputs, unless one is a pipe.
    pub total_bytes: Option<u64>,
    pub stdout: File,
    pub files_in_use: FilesInUse,
}

impl StreamEnds {
    pub(super) fn check(job: &Job, paths: &[PathBuf]) -> Result<Self> {
        let references = &job.reference.files;
        let mut inputs = Vec::new();
        for path in paths {
            inputs.push(InputPath::new(
                path.clone(),
                references.len() + inputs.len(),
            ));
        }
        let mut files_in_use = FilesInUse::of_inputs(references.iter().chain(&inputs))?;
        let total_bytes = total_bytes(&inputs)?;

        let stdout = sys::stdout_file().map_err(Failure::of_stdout)?;
        let stdout_info = sys::file_info(&stdout).map_err(Failure::of_stdout)?;
        files_in_use.check_is_unused(&stdout_info, "standard output")?;
        files_in_use.add(&stdout_info, "standard output");
        Ok(Self {
            inputs,
            total_bytes,
            stdout,
            files_in_use,
        })
    }
}

fn total_bytes(inputs: &[InputPath]) -> Result<Option<u64>> {
    let mut total = Some(0);
    for input in inputs {
        let info = input.info()?;
        match info.kind {
            FileKind::Regular => total = total.map(|total| total + info.len),
            FileKind::Pipe | FileKind::Other => total = None,
            FileKind::Folder => {
                return Err(Failure::Usage(format!(
                    "{} is a folder; name its files, or use `dyft batch`",
                    input.name
                )));
            }
        }
    }
    Ok(total)
}
