//! An endless array of lines, which takes memory only for those that are written.
//!
//! Lines are kept 512 to a slab. A line without a slab reads as empty, so a new table costs nothing
//! until it is filled, and any line number is safe to prefetch.

use std::ops::{Index, IndexMut};

use super::line::CacheLine;
use crate::index::memory::{SLAB_BYTES, Slab};
use crate::simd::prefetch;

const LINES_PER_SLAB: usize = SLAB_BYTES / size_of::<CacheLine>();
/// What each element of the list of slabs is counted as.
const POINTER_BYTES: usize = 8;

#[derive(Default)]
pub(super) struct LineArray {
    slabs: Vec<Option<Slab<[CacheLine; LINES_PER_SLAB]>>>,
    /// How many of `slabs` are present.
    resident_slabs: usize,
    /// How many at the start of `slabs` have been given back for good.
    released_slabs: usize,
}

/// The lines that have memory. A loop keeps this in registers, which it cannot do with the array.
pub(super) struct ResidentLines<'a>(&'a mut [Option<Slab<[CacheLine; LINES_PER_SLAB]>>]);

impl ResidentLines<'_> {
    #[inline(always)]
    pub fn get_mut(&mut self, line: usize) -> Option<&mut CacheLine> {
        let slab = self.0.get_mut(line / LINES_PER_SLAB)?.as_mut()?;
        Some(&mut slab[line % LINES_PER_SLAB])
    }

    #[inline(always)]
    pub fn prefetch(&mut self, line: usize) {
        if let Some(line) = self.get_mut(line) {
            prefetch(line);
        }
    }
}

impl LineArray {
    #[inline(always)]
    pub fn view(&mut self) -> ResidentLines<'_> {
        ResidentLines(&mut self.slabs)
    }

    pub fn memory_usage(&self) -> usize {
        self.resident_slabs * SLAB_BYTES + self.slabs.len() * POINTER_BYTES
    }

    /// Gives back the slabs that lie wholly below `line`.
    pub fn release_below(&mut self, line: usize) {
        let end = self.slabs.len().min(line / LINES_PER_SLAB);
        while self.released_slabs < end {
            if self.slabs[self.released_slabs].take().is_some() {
                self.resident_slabs -= 1;
            }
            self.released_slabs += 1;
        }
    }

    #[cold]
    fn allocate(&mut self, slab_number: usize) {
        if slab_number >= self.slabs.len() {
            self.slabs.resize_with(slab_number + 1, || None);
        }
        self.slabs[slab_number] = Some(Slab::zeroed());
        self.resident_slabs += 1;
    }
}

impl Index<usize> for LineArray {
    type Output = CacheLine;

    #[inline(always)]
    fn index(&self, line: usize) -> &CacheLine {
        static EMPTY: CacheLine = CacheLine::EMPTY;
        match self.slabs.get(line / LINES_PER_SLAB) {
            Some(Some(slab)) => &slab[line % LINES_PER_SLAB],
            _ => &EMPTY,
        }
    }
}

impl IndexMut<usize> for LineArray {
    #[inline(always)]
    fn index_mut(&mut self, line: usize) -> &mut CacheLine {
        let slab_number = line / LINES_PER_SLAB;
        let is_resident = matches!(self.slabs.get(slab_number), Some(Some(_)));
        if !is_resident {
            self.allocate(slab_number);
        }
        let slab = self.slabs[slab_number].as_mut();
        &mut slab.expect("it was just allocated")[line % LINES_PER_SLAB]
    }
}
