//! What a job has counted inside its records.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::{Deserialize, Serialize};

use super::batch::{Batch, Ground};
use crate::passage::{ReferenceNumber, ReferenceTexts, Telling};

/// Of the reference set, or of one of its files.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ReferenceCounts {
    pub references: u64,
    /// Those that some record holds.
    pub found: u64,
    pub too_short: u64,
    pub verbatim_only: u64,
}

impl ReferenceCounts {
    fn add(&mut self, telling: Telling, is_found: bool) {
        self.references += 1;
        self.found += u64::from(is_found);
        self.too_short += u64::from(telling == Telling::TooShort);
        self.verbatim_only += u64::from(telling == Telling::Verbatim);
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ReferenceFile {
    pub file: String,
    #[serde(flatten)]
    pub counts: ReferenceCounts,
}

/// `contains` in `--stats`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ContainsStats {
    /// The part of the duplicates that hold a reference record.
    pub records: u64,
    #[serde(flatten)]
    pub total: ReferenceCounts,
    pub files: Vec<ReferenceFile>,
    #[serde(skip)]
    pub found: BTreeSet<ReferenceNumber>,
}

impl ContainsStats {
    pub(super) fn count(&mut self, batch: &Batch) {
        for (position, _) in batch.hits().iter() {
            if let Ground::Contains(containment) = batch.ground(position) {
                self.records += 1;
                self.found.extend(&containment.all);
            }
        }
    }

    /// Works out `total` and `files` from what has been found.
    pub(crate) fn sum_up(&mut self, references: &ReferenceTexts) {
        let mut by_input: BTreeMap<usize, ReferenceCounts> = BTreeMap::new();
        self.total = ReferenceCounts::default();
        for number in references.numbers() {
            let telling = references.telling(number);
            let is_found = self.found.contains(&references.first_alike(number));
            self.total.add(telling, is_found);
            if let Some(location) = references.location(number) {
                by_input
                    .entry(location.input())
                    .or_default()
                    .add(telling, is_found);
            }
        }
        let as_file = |(input, name): (&usize, &String)| ReferenceFile {
            file: name.clone(),
            counts: by_input.get(input).copied().unwrap_or_default(),
        };
        self.files = references.file_names.iter().map(as_file).collect();
    }
}

impl fmt::Display for ContainsStats {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ReferenceCounts {
            references, found, ..
        } = self.total;
        write!(
            formatter,
            "{found} of {references} reference records found, in {} records",
            self.records
        )
    }
}

/// `paragraphs` in `--stats`. Records that are dropped for what they are as a whole do not count.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ParagraphStats {
    /// Those that are long enough to be cut.
    pub compared: u64,
    pub cut: u64,
    pub characters: u64,
    pub characters_cut: u64,
    /// The kept records that have lost some.
    pub shortened: u64,
    /// The part of the duplicates of which only scraps were left.
    pub scraps: u64,
}

impl ParagraphStats {
    pub(super) fn count(&mut self, batch: &Batch) {
        let texts = &batch.records.paragraphs.texts;
        let has_hit = batch.hits().by_position(texts.len());
        for (position, text) in texts.iter().enumerate() {
            let is_scraps = has_hit[position] && matches!(batch.ground(position), Ground::Scraps);
            if is_scraps || !has_hit[position] {
                self.compared += text.paragraphs.len() as u64;
                self.characters += text.characters as u64;
                self.scraps += u64::from(is_scraps);
            }
        }
        let mut last_position = None;
        for (_, paragraph, _) in batch.cuts() {
            self.cut += 1;
            self.characters_cut += paragraph.characters.len() as u64;
            let is_first_of_record = last_position != Some(paragraph.position);
            self.shortened += u64::from(is_first_of_record && !has_hit[paragraph.position]);
            last_position = Some(paragraph.position);
        }
    }
}

impl fmt::Display for ParagraphStats {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let percent = 100.0 * self.characters_cut as f64 / self.characters.max(1) as f64;
        write!(
            formatter,
            "{} paragraphs cut, {percent:.1}% of the text, which shortened {} records and left \
             only scraps of {}",
            self.cut, self.shortened, self.scraps
        )
    }
}
