//! A *block*: one complete DyFT, which holds a posting for every entry of the index.
//!
//! Each posting is either in the directory or in the trie, depending on whether its line has split.
//! This file moves postings between the two. A line splits when it outgrows two cache lines, and
//! takes its postings back when they fit in one, so it does not go to and fro.

mod prefetch;
mod resize;

pub(super) use prefetch::{BLOCKS_PER_PREFETCH, prefetch_paths};

use super::directory::{Directory, InsertOutcome, LINE_CAPACITY, MIN_LINES, RemoveOutcome};
use super::posting::{EntryId, Key, Posting};
use super::route::BlockRoute;
use super::store::SketchStore;
use super::trie::{EntryPaths, Trie};
use crate::simd::Kernels;

pub(super) struct Block {
    pub route: BlockRoute,
    pub directory: Directory,
    pub trie: Trie,
}

impl Block {
    /// `growth_phase` is from 0 to 1. Blocks of different phases start at different sizes and so
    /// double at different times, which makes the memory of the whole index grow smoothly.
    pub fn new(route: BlockRoute, growth_phase: f64) -> Self {
        // Keys of digits need a power of two in lines, so only hashed keys can be staggered.
        let initial_lines = if route.is_hashed() {
            (MIN_LINES as f64 * growth_phase.exp2()) as usize
        } else {
            MIN_LINES
        };
        Self {
            directory: Directory::new(initial_lines, &route.filter),
            trie: Trie::default(),
            route,
        }
    }

    pub fn memory_usage(&self) -> usize {
        self.directory.memory_usage() + self.trie.memory_usage()
    }

    /// Gives back the memory of a block that has no postings. An empty trie has none already.
    pub fn release_memory(&mut self) {
        self.directory.clear(&self.route.filter);
    }

    /// Visits the directory's candidates for a query's key. Returns whether the trie may have more.
    #[inline(always)]
    pub fn search_directory(
        &self,
        kernels: impl Kernels,
        key: Key,
        visit: impl FnMut(EntryId),
    ) -> bool {
        let filter = &self.route.filter;
        self.directory.search(kernels, filter, key, visit)
    }

    /// The entry's sketch must be in the store.
    #[inline(always)]
    pub fn insert(&mut self, store: &SketchStore, posting: Posting) {
        let check_of = || self.route.check(store.get(posting.id));
        match self.directory.insert(posting, check_of) {
            InsertOutcome::Inserted => {}
            InsertOutcome::LinesFull => self.split_line(store, posting),
            InsertOutcome::BelongsInTrie => self.insert_into_trie(store, posting),
        }
    }

    /// Moves a full line into the trie, along with the posting that found no room in it.
    #[inline(never)]
    fn split_line(&mut self, store: &SketchStore, newcomer: Posting) {
        for posting in self.directory.split_line(newcomer) {
            self.insert_into_trie(store, posting);
        }
        self.insert_into_trie(store, newcomer);
    }

    #[inline(never)]
    fn insert_into_trie(&mut self, store: &SketchStore, posting: Posting) {
        let paths = EntryPaths::new(&self.route, store);
        self.trie.insert(paths, posting);
    }

    /// The entry's sketch must still be in the store.
    #[inline(always)]
    pub fn remove(&mut self, kernels: impl Kernels, store: &SketchStore, posting: Posting) {
        if let RemoveOutcome::IsInTrie { remaining } = self.directory.remove(kernels, posting) {
            self.remove_from_trie(store, posting);
            if remaining <= LINE_CAPACITY {
                self.recount_line(store, posting.key);
            }
        }
    }

    #[inline(always)]
    fn remove_from_trie(&mut self, store: &SketchStore, posting: Posting) {
        let paths = EntryPaths::new(&self.route, store);
        self.trie.remove(paths, posting);
    }

    /// Counts the postings that the line of `key` has in the trie, and takes them back if they fit.
    /// The line must have none of its own.
    #[inline(never)]
    fn recount_line(&mut self, store: &SketchStore, key: Key) {
        let keys = self.directory.keys_in_same_line(key);
        let count_in_trie = self.trie.count_in_range(&keys);
        if count_in_trie > LINE_CAPACITY {
            self.directory.reset_line(key, count_in_trie);
            return;
        }
        self.directory.reset_line(key, 0);
        for posting in self.trie.postings_in_range(&keys) {
            self.remove_from_trie(store, posting);
            self.insert(store, posting);
        }
    }
}
