//! Adds the struct column of `--emit annotated` to Parquet rows. If an earlier run left such a
//! column, it is replaced.

use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, RecordBatch, StringArray, StructArray};
use arrow_schema::{DataType, Field, Fields, Schema, SchemaRef};

use crate::format::jsonl::ANNOTATION_KEY;

/// The record that a row duplicates.
#[derive(Clone)]
pub(crate) struct Original {
    pub id: String,
    pub similarity: f64,
}

/// Adds the column of verdicts. Each row has one, which is `None` if it is not a duplicate.
pub(crate) fn annotate(rows: &RecordBatch, verdicts: &[Option<Original>]) -> RecordBatch {
    let schema = rows.schema_ref();
    let mut columns = Vec::new();
    for (field, column) in schema.fields().iter().zip(rows.columns()) {
        if field.name() != ANNOTATION_KEY {
            columns.push(Arc::clone(column));
        }
    }
    columns.push(verdict_column(verdicts));
    RecordBatch::try_new(annotated_schema(schema), columns).expect("there is a verdict a row")
}

/// The schema of the rows that [`annotate`] returns.
pub(in crate::format) fn annotated_schema(schema: &Schema) -> SchemaRef {
    let mut fields = schema.fields().to_vec();
    fields.retain(|field| field.name() != ANNOTATION_KEY);
    let verdict = nullable_field(ANNOTATION_KEY, DataType::Struct(verdict_fields()));
    fields.push(Arc::new(verdict));
    Arc::new(Schema::new_with_metadata(fields, schema.metadata().clone()))
}

fn verdict_column(verdicts: &[Option<Original>]) -> ArrayRef {
    let ids: StringArray = verdicts
        .iter()
        .map(|verdict| verdict.as_ref().map(|original| &original.id))
        .collect();
    let similarities: Float64Array = verdicts
        .iter()
        .map(|verdict| verdict.as_ref().map(|original| original.similarity))
        .collect();
    let columns: Vec<ArrayRef> = vec![Arc::new(ids), Arc::new(similarities)];
    Arc::new(StructArray::new(verdict_fields(), columns, None))
}

fn verdict_fields() -> Fields {
    Fields::from(vec![
        nullable_field("duplicate_of", DataType::Utf8),
        nullable_field("similarity", DataType::Float64),
    ])
}

fn nullable_field(name: &str, data_type: DataType) -> Field {
    let is_nullable = true;
    Field::new(name, data_type, is_nullable)
}
