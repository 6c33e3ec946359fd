//! Copies a row group that has lost no row, which spares encoding and compressing it again.

use parquet::basic::Type;
use parquet::bloom_filter::Sbbf;
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::Result;
use parquet::file::metadata::{ParquetMetaData, RowGroupMetaData};

use super::group::OutputFile;
use super::shared_file::SharedFile;

/// A copy would lack a page index, and some readers want one in every group or in none.
pub(super) fn can_copy_from(input: &ParquetMetaData) -> bool {
    let mut chunks = input.row_groups().iter().flat_map(|group| group.columns());
    chunks.all(|chunk| chunk.offset_index_offset().is_none())
}

pub(super) fn copy_group(
    input: &SharedFile,
    group: &RowGroupMetaData,
    output: &mut OutputFile,
) -> Result<()> {
    let mut copy = output.next_row_group()?;
    for chunk in group.columns() {
        let mut metadata = chunk.clone();
        // Writers disagree on the order of these.
        if chunk.column_type() == Type::INT96 {
            metadata = metadata.into_builder().clear_statistics().build()?;
        }
        let description = ColumnCloseResult {
            bytes_written: chunk.compressed_size() as u64,
            rows_written: group.num_rows() as u64,
            metadata,
            bloom_filter: Sbbf::read_from_column_chunk(chunk, input)?,
            column_index: None,
            offset_index: None,
        };
        copy.append_column(input, description)?;
    }
    copy.close()?;
    Ok(())
}
