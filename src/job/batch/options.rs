//! The options that only a batch has, and the checks on them.

use std::path::{Path, PathBuf};

use crate::failure::{Failure, Result};
use crate::job::files_in_use::{FilesInUse, is_taken};
use crate::job::listing::Shard;
use crate::job::paths::{absolute, target_of};
use crate::job::reports::{ReportOptions, is_replaceable};
use crate::job::resolved::Job;
use crate::pipeline::Keep;
use crate::state::is_state;

pub(crate) struct BatchOptions {
    pub inputs: Vec<PathBuf>,
    pub output: Option<PathBuf>,
    pub is_dry_run: bool,
    pub overwrites: bool,
    pub reports: ReportOptions,
}

impl BatchOptions {
    pub(super) fn check(&self, job: &Job) -> Result<()> {
        if self.output.is_none() && !self.is_dry_run {
            return Err(Failure::usage("give --output DIR, or --dry-run"));
        }
        let settings = &job.settings.given;
        let has_window = settings.window.is_some() || settings.window_time.is_some();
        if job.parser.keep != Keep::First && has_window {
            return Err(Failure::usage(
                "--keep compares the whole corpus, so it cannot go with a window",
            ));
        }
        Ok(())
    }

    /// All that the job writes, as absolute paths.
    pub(super) fn own_paths(&self, job: &Job) -> Vec<PathBuf> {
        let folders = [&self.output, &job.state].into_iter().flatten();
        folders
            .chain(self.reports.paths())
            .map(|path| absolute(path))
            .collect()
    }

    /// Refuses to write where something else is or will be.
    pub(super) fn check_paths(
        &self,
        job: &Job,
        shards: &[Shard],
        files: &FilesInUse,
    ) -> Result<()> {
        if let Some(output) = &self.output {
            self.check_holds_no_input(&absolute(output), job, shards)?;
            check_shards_stay_inside(output, job, shards)?;
        }
        for report in self.reports.paths() {
            if let Some(role) = self.other_role(&target_of(report), shards) {
                return Err(is_taken(report.display(), role));
            }
        }
        self.reports.check_paths(files)
    }

    fn check_holds_no_input(&self, output: &Path, job: &Job, shards: &[Shard]) -> Result<()> {
        let files = job
            .reference
            .files
            .iter()
            .chain(shards.iter().map(|shard| &shard.input));
        for input in self.inputs.iter().chain(files.map(|file| &file.path)) {
            if input
                .canonicalize()
                .is_ok_and(|target| target.starts_with(output))
            {
                return Err(Failure::Usage(format!(
                    "the output folder holds the input {}; name a new folder",
                    input.display()
                )));
            }
        }
        Ok(())
    }

    /// What else the file of a report is to the job.
    fn other_role(&self, report: &Path, shards: &[Shard]) -> Option<&'static str> {
        if let Some(output) = self.output.as_deref().map(absolute)
            && shards
                .iter()
                .any(|shard| output.join(&shard.output) == report)
        {
            return Some("an output shard");
        }
        let is_among_inputs = self
            .inputs
            .iter()
            .any(|input| report.starts_with(absolute(input)));
        (is_among_inputs && !is_replaceable(report)).then_some("an input")
    }
}

/// A link in the output folder could lead a shard onto any file, and a state could lie in its way.
fn check_shards_stay_inside(output: &Path, job: &Job, shards: &[Shard]) -> Result<()> {
    let folder = target_of(output);
    let state = job.state.as_deref().map(target_of);
    for shard in shards {
        let path = output.join(&shard.output);
        let target = absolute(&folder.join(&shard.output));
        let is_in_a_state = target
            .ancestors()
            .any(|above| Some(above) == state.as_deref() || is_state(above));
        let problem = if !target.starts_with(&folder) {
            format!(
                "leads by a link to {}, outside the output folder",
                target.display()
            )
        } else if is_in_a_state {
            "would be inside a state".into()
        } else {
            continue;
        };
        return Err(Failure::Usage(format!(
            "{} {problem}; name a new folder",
            path.display()
        )));
    }
    Ok(())
}
