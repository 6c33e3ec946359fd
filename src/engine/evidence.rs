//! The shingles of remembered documents, for exact verification. They are in a temporary file,
//! whose pages are reused once the window has passed them.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::path::PathBuf;

use crate::{Error, sys};

/// In shingles.
const PAGE: u64 = 32 << 10;

/// Some shingles, counted from the first that was ever added.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Extent {
    pub start: u64,
    pub len: u64,
}

impl Extent {
    fn pages(self) -> std::ops::Range<u64> {
        self.start / PAGE..(self.start + self.len).div_ceil(PAGE)
    }
}

pub(super) struct Evidence {
    folder: PathBuf,
    file: File,
    /// For each page in use, where it is in the file and how many extents touch it.
    pages: HashMap<u64, (u64, u32)>,
    free: Vec<u64>,
    /// The page being filled, which is not in the file yet.
    tail: Vec<u64>,
    tail_page: u64,
}

impl Evidence {
    pub(super) fn new(folder: Option<PathBuf>) -> Result<Self, Error> {
        let folder = folder.unwrap_or_else(std::env::temp_dir);
        let file =
            tempfile::tempfile_in(&folder).map_err(Error::io("keep shingles in", &folder))?;
        Ok(Self {
            folder,
            file,
            pages: HashMap::new(),
            free: Vec::new(),
            tail: Vec::new(),
            tail_page: 0,
        })
    }

    pub(super) fn add(&mut self, mut shingles: &[u64]) -> Result<Extent, Error> {
        let extent = Extent {
            start: self.tail_page * PAGE + self.tail.len() as u64,
            len: shingles.len() as u64,
        };
        for page in extent.pages() {
            let in_use = self.pages.len() as u64;
            self.pages
                .entry(page)
                .or_insert_with(|| (self.free.pop().unwrap_or(in_use), 0))
                .1 += 1;
            let part = shingles.split_off(..shingles.len().min(PAGE as usize - self.tail.len()));
            self.tail.extend_from_slice(part.unwrap_or_default());
            if self.tail.len() as u64 == PAGE {
                let written = sys::write_all_at(
                    &self.file,
                    bytemuck::cast_slice(&self.tail),
                    8 * PAGE * self.pages[&page].0,
                );
                written.map_err(Error::io("keep shingles in", &self.folder))?;
                self.tail.clear();
                self.tail_page += 1;
            }
        }
        Ok(extent)
    }

    pub(super) fn remove(&mut self, extent: Extent) {
        for page in extent.pages() {
            let (place, users) = self
                .pages
                .get_mut(&page)
                .expect("an extent's pages are in use");
            *users -= 1;
            if *users == 0 {
                self.free.push(*place);
                self.pages.remove(&page);
            }
        }
    }

    pub(super) fn read(&self, extent: Extent) -> Result<Vec<u64>, Error> {
        let mut shingles = vec![0; extent.len as usize];
        let read_page = |page: u64| -> io::Result<()> {
            let from = extent.start.max(page * PAGE);
            let len = ((extent.start + extent.len).min((page + 1) * PAGE) - from) as usize;
            let part = &mut shingles[(from - extent.start) as usize..][..len];
            if page == self.tail_page {
                part.copy_from_slice(&self.tail[(from % PAGE) as usize..][..len]);
                return Ok(());
            }
            sys::read_exact_at(
                &self.file,
                bytemuck::cast_slice_mut(part),
                8 * (PAGE * self.pages[&page].0 + from % PAGE),
            )
        };
        extent
            .pages()
            .try_for_each(read_page)
            .map_err(Error::io("read shingles from", &self.folder))?;
        Ok(shingles)
    }
}

/// Sorted, without repeats.
pub(crate) struct ShingleSet(Vec<u64>);

impl ShingleSet {
    pub(crate) fn new(mut shingles: Vec<u64>) -> Self {
        shingles.sort_unstable();
        shingles.dedup();
        Self(shingles)
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn shared(&self, other: &Self) -> usize {
        let (mut here, mut there, mut shared) = (0, 0, 0);
        while let (Some(a), Some(b)) = (self.0.get(here), other.0.get(there)) {
            shared += usize::from(a == b);
            (here, there) = (here + usize::from(a <= b), there + usize::from(b <= a));
        }
        shared
    }

    pub(crate) fn jaccard(&self, other: &Self) -> f64 {
        let shared = self.shared(other);
        shared as f64 / (self.len() + other.len() - shared).max(1) as f64
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;

    #[test]
    fn shingles_come_back_and_the_file_stays_the_size_of_the_window() {
        let (mut evidence, mut window) = (Evidence::new(None).unwrap(), VecDeque::new());
        let mut rng = fastrand::Rng::with_seed(1);
        for step in 0..600 {
            let len = if step % 50 == 0 {
                70_000
            } else {
                rng.u64(1..9000)
            };
            let shingles: Vec<u64> = (0..len).map(|offset| step << 32 | offset).collect();
            window.push_back((evidence.add(&shingles).unwrap(), shingles));
            let (extent, shingles) = &window[rng.usize(..window.len())];
            assert!(evidence.read(*extent).unwrap() == *shingles);
            if window.len() > step as usize % 20 {
                evidence.remove(window.remove(rng.usize(..window.len().min(2))).unwrap().0);
            }
        }
        assert!(evidence.file.metadata().unwrap().len() <= 12 * 8 * PAGE);
    }
}
