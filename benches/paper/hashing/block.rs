//! A run of positions in a sketch, with the table that indexes it.

use std::ops::Range;

use super::table::Table;
use crate::space::Space;

pub struct Block {
    pub positions: Range<usize>,
    pub table: Table,
}

/// Cuts the positions of a sketch into `count` blocks of nearly equal length, with empty tables.
pub fn cut(space: Space, count: usize) -> Vec<Block> {
    let mut blocks = Vec::new();
    for number in 0..count {
        let start = number * space.len / count;
        let end = (number + 1) * space.len / count;
        blocks.push(Block {
            positions: start..end,
            table: Table::default(),
        });
    }
    blocks
}

pub fn memory_bytes(blocks: &[Block]) -> usize {
    blocks.iter().map(|block| block.table.memory_bytes()).sum()
}
