//! What is known of an Arrow input, and of one chunk of it.

use std::ops::Range;

use arrow_array::RecordBatch;
use arrow_ipc::CompressionType;
use arrow_schema::SchemaRef;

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
}

/// Two inputs have the same layout if the batches of one fit the other's schema.
impl PartialEq for ArrowLayout {
    fn eq(&self, other: &Self) -> bool {
        self.schema.fields() == other.schema.fields()
    }
}

/// The content of one chunk: consecutive rows of one batch.
pub(crate) struct ArrowRows {
    pub(super) batch: RecordBatch,
    pub(super) range: Range<usize>,
    /// Their share of the batch's size in bytes.
    pub(in crate::format) decoded_size: usize,
}
