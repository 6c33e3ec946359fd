//! Temporary files, and the two ways to deal data out among bins through them.
//!
//! A writer holds data until its memory is full, and then writes one file with a *segment* for each
//! bin. The reader of a bin takes its segment from each file. [`WordBins`] does so for items of one
//! width, in any order. [`Sorter`] and [`Merge`] do so for items of any length, in their order.

mod bin_file;
mod frames;
mod sorting;
mod store;
mod word_bins;

pub(super) use bin_file::{BinFile, Rows, segments_of};
pub(crate) use frames::Segment;
pub(super) use frames::{FrameStream, FrameWriter};
pub(super) use sorting::{ITEM_FRAME_BYTES, ItemReader};
pub(crate) use sorting::{Item, Merge, Order, Role, Sorter};
pub(super) use store::damaged;
pub(crate) use store::{FolderStore, Store};
pub(super) use word_bins::{PairReader, WordBins};
