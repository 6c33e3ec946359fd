//! Finds the reference records that a text holds.
//!
//! A text holds one if enough of its telling shingles stand *close together*: within a stretch of
//! twice the record's own length.

use std::ops::Range;
use std::sync::Arc;

use super::postings::Posting;
use super::references::{Reference, ReferenceNumber, ReferenceTexts};
use crate::bytes::{ByteReader, put_list, put_word};
use crate::engine::{Hit, Hits};
use crate::simd::dispatch;
use crate::text::{Shingler, TokenCounter};

/// A stretch may be this many times as long as the reference record.
const MAX_SPREAD: usize = 2;

/// What one text holds.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Containment {
    /// The record of which it holds the largest share, and the first of equals.
    pub reference: ReferenceNumber,
    pub share: f64,
    /// Where that stands in the text.
    pub characters: Range<usize>,
    /// All records that it holds, in order.
    pub all: Vec<ReferenceNumber>,
}

impl Containment {
    pub(crate) fn to_hit<'a>(&self, references: &'a ReferenceTexts) -> Hit<'a> {
        Hit {
            id: references.id(self.reference),
            distance: 0,
            similarity: self.share,
            location: references.location(self.reference),
            is_own_key: false,
            is_stored: false,
        }
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        put_word(out, self.reference.into());
        put_word(out, self.share.to_bits());
        put_word(out, self.characters.start as u64);
        put_word(out, self.characters.end as u64);
        put_list(out, self.all.iter().map(|&number| number.into()));
    }

    pub(crate) fn read(reader: &mut ByteReader) -> Option<Self> {
        Some(Self {
            reference: reader.word()? as ReferenceNumber,
            share: f64::from_bits(reader.word()?),
            characters: reader.word()? as usize..reader.word()? as usize,
            all: reader
                .list()?
                .iter()
                .map(|word| word as ReferenceNumber)
                .collect(),
        })
    }
}

/// The containments of some records.
#[derive(Default)]
pub(crate) struct Containments {
    /// `None` where nothing was searched for.
    pub references: Option<Arc<ReferenceTexts>>,
    /// Each with its record's position, in order.
    pub found: Vec<(usize, Containment)>,
}

impl Containments {
    #[inline]
    pub(crate) fn at(&self, position: usize) -> Option<&Containment> {
        let place = self.found.binary_search_by_key(&position, |(own, _)| *own);
        Some(&self.found[place.ok()?].1)
    }

    #[inline]
    pub(crate) fn hit_at(&self, position: usize) -> Option<Hit<'_>> {
        Some(self.at(position)?.to_hit(self.references.as_deref()?))
    }

    pub(crate) fn hits(&self) -> Hits {
        let mut hits = Hits::default();
        if let Some(references) = &self.references {
            for (position, containment) in &self.found {
                hits.push(*position, containment.to_hit(references));
            }
        }
        hits
    }
}

/// A shingle of the text that a reference record has too.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Sighting {
    reference: ReferenceNumber,
    /// In the text.
    position: u32,
    /// In the reference record.
    own_position: u32,
}

/// The part of a text that has the most of one reference record.
struct Stretch {
    share: f64,
    shingles: Range<usize>,
}

/// The buffers of one thread.
pub(crate) struct ContainmentSearch<'a> {
    references: &'a ReferenceTexts,
    shingler: Shingler,
    /// `None` if nobody wants to know where in a text a record stands.
    counter: Option<TokenCounter>,
    positions: Vec<u32>,
    sightings: Vec<Sighting>,
    /// By its own position, how often a shingle is in the stretch at hand.
    counts: Vec<u32>,
}

impl<'a> ContainmentSearch<'a> {
    pub(crate) fn new(references: &'a ReferenceTexts) -> Self {
        Self {
            references,
            shingler: Shingler::default(),
            counter: Some(TokenCounter::new(references.settings.tokenizing())),
            positions: Vec::new(),
            sightings: Vec::new(),
            counts: Vec::new(),
        }
    }

    /// Finding the place takes about as long as finding the record. It is left empty from now on.
    pub(crate) fn skip_places(&mut self) {
        self.counter = None;
    }

    pub(crate) fn was_blank(&self) -> bool {
        self.shingler.last_shingles().is_empty()
    }

    pub(crate) fn find(&mut self, text: &str) -> Option<Containment> {
        let settings = self.references.settings;
        dispatch!(|kernels| {
            self.shingler
                .shingles(kernels, text, settings.tokenizing(), settings.ngram);
        });
        let mut held = self.held_stretches();
        let all: Vec<ReferenceNumber> = held.iter().map(|(number, _)| *number).collect();
        // The sort is stable, so the first of equals stays first.
        held.sort_by(|(_, one), (_, other)| other.share.total_cmp(&one.share));
        let (reference, Stretch { share, shingles }) = held.into_iter().next()?;
        let tokens = shingles.start..shingles.end + settings.ngram - 1;
        let characters = match &mut self.counter {
            Some(counter) => counter.characters_of(text, tokens),
            None => 0..0,
        };
        Some(Containment {
            reference,
            share,
            characters,
            all,
        })
    }

    /// In the order of the reference records.
    fn held_stretches(&mut self) -> Vec<(ReferenceNumber, Stretch)> {
        let references = self.references;
        let shingles = self.shingler.last_shingles();
        if let Some(number) = references.too_short_with(shingles) {
            let whole = Stretch {
                share: 1.0,
                shingles: 0..shingles.len(),
            };
            return vec![(number, whole)];
        }

        let sightings = &mut self.sightings;
        sightings.clear();
        references
            .table
            .for_each_match(shingles, &mut self.positions, |position, posting| {
                sightings.push(Sighting {
                    reference: posting.reference,
                    position,
                    own_position: posting.position,
                });
            });
        sightings.sort_unstable();
        let mut held = Vec::new();
        for of_one in sightings.chunk_by(|one, next| one.reference == next.reference) {
            let number = of_one[0].reference;
            if references.may_hold_share(number, of_one.len()) {
                let reference = &references.references[number as usize];
                let stretch =
                    fullest_stretch(reference, of_one, references.share, &mut self.counts);
                held.extend(stretch.map(|stretch| (number, stretch)));
            }
        }

        if let Some(anchors) = &references.anchors {
            anchors.for_each_match(shingles, &mut self.positions, |position, anchor| {
                let stretch = verbatim_stretch(references, anchor, position, shingles);
                held.extend(stretch.map(|stretch| (anchor.reference, stretch)));
            });
            // Of several places that hold one record, the first stays.
            held.sort_by_key(|(number, _)| *number);
            held.dedup_by_key(|(number, _)| *number);
        }
        held
    }
}

/// Whether `text` has a whole reference record around its anchor, which is at `position`.
fn verbatim_stretch(
    references: &ReferenceTexts,
    anchor: &Posting,
    position: u32,
    text: &[u64],
) -> Option<Stretch> {
    let reference = &references.references[anchor.reference as usize];
    let wanted = &references.shingles[reference.shingles.clone()];
    let start = position.checked_sub(anchor.position)? as usize;
    text[start..].starts_with(wanted).then_some(Stretch {
        share: 1.0,
        shingles: start..start + wanted.len(),
    })
}

/// Slides a window over the sightings of one record. Of equally full stretches it takes the first.
fn fullest_stretch(
    reference: &Reference,
    sightings: &[Sighting],
    least_share: f64,
    counts: &mut Vec<u32>,
) -> Option<Stretch> {
    let share_of = |count: usize| count as f64 / f64::from(reference.telling_shingles);
    let max_len = MAX_SPREAD * reference.shingles.len();
    counts.clear();
    counts.resize(reference.shingles.len(), 0);

    let mut fullest = 0..0;
    let mut most_different = 0;
    let mut different = 0;
    let mut first = 0;
    for last in sightings {
        counts[last.own_position as usize] += 1;
        different += usize::from(counts[last.own_position as usize] == 1);
        // A shingle leaves if it is too far back, or if the window has it again.
        loop {
            let oldest = sightings[first];
            let count = &mut counts[oldest.own_position as usize];
            if *count == 1 && ((last.position - oldest.position) as usize) < max_len {
                break;
            }
            *count -= 1;
            different -= usize::from(*count == 0);
            first += 1;
        }
        if different > most_different {
            most_different = different;
            fullest = sightings[first].position as usize..last.position as usize + 1;
        }
    }
    let share = share_of(most_different);
    (share >= least_share).then_some(Stretch {
        share,
        shingles: fullest,
    })
}
