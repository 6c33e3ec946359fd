//! `dyft batch`.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::console::{self, Console};
use super::options::{InputOptions, OutputOptions};
use super::reports::{FilesInUse, Reports, is_earlier_report};
use super::setup::{EngineOptions, Setup};
use crate::batch::listing::{self, Lister, located};
use crate::batch::report::Report;
use crate::batch::workspace::{Manifest, Workspace};
use crate::batch::{Job, Shard};
use crate::engine::entry::Changes;
use crate::failure::{Failure, Result};
use crate::format::fields::AUTO;
use crate::pipeline::parse::Keep;
use crate::pipeline::render::Renderer;
use crate::pipeline::stats::Stats;
use crate::pipeline::vetting::Vetting;
use crate::state::Log;

/// Deduplicate files and folders as one corpus
///
/// The output folder mirrors the inputs' names, formats and compression. Each shard appears when
/// it is whole. A run that was stopped goes on when the same command is given again.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dyft batch dump/ --output clean/
  dyft batch dump/ --dry-run --threshold 0.7 --report report.html
  dyft batch dump/ --output clean/ --keep max:language_score --verify exact
  dyft batch train/ --output clean/ --against test.jsonl --against-only
  dyft batch today/ --output clean/today/ --state seen/")]
pub(super) struct Batch {
    /// Files and folders, in this order. A folder's files are sorted
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// The folder to write to: new, empty, or that of this same run
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Write only statistics and reports
    #[arg(long)]
    dry_run: bool,
    /// Replace the results of an earlier run in the output folder
    #[arg(long)]
    overwrite: bool,
    /// Which of some near duplicates survives: first, longest, max:FIELD or min:FIELD
    #[arg(long, value_name = "RULE", value_parser = keep, default_value = "first")]
    keep: Keep,
    /// Write a page with totals, a histogram and sample pairs, for judging the threshold
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    writing: OutputOptions,
    #[command(flatten)]
    engine: EngineOptions,
}

fn keep(rule: &str) -> Result<Keep, &'static str> {
    match rule.split_once(':').filter(|(_, path)| !path.is_empty()) {
        None if rule == "first" => Ok(Keep::First),
        None if rule == "longest" => Ok(Keep::Longest),
        Some(("max", path)) => Ok(Keep::Max(path.into())),
        Some(("min", path)) => Ok(Keep::Min(path.into())),
        _ => Err("expected first, longest, max:FIELD or min:FIELD"),
    }
}

impl Batch {
    pub(super) fn run(self) -> Result<()> {
        let mut setup = self
            .engine
            .resolve(&self.input, self.keep.clone(), Some(AUTO))?;
        let (renderer, settings) = (
            self.writing.renderer(&self.input, true)?,
            &setup.rules.settings,
        );
        if self.output.is_none() && !self.dry_run {
            return Err(Failure::Usage("give --output DIR, or --dry-run".into()));
        }
        if self.keep != Keep::First && (settings.window.is_some() || settings.window_time.is_some())
        {
            return Err(Failure::Usage(
                "--keep compares the whole corpus, so it cannot go with a window".into(),
            ));
        }
        let own_paths = [
            &self.output,
            &self.report,
            &self.writing.matches,
            &self.writing.stats,
            &setup.state,
        ];
        let own_paths: Vec<_> = own_paths
            .into_iter()
            .flatten()
            .map(|path| located(path))
            .collect();
        let (shards, passed_over) = self.list(&setup, &own_paths)?;
        self.check_paths(&setup, &shards)?;
        let console = Console::new(
            self.engine.run.quiet,
            true,
            Some(shards.iter().map(|shard| shard.size).sum()),
        );
        passed_over
            .iter()
            .for_each(|message| console.warner()(message));

        let claim = |folder: &PathBuf| {
            Workspace::claim(
                folder,
                self.manifest(&setup, renderer, &shards)?,
                &own_paths,
                self.overwrite,
            )
        };
        let workspace = self
            .output
            .as_ref()
            .filter(|_| !self.dry_run)
            .map(claim)
            .transpose()?;
        if let Some(workspace) = &workspace {
            if let Some(stats) = workspace
                .manifest
                .stats
                .as_ref()
                .filter(|_| workspace.manifest.is_finished)
            {
                return self.repeat_summary(stats, &console);
            }
            setup
                .rules
                .settings
                .temp_dir
                .get_or_insert_with(|| workspace.hidden());
        }
        self.deduplicate(&setup, renderer, &shards, workspace, &console)
    }

    fn list(&self, setup: &Setup, own_paths: &[PathBuf]) -> Result<(Vec<Shard>, Option<String>)> {
        const NAMED: usize = 10;
        let lister = Lister {
            reading: &setup.reading,
            selector: &setup.parser.selector,
            own_paths,
        };
        let mut listing = lister.list(&self.inputs, setup.reference.files.len())?;
        self.writing.compression.map_or(Ok(()), |compression| {
            listing::rename_for(compression, &mut listing.shards)
        })?;
        let names = Vec::from_iter(
            listing
                .passed_over
                .iter()
                .take(NAMED)
                .map(|path| path.display().to_string()),
        )
        .join(", ");
        let more = listing
            .passed_over
            .len()
            .checked_sub(NAMED + 1)
            .map_or(String::new(), |more| format!(" and {} more", more + 1));
        let passed_over = (!names.is_empty())
            .then(|| format!("passed over, as no data or named twice: {names}{more}"));
        if listing.shards.is_empty() {
            return Err(Failure::Failed(format!(
                "the inputs hold no data files{}",
                passed_over.map_or(String::new(), |rest| format!("; {rest}"))
            )));
        }
        Ok((listing.shards, passed_over))
    }

    /// Refuses to write where something else is or will be.
    fn check_paths(&self, setup: &Setup, shards: &[Shard]) -> Result<()> {
        let output = self.output.as_deref().map(located);
        let files = setup
            .reference
            .files
            .iter()
            .chain(shards.iter().map(|shard| &shard.origin))
            .map(|origin| &origin.path);
        let is_in_output = |path: &&PathBuf| {
            output
                .as_ref()
                .zip(path.canonicalize().ok())
                .is_some_and(|(output, path)| path.starts_with(output))
        };
        if let Some(input) = self.inputs.iter().chain(files).find(is_in_output) {
            return Err(Failure::Usage(format!(
                "the output folder holds the input {}; name a new folder",
                input.display()
            )));
        }
        for report in [&self.report, &self.writing.matches, &self.writing.stats]
            .into_iter()
            .flatten()
        {
            let path = located(report);
            let is_shard = output.as_ref().is_some_and(|output| {
                shards
                    .iter()
                    .any(|shard| output.join(&shard.output) == path)
            });
            let is_input = self
                .inputs
                .iter()
                .any(|input| path.starts_with(located(input)))
                && !is_earlier_report(&path);
            if is_shard || is_input {
                let role = if is_shard {
                    "an output shard"
                } else {
                    "an input"
                };
                return Err(Failure::Usage(format!(
                    "{} is also {role}; write to another file",
                    report.display()
                )));
            }
        }
        Ok(())
    }

    fn manifest(&self, setup: &Setup, renderer: Renderer, shards: &[Shard]) -> Result<Manifest> {
        let (settings, fields) = (&setup.rules.settings, &setup.parser.selector.fields);
        let described: [(&str, &dyn std::fmt::Debug); 21] = [
            ("threshold", &settings.threshold),
            ("radius", &settings.radius),
            ("verify", &settings.verify_exact),
            ("window", &settings.window),
            ("window-time", &settings.window_time),
            ("refresh", &settings.refresh),
            ("remember", &settings.remember),
            ("max-candidates", &settings.max_candidates),
            ("text-field", &(&fields.text, fields.content)),
            ("id-field", &fields.id),
            ("time-field", &fields.time),
            ("scope-field", &fields.scope),
            ("keep", &self.keep),
            ("format", &self.input.format),
            ("on-error", &renderer.on_error),
            ("emit", &renderer.emit),
            ("compression", &renderer.output_compression.compression),
            ("level", &renderer.output_compression.level),
            ("against", &self.engine.matching.against),
            ("against-only", &self.engine.matching.against_only),
            (
                "against-text-field",
                &self.engine.matching.against_text_field,
            ),
        ];
        let described = described
            .map(|(name, value)| (name, format!("{value:?}")))
            .into_iter()
            .chain(setup.rules.recipe.options());
        let mut manifest = Manifest {
            settings: described
                .map(|(name, value)| (format!("--{name}"), value))
                .collect(),
            outputs: shards
                .iter()
                .map(|shard| shard.output.display().to_string())
                .collect(),
            ..Manifest::default()
        };
        let state = setup.state.as_ref().map_or("not given".into(), |state| {
            located(state).display().to_string()
        });
        manifest.settings.insert("--state".into(), state);
        for folder in &setup.reference.states {
            let marks = crate::state::Contents::read(folder)?.marks;
            manifest.settings.insert(
                format!("the state {}", folder.display()),
                format!("{} entries up to {}", marks.len, marks.next_serial),
            );
        }
        let mut origins = setup
            .reference
            .files
            .iter()
            .chain(shards.iter().map(|shard| &shard.origin));
        origins.try_for_each(|origin| manifest.add_input(&origin.path))?;
        Ok(manifest)
    }

    /// For a run that is finished already. Its reports are left as they are.
    fn repeat_summary(&self, stats: &Stats, console: &Console) -> Result<()> {
        let is_missing =
            |path: &Option<PathBuf>| path.as_deref().is_some_and(|path| !Path::exists(path));
        if is_missing(&self.report)
            || is_missing(&self.writing.matches)
            || is_missing(&self.writing.stats)
        {
            return Err(Failure::Usage("this run is finished already; for a report that it did not write, add --dry-run or --overwrite".into()));
        }
        console.note(&format!("finished already, and left as it is: {stats}"));
        Ok(())
    }

    fn deduplicate(
        &self,
        setup: &Setup,
        renderer: Renderer,
        shards: &[Shard],
        mut workspace: Option<Workspace>,
        console: &Console,
    ) -> Result<()> {
        let (mut judge, log) = setup.start(!self.dry_run, console.warner())?;
        (judge.must_fit, judge.keeps_places) = (true, self.report.is_some());
        if let Some((workspace, log)) = workspace.as_mut().zip(log.as_ref())
            && let Some(stats) = workspace.meet_state(log.marks())?
        {
            return self.repeat_summary(&stats, console);
        }
        let origins = Vec::from_iter(shards.iter().map(|shard| shard.origin.clone()));
        let mut files = FilesInUse::reading(setup.reference.files.iter().chain(&origins))?;
        let mut reports = Reports::create(&self.writing, &mut files)?;
        let mut report = self
            .report
            .as_ref()
            .map(|path| {
                files
                    .create(path, "--report")
                    .map(|file| (file, Report::default()))
            })
            .transpose()?;
        let vetting = Vetting::new(
            &setup.parser,
            self.input.on_error,
            console.warner(),
            judge.engine.basis,
            &origins,
        );
        console::stop_on_signals(&setup.reading.monitor)?;
        console.follow(&setup.reading.monitor);

        // Nothing is committed to the state until every shard is in place.
        let log = Mutex::new(log);
        let save = |changes: Option<Changes>| {
            let mut log = log.lock().expect("saving does not panic");
            Ok(log
                .as_mut()
                .zip(changes)
                .map_or(Ok(()), |(log, changes)| log.append(&changes))?)
        };
        let job = Job {
            pipeline: setup.pipeline(),
            shards,
            workspace: workspace.as_ref(),
            temp_dir: setup
                .rules
                .settings
                .temp_dir
                .clone()
                .unwrap_or_else(std::env::temp_dir),
            renderer,
            is_ranked: self.keep != Keep::First,
            wants_matches: self.writing.matches.is_some(),
        };
        let account = |batch: &mut crate::pipeline::batch::Batch| {
            report.iter_mut().for_each(|(_, report)| report.add(batch));
            reports.add(batch)?;
            console.show_progress(&reports.counts);
            save(batch.changes.take())
        };
        let outcome = job.run(&mut judge, vetting, account, |judge| {
            save(judge.engine.take_changes())
        });
        reports.counts.take_from(&judge.engine);
        let stats = reports.counts.clone();
        if outcome == Err(Failure::Interrupted) {
            console.summarise(&stats, true);
            workspace
                .iter()
                .for_each(|_| console.note("give the same command to go on"));
        }
        outcome.and(reports.finish())?;
        save(judge.engine.take_changes())?;

        if let Some((mut file, mut report)) = report {
            report.fetch_texts(
                &setup.reference.files,
                &setup.reading,
                &setup
                    .reference
                    .parser(&setup.rules, setup.parser.max_record_size),
            )?;
            report.fetch_texts(&origins, &setup.reading, &setup.parser)?;
            file.write(report.page(&stats, &setup.rules).as_bytes())?;
        }
        if let Some(workspace) = &mut workspace {
            workspace.manifest.stats = Some(stats.clone());
            workspace.save()?;
            let notes = log
                .into_inner()
                .expect("saving does not panic")
                .map(Log::close)
                .transpose()?;
            notes
                .iter()
                .flatten()
                .for_each(|note| console.warner()(note));
            workspace.finish()?;
        }
        console.summarise(&stats, false);
        Ok(())
    }
}
