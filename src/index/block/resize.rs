//! Spreads the resizing of a block's directory over its updates.

use super::Block;
use crate::index::directory::{Division, ResizeDirection};
use crate::index::posting::Posting;
use crate::index::store::SketchStore;
use crate::simd::Kernels;

impl Block {
    /// Does the part of any resize that falls to `update_count` updates. Call it before making
    /// them, since the directory must have room for the store's highest id.
    ///
    /// `id_bound` is that of the store. The caller works it out once for all blocks.
    #[inline(always)]
    pub fn prepare_for_updates(
        &mut self,
        kernels: impl Kernels,
        store: &SketchStore,
        id_bound: usize,
        update_count: usize,
    ) {
        if self.directory.may_need_resize(id_bound) {
            // A line for each update finishes a doubling before the ids outgrow the old table. At
            // that pace several blocks resize at a time, so that threads can share the work.
            let max_lines = update_count.next_multiple_of(2);
            // Entering again lets the compiler keep this rare code out of the caller's loop.
            kernels.enter(
                #[inline(always)]
                || self.resize(kernels, store, id_bound, max_lines),
            );
        }
    }

    /// Takes one step of at most `max_lines`. If that completes a resize it goes on to the next,
    /// because many updates at once can call for several doublings of a small directory.
    #[inline(always)]
    fn resize(
        &mut self,
        kernels: impl Kernels,
        store: &SketchStore,
        id_bound: usize,
        max_lines: usize,
    ) {
        loop {
            let filter = &self.route.filter;
            let Some(step) = self
                .directory
                .begin_resize_step(filter, id_bound, max_lines)
            else {
                return;
            };
            match step.direction {
                ResizeDirection::Double => {
                    for line in step.lines.clone() {
                        self.divide_line(kernels, store, line);
                    }
                }
                ResizeDirection::Halve => {
                    for even_line in step.lines.clone().step_by(2) {
                        self.merge_lines(store, even_line);
                    }
                }
            }
            let is_complete = self.directory.end_resize_step(&step);
            if !is_complete {
                return;
            }
        }
    }

    #[inline(always)]
    fn divide_line(&mut self, kernels: impl Kernels, store: &SketchStore, line: usize) {
        match self.directory.divide_line(kernels, line) {
            Division::Done => {}
            Division::Recount(keys) => {
                for key in keys {
                    self.recount_line(store, key);
                }
            }
            Division::Reinsert(postings) => self.reinsert(store, &postings),
        }
    }

    fn reinsert(&mut self, store: &SketchStore, postings: &[Posting]) {
        for posting in postings {
            store.prefetch(posting.id);
        }
        for &posting in postings {
            self.insert(store, posting);
        }
    }

    fn merge_lines(&mut self, store: &SketchStore, even_line: usize) {
        for posting in self.directory.merge_lines(even_line) {
            self.insert(store, posting);
        }
    }
}
