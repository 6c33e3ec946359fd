//! What is known of an Arrow input, and of one chunk of it.

use std::ops::Range;

use arrow_array::RecordBatch;
use arrow_ipc::CompressionType;
use arrow_schema::{Schema, SchemaRef};
use serde_json::Value;

use crate::format::pandas::{self, RangeIndex};

/// The metadata in a file's footer.
pub(super) type FooterMetadata = Vec<(String, String)>;

#[derive(Debug)]
pub(crate) struct ArrowLayout {
    pub(super) schema: SchemaRef,
    /// `None` for a stream.
    pub(super) footer: Option<FooterMetadata>,
    /// That of the first message after the schema.
    pub(super) compression: Option<CompressionType>,
}

impl ArrowLayout {
    pub(in crate::format) fn field_names(&self) -> Vec<String> {
        let fields = self.schema.fields().iter();
        fields.map(|field| field.name().clone()).collect()
    }

    pub(in crate::format) fn range_index(&self) -> Option<RangeIndex> {
        RangeIndex::in_note(self.schema.metadata().get(pandas::METADATA_KEY)?)
    }
}

/// Two inputs have the same layout if the batches of one fit the other's schema.
impl PartialEq for ArrowLayout {
    fn eq(&self, other: &Self) -> bool {
        self.schema.fields() == other.schema.fields()
            && have_same_meaning(&self.schema, &other.schema)
    }
}

/// Whether the same stored values mean the same under both schemas. A number may be a duration in
/// some unit, or stand for one of the labels that Hugging Face lists in the metadata.
pub(in crate::format) fn have_same_meaning(ours: &Schema, theirs: &Schema) -> bool {
    let features = |schema: &Schema| {
        let noted: Value = serde_json::from_str(schema.metadata().get("huggingface")?).ok()?;
        Some(noted["info"]["features"].clone())
    };
    let have_other_features = features(ours)
        .zip(features(theirs))
        .is_some_and(|(one, other)| one != other);
    let mut pairs = ours.fields().iter().zip(theirs.fields());
    !have_other_features
        && pairs.all(|(one, other)| {
            let (one, other) = (one.data_type(), other.data_type());
            one.equals_datatype(other) || (one.is_string() && other.is_string())
        })
}

/// The content of one chunk: consecutive rows of one batch.
pub(crate) struct ArrowRows {
    pub(super) batch: RecordBatch,
    pub(super) range: Range<usize>,
    /// Their share of the batch's size in bytes.
    pub(in crate::format) decoded_size: usize,
}
