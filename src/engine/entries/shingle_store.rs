//! The shingles of remembered documents, for exact verification.
//!
//! All shingles that were ever added form one sequence, which is cut into pages. The pages that
//! live entries still need are in a temporary file, where the room of the others is reused.

use std::collections::HashMap;
use std::fs::File;
use std::ops::Range;
use std::path::PathBuf;

use crate::{Error, sys};

/// Shingles in a page.
const PAGE_LEN: u64 = 32 << 10;
const SHINGLE_BYTES: u64 = 8;

/// One entry's part of the sequence, in shingles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Extent {
    pub start: u64,
    pub len: u64,
}

impl Extent {
    fn end(self) -> u64 {
        self.start + self.len
    }

    /// The numbers of the pages that it touches.
    fn pages(self) -> Range<u64> {
        self.start / PAGE_LEN..self.end().div_ceil(PAGE_LEN)
    }
}

struct Page {
    /// Where it is in the file, in bytes.
    file_offset: u64,
    /// How many extents touch it.
    users: u32,
}

pub(super) struct ShingleStore {
    /// For messages.
    folder: PathBuf,
    file: File,
    /// The pages in use, by number.
    pages: HashMap<u64, Page>,
    free_offsets: Vec<u64>,
    /// The shingles of the last page, which goes to the file once it is full.
    tail: Vec<u64>,
    tail_number: u64,
}

impl ShingleStore {
    pub(super) fn new(folder: PathBuf) -> Result<Self, Error> {
        let file =
            tempfile::tempfile_in(&folder).map_err(Error::io("keep shingles in", &folder))?;
        Ok(Self {
            folder,
            file,
            pages: HashMap::new(),
            free_offsets: Vec::new(),
            tail: Vec::new(),
            tail_number: 0,
        })
    }

    /// After a failure the store is as it was, so a daemon can go on.
    pub(super) fn add(&mut self, shingles: &[u64]) -> Result<Extent, Error> {
        let extent = Extent {
            start: self.tail_number * PAGE_LEN + self.tail.len() as u64,
            len: shingles.len() as u64,
        };
        let mut rest = shingles;
        for number in extent.pages() {
            let file_offset = self.use_page(number);
            let room = PAGE_LEN as usize - self.tail.len();
            let (part, later) = rest.split_at(rest.len().min(room));
            self.tail.extend_from_slice(part);
            rest = later;
            if self.tail.len() as u64 == PAGE_LEN
                && let Err(error) = self.write_tail(file_offset)
            {
                self.tail.truncate(self.tail.len() - part.len());
                let len = extent.len - rest.len() as u64;
                self.remove(Extent { len, ..extent });
                return Err(error);
            }
        }
        Ok(extent)
    }

    /// Makes an extent last until it has been removed once more.
    pub(super) fn share(&mut self, extent: Extent) {
        for number in extent.pages() {
            self.use_page(number);
        }
    }

    /// Counts one more user of a page, and returns its offset in the file.
    fn use_page(&mut self, number: u64) -> u64 {
        let end_of_file = self.pages.len() as u64 * PAGE_LEN * SHINGLE_BYTES;
        let page = self.pages.entry(number).or_insert_with(|| Page {
            file_offset: self.free_offsets.pop().unwrap_or(end_of_file),
            users: 0,
        });
        page.users += 1;
        page.file_offset
    }

    fn write_tail(&mut self, file_offset: u64) -> Result<(), Error> {
        sys::write_all_at(&self.file, bytemuck::cast_slice(&self.tail), file_offset)
            .map_err(Error::io("keep shingles in", &self.folder))?;
        self.tail.clear();
        self.tail_number += 1;
        Ok(())
    }

    pub(super) fn remove(&mut self, extent: Extent) {
        for number in extent.pages() {
            let page = self
                .pages
                .get_mut(&number)
                .expect("an extent's pages are in use");
            page.users -= 1;
            if page.users == 0 {
                self.free_offsets.push(page.file_offset);
                self.pages.remove(&number);
            }
        }
    }

    pub(super) fn read(&self, extent: Extent) -> Result<Vec<u64>, Error> {
        let mut shingles = vec![0; extent.len as usize];
        for number in extent.pages() {
            let start = extent.start.max(number * PAGE_LEN);
            let end = extent.end().min((number + 1) * PAGE_LEN);
            let len = (end - start) as usize;
            let part = &mut shingles[(start - extent.start) as usize..][..len];
            let start_in_page = start % PAGE_LEN;
            if number == self.tail_number {
                part.copy_from_slice(&self.tail[start_in_page as usize..][..len]);
            } else {
                let offset = self.pages[&number].file_offset + start_in_page * SHINGLE_BYTES;
                sys::read_exact_at(&self.file, bytemuck::cast_slice_mut(part), offset)
                    .map_err(Error::io("read shingles from", &self.folder))?;
            }
        }
        Ok(shingles)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;

    #[test]
    fn shingles_come_back_and_the_file_stays_the_size_of_the_window() {
        let mut store = ShingleStore::new(std::env::temp_dir()).unwrap();
        let mut window = VecDeque::new();
        let mut rng = fastrand::Rng::with_seed(1);
        for step in 0..600 {
            let len = if step % 50 == 0 {
                70_000
            } else {
                rng.u64(1..9000)
            };
            let shingles: Vec<u64> = (0..len).map(|offset| step << 32 | offset).collect();
            window.push_back((store.add(&shingles).unwrap(), shingles));

            let (extent, shingles) = &window[rng.usize(..window.len())];
            assert!(store.read(*extent).unwrap() == *shingles);

            if window.len() > step as usize % 20 {
                let one_of_the_oldest = rng.usize(..window.len().min(2));
                let (extent, _) = window.remove(one_of_the_oldest).unwrap();
                store.remove(extent);
            }
        }
        assert!(store.file.metadata().unwrap().len() <= 12 * PAGE_LEN * SHINGLE_BYTES);
    }
}
