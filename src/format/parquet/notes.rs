//! What Arrow and pandas note in a footer's metadata. It says more than Parquet's own types do.

use arrow_ipc::convert::try_schema_from_ipc_buffer;
use arrow_schema::Schema;
use base64::prelude::{BASE64_STANDARD, Engine};
use parquet::file::metadata::ParquetMetaData;

use crate::format::pandas::{self, RangeIndex};

pub(super) const ARROW_SCHEMA_KEY: &str = "ARROW:schema";

fn note<'a>(footer: &'a ParquetMetaData, key: &str) -> Option<&'a str> {
    let pairs = footer.file_metadata().key_value_metadata()?;
    pairs.iter().find(|pair| pair.key == key)?.value.as_deref()
}

/// `None` if there is none, or it cannot be read.
pub(super) fn arrow_schema(footer: &ParquetMetaData) -> Option<Schema> {
    let encoded = BASE64_STANDARD
        .decode(note(footer, ARROW_SCHEMA_KEY)?)
        .ok()?;
    // The library panics on some schemas that it does not know.
    std::panic::catch_unwind(|| try_schema_from_ipc_buffer(&encoded))
        .ok()?
        .ok()
}

pub(super) fn range_index(footer: &ParquetMetaData) -> Option<RangeIndex> {
    RangeIndex::in_note(note(footer, pandas::METADATA_KEY)?)
}
