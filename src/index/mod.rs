//! DyFT+: Hamming radius search over a changing set of sketches.
//!
//! From Kanda and Tabei, "Dynamic Similarity Search on Integer Sketches", ICDM 2020. The sketch
//! is cut into blocks, each with a trie that filters out distant entries; what passes any filter
//! is compared in full. With one block this is plain DyFT. An entry costs its sketch and about
//! seven bytes a block.
//!
//! ```
//! use dyft_dedup::index::Index;
//! use dyft_dedup::{Shape, Sketch};
//!
//! let mut index = Index::new(Shape::new(6, 4)?, 2);
//! let id = index.insert(&Sketch::new(&[3, 1, 4, 1, 5, 9], 4)?);
//! let query = Sketch::new(&[3, 1, 4, 1, 5, 2], 4)?;
//! assert_eq!(index.nearest(&query).map(|found| (found.id, found.distance)), Some((id, 1)));
//! index.remove(id);
//! assert!(index.search(&query).is_empty());
//! # Ok::<(), dyft_dedup::Error>(())
//! ```

// A tour for those who work on the index.
//
// An *entry* is a sketch under an id, and the `store` holds the sketches. An *error* is a symbol in
// which an entry differs from a query, so a match is an entry with at most `radius` errors.
//
// Every *block* indexes every entry, by a different part of its sketch. The `plan` chooses the
// parts so that each match passes the filter of at least one block. Inside a `block`:
//
// - the `route` turns a sketch into a 27-bit *key*. The key and the id together are a `posting`;
// - the `directory` is an array of cache *lines*, which share out the keys. It holds nearly all
//   postings, and finds those of one key in one cache miss;
// - the `trie` takes over the postings of any line that overflows. More than 30 entries with one
//   key are a *crowd*, and the trie goes on to sort a crowd by the rest of the sketch.
//
// A `search` asks each block for *candidates*, the entries that pass its filter, and *verifies*
// each by computing its whole distance. An `update` adds or removes one posting in each block.
//
// The engine does both for many sketches at once, so that the cache misses overlap and threads can
// share the work. That is a `round`.

mod api;
mod block;
mod builder;
mod directory;
mod memory;
mod offers;
mod plan;
mod posting;
mod round;
mod route;
mod search;
mod sharing;
mod store;
mod structure;
#[cfg(test)]
mod tests;
mod trie;
mod update;

pub use builder::Builder;
pub(crate) use round::RoundMatches;
pub use search::Neighbor;
pub(crate) use search::Search;
pub use structure::Index;
