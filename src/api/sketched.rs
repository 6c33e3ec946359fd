//! Documents with their sketches, in the form that a deduplication takes.

use std::sync::Arc;

use rayon::prelude::*;

use super::document::Document;
use super::verdict::Verdict;
use crate::engine::{Blank, Content, Hits, RecordInfo, Records, Sketches, Sketching, Timestamp};
use crate::passage::{ContainmentSearch, Containments, ReferenceTexts};
use crate::{Error, Extract, Sketcher};

/// How many documents one thread sketches at a time.
pub(super) const DOCUMENTS_PER_TASK: usize = 128;

pub(super) struct SketchedDocuments<'a> {
    documents: &'a [Document<'a>],
    /// The time of the documents that have none.
    now: Timestamp,
    sketches: Sketches,
    /// For each sketch, its document's index. Blank documents have no sketch.
    indexes: Vec<usize>,
    containments: Containments,
}

impl<'a> SketchedDocuments<'a> {
    /// In a run, `run_time` stands in for the clock.
    pub(super) fn new(
        sketcher: &Sketcher,
        documents: &'a [Document<'a>],
        run_time: Option<Timestamp>,
    ) -> Result<Self, Error> {
        let mut sketched = Self::on_any_threads(sketcher, documents)?;
        sketched.now = run_time.unwrap_or_else(Timestamp::now);
        Ok(sketched)
    }

    fn on_any_threads(sketcher: &Sketcher, documents: &'a [Document<'a>]) -> Result<Self, Error> {
        if documents.len() <= DOCUMENTS_PER_TASK {
            return Self::on_this_thread(sketcher, documents);
        }
        let parts: Vec<Self> = documents
            .par_chunks(DOCUMENTS_PER_TASK)
            .map(|part| Self::on_this_thread(sketcher, part))
            .collect::<Result<_, _>>()?;

        let mut all = Self::without_sketches(documents);
        for (part_number, part) in parts.iter().enumerate() {
            for (position, index) in part.indexes.iter().enumerate() {
                all.sketches.push_from(&part.sketches, position);
                all.indexes.push(part_number * DOCUMENTS_PER_TASK + index);
            }
        }
        Ok(all)
    }

    fn without_sketches(documents: &'a [Document<'a>]) -> Self {
        Self {
            documents,
            now: Timestamp::default(),
            sketches: Sketches::default(),
            indexes: Vec::new(),
            containments: Containments::default(),
        }
    }

    fn on_this_thread(sketcher: &Sketcher, documents: &'a [Document<'a>]) -> Result<Self, Error> {
        let mut sketched = Self::without_sketches(documents);
        let mut worker = sketcher.worker();
        for (index, document) in documents.iter().enumerate() {
            let outcome =
                worker.append(document.content, document.scope, &mut sketched.sketches)?;
            if outcome == Sketching::Done {
                sketched.indexes.push(index);
            }
        }
        Ok(sketched)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.indexes.is_empty()
    }

    /// Looks in each text for the reference records of `--contains`.
    pub(super) fn search(&mut self, references: &Arc<ReferenceTexts>, extract: Extract) {
        let find = |search: &mut ContainmentSearch, (position, &index): (usize, &usize)| {
            let found = match self.documents[index].content {
                Content::Text(text) | Content::Symbols(text) => search.find(text),
                Content::Html(html) => search.find(&extract.text(html)),
                Content::Vector(_) | Content::Ready(_) => None,
            };
            Some((position, found?))
        };
        let positions = self
            .indexes
            .par_iter()
            .enumerate()
            .with_min_len(DOCUMENTS_PER_TASK);
        let found = positions.map_init(|| ContainmentSearch::new(references), find);
        self.containments = Containments {
            found: found.flatten_iter().collect(),
            references: Some(Arc::clone(references)),
        };
    }

    /// The verdict on the document at `position`, if it holds a reference record.
    pub(super) fn contained_verdict(&self, position: usize) -> Option<Verdict> {
        let span = self.containments.at(position)?.characters.clone();
        Some(Verdict::of_hit(
            self.containments.hit_at(position)?,
            Some(span),
        ))
    }

    /// Appends a verdict for each document, blank or not.
    pub(super) fn append_verdicts(&self, hits: &Hits, verdicts: &mut Vec<Verdict>) {
        let first = verdicts.len();
        verdicts.resize(first + self.documents.len(), Verdict::Empty);
        for index in &self.indexes {
            verdicts[first + index] = Verdict::New;
        }
        for (position, hit) in hits.iter() {
            verdicts[first + self.indexes[position]] = self
                .contained_verdict(position)
                .unwrap_or_else(|| Verdict::of_hit(hit, None));
        }
    }
}

impl Records for SketchedDocuments<'_> {
    fn sketches(&self) -> &Sketches {
        &self.sketches
    }

    fn info(&self, position: usize) -> RecordInfo<'_> {
        self.documents[self.indexes[position]].info(self.now)
    }

    fn contained(&self) -> Hits {
        self.containments.hits()
    }

    fn blanks(&self) -> Vec<Blank<'_>> {
        let mut blanks = Vec::new();
        for (index, document) in self.documents.iter().enumerate() {
            let sketched_before = index - blanks.len();
            if self.indexes.get(sketched_before) != Some(&index) {
                blanks.push(Blank {
                    id: document.info(self.now).id,
                    scope: document.scope,
                    sketched_before,
                });
            }
        }
        blanks
    }
}
