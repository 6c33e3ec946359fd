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
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use crate::support::*;

fn table() -> RecordBatch {
    let texts = [Some("a"), Some("b"), None, Some("a"), Some("c"), Some("b")];
    let mut turns = ListBuilder::new(StringBuilder::new());
    texts
        .iter()
        .for_each(|&text| turns.append_value([text, Some("end")]));
    let host: ArrayRef = Arc::new(DictionaryArray::<Int32Type>::from_iter([
        "x", "x", "x", "y", "x", "x",
    ]));
    let columns: [(&str, ArrayRef); 5] = [
        ("id", Arc::new(UInt64Array::from_iter_values(0..6))),
        ("text", Arc::new(LargeStringArray::from_iter(texts))),
        ("turns", Arc::new(turns.finish())),
        (
            "meta",
            Arc::new(StructArray::try_from(vec![("host", host)]).unwrap()),
        ),
        (
            "at",
            Arc::new(
                TimestampMicrosecondArray::from_iter_values(
                    (0..6).map(|second| second * 1_000_000),
                )
                .with_timezone("UTC"),
            ),
        ),
    ];
    let rows = RecordBatch::try_from_iter(columns).unwrap();
    let schema = rows
        .schema()
        .as_ref()
        .clone()
        .with_metadata(HashMap::from([("origin".to_owned(), "test".to_owned())]));
    rows.with_schema(schema.into()).unwrap()
}

fn sandbox() -> Sandbox {
    let (sandbox, rows) = (Sandbox::new(), table());
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_max_row_group_row_count(Some(2))
        .build();
    let mut writer = ArrowWriter::try_new(
        File::create(sandbox.path("x.parquet")).unwrap(),
        rows.schema(),
        Some(properties),
    )
    .unwrap();
    writer.write(&rows).unwrap();
    writer.close().unwrap();
    sandbox
}

fn open(sandbox: &Sandbox, name: &str) -> ParquetRecordBatchReaderBuilder<File> {
    ParquetRecordBatchReaderBuilder::try_new(File::open(sandbox.path(name)).unwrap()).unwrap()
}

#[test]
fn columns_schema_groups_and_codec_survive() {
    let sandbox = sandbox();
    sandbox.run("batch x.parquet -o out").ok();
    sandbox.write(
        "piped",
        sandbox
            .pipe("stream", sandbox.read("x.parquet"))
            .ok()
            .stdout,
    );
    let expected = arrow_select::filter::filter_record_batch(
        &table(),
        &BooleanArray::from(vec![true, true, true, false, true, false]),
    )
    .unwrap();
    for name in ["out/x.parquet", "piped"] {
        let file = open(&sandbox, name);
        assert_eq!(*file.schema(), table().schema());
        assert_eq!(
            file.metadata().row_group(0).column(1).compression(),
            Compression::SNAPPY
        );
        assert_eq!(file.metadata().num_row_groups(), 3);
        assert_eq!(
            file.build().unwrap().next().unwrap().unwrap().columns(),
            expected.columns()
        );
    }
}

#[test]
fn nested_columns_lists_and_times_can_be_named() {
    let sandbox = sandbox();
    for (options, expected) in [
        ("--text-field turns", &["3>0", "5>1"][..]),
        ("--scope-field meta.host", &["5>1"]),
        ("--window-time 3s --time-field at", &["3>0"]),
    ] {
        sandbox
            .run(&format!("stream x.parquet --matches m {options}"))
            .ok();
        assert_eq!(sandbox.matches("m"), expected);
    }
    sandbox
        .run("stream x.parquet --text-field body")
        .exits(1, &["`turns`"]);
    sandbox
        .write("cut.parquet", &sandbox.read("x.parquet")[..900])
        .run("stream cut.parquet")
        .exits(1, &["cut.parquet", "cut short"]);
}

#[test]
fn an_annotation_is_a_column() {
    let sandbox = sandbox();
    sandbox.run("batch x.parquet -o once --emit annotated").ok();
    sandbox
        .run("batch once/x.parquet -o twice --emit annotated --compression zstd")
        .ok();
    let rows = open(&sandbox, "twice/x.parquet")
        .build()
        .unwrap()
        .next()
        .unwrap()
        .unwrap();
    assert_eq!(rows.num_columns(), 6);
    let originals: Vec<_> = rows["dedup"]
        .as_struct()
        .column(0)
        .as_string::<i32>()
        .iter()
        .collect();
    assert_eq!(originals, [None, None, None, Some("0"), None, Some("1")]);
}

#[test]
fn damage_never_gives_more_than_an_error() {
    let sandbox = sandbox();
    let whole = sandbox.read("x.parquet");
    for position in (4..600).step_by(3) {
        let mut damaged = whole.clone();
        damaged[position] ^= 0x14;
        let run = sandbox
            .write("bad.parquet", damaged)
            .run("batch bad.parquet --dry-run --threads 1");
        assert!(
            run.status == 0 || (run.status == 1 && run.stderr.contains("bad.parquet")),
            "{}",
            run.stderr
        );
    }
}
