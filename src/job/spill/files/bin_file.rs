//! A file with a segment for each bin, and after those a table of where they are.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::frames::{FrameWriter, Segment};
use super::store::{Store, damaged};
use crate::failure::Result;

/// A row of the table is a start, an end, a count of items and a checksum. Without the last, a
/// table that a power cut has left as zeros would pass for empty bins.
type Row = [[u8; 8]; 4];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct BinFile {
    pub name: String,
    table_offset: u64,
}

/// The segments of one bin that are not empty, in the order of the files.
pub(in crate::job::spill) fn segments_of(
    store: &dyn Store,
    files: &[BinFile],
    bin: usize,
) -> Result<Vec<Segment>> {
    let rows = Rows::read(store, files, bin..bin + 1)?;
    rows.segments_of(bin).collect()
}

/// The rows of some neighbouring bins, which take one read from each file.
pub(in crate::job::spill) struct Rows<'a> {
    files: &'a [BinFile],
    bins: Range<usize>,
    /// By file, and then by bin.
    rows: Vec<Row>,
}

impl<'a> Rows<'a> {
    pub fn read(store: &dyn Store, files: &'a [BinFile], bins: Range<usize>) -> Result<Self> {
        let mut rows = vec![Row::default(); files.len() * bins.len()];
        for (file, rows) in files.iter().zip(rows.chunks_mut(bins.len())) {
            let offset = file.table_offset + (bins.start * size_of::<Row>()) as u64;
            store.read(
                &file.name,
                offset,
                rows.as_flattened_mut().as_flattened_mut(),
            )?;
        }
        Ok(Self { files, bins, rows })
    }

    pub fn segments_of(&self, bin: usize) -> impl Iterator<Item = Result<Segment>> {
        let by_file = self.files.iter().zip(self.rows.chunks(self.bins.len()));
        by_file.filter_map(move |(file, rows)| {
            let row = rows[bin - self.bins.start];
            if row[3] != checksum(&row, bin) {
                return Some(Err(damaged(&file.name)));
            }
            let [start, end, items, _] = row.map(u64::from_le_bytes);
            let segment = Segment {
                file: file.name.clone(),
                range: start..end,
                items,
            };
            (items > 0).then_some(Ok(segment))
        })
    }
}

fn checksum(row: &Row, bin: usize) -> [u8; 8] {
    xxh3_64_with_seed(row[..3].as_flattened(), bin as u64).to_le_bytes()
}

/// Takes the frames of every bin in turn.
pub(super) struct BinFileWriter<'a> {
    pub frames: FrameWriter<'a>,
    table: Vec<Row>,
    bin_start: u64,
}

impl<'a> BinFileWriter<'a> {
    pub fn new(store: &'a dyn Store) -> Result<Self> {
        Ok(Self {
            frames: FrameWriter::new(store)?,
            table: Vec::new(),
            bin_start: 0,
        })
    }

    pub fn end_bin(&mut self, items: usize) {
        let end = self.frames.len();
        let mut row = [self.bin_start, end, items as u64, 0].map(u64::to_le_bytes);
        row[3] = checksum(&row, self.table.len());
        self.table.push(row);
        self.bin_start = end;
    }

    pub fn finish(mut self, name: String) -> Result<BinFile> {
        let table_offset = self.frames.len();
        self.frames
            .write_unframed(self.table.as_flattened().as_flattened())?;
        self.frames.finish(&name)?;
        Ok(BinFile { name, table_offset })
    }
}
