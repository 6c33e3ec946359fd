//! What every task is given.

use super::files::{BinFile, PairReader, Store, WordBins, segments_of};
use super::plan::Plan;
use crate::Shape;
use crate::dedup::{ReferenceUse, Remembering};
use crate::engine::CheckedSettings;
use crate::failure::Result;
use crate::job::resolved::Job;

/// What is the same for all tasks of a job.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a> {
    pub store: &'a dyn Store,
    pub plan: Plan,
    pub settings: &'a CheckedSettings,
    pub reference_use: ReferenceUse,
    pub counts_copies: bool,
}

impl<'a> Site<'a> {
    pub(crate) fn new(job: &'a Job, store: &'a dyn Store, plan: Plan) -> Self {
        Self {
            store,
            plan,
            settings: &job.settings,
            reference_use: job.reference_use(),
            counts_copies: job.renderer.counts_copies,
        }
    }

    pub(crate) fn remembering(&self) -> Remembering {
        Remembering::new(self.settings, self.reference_use)
    }

    pub(crate) fn shape(&self) -> Shape {
        self.settings.sketch.shape
    }
}

pub(super) struct Task<'a> {
    pub site: Site<'a>,
    /// Within its stage.
    pub number: usize,
    /// The names of its files start with this.
    pub name: String,
}

impl<'a> Task<'a> {
    pub(super) fn file_name(&self, kind: &str) -> String {
        format!("{}-{kind}", self.name)
    }

    pub(super) fn pair_bins(&self, kind: &str, bin_count: usize) -> WordBins<'a> {
        let memory = self.site.plan.side_bytes();
        WordBins::new(self.site.store, self.file_name(kind), bin_count, 2, memory)
    }

    pub(super) fn read_pairs(&self, files: &[BinFile], bin: usize) -> Result<PairReader<'a>> {
        let Site { store, plan, .. } = self.site;
        let segments = segments_of(store, files, bin)?;
        Ok(PairReader::new(store, segments, plan.read_bytes))
    }
}
