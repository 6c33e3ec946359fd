//! The struct field of `--emit annotated`. If an earlier run left one, it is replaced.

use std::sync::Arc;

use arrow_ipc::convert::try_schema_from_ipc_buffer;
use arrow_ipc::writer::{DictionaryTracker, IpcDataGenerator, IpcWriteOptions};
use base64::prelude::{BASE64_STANDARD, Engine};
use parquet::errors::Result;
use parquet::file::metadata::KeyValue;
use parquet::schema::parser::parse_message_type;
use parquet::schema::types::{Type, TypePtr};

use super::cells::{Cells, Values};
use crate::format::arrow;
use crate::format::jsonl::ANNOTATION_KEY;
use crate::format::rendered::Original;

/// Arrow's writers note their own types here, which say more than Parquet's.
const ARROW_SCHEMA_KEY: &str = "ARROW:schema";

pub(super) fn is_annotation(top_field: &Type) -> bool {
    top_field.name() == ANNOTATION_KEY
}

pub(super) fn annotated_schema(root: &Type) -> Result<TypePtr> {
    let added = parse_message_type(&format!(
        "message added {{
            optional group {ANNOTATION_KEY} {{
                optional binary duplicate_of (STRING);
                optional double similarity;
            }}
        }}"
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

/// The cells of the two columns, for `row_count` rows.
pub(super) fn columns(originals: &[Option<Original>], row_count: usize) -> [Cells; 2] {
    let has_original = || (0..row_count).map(|row| matches!(originals.get(row), Some(Some(_))));
    let present = || originals.iter().flatten();
    let ids = present()
        .map(|original| original.id.as_str().into())
        .collect();
    let similarities = present().map(|original| original.similarity).collect();
    [
        Cells::of_optional_member(has_original(), Values::Bytes(ids)),
        Cells::of_optional_member(has_original(), Values::Double(similarities)),
    ]
}

/// Arrow's schema must have the new field too, or readers would refuse it.
pub(super) fn annotated_metadata(mut pairs: Vec<KeyValue>) -> Vec<KeyValue> {
    pairs.retain_mut(|pair| {
        if pair.key != ARROW_SCHEMA_KEY {
            return true;
        }
        pair.value = pair.value.as_deref().and_then(annotated_arrow_schema);
        pair.value.is_some()
    });
    pairs
}

/// `None` if it cannot be read.
fn annotated_arrow_schema(encoded: &str) -> Option<String> {
    /// Starts a message, before its length.
    const MARKER: [u8; 4] = [0xFF; 4];

    let schema = try_schema_from_ipc_buffer(&BASE64_STANDARD.decode(encoded).ok()?).ok()?;

    let refuses_replacement = true;
    let encoded = IpcDataGenerator::default().schema_to_bytes_with_dictionary_tracker(
        &arrow::annotated_schema(&schema),
        &mut DictionaryTracker::new(refuses_replacement),
        &IpcWriteOptions::default(),
    );
    let message = encoded.ipc_message;
    let len = (message.len() as u32).to_le_bytes();
    Some(BASE64_STANDARD.encode([&MARKER[..], &len, &message].concat()))
}
