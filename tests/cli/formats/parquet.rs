//! Parquet.

use std::collections::HashMap;
use std::fs::File;
use std::sync::Arc;

use arrow_array::builder::{ListBuilder, StringBuilder};
use arrow_array::cast::AsArray;
use arrow_array::types::Int32Type;
use arrow_array::{
    ArrayRef, BooleanArray, DictionaryArray, LargeStringArray, RecordBatch, StructArray,
    TimestampMicrosecondArray, UInt64Array,
};
use arrow_select::filter::filter_record_batch;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use crate::support::Sandbox;

const ROWS: usize = 6;
const ROWS_PER_GROUP: usize = 2;
const TEXT_COLUMN: usize = 1;

/// Row 3 copies row 0, and row 5 copies row 1.
const TEXTS: [Option<&str>; ROWS] = [Some("a"), Some("b"), None, Some("a"), Some("c"), Some("b")];
const IS_KEPT: [bool; ROWS] = [true, true, true, false, true, false];
/// Row 3 is alone on its host.
const HOSTS: [&str; ROWS] = ["x", "x", "x", "y", "x", "x"];

/// A list for each row, of its text and a word that all rows share.
fn turns_column() -> ArrayRef {
    let mut lists = ListBuilder::new(StringBuilder::new());
    for text in TEXTS {
        lists.append_value([text, Some("end")]);
    }
    Arc::new(lists.finish())
}

/// A struct for each row, with a `host` that is stored in a dictionary.
fn meta_column() -> ArrayRef {
    let hosts: ArrayRef = Arc::new(DictionaryArray::<Int32Type>::from_iter(HOSTS));
    Arc::new(StructArray::try_from(vec![("host", hosts)]).unwrap())
}

/// A time for each row, one second after that of the row before.
fn time_column() -> ArrayRef {
    const MICROS_PER_SECOND: i64 = 1_000_000;
    let micros = (0..ROWS as i64).map(|second| second * MICROS_PER_SECOND);
    Arc::new(TimestampMicrosecondArray::from_iter_values(micros).with_timezone("UTC"))
}

/// A table with types and metadata that a careless copy would lose.
fn table() -> RecordBatch {
    let columns: [(&str, ArrayRef); 5] = [
        (
            "id",
            Arc::new(UInt64Array::from_iter_values(0..ROWS as u64)),
        ),
        ("text", Arc::new(LargeStringArray::from_iter(TEXTS))),
        ("turns", turns_column()),
        ("meta", meta_column()),
        ("at", time_column()),
    ];
    let table = RecordBatch::try_from_iter(columns).unwrap();
    let metadata = HashMap::from([("origin".to_owned(), "test".to_owned())]);
    let schema = table.schema().as_ref().clone().with_metadata(metadata);
    table.with_schema(Arc::new(schema)).unwrap()
}

/// A sandbox with [`table`] in `x.parquet`.
fn sandbox_with_table() -> Sandbox {
    let sandbox = Sandbox::new();
    let table = table();
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_max_row_group_row_count(Some(ROWS_PER_GROUP))
        .build();
    let file = File::create(sandbox.path("x.parquet")).unwrap();
    let mut writer = ArrowWriter::try_new(file, table.schema(), Some(properties)).unwrap();
    writer.write(&table).unwrap();
    writer.close().unwrap();
    sandbox
}

fn open_parquet(sandbox: &Sandbox, name: &str) -> ParquetRecordBatchReaderBuilder<File> {
    let file = File::open(sandbox.path(name)).unwrap();
    ParquetRecordBatchReaderBuilder::try_new(file).unwrap()
}

fn read_rows(sandbox: &Sandbox, name: &str) -> RecordBatch {
    let mut batches = open_parquet(sandbox, name).build().unwrap();
    batches.next().unwrap().unwrap()
}

/// Asserts that a file is `x.parquet` without its duplicates, and the same in all else.
#[track_caller]
fn assert_only_duplicates_are_gone(sandbox: &Sandbox, name: &str) {
    let file = open_parquet(sandbox, name);
    assert_eq!(*file.schema(), table().schema());
    assert_eq!(file.metadata().num_row_groups(), ROWS / ROWS_PER_GROUP);
    let text_column = file.metadata().row_group(0).column(TEXT_COLUMN);
    assert_eq!(text_column.compression(), Compression::SNAPPY);

    let is_kept = BooleanArray::from(IS_KEPT.to_vec());
    let expected = filter_record_batch(&table(), &is_kept).unwrap();
    assert_eq!(read_rows(sandbox, name).columns(), expected.columns());
}

#[test]
fn a_batch_keeps_the_columns_schema_row_groups_and_codec() {
    let sandbox = sandbox_with_table();

    sandbox.run("batch x.parquet -o out").assert_success();

    assert_only_duplicates_are_gone(&sandbox, "out/x.parquet");
}

#[test]
fn a_pipe_keeps_the_columns_schema_row_groups_and_codec() {
    let sandbox = sandbox_with_table();

    let run = sandbox.run_with_input("stream", sandbox.read("x.parquet"));

    run.assert_success();
    sandbox.write("piped.parquet", run.stdout);
    assert_only_duplicates_are_gone(&sandbox, "piped.parquet");
}

#[track_caller]
fn matches_in_table(options: &str) -> Vec<String> {
    let sandbox = sandbox_with_table();
    let run = sandbox.run(&format!("stream x.parquet --matches matches {options}"));
    run.assert_success();
    sandbox.read_matches("matches")
}

#[test]
fn a_list_of_strings_can_be_the_text() {
    let found = matches_in_table("--text-field turns");

    assert_eq!(found, ["3 copies 0", "5 copies 1"]);
}

#[test]
fn a_member_of_a_struct_can_be_the_scope() {
    assert_eq!(matches_in_table("--scope-field meta.host"), ["5 copies 1"]);
}

#[test]
fn a_timestamp_can_be_the_time() {
    // Row 5 comes four seconds after its original.
    let found = matches_in_table("--window-time 3s --time-field at");

    assert_eq!(found, ["3 copies 0"]);
}

#[test]
fn a_missing_column_fails_and_lists_the_columns_that_are_there() {
    let sandbox = sandbox_with_table();

    let run = sandbox.run("stream x.parquet --text-field body");

    run.assert_failure(&["`turns`"]);
}

#[test]
fn an_annotation_is_one_column_however_often_it_is_made() {
    let sandbox = sandbox_with_table();

    let first = sandbox.run("batch x.parquet -o once --emit annotated");
    let second = sandbox.run("batch once/x.parquet -o twice --emit annotated --compression zstd");

    first.assert_success();
    second.assert_success();
    let rows = read_rows(&sandbox, "twice/x.parquet");
    assert_eq!(rows.num_columns(), table().num_columns() + 1);
    let duplicate_of = rows["dedup"].as_struct().column(0).as_string::<i32>();
    let originals: Vec<_> = duplicate_of.iter().collect();
    assert_eq!(originals, [None, None, None, Some("0"), None, Some("1")]);
}

#[test]
fn a_file_cut_short_is_named() {
    let sandbox = sandbox_with_table();
    let without_footer = &sandbox.read("x.parquet")[..900];
    sandbox.write("cut.parquet", without_footer);

    let run = sandbox.run("stream cut.parquet");

    run.assert_failure(&["cut.parquet", "cut short"]);
}

/// Some damage cannot be noticed. The rest must give an error that names the file, and no crash.
#[test]
fn a_damaged_byte_never_gives_worse_than_an_error() {
    const MAGIC_LEN: usize = "PAR1".len();
    const FLIPPED_BITS: u8 = 0b0001_0100;
    let sandbox = sandbox_with_table();
    let whole = sandbox.read("x.parquet");

    for position in (MAGIC_LEN..600).step_by(3) {
        let mut damaged = whole.clone();
        damaged[position] ^= FLIPPED_BITS;
        sandbox.write("damaged.parquet", damaged);

        let run = sandbox.run("batch damaged.parquet --dry-run --threads 1");

        if !run.is_success() {
            run.assert_failure(&["damaged.parquet"]);
        }
    }
}
