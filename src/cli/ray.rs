//! The flags of `dyft batch` that a job on Ray takes.

use clap::Parser;

use super::flags::{FieldFlags, GeneralFlags, InputFlags, OutputFlags, SimilarityFlags};
use crate::dedup::Limit;
use crate::failure::{Failure, Result};
use crate::format::layout::Format;
use crate::job::{Job, JobKind, JobOptions};
use crate::units;

/// These are in the shared groups, and mean nothing to a task.
const REFUSED_FLAGS: [&str; 3] = ["--config", "--timings", "--threads"];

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
    #[arg(long)]
    scope_field: Option<String>,
    /// High enough that only a templated site of thousands of pages reaches it.
    #[arg(long, value_parser = units::limit, default_value = "20000")]
    max_candidates: Limit,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    general: GeneralFlags,
}

pub(crate) fn resolve_job(arguments: &[String]) -> Result<Job> {
    let flags = RayFlags::try_parse_from(arguments)
        .map_err(|error| Failure::usage(error.to_string().trim_start_matches("error: ")))?;
    for argument in arguments {
        if REFUSED_FLAGS.iter().any(|flag| argument.starts_with(flag)) {
            return Err(Failure::Usage(format!(
                "{argument} is not available on Ray"
            )));
        }
    }

    let mut options = JobOptions::default();
    flags.similarity.apply_to(&mut options.settings);
    flags.fields.apply_to(&mut options);
    flags.input.apply_to(&mut options);
    if options.format == Some(Format::Files) {
        return Err(Failure::usage("--format files is not available on Ray"));
    }
    // The driver writes the reports.
    flags.output.apply_to(&mut options);
    flags.general.apply_to(&mut options);
    options.fields.scope = flags.scope_field;
    options.settings.max_candidates = Some(flags.max_candidates);
    // Ray gives each task one processor.
    options.threads = Some(1);
    Job::resolve(options, JobKind::Partition)
}
