//! The inputs and the output of a job that filters, checked before any is used.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use super::file_names;
use super::files_in_use::FilesInUse;
use super::listing::Lister;
use super::observer::Observer;
use super::paths::target_of;
use super::resolved::Job;
use super::whole_file::UnfinishedOutput;
use crate::failure::{Context, Failure, Result};
use crate::format::input::InputPath;
use crate::format::layout::Format;
use crate::sys::{self, FileKind};

pub(super) struct StreamEnds {
    pub inputs: Vec<InputPath>,
    /// Of all inputs, unless one is a pipe.
    pub total_bytes: Option<u64>,
    pub output: File,
    /// If `output` gets its name only once it is whole.
    pub unfinished: Option<UnfinishedOutput>,
    pub files_in_use: FilesInUse,
}

impl StreamEnds {
    /// Without an `output_path`, the output is standard output.
    pub(super) fn check(
        job: &Job,
        paths: &[PathBuf],
        output_path: Option<&Path>,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let inputs = list_inputs(job, paths, observer)?;
        let mut files_in_use = FilesInUse::of(job, &inputs)?;
        let total_bytes = total_bytes(&inputs)?;

        let (output, unfinished) = match output_path {
            Some(path) if !is_stdout(path) => open_named_output(path, &inputs, &mut files_in_use)?,
            _ => (open_stdout(&mut files_in_use)?, None),
        };
        Ok(Self {
            inputs,
            total_bytes,
            output,
            unfinished,
            files_in_use,
        })
    }
}

/// A folder is an input only if its files are documents.
fn list_inputs(job: &Job, paths: &[PathBuf], observer: &dyn Observer) -> Result<Vec<InputPath>> {
    let first_number = job.reference.files.len();
    let may_hold_documents = |path: &PathBuf| path.is_dir() || file_names::is_markup(path);
    if job.opener.format == Some(Format::Files) || paths.iter().any(may_hold_documents) {
        let lister = Lister {
            opener: &job.opener,
            selector: &job.parser.selector,
            own_paths: &[],
        };
        let listing = lister.list(paths, first_number)?;
        if listing.has_documents() {
            if let Some(warning) = listing.passed_over_warning() {
                observer.warn(&warning);
            }
            return Ok(listing
                .shards
                .into_iter()
                .map(|shard| shard.input)
                .collect());
        }
    }
    let numbered = paths.iter().zip(first_number..);
    Ok(numbered
        .map(|(path, number)| InputPath::new(path.clone(), number))
        .collect())
}

/// Words an error in writing to the output that [`StreamEnds::check`] gave for `path`.
pub(super) fn output_failure(path: Option<&Path>, error: io::Error) -> Failure {
    match path {
        Some(path) => Failure::Failed(format!("cannot write {}: {error}", path.display())),
        None => Failure::of_stdout(error),
    }
}

/// `/dev/stdout` may lead to a file that the shell appends to, which must not be replaced.
fn is_stdout(path: &Path) -> bool {
    let stdout = sys::stdout_file().and_then(|file| sys::file_info(&file));
    match (stdout, sys::path_info(path)) {
        (Ok(stdout), Ok(named)) => stdout.id.is_some() && stdout.id == named.id,
        _ => false,
    }
}

fn open_stdout(files_in_use: &mut FilesInUse) -> Result<File> {
    let stdout = sys::stdout_file().map_err(Failure::of_stdout)?;
    let info = sys::file_info(&stdout).map_err(Failure::of_stdout)?;
    files_in_use.check_is_unused(&info, "standard output")?;
    files_in_use.add(&info, "standard output");
    Ok(stdout)
}

fn open_named_output(
    path: &Path,
    inputs: &[InputPath],
    files_in_use: &mut FilesInUse,
) -> Result<(File, Option<UnfinishedOutput>)> {
    const ROLE: &str = "the file of --output";

    files_in_use.check_may_write(path)?;
    let kind = sys::path_info(path).map_or(FileKind::Regular, |existing| existing.kind);
    if kind == FileKind::Folder || names_a_folder(path) {
        return Err(Failure::Usage(format!(
            "{} is a folder; name a file, or use `dyft batch`",
            path.display()
        )));
    }
    // A pipe or a device cannot be replaced, only written to.
    if kind != FileKind::Regular {
        let file = File::options().write(true).open(path);
        return Ok((file.cannot("write", path.display())?, None));
    }

    let target = target_of(path);
    let unfinished_path = UnfinishedOutput::path_for(&target);
    files_in_use.check_may_write(&unfinished_path)?;
    let unfinished = UnfinishedOutput::create(&target, inputs)?;
    files_in_use.add_path(&unfinished_path, ROLE);
    files_in_use.reserve(target, ROLE);
    Ok((unfinished.file()?, Some(unfinished)))
}

fn names_a_folder(path: &Path) -> bool {
    path.to_string_lossy().ends_with(std::path::is_separator)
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
