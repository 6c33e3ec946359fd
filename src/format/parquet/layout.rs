//! What is known of a Parquet file, and of one chunk of it.

use std::sync::Arc;

use arrow_schema::{DataType, FieldRef, Schema};
use bytes::Bytes;
use parquet::basic::Type;
use parquet::file::metadata::ParquetMetaData;
use parquet::schema::types::{ColumnDescriptor, SchemaDescriptor};

use super::cells::Cells;
use super::notes;
use super::shared_file::SharedFile;
use super::tree::{self, Field};
use crate::format::arrow::have_same_meaning;
use crate::format::pandas::RangeIndex;

/// What the footer says about a file.
#[derive(Debug)]
pub(crate) struct ParquetLayout {
    pub(super) footer: Arc<ParquetMetaData>,
    /// The fields at the top of the schema.
    pub(super) fields: Vec<Field>,
    pub(super) arrow_schema: Option<Schema>,
}

impl ParquetLayout {
    pub(super) fn new(footer: Arc<ParquetMetaData>) -> Self {
        let fields = tree::top_fields(footer.file_metadata().schema());
        let arrow_schema = notes::arrow_schema(&footer);
        Self {
            footer,
            fields,
            arrow_schema,
        }
    }

    /// The columns whose strings are categories, and whose dictionaries therefore have a meaning.
    pub(super) fn category_columns(&self) -> Vec<usize> {
        let mut leaves = Vec::new();
        for field in self.arrow_schema.iter().flat_map(Schema::fields) {
            collect_leaves(field, &mut leaves);
        }
        if leaves.len() != self.schema().num_columns() {
            return Vec::new();
        }
        let has_categories = |&column: &usize| {
            self.schema().column(column).physical_type() == Type::BYTE_ARRAY
                && matches!(leaves[column].data_type(), DataType::Dictionary(..))
        };
        (0..leaves.len()).filter(has_categories).collect()
    }

    pub(in crate::format) fn range_index(&self) -> Option<RangeIndex> {
        notes::range_index(&self.footer)
    }

    pub(super) fn schema(&self) -> &SchemaDescriptor {
        self.footer.file_metadata().schema_descr()
    }

    pub(in crate::format) fn field_names(&self) -> Vec<String> {
        self.fields.iter().map(|field| field.name.clone()).collect()
    }
}

/// Appends the fields within `field` that Parquet stores as columns, in their order.
fn collect_leaves<'a>(field: &'a FieldRef, leaves: &mut Vec<&'a FieldRef>) {
    match field.data_type() {
        DataType::Struct(members) => {
            for member in members {
                collect_leaves(member, leaves);
            }
        }
        DataType::List(item)
        | DataType::LargeList(item)
        | DataType::ListView(item)
        | DataType::LargeListView(item)
        | DataType::FixedSizeList(item, _)
        | DataType::Map(item, _) => collect_leaves(item, leaves),
        _ => leaves.push(field),
    }
}

/// Two files have the same layout if the cells of one mean the same under the other's schema.
impl PartialEq for ParquetLayout {
    fn eq(&self, other: &Self) -> bool {
        let mut pairs = self.schema().columns().iter().zip(other.schema().columns());
        let agree_in_arrow = match (&self.arrow_schema, &other.arrow_schema) {
            (Some(ours), Some(theirs)) => have_same_meaning(ours, theirs),
            _ => true,
        };
        agree_in_arrow
            && self.fields == other.fields
            && pairs.all(|(ours, theirs)| has_same_type(ours, theirs))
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
#[derive(Clone)]
pub(crate) struct ParquetRows {
    pub(super) len: usize,
    pub(super) columns: Arc<[Cells]>,
    pub(super) file: Arc<SharedFile>,
    /// The number of their row group.
    pub(super) group: usize,
    /// The group's dictionary page for each column of categories, by the column's number.
    pub(super) categories: Vec<(usize, Bytes)>,
    /// Whether these are the last rows of their group. The output then ends its group too.
    pub(super) ends_group: bool,
    /// An estimate of their size in bytes, once decompressed.
    pub(in crate::format) decoded_size: usize,
}
