//! Chooses the blocks of a new index and their routes, by the cost model.
//!
//! More blocks allow fewer errors each, so each is quicker to search. But they also have fewer
//! symbols each to filter by, and every one of them must be searched, updated and stored. The plan
//! tries every number of blocks and takes the cheapest.

mod cost;
mod layout;
mod levels;

use layout::{BlockLayout, KeyChoice};

use super::route::BlockRoute;
use crate::sketch::Shape;

/// No index reaches twice this power of two in entries.
const LARGEST_LEN_POWER: u32 = 30;

pub(super) struct IndexPlan {
    /// One for each block.
    pub routes: Vec<BlockRoute>,
    /// With fewer entries than this, a linear scan is cheaper than asking the blocks.
    pub scan_below: usize,
}

/// Each block needs a symbol, and a share of the radius plus one.
pub(super) fn most_blocks(shape: Shape, radius: u32) -> usize {
    shape.symbols().min(radius as usize + 1)
}

impl IndexPlan {
    /// `fixed_blocks` must be from 1 to [`most_blocks`], if it is given.
    pub fn new(
        shape: Shape,
        radius: u32,
        fixed_blocks: Option<usize>,
        expected_len: usize,
    ) -> Self {
        let expected_len = expected_len as f64;
        let block_counts = match fixed_blocks {
            Some(count) => count..=count,
            None => 1..=most_blocks(shape, radius),
        };
        let layouts = block_counts.map(|count| BlockLayout::new(shape, radius, count));
        let layout = cost::cheapest(layouts, |layout| layout.cost(expected_len));

        let keys: Vec<KeyChoice> = (0..layout.block_count)
            .map(|block| layout.best_key(block, expected_len))
            .collect();
        let break_even = break_even_len(shape, &keys);

        // Blocks that would never be searched are built only if the caller asked for them.
        let mut routes = Vec::new();
        if break_even.is_some() || fixed_blocks.is_some() {
            for (block, key) in keys.into_iter().enumerate() {
                routes.push(layout.route(block, key));
            }
        }
        Self {
            routes,
            scan_below: break_even.unwrap_or(usize::MAX),
        }
    }
}

/// The least power of two in entries at which blocks with these keys beat a linear scan.
fn break_even_len(shape: Shape, keys: &[KeyChoice]) -> Option<usize> {
    for power in 0..=LARGEST_LEN_POWER {
        let len: usize = 1 << power;
        let costs = keys.iter().map(|key| key.search_cost(shape, len as f64));
        if costs.sum::<f64>() < cost::scan(shape, len as f64) {
            return Some(len);
        }
    }
    None
}
