//! `--report`: a page that shows a person whether the threshold is right.

mod diff;
mod findings;
mod histogram;
mod page;
mod passages;
mod texts;

pub(super) use findings::Findings;
use texts::Texts;

use super::resolved::Job;
use crate::failure::Result;
use crate::format::input::InputPath;
use crate::pipeline::Stats;

/// Reads again those of the reference files and `inputs` that hold a text for the page.
pub(super) fn make_page(
    findings: &Findings,
    stats: &Stats,
    job: &Job,
    inputs: &[InputPath],
) -> Result<String> {
    let mut texts = Texts::wanted_by(findings);
    let reference_parser = job.reference.parser(&job.settings, &job.opener);
    texts.read(&job.reference.files, &job.opener, &reference_parser)?;
    texts.read(inputs, &job.opener, &job.parser)?;
    Ok(page::render(findings, &texts, stats, &job.settings))
}
