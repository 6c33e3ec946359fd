//! What is known of a Parquet file, and of one chunk of it.

use std::sync::Arc;

use parquet::file::metadata::ParquetMetaData;
use parquet::schema::types::{ColumnDescriptor, SchemaDescriptor};

use super::cells::Cells;
use super::tree::{self, Field};

/// What the footer says about a file.
#[derive(Debug)]
pub(crate) struct ParquetLayout {
    pub(super) footer: Arc<ParquetMetaData>,
    /// The fields at the top of the schema.
    pub(super) fields: Vec<Field>,
}

impl ParquetLayout {
    pub(super) fn new(footer: Arc<ParquetMetaData>) -> Self {
        let fields = tree::top_fields(footer.file_metadata().schema());
        Self { footer, fields }
    }

    pub(super) fn schema(&self) -> &SchemaDescriptor {
        self.footer.file_metadata().schema_descr()
    }

    pub(in crate::format) fn field_names(&self) -> Vec<String> {
        self.fields.iter().map(|field| field.name.clone()).collect()
    }
}

/// Two files have the same layout if the cells of one mean the same under the other's schema.
impl PartialEq for ParquetLayout {
    fn eq(&self, other: &Self) -> bool {
        let mut pairs = self.schema().columns().iter().zip(other.schema().columns());
        self.fields == other.fields && pairs.all(|(ours, theirs)| has_same_type(ours, theirs))
    }
}

fn has_same_type(ours: &ColumnDescriptor, theirs: &ColumnDescriptor) -> bool {
    // Old writers give only the converted type, and new ones give both.
    let has_same_meaning = match (ours.logical_type_ref(), theirs.logical_type_ref()) {
        (Some(ours), Some(theirs)) => ours == theirs,
        _ => ours.converted_type() == theirs.converted_type(),
    };
    has_same_meaning
        && ours.physical_type() == theirs.physical_type()
        && ours.type_length().max(0) == theirs.type_length().max(0)
}

/// The content of one chunk: consecutive rows from one row group.
pub(crate) struct ParquetRows {
    pub(super) len: usize,
    pub(super) columns: Vec<Cells>,
    /// Whether these are the last rows of their group. The output then ends its group too.
    pub(super) ends_group: bool,
    /// An estimate of their size in bytes, once decompressed.
    pub(in crate::format) decoded_size: usize,
}
