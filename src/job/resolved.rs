//! A job with its options resolved, and the start of its deduplication.

use std::path::PathBuf;
use std::sync::Arc;

use super::options::{JobKind, JobOptions};
use super::reference::ReferenceInputs;
use crate::dedup::{Deduplication, ReferenceUse, Run, Setup, StateAccess, StoredSettings, Usage};
use crate::engine::{CheckedSettings, ContentKind, Holding};
use crate::failure::{Failure, Result};
use crate::format::compression::{Compression, OutputCompression};
use crate::format::fields::FieldContent;
use crate::format::input::{InputPath, Opener};
use crate::format::source::ReadMonitor;
use crate::pipeline::{
    Batch, InputChecker, Parser, Pipeline, Renderer, Sought, Warn, batches_in_flight, start_workers,
};
use crate::{Settings, state, sys};

const MIB: u64 = 1 << 20;

/// Everything here that can change a job's output must be in `batch/described.rs`. That does not
/// compile until a new field is dealt with.
pub(crate) struct Job {
    pub settings: CheckedSettings,
    pub parser: Parser,
    pub opener: Opener,
    pub renderer: Renderer,
    pub(super) reference: ReferenceInputs,
    pub state: Option<PathBuf>,
    /// The name that was given, if any.
    pub(super) run: Option<String>,
    pub(super) config: Option<PathBuf>,
    pub(super) kind: JobKind,
    /// For the whole job. The settings have the part of it that is for entries.
    pub memory_limit: u64,
    pub workers: rayon::ThreadPool,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct StartOptions<'a> {
    pub run: Option<&'a str>,
    /// The state is only read.
    pub is_dry_run: bool,
    /// Hits tell their originals' locations.
    pub keeps_locations: bool,
    /// On disk, the reference set is not loaded either.
    pub holding: Holding,
}

/// How the memory limit is divided.
struct MemoryShares {
    whole: u64,
    entries: u64,
    read_ahead: u64,
}

impl MemoryShares {
    fn new(settings: &Settings, threads: u64, kind: JobKind, can_go_on_disk: bool) -> Self {
        /// With this much, a daemon can take the largest bodies without slicing them.
        const AMPLE_FOR_REQUESTS: u64 = 640 * MIB;

        let default_limit = || sys::memory_limit().map(|bytes| bytes / 5 * 4);
        let limit = settings
            .max_memory
            .or_else(default_limit)
            .unwrap_or(u64::MAX);
        let read_ahead = (16 * MIB * threads).min(limit / 8);
        let mut buffers = if can_go_on_disk {
            // Nothing is lost by going to disk, so this reckons with the worst: records so short
            // that a batch's sketches are several times its size.
            let batches = batches_in_flight(threads as usize, read_ahead as usize) as u64;
            (read_ahead + 24 * MIB + 6 * MIB * batches).min(limit / 16 * 15)
        } else {
            // Under a small limit the entries still get half.
            (read_ahead + 16 * MIB + 4 * MIB * threads).min(limit / 2)
        };
        if kind == JobKind::Serve {
            buffers = buffers.max(AMPLE_FOR_REQUESTS.min(limit / 10));
        }
        Self {
            whole: limit,
            entries: limit - buffers,
            read_ahead,
        }
    }
}

impl Job {
    /// Checks the options and fills in what was left out. It changes no file.
    pub(crate) fn resolve(options: JobOptions, kind: JobKind) -> Result<Self> {
        options.check_state()?;
        options.check_passages()?;
        let reference_state = options
            .reference
            .paths
            .iter()
            .find(|path| state::is_state(path));
        let mut settings = options.settings.clone().resolve(StoredSettings {
            own_state: options.state.as_deref(),
            reference_state: reference_state.map(PathBuf::as_path),
        })?;

        let all_cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let threads = options.threads.unwrap_or_else(all_cores);
        let can_go_on_disk = kind == JobKind::Batch
            && settings.option_about_age().is_none()
            && !options.fields.has_paragraphs;
        let memory = MemoryShares::new(&settings, threads as u64, kind, can_go_on_disk);
        settings.max_memory = kind.limits_memory().then_some(memory.entries);
        let opener = Opener {
            max_record_size: options.max_record_size,
            format: options.format,
            encoding: options.encoding,
            read_ahead: memory.read_ahead as usize,
            monitor: ReadMonitor::default(),
        };

        let fields = options.field_paths(&settings, kind)?;
        let mut reference = ReferenceInputs::list(options.reference, &fields, &opener)?;
        reference.share = options.settings.threshold.unwrap_or(reference.share);
        let settings = CheckedSettings::new(settings)?;
        let parser = Parser::new(&settings, fields, options.keep, opener.max_record_size);

        let compression = OutputCompression {
            compression: options.output.compression,
            level: options.output.level,
            follows_input: kind.mirrors_inputs(),
        };
        // This checks the level, as far as that can be done before an input is open.
        compression.codec(Compression::None)?;
        let renderer = Renderer {
            emit: options.output.emit,
            counts_copies: options.output.counts_copies,
            on_error: options.on_error,
            compression,
            lists_documents: !kind.mirrors_inputs(),
            threads,
        };

        let workers = start_workers(threads)?;
        Ok(Self {
            settings,
            parser,
            opener,
            renderer,
            reference,
            state: options.state,
            run: options.run,
            config: options.config,
            kind,
            memory_limit: memory.whole,
            workers,
        })
    }

    pub(crate) fn temp_dir(&self) -> PathBuf {
        let given = self.settings.given.temp_dir.clone();
        given.unwrap_or_else(std::env::temp_dir)
    }

    pub(crate) fn reference_use(&self) -> ReferenceUse {
        self.reference.given.usage
    }

    /// Whether `--contains` was given.
    pub(crate) fn seeks_references(&self) -> bool {
        self.reference.given.is_contained
    }

    #[cfg(feature = "server")]
    pub(crate) fn reference_names(&self) -> Vec<String> {
        let paths = self.reference.given.paths.iter();
        paths.map(|path| path.display().to_string()).collect()
    }

    /// A flag under which each verdict depends on all entries, so that they must be in memory.
    pub(super) fn option_that_needs_memory(&self) -> Option<&'static str> {
        let cuts = self.parser.fields().has_paragraphs;
        self.settings
            .given
            .option_about_age()
            .or(cuts.then_some("--paragraphs"))
    }

    pub(super) fn render(&self, batch: &mut Batch) {
        self.renderer.render(batch, &self.parser.selector);
    }

    /// Reads the reference set of `--contains`, which takes its part of the memory limit.
    pub(crate) fn load_sought(&mut self, warn: &Warn) -> Result<()> {
        if !self.seeks_references() || self.parser.sought.is_some() {
            return Ok(());
        }
        let references = self
            .reference
            .load_texts(&self.settings, self.pipeline(), warn)?;
        let bytes = references.memory_usage() as u64;
        self.memory_limit = self.memory_limit.saturating_sub(bytes);
        if let Some(limit) = &mut self.settings.given.max_memory {
            *limit = limit.saturating_sub(bytes);
        }
        self.parser.sought = Some(Sought {
            references: Arc::new(references),
            is_all: self.reference_use() == ReferenceUse::Only,
            needs_places: true,
        });
        Ok(())
    }

    pub(super) fn pipeline(&self) -> Pipeline<'_> {
        Pipeline {
            opener: &self.opener,
            parser: &self.parser,
            workers: &self.workers,
        }
    }

    /// A checker for `inputs`, whose records must be of `kind`.
    pub(super) fn checker(
        &self,
        inputs: &[InputPath],
        kind: ContentKind,
        warn: Warn,
    ) -> InputChecker<'_> {
        InputChecker::new(&self.parser, self.renderer.on_error, warn, kind, inputs)
    }

    /// Loads the reference set and the state.
    pub(crate) fn start(&mut self, options: StartOptions, warn: &Warn) -> Result<Deduplication> {
        if let (Some(state), Some(_)) = (&self.state, options.run) {
            self.reference.check_is_apart_from(state)?;
        }
        self.load_sought(warn)?;
        let reference = match options.holding {
            Holding::OnDisk => None,
            _ => self.reference.load(&self.settings, self.pipeline(), warn)?,
        };
        let setup = Setup {
            settings: self.settings.clone(),
            state: match &self.state {
                None => StateAccess::None,
                Some(folder) if options.is_dry_run => StateAccess::Read(folder),
                Some(folder) => StateAccess::ReadAndWrite(folder),
            },
            run: options.run,
            reference,
            content_kind: self.parser.content_kind(),
            field_options: Some(self.parser.fields().describe()),
            keeps_locations: options.keeps_locations,
            holding: options.holding,
        };
        let mut dedup = self.workers.install(|| Deduplication::start(setup))?;

        // The vectors' length is not known yet, so this could not be checked on loading.
        let reads_vectors = self.parser.fields().content == FieldContent::Vector;
        if reads_vectors && dedup.decider.content_kind() == ContentKind::Text {
            return Err(Failure::usage(
                "the state holds sketches of text, which vectors cannot match; use another folder",
            ));
        }
        for warning in dedup.saver.take_warnings() {
            warn(&warning);
        }
        self.check_state_fits(dedup.decider.usage())?;
        self.parser.run_time = dedup.saver.run().map(Run::time);
        Ok(dedup)
    }

    /// A state that was filled to its limit has a little less room with other threads or in another
    /// command. That costs its oldest entries, as its next records would have.
    fn check_state_fits(&self, loaded: Usage) -> Result<()> {
        let affordable = match self.kind {
            JobKind::Batch => 0,
            _ => loaded.remembered as u64,
        };
        if loaded.evicted.for_memory > affordable {
            return Err(Failure::MemoryLimit(
                "the state does not fit; raise --max-memory, or set a smaller --window".into(),
            ));
        }
        Ok(())
    }
}
