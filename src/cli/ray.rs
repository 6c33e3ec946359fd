//! The flags of `dyft batch` that a job on Ray takes.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{CommandFactory, FromArgMatches, Parser};

use super::flags::{
    CountCopiesFlag, FieldFlags, GeneralFlags, InputFlags, MatchingFlags, OutputFlags,
    SimilarityFlags,
};
use super::{choices, command, config};
use crate::dedup::Limit;
use crate::failure::{Failure, Result};
use crate::format::layout::Format;
use crate::job::{Job, JobKind, JobOptions};
use crate::pipeline::Keep;
use crate::{Remember, state, units};

/// These are about one process. In a config file they are passed over, since it may serve
/// `dyft batch` too.
const FLAGS_OF_ONE_PROCESS: [&str; 2] = ["--timings", "--threads"];
const FLAGS_OF_ONE_MACHINE: [&str; 10] = [
    "--paragraphs",
    "--window",
    "--window-time",
    "--time-field",
    "--refresh",
    "--state",
    "--run",
    "--report",
    "--dry-run",
    "--overwrite",
];

#[derive(Parser)]
#[command(
    name = "dyft_dedup.ray",
    no_binary_name = true,
    override_usage = "python -m dyft_dedup.ray INPUT... --output DIR [OPTIONS]"
)]
struct RayFlags {
    #[command(flatten)]
    similarity: SimilarityFlags,
    #[command(flatten)]
    fields: FieldFlags,
    #[command(flatten)]
    matching: MatchingFlags,
    #[arg(long, value_parser = choices::keep, default_value = "first")]
    keep: Keep,
    #[arg(long, value_parser = choices::named::<Remember>())]
    remember: Option<Remember>,
    #[arg(long, value_parser = units::memory_size)]
    max_memory: Option<u64>,
    /// High enough that only a templated site of thousands of pages reaches it.
    #[arg(long, value_parser = units::limit, default_value = "20000")]
    max_candidates: Limit,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    writing: OutputFlags,
    #[command(flatten)]
    counting: CountCopiesFlag,
    /// A config file may have it. The driver is given its output apart from the flags.
    #[arg(long, hide = true)]
    output: Option<PathBuf>,
    #[command(flatten)]
    general: GeneralFlags,
}

/// A job, and the options that only its driver uses. Their paths may be URLs.
pub(crate) struct RayJob {
    pub job: Job,
    /// The paths of `--against` that are not states.
    pub reference_paths: Vec<PathBuf>,
    pub reference_states: Vec<PathBuf>,
    pub temp_dir: Option<PathBuf>,
    pub task_memory: Option<u64>,
}

fn name_of(flag: &str) -> &str {
    flag.split_once('=').map_or(flag, |(name, _)| name)
}

/// The flags that the file of `--config` adds to these. The workers need not reach that file.
pub(crate) fn flags_from_config(arguments: &[String]) -> Result<Vec<String>> {
    let mut as_batch: Vec<OsString> = vec!["dyft".into(), "batch".into()];
    as_batch.extend(arguments.iter().map(OsString::from));
    let added = config::added_flags(command::definition(), &as_batch).map_err(Failure::Usage)?;
    Ok(added
        .into_iter()
        .map(|flag| flag.to_string_lossy().into_owned())
        .filter(|flag| !FLAGS_OF_ONE_PROCESS.contains(&name_of(flag)))
        .collect())
}

/// Relative paths start from `driver_folder`.
pub(crate) fn resolve_job(arguments: &[String], driver_folder: &Path) -> Result<RayJob> {
    let flags = parse(arguments)?;
    let mut options = JobOptions::default();
    flags.similarity.apply_to(&mut options.settings);
    flags.fields.apply_to(&mut options);
    flags.matching.apply_to(&mut options);
    flags.input.apply_to(&mut options);
    if options.format == Some(Format::Files) {
        return Err(Failure::usage("--format files is not available on Ray"));
    }
    // The driver writes the reports.
    flags.writing.apply_to(&mut options);
    flags.general.apply_to(&mut options);
    options.keep = flags.keep;
    options.output.counts_copies = flags.counting.count_copies;
    options.settings.remember = flags.remember;
    options.settings.max_candidates = Some(flags.max_candidates);
    // Ray gives each task one processor.
    options.threads = Some(1);

    let mut reference_paths = Vec::new();
    let mut reference_states = Vec::new();
    for path in std::mem::take(&mut options.reference.paths) {
        match driver_folder.join(&path) {
            folder if state::is_state(&folder) => reference_states.push(folder),
            _ => reference_paths.push(path),
        }
    }
    options.reference.paths = reference_states.clone();
    options.reference.has_files_elsewhere = !reference_paths.is_empty();
    // An engine's own temporary file belongs on its machine.
    let temp_dir = options.settings.temp_dir.take();
    Ok(RayJob {
        job: Job::resolve(options, JobKind::Cluster)?,
        reference_paths,
        reference_states,
        temp_dir,
        task_memory: flags.max_memory,
    })
}

fn parse(arguments: &[String]) -> Result<RayFlags> {
    for name in arguments.iter().map(|flag| name_of(flag)) {
        if FLAGS_OF_ONE_PROCESS.contains(&name) || FLAGS_OF_ONE_MACHINE.contains(&name) {
            return Err(Failure::Usage(format!(
                "{name} is not available on Ray; leave it out, or use `dyft batch`"
            )));
        }
    }
    RayFlags::command()
        .mut_args(command::let_switch_take_false)
        .try_get_matches_from(arguments)
        .and_then(|matches| RayFlags::from_arg_matches(&matches))
        .map_err(|error| Failure::usage(error.to_string().trim_start_matches("error: ")))
}
