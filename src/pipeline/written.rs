//! One record on its way out: its bytes after any cuts, and the values of its annotation.

use std::collections::BTreeMap;
use std::io::Write;
use std::ops::Range;

use super::batch::Batch;
use super::json::{rounded, write_verdict};
use crate::engine::Hit;
use crate::format::cutting::StoredText;
use crate::format::fields::FieldSelector;
use crate::format::rendered::{Annotation, Rewritten};
#[cfg(feature = "parquet")]
use crate::format::rendered::{Original, RowNote};

pub(super) struct WrittenRecord<'a> {
    pub index: usize,
    /// In the chunk.
    pub range: Range<usize>,
    pub hit: Option<Hit<'a>>,
}

impl WrittenRecord<'_> {
    #[inline]
    pub(super) fn bytes<'a>(
        &self,
        batch: &'a Batch,
        rewritten: &'a BTreeMap<usize, Rewritten>,
    ) -> &'a [u8] {
        match rewritten.get(&self.range.start) {
            Some(Rewritten::Record(bytes)) => bytes,
            _ => &batch.chunk.bytes()[self.range.clone()],
        }
    }

    /// As a JSON object.
    pub(super) fn write_annotation(
        &self,
        batch: &Batch,
        annotation: Annotation,
        out: &mut Vec<u8>,
    ) {
        out.push(b'{');
        if annotation.has_verdict {
            write_verdict(self.hit, out);
        }
        if annotation.has_copies {
            let comma = if annotation.has_verdict { "," } else { "" };
            write!(out, r#"{comma}"copies":{}"#, copies_of(batch, self.index))
                .expect("writing to memory cannot fail");
        }
        out.push(b'}');
    }

    /// As the fields of a table.
    pub(super) fn annotation_fields(&self, batch: &Batch, annotation: Annotation) -> Vec<String> {
        let mut fields = Vec::new();
        if annotation.has_verdict {
            let similarity = self.hit.map(|hit| rounded(hit.similarity).to_string());
            fields.push(self.hit.map(|hit| hit.id.to_string()).unwrap_or_default());
            fields.push(similarity.unwrap_or_default());
        }
        if annotation.has_copies {
            fields.push(copies_of(batch, self.index).to_string());
        }
        fields
    }
}

fn copies_of(batch: &Batch, index: usize) -> u64 {
    batch.copies.get(&index).copied().unwrap_or(0)
}

/// One for each row, whether it is written or not.
#[cfg(feature = "parquet")]
pub(super) fn row_notes(batch: &Batch) -> impl Iterator<Item = RowNote> {
    let as_original = |hit: Hit| Original {
        id: hit.id.to_string(),
        similarity: rounded(hit.similarity),
    };
    batch
        .verdicts()
        .enumerate()
        .map(move |(index, (_, hit))| RowNote {
            original: hit.map(as_original),
            copies: copies_of(batch, index),
        })
}

/// Rewrites each kept record that has a cut. One that is dropped as scraps stays whole, for
/// someone who asks to see it.
pub(super) fn cut_paragraphs(
    batch: &Batch,
    selector: &FieldSelector,
    rewritten: &mut BTreeMap<usize, Rewritten>,
) {
    let records = &batch.records;
    let position_of = |number: usize| records.paragraphs.list[number].position;
    let numbers: Vec<usize> = batch.cuts().map(|(number, ..)| number).collect();
    for of_one in numbers.chunk_by(|&one, &next| position_of(one) == position_of(next)) {
        let position = position_of(of_one[0]);
        let record = &records.all[records.sketched[position].record];
        if record.status.is_match() {
            continue;
        }
        let paths = &records.body_paths;
        let (_, path) = paths[paths.partition_point(|&(own, _)| own < position)];
        let text = StoredText {
            input: &batch.input,
            chunk: &batch.chunk,
            record: record.span.range.clone(),
            selector,
            path,
        };
        rewritten.insert(
            record.span.range.start,
            text.cut(&records.paragraphs.line_cuts(of_one)),
        );
    }
}
