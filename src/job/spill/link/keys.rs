//! The step that deals out an item for each member and block, by the block's key.
//!
//! All blocks at once would need 600 bytes of disk a member, so they are taken in *sweeps*.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::rule::{Block, NUMBER_BITS, Rule, block_count};
use crate::Shape;
use crate::engine::CheckedSettings;
use crate::failure::Result;
use crate::job::spill::files::{BinFile, WordBins};
use crate::job::spill::member::Member;
use crate::job::spill::piece::Share;
use crate::job::spill::plan::Plan;
use crate::job::spill::task::Task;
use crate::simd::hash::bin_of;

/// The most disk that a sweep's items take for each member, unless one item is larger.
pub(in crate::job::spill) const SWEEP_BYTES: usize = 144;

/// The blocks of each sweep.
pub(in crate::job::spill) fn sweeps(settings: &CheckedSettings, rule: Rule) -> Vec<Range<usize>> {
    let item_bytes = rule.item_words(settings.sketch.shape) * size_of::<u64>();
    let blocks = block_count(settings);
    let count = blocks.div_ceil((SWEEP_BYTES / item_bytes).max(1));
    let sweep = |number| number * blocks / count..(number + 1) * blocks / count;
    (0..count).map(sweep).collect()
}

/// How many bins suit a sweep whose items have this size.
pub(in crate::job::spill) fn bin_count(plan: Plan, sweep_bytes: u64) -> usize {
    /// A bin of this size stays in the cache while its lists are found.
    const CACHED_BIN_BYTES: u64 = 1 << 20;
    /// With more, the ends of all bins no longer stay in the cache while they are filled.
    const MAX_QUICK_BINS: usize = 2048;

    // A bin may fill half of a task's memory, and some are larger than the mean.
    let for_memory = sweep_bytes.div_ceil(plan.task_bytes as u64 * 4 / 9) as usize;
    let for_cache = (sweep_bytes / CACHED_BIN_BYTES) as usize;
    let for_reading = plan.main_bytes() / plan.read_bytes;
    let quickest = for_cache.min(for_reading).min(MAX_QUICK_BINS);
    quickest.max(for_memory).max(plan.lanes)
}

/// A task for each share.
#[derive(Serialize, Deserialize)]
pub(in crate::job::spill) struct DealKeys {
    pub shares: Vec<Share>,
    pub rule: Rule,
    pub blocks: Range<usize>,
    pub bin_count: usize,
}

impl DealKeys {
    pub fn run(&self, task: &Task) -> Result<Vec<BinFile>> {
        let site = &task.site;
        let shape = site.shape();
        let share = &self.shares[task.number];
        let block_of = |number| Block::new(site.settings, number);
        let blocks: Vec<Block> = self.blocks.clone().map(block_of).collect();
        let fill_digest = self.rule.digester(shape);

        let mut item = vec![0; self.rule.item_words(shape)];
        // Memory that is not needed would still be cleared, in huge pages. The margin is for the
        // bins' last blocks.
        let share_bytes = share.members() as usize * blocks.len() * size_of_val(&item[..]);
        let mut bins = WordBins::new(
            site.store,
            task.file_name("keys"),
            self.bin_count,
            item.len(),
            site.plan.main_bytes().min(share_bytes / 4 * 5),
        );
        let mut sketch = [0; Shape::MAX_SYMBOLS / 8 + 1];
        let mut number = share.first_number;
        for piece in &share.pieces {
            piece.for_each(site, |packed| {
                let words = Member::of(packed, shape).entry.record.sketch;
                for (word, value) in sketch.iter_mut().zip(words.iter()) {
                    *word = value;
                }
                fill_digest(&sketch[..shape.word_count()], &mut item[1..]);
                for block in &blocks {
                    // The bin is chosen by the key's highest bits, so the item takes its lowest.
                    let key = block.key(&sketch);
                    item[0] = key << NUMBER_BITS | number;
                    bins.push(bin_of(key, self.bin_count), &item)?;
                }
                number += 1;
                Ok(())
            })?;
        }
        bins.finish()
    }
}
