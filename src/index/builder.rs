//! Checks the choices for a new index, and builds it as the plan says.

use super::block::Block;
use super::offers::Offers;
use super::plan::{IndexPlan, most_blocks};
use super::sharing::TaskTimes;
use super::store::SketchStore;
use super::structure::{Index, StagedUpdates};
use crate::{Error, Shape};

const DEFAULT_EXPECTED_LEN: usize = 2_000_000;

/// Builds an [`Index`] with choices that are otherwise made by the cost model.
#[derive(Clone, Debug)]
pub struct Builder {
    pub(super) shape: Shape,
    pub(super) radius: u32,
    blocks: Option<usize>,
    expected_len: usize,
}

impl Builder {
    pub(super) fn new(shape: Shape, radius: u32) -> Self {
        Self {
            shape,
            // No two sketches are further apart than their length.
            radius: radius.min(shape.symbols() as u32),
            blocks: None,
            expected_len: DEFAULT_EXPECTED_LEN,
        }
    }

    /// Fixes the number of blocks. One block is plain DyFT.
    pub fn blocks(self, blocks: usize) -> Self {
        Self {
            blocks: Some(blocks),
            ..self
        }
    }

    /// The size to choose the blocks for, two million unless given. It is no limit.
    pub fn expected_len(self, expected_len: usize) -> Self {
        Self {
            expected_len,
            ..self
        }
    }

    /// Builds the empty index.
    ///
    /// # Errors
    /// If there are no blocks, more blocks than symbols, or more than the radius plus one.
    pub fn build(self) -> Result<Index, Error> {
        if let Some(blocks) = self.blocks {
            let most = most_blocks(self.shape, self.radius);
            let is_valid = (1..=most).contains(&blocks);
            if !is_valid {
                return Err(Error::invalid(
                    "blocks",
                    format!("from 1 to {most}"),
                    blocks,
                ));
            }
        }
        Ok(self.build_valid())
    }

    /// The number of blocks must be valid, or left to the cost model.
    pub(super) fn build_valid(self) -> Index {
        let plan = IndexPlan::new(self.shape, self.radius, self.blocks, self.expected_len);
        let block_count = plan.routes.len();
        let mut blocks = Vec::with_capacity(block_count);
        for (number, route) in plan.routes.into_iter().enumerate() {
            let growth_phase = number as f64 / block_count as f64;
            blocks.push(Block::new(route, growth_phase));
        }
        Index {
            shape: self.shape,
            radius: self.radius,
            blocks,
            store: SketchStore::new(self.shape.word_count()),
            scan_below: plan.scan_below,
            staged: StagedUpdates::default(),
            offers: Offers::default(),
            task_times: TaskTimes::default(),
        }
    }
}
