//! Parquet, which is copied as it is stored, so that no value or type can change on the way.
//!
//! A Parquet file is a series of *row groups*, each stored column by column, and a *footer* that
//! describes them. Each row is a record. A *column* here is a leaf of the schema, and a *field* is
//! any node of it, such as a struct or a list.
//!
//! | File | Job |
//! |---|---|
//! | `cutter`, `shared_file` | Reads every column's `cells`, some rows at a time |
//! | `notes` | Reads what Arrow and pandas have added to the footer |
//! | `tree`, `scalars`, `assembly`, `records` | Put together the values of the fields that are wanted |
//! | `writer`, `group`, `column`, `compressor`, `categories`, `properties`, `annotation` | Write the cells of the rows that are kept |
//! | `cutting` | Takes paragraphs out of a column of strings |
//! | `unchanged` | Copies a row group that has lost no row |

mod annotation;
mod assembly;
mod categories;
mod cells;
mod column;
mod compressor;
mod cutter;
mod cutting;
mod group;
mod layout;
mod notes;
mod properties;
mod records;
mod scalars;
mod shared_file;
mod tree;
mod unchanged;
mod writer;

pub(super) use cutter::ParquetCutter;
pub(super) use cutting::text_column;
pub(crate) use layout::{ParquetLayout, ParquetRows};
pub(super) use records::for_each_record;
pub(super) use writer::ParquetWriter;
