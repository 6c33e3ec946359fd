//! What a job writes beside its output: `--matches`, `--stats`, `--timings` and `--report`.

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};

use super::files_in_use::FilesInUse;
use super::observer::Observer;
use super::report::{self, Findings};
use super::resolved::Job;
use crate::failure::{Context, Failure, Result};
use crate::format::input::InputPath;
use crate::pipeline::{Batch, Sought, StageTimes, Stats, json};

#[derive(Default)]
pub(crate) struct ReportOptions {
    pub matches: Option<PathBuf>,
    pub stats: Option<PathBuf>,
    /// The page of `--report`.
    pub page: Option<PathBuf>,
    pub shows_timings: bool,
}

impl ReportOptions {
    pub(super) fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.page, &self.matches, &self.stats]
            .into_iter()
            .flatten()
    }

    pub(super) fn check_paths(&self, files: &FilesInUse) -> Result<()> {
        self.paths()
            .try_for_each(|path| files.check_may_write(path))
    }

    /// The reports' part of the rendering stage.
    pub(super) fn render(&self, batch: &mut Batch) {
        if self.matches.is_some() {
            batch.matches = json::matches(batch);
        }
    }
}

pub(super) struct Reports<'a> {
    pub stats: Stats,
    /// What `stats` starts from.
    no_stats: Stats,
    sought: Option<Sought>,
    pub options: &'a ReportOptions,
    pub observer: &'a dyn Observer,
    matches_file: Option<ReportFile>,
    stats_file: Option<ReportFile>,
    page: Option<(ReportFile, Findings)>,
    times: Option<StageTimes>,
    /// The records whose matches went down a pipe before the job started again.
    records_sent: u64,
}

impl<'a> Reports<'a> {
    /// Opens the files before the work starts, so that a wrong path costs none. An older report
    /// stays until there is something to put in its place.
    pub(super) fn open(
        job: &Job,
        options: &'a ReportOptions,
        files: &mut FilesInUse,
        observer: &'a dyn Observer,
    ) -> Result<Self> {
        let mut open = |path: &Option<PathBuf>, option: &str| -> Result<_> {
            let Some(path) = path else { return Ok(None) };
            Ok(Some(ReportFile {
                file: files.open_to_write(path, option)?,
                is_emptied: false,
                path: path.clone(),
            }))
        };
        Ok(Self {
            stats: Stats::new(&job.parser),
            no_stats: Stats::new(&job.parser),
            sought: job.parser.sought.clone(),
            options,
            observer,
            matches_file: open(&options.matches, "--matches")?,
            stats_file: open(&options.stats, "--stats")?,
            page: open(&options.page, "--report")?
                .map(|file| (file, Findings::new(job.memory_limit))),
            times: options.shows_timings.then(StageTimes::default),
            records_sent: 0,
        })
    }

    /// Forgets the batches so far, for a job that will give them again.
    pub(super) fn start_again(&mut self) -> Result<()> {
        if let Some(file) = &mut self.matches_file
            && !file.start_again()?
        {
            self.records_sent = self.records_sent.max(self.stats.records);
        }
        if let Some((_, findings)) = &mut self.page {
            findings.clear();
        }
        self.stats = self.no_stats.clone();
        Ok(())
    }

    /// Takes each batch once, in order, after it has been rendered and written.
    pub(super) fn add(&mut self, batch: &Batch) -> Result<()> {
        self.stats.count(batch);
        if let Some(times) = &mut self.times {
            times.add(&batch.times);
        }
        if let Some((_, findings)) = &mut self.page {
            findings.add(batch);
        }
        if let Some(file) = &mut self.matches_file
            && self.stats.records > self.records_sent
        {
            file.write(&batch.matches)?;
        }
        self.observer.progress(&self.stats);
        Ok(())
    }

    pub(super) fn show_times(&self) {
        if let Some(times) = &self.times {
            for line in times.table() {
                self.observer.show(&line);
            }
        }
    }

    /// Writes the counts of a job that has ended in `outcome`.
    pub(super) fn write_totals(&mut self, outcome: &Result<()>) -> Result<()> {
        if let (Some(contains), Some(sought)) = (&mut self.stats.contains, &self.sought) {
            contains.sum_up(&sought.references);
        }
        let has_failed = outcome
            .as_ref()
            .is_err_and(|failure| *failure != Failure::Interrupted);
        let spares_older = has_failed && self.stats.records == 0;
        let may_write = |file: &&mut ReportFile| !(spares_older && file.holds_something());
        if let Some(file) = self.matches_file.as_mut().filter(may_write) {
            file.write(b"")?;
        }
        if let Some(file) = self.stats_file.as_mut().filter(may_write) {
            let json = serde_json::to_string_pretty(&self.stats).expect("counts are plain numbers");
            file.write(format!("{json}\n").as_bytes())?;
        }
        Ok(())
    }

    /// Writes the page, for which it reads some of `inputs` again.
    pub(super) fn write_page(&mut self, job: &Job, inputs: &[InputPath]) -> Result<()> {
        let Some((file, findings)) = &mut self.page else {
            return Ok(());
        };
        let page = report::make_page(findings, &self.stats, job, inputs)?;
        file.write(page.as_bytes())
    }
}

struct ReportFile {
    path: PathBuf,
    file: File,
    is_emptied: bool,
}

impl ReportFile {
    fn holds_something(&self) -> bool {
        self.file.metadata().is_ok_and(|file| file.len() > 0)
    }

    /// Returns whether what was written can be taken back.
    fn start_again(&mut self) -> Result<bool> {
        if !self.file.metadata().is_ok_and(|file| file.is_file()) {
            return Ok(false);
        }
        self.file.rewind().cannot("write", self.path.display())?;
        self.is_emptied = false;
        Ok(true)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if !self.is_emptied && self.file.metadata().is_ok_and(|file| file.is_file()) {
            self.file.set_len(0).cannot("write", self.path.display())?;
        }
        self.is_emptied = true;
        self.file
            .write_all(bytes)
            .cannot("write", self.path.display())
    }
}

/// Whether nothing would be lost by writing over `path`: it is missing, empty or an older report.
pub(super) fn is_replaceable(path: &Path) -> bool {
    const HEAD_BYTES: u64 = 64 << 10;

    let mut head = Vec::new();
    if let Ok(file) = File::open(path) {
        // What cannot be read will fail with its own message when it is written.
        let _ = file.take(HEAD_BYTES).read_to_end(&mut head);
    }
    let head = String::from_utf8_lossy(&head);
    let first_line = head.lines().next().unwrap_or_default();
    let is_matches =
        first_line.contains(r#","duplicate_of":"#) && first_line.contains(r#","distance":"#);
    let is_stats = head.starts_with("{\n  \"records\":");
    let is_page = head.contains("<title>dyft report</title>");
    head.is_empty() || is_matches || is_stats || is_page
}
