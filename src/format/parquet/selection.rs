//! Picks the rows that are to be written out of a batch.
//!
//! Arrow's `filter` would do this, but its crate takes a minute to compile with optimisation.

use std::ops::Range;

use arrow_array::{ArrayRef, RecordBatch, RecordBatchOptions, make_array};
use arrow_data::transform::MutableArrayData;

/// The rows in `spans`, which must be in order and must not overlap.
pub(crate) fn select(rows: &RecordBatch, spans: &[Range<usize>]) -> RecordBatch {
    let row_count = spans.iter().map(Range::len).sum();
    if row_count == rows.num_rows() {
        return rows.clone();
    }
    let columns = rows
        .columns()
        .iter()
        .map(|column| select_cells(column, spans, row_count))
        .collect();
    let options = RecordBatchOptions::new().with_row_count(Some(row_count));
    RecordBatch::try_new_with_options(rows.schema(), columns, &options)
        .expect("every column keeps its type and has `row_count` values")
}

fn select_cells(column: &ArrayRef, spans: &[Range<usize>], row_count: usize) -> ArrayRef {
    // Arrow can copy from several arrays at once, and wants the position of the one to use.
    const ONLY_SOURCE: usize = 0;
    let source = column.to_data();
    let adds_nulls = false;
    let mut selected = MutableArrayData::new(vec![&source], adds_nulls, row_count);
    for span in spans {
        selected
            .try_extend(ONLY_SOURCE, span.start, span.end)
            .expect("a part fits wherever the whole did");
    }
    make_array(selected.freeze())
}
