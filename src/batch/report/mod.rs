//! `--report`: a page that shows a person whether the threshold is right.

mod page;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::failure::Result;
use crate::format::chunker::Chunk;
use crate::format::input::{InputPath, Opener};
use crate::format::record::Parsed;
use crate::pipeline::batch::{Batch, Status, input_of, place};
use crate::pipeline::parse::{Parser, TextBuffers};
use crate::simd::hash::mix;

const PAIRS_A_BAND: usize = 3;
const GROUPS_SHOWN: usize = 10;
/// With more groups than this, the smaller half is forgotten.
const GROUPS_COUNTED: usize = 1 << 20;
/// Of a text, in bytes.
const LONGEST_TEXT: usize = 100_000;

/// A record: its id, and its place or zero.
type Named = (String, u64);

struct Pair {
    copy: Named,
    original: Named,
    similarity: f64,
}

#[derive(Default)]
pub(crate) struct Report {
    /// By input: its name, records and duplicates.
    files: BTreeMap<usize, (String, u64, u64)>,
    /// Duplicates by hundredths of similarity.
    histogram: BTreeMap<i32, u64>,
    groups: HashMap<Named, u64>,
    /// By twentieths of similarity, the pairs whose places hash lowest: a fair, repeatable sample.
    bands: BTreeMap<i32, BTreeMap<u64, Pair>>,
    texts: HashMap<u64, String>,
}

impl Report {
    pub(crate) fn add(&mut self, batch: &Batch) {
        let file = self
            .files
            .entry(batch.input.number)
            .or_insert_with(|| (batch.input.name.clone(), 0, 0));
        file.1 += (batch.contents.records.len() - batch.contents.count(Status::NoDocument)) as u64;
        file.2 += batch.duplicates.list.len() as u64;
        for (position, hit) in batch.duplicates.iter() {
            let (copy, percent) = (
                batch.arrival(position),
                (hit.similarity * 100.0 + 1e-6).floor() as i32,
            );
            let original = (hit.id.to_string(), hit.place);
            *self.histogram.entry(percent).or_default() += 1;
            let band = self.bands.entry(percent.div_euclid(5)).or_default();
            if hit.place != 0
                && (band.len() < PAIRS_A_BAND || band.keys().next_back() > Some(&mix(copy.place)))
            {
                band.insert(
                    mix(copy.place),
                    Pair {
                        copy: (copy.id.to_string(), copy.place),
                        original: original.clone(),
                        similarity: hit.similarity,
                    },
                );
                (band.len() > PAIRS_A_BAND).then(|| band.pop_last());
            }
            *self.groups.entry(original).or_default() += 1;
            if self.groups.len() > GROUPS_COUNTED {
                self.groups = self
                    .largest_groups(GROUPS_COUNTED / 2)
                    .into_iter()
                    .collect();
            }
        }
    }

    fn largest_groups(&self, count: usize) -> Vec<(Named, u64)> {
        let mut groups: Vec<_> = self.groups.iter().collect();
        groups.sort_unstable_by_key(|&(original, &copies)| {
            (std::cmp::Reverse(copies), original.1, &original.0)
        });
        groups
            .into_iter()
            .take(count)
            .map(|(original, &copies)| (original.clone(), copies))
            .collect()
    }

    /// Reads again those of `origins` that hold a text for the page.
    pub(crate) fn fetch_texts(
        &mut self,
        origins: &[InputPath],
        reading: &Opener,
        parser: &Parser,
    ) -> Result<()> {
        let pairs = self
            .bands
            .values()
            .flat_map(BTreeMap::values)
            .flat_map(|pair| [pair.copy.1, pair.original.1]);
        let wanted: BTreeSet<u64> = pairs
            .chain(
                self.largest_groups(GROUPS_SHOWN)
                    .iter()
                    .map(|group| group.0.1),
            )
            .collect();
        let (mut chunk, mut buffers) = (Chunk::default(), TextBuffers::default());
        for origin in origins {
            let Some(&last) = wanted
                .iter()
                .rfind(|&&place| place != 0 && input_of(place) == origin.number)
            else {
                continue;
            };
            let (input, mut chunker) = reading.open(origin, &parser.selector)?;
            let (mut next, mut has_ended) = (place(origin.number, input.lines_skipped + 1), false);
            while next <= last && !has_ended {
                chunk.clear();
                has_ended = chunker.fill(&mut chunk).is_some() | chunk.load().is_err();
                next += u64::from(input.layout.for_each(
                    &chunk,
                    &parser.selector,
                    parser.max_record_size,
                    |at, found| {
                        let place = next + u64::from(at.line);
                        if let (true, Parsed::Record(values)) = (wanted.contains(&place), found) {
                            let text = parser.text(values, &mut buffers).unwrap_or_default();
                            self.texts
                                .insert(place, page::start_of(text, LONGEST_TEXT).into());
                        }
                    },
                ));
            }
        }
        Ok(())
    }
}
