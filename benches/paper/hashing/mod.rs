//! The baselines that are built on hash tables.
//!
//! All of them cut sketches into blocks, with a table for each block. Two sketches within the
//! radius have some block with few *errors*, which are symbols that differ. A hash table finds only
//! equal keys, so the errors are covered by *variants*: a block with some symbols changed.
//! [`MultiIndex`] makes the variants when it searches, and [`HmSearch`] when it inserts.

mod block;
mod hm_search;
mod keys;
mod multi_index;
mod table;

pub use self::hm_search::{HmSearch, StoredVariants};
pub use self::multi_index::MultiIndex;
