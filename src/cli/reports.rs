//! The account of a run: its counts, and the files of `--matches`, `--stats` and `--report`.

use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use super::console::say;
use super::options::OutputOptions;
use crate::batch::listing::located;
use crate::batch::workspace::FOLDER;
use crate::failure::{Context, Failure, Result};
use crate::format::input::InputPath;
use crate::pipeline::batch::Batch;
use crate::pipeline::stats::{StageTimes, Stats};
use crate::state::is_state;
use crate::sys::{self, FileId, FileInfo};

/// Files that a run reads or already writes, so that none is written over.
#[derive(Default)]
pub(super) struct FilesInUse(std::collections::HashMap<FileId, String>);

impl FilesInUse {
    pub(super) fn reading<'a>(origins: impl Iterator<Item = &'a InputPath>) -> Result<Self> {
        let mut files = Self::default();
        for origin in origins {
            files.add(&origin.info()?, "an input".into());
        }
        Ok(files)
    }

    pub(super) fn add(&mut self, about: &FileInfo, role: String) {
        if let Some(id) = about.id {
            self.0.insert(id, role);
        }
    }

    pub(super) fn check(&self, about: &FileInfo, name: impl std::fmt::Display) -> Result<()> {
        match about.id.and_then(|id| self.0.get(&id)) {
            Some(role) => Err(Failure::Usage(format!(
                "{name} is also {role}; write to another file"
            ))),
            None => Ok(()),
        }
    }

    pub(super) fn create(&mut self, path: &Path, option: &str) -> Result<ReportFile> {
        sys::path_info(path).map_or(Ok(()), |about| self.check(&about, path.display()))?;
        if located(path)
            .parent()
            .is_some_and(|folder| is_state(folder) || folder.ends_with(FOLDER))
        {
            return Err(Failure::Usage(format!(
                "{} is among dyft's own files; write to another folder",
                path.display()
            )));
        }
        let file = File::create(path).cannot("write", path.display())?;
        self.add(
            &sys::file_info(&file).cannot("write", path.display())?,
            format!("the file of {option}"),
        );
        Ok(ReportFile {
            path: path.into(),
            file,
        })
    }
}

/// Whether nothing would be lost by writing over `path`.
pub(super) fn is_earlier_report(path: &Path) -> bool {
    let mut head = Vec::new();
    let _ = File::open(path).and_then(|file| file.take(64 << 10).read_to_end(&mut head));
    let head = String::from_utf8_lossy(&head);
    let is_match = head.lines().next().is_some_and(|line| {
        line.contains(r#","duplicate_of":"#) && line.contains(r#","distance":"#)
    });
    head.is_empty()
        || is_match
        || head.starts_with("{\n  \"records\":")
        || head.contains("<title>dyft report</title>")
}

pub(super) struct ReportFile {
    path: PathBuf,
    file: File,
}

impl ReportFile {
    pub(super) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file
            .write_all(bytes)
            .cannot("write", self.path.display())
    }
}

/// Created before the run, so that a wrong path costs no work.
pub(super) struct Reports {
    matches: Option<ReportFile>,
    stats: Option<ReportFile>,
    times: Option<StageTimes>,
    pub counts: Stats,
}

impl Reports {
    pub(super) fn create(options: &OutputOptions, files: &mut FilesInUse) -> Result<Self> {
        let mut create = |path: &Option<PathBuf>, option| {
            path.as_ref()
                .map(|path| files.create(path, option))
                .transpose()
        };
        Ok(Self {
            matches: create(&options.matches, "--matches")?,
            stats: create(&options.stats, "--stats")?,
            times: options.timings.then(StageTimes::default),
            counts: Stats::default(),
        })
    }

    pub(super) fn add(&mut self, batch: &Batch) -> Result<()> {
        self.counts.count(batch);
        self.times
            .iter_mut()
            .for_each(|times| times.add(batch.times));
        self.matches
            .iter_mut()
            .try_for_each(|matches| matches.write(&batch.matches))
    }

    pub(super) fn finish(mut self) -> Result<()> {
        self.times
            .into_iter()
            .flat_map(StageTimes::table)
            .for_each(|line| say(&line));
        let json =
            serde_json::to_string_pretty(&self.counts).expect("counts can be serialised") + "\n";
        self.stats
            .iter_mut()
            .try_for_each(|stats| stats.write(json.as_bytes()))
    }
}
