//! The struct field of `--emit annotated` and `--count-copies`. It replaces that of an earlier run.

use std::io;
use std::sync::Arc;

use arrow_ipc::writer::{DictionaryTracker, IpcDataGenerator, IpcWriteOptions};
use arrow_schema::Schema;
use base64::prelude::{BASE64_STANDARD, Engine};
use parquet::errors::Result;
use parquet::file::metadata::KeyValue;
use parquet::schema::parser::parse_message_type;
use parquet::schema::types::{Type, TypePtr};

use super::cells::{Cells, Values};
use super::notes::ARROW_SCHEMA_KEY;
use crate::format::arrow;
use crate::format::jsonl::ANNOTATION_KEY;
use crate::format::rendered::{Annotation, RowNote};

pub(super) fn is_annotation(top_field: &Type) -> bool {
    top_field.name() == ANNOTATION_KEY
}

pub(super) fn annotated_schema(root: &Type, annotation: Annotation) -> Result<TypePtr> {
    let mut members = String::new();
    if annotation.has_verdict {
        members += "optional binary duplicate_of (STRING); optional double similarity;";
    }
    if annotation.has_copies {
        members += "optional int64 copies;";
    }
    let added = parse_message_type(&format!(
        "message added {{ optional group {ANNOTATION_KEY} {{ {members} }} }}"
    ))?;
    let mut fields = root.get_fields().to_vec();
    fields.retain(|field| !is_annotation(field));
    fields.extend_from_slice(added.get_fields());
    Ok(Arc::new(
        Type::group_type_builder(root.name())
            .with_fields(fields)
            .build()?,
    ))
}

/// The cells of its columns, for `row_count` rows.
pub(super) fn columns(annotation: Annotation, notes: &[RowNote], row_count: usize) -> Vec<Cells> {
    let rows = || (0..row_count).map(|row| notes.get(row));
    let mut columns = Vec::new();
    if annotation.has_verdict {
        let has_original = || rows().map(|note| note.is_some_and(|note| note.original.is_some()));
        let originals = || notes.iter().filter_map(|note| note.original.as_ref());
        let ids = originals()
            .map(|original| original.id.as_str().into())
            .collect();
        let similarities = originals().map(|original| original.similarity).collect();
        columns.push(Cells::of_optional_member(
            has_original(),
            Values::Bytes(ids),
        ));
        columns.push(Cells::of_optional_member(
            has_original(),
            Values::Double(similarities),
        ));
    }
    if annotation.has_copies {
        let copies = notes.iter().map(|note| note.copies as i64).collect();
        let has_note = rows().map(|note| note.is_some());
        columns.push(Cells::of_optional_member(has_note, Values::Int64(copies)));
    }
    columns
}

/// Arrow's schema must have the new field too, or readers would refuse it. `schema` is the input's,
/// if it could be read.
pub(super) fn annotate_note(
    pair: &mut KeyValue,
    schema: Option<&Schema>,
    annotation: Annotation,
) -> io::Result<()> {
    if pair.key != ARROW_SCHEMA_KEY {
        return Ok(());
    }
    let schema = schema.ok_or_else(|| {
        io::Error::other("its Arrow schema has a type that an annotation would lose; use --matches")
    })?;
    pair.value = Some(encoded(&arrow::annotated_schema(schema, annotation)));
    Ok(())
}

fn encoded(schema: &Schema) -> String {
    /// Starts a message, before its length.
    const MARKER: [u8; 4] = [0xFF; 4];

    let refuses_replacement = true;
    let encoded = IpcDataGenerator::default().schema_to_bytes_with_dictionary_tracker(
        schema,
        &mut DictionaryTracker::new(refuses_replacement),
        &IpcWriteOptions::default(),
    );
    let message = encoded.ipc_message;
    let len = (message.len() as u32).to_le_bytes();
    BASE64_STANDARD.encode([&MARKER[..], &len, &message].concat())
}
