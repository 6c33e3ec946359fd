//! The verdicts on the records that are dropped, sorted by location. All other records are kept.
//!
//! For `--count-copies`, each drop also leaves a *tally* at its original's location: an item with
//! no body. Sorting brings a record's tallies together.

use serde::{Deserialize, Serialize};

use super::files::{BinFile, Item, Merge, Order, Role, Segment, Sorter};
use super::member::{Member, read_match, write_match};
use super::piece::PieceWriter;
use super::task::{Site, Task};
use crate::bytes::{ByteReader, put_word};
use crate::dedup::{Match, Remembering};
use crate::engine::{Hits, Location, Records};
use crate::failure::{Failure, Result};
use crate::pipeline::Batch;
use crate::simd::hash::mix;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Verdicts {
    pub(super) files: Vec<BinFile>,
    /// How many records have a match for which they are not remembered.
    pub forgotten: u64,
    pub capped: u64,
    /// The most memory that an engine took.
    pub peak_index_bytes: usize,
}

impl Verdicts {
    pub(super) fn add(&mut self, other: Self) {
        self.files.extend(other.files);
        self.forgotten += other.forgotten;
        self.capped += other.capped;
        self.peak_index_bytes = self.peak_index_bytes.max(other.peak_index_bytes);
    }
}

/// Tells whether a record is still the one that a verdict is about.
fn fingerprint(sketch: impl Iterator<Item = u64>) -> u64 {
    let fold = |sum: u64, word: u64| (sum ^ word).rotate_left(7).wrapping_mul(3);
    mix(sketch.fold(0, fold))
}

pub(super) struct VerdictWriter<'a> {
    sorter: Sorter<'a>,
    inputs_per_bin: usize,
    remembering: Remembering,
    counts_copies: bool,
    forgotten: u64,
    body: Vec<u8>,
}

impl<'a> VerdictWriter<'a> {
    pub(super) fn new(task: &Task<'a>) -> Self {
        let site = task.site;
        let name = task.file_name("verdicts");
        Self {
            sorter: Sorter::new(
                site.store,
                name,
                site.plan.verdict_bins,
                site.plan.side_bytes(),
            ),
            inputs_per_bin: site.plan.inputs_per_bin,
            remembering: site.remembering(),
            counts_copies: site.counts_copies,
            forgotten: 0,
            body: Vec::new(),
        }
    }

    pub(super) fn push(&mut self, dropped: &Member, found: Match) -> Result<()> {
        let record = dropped.entry.record;
        let location = record.info.location.expect("only records get verdicts");
        self.forgotten += u64::from(!self.remembering.applies_after(Some(found)));
        self.body.clear();
        put_word(&mut self.body, fingerprint(record.sketch.iter()));
        write_match(found, &mut self.body);
        self.push_body_at(location)?;

        if self.counts_copies
            && !found.is_reference
            && let Some(original) = found.hit.location
        {
            self.body.clear();
            self.push_body_at(original)?;
        }
        Ok(())
    }

    fn push_body_at(&mut self, location: Location) -> Result<()> {
        let item = Item {
            order: Order::unranked(Role::Record, location.to_word()),
            body: &self.body,
        };
        self.sorter
            .push(location.input() / self.inputs_per_bin, item)
    }

    pub(super) fn finish(self) -> Result<Verdicts> {
        Ok(Verdicts {
            files: self.sorter.finish()?,
            forgotten: self.forgotten,
            ..Verdicts::default()
        })
    }
}

/// Cuts the verdicts by input, for a job in which a task writes each input. A task for each bin.
#[derive(Serialize, Deserialize)]
pub(super) struct Collate(pub Vec<BinFile>);

impl Collate {
    /// Returns the number of each input that has verdicts, and where they are.
    pub(super) fn run(&self, task: &Task) -> Result<Vec<(usize, Segment)>> {
        let site = &task.site;
        let mut merge = Merge::of_bin(site.store, &self.0, task.number, site.plan.main_bytes())?;
        let mut file = PieceWriter::new(site.store, &task.file_name("collated"), usize::MAX)?;
        let mut inputs = Vec::new();
        while let Some(item) = merge.peek() {
            let location = Location::from_word(item.order.sequence).expect("it was made from one");
            if inputs.last() != Some(&location.input()) {
                inputs.push(location.input());
                file.end_piece()?;
            }
            file.push(item)?;
            merge.pass()?;
        }
        let segments = file.finish()?.into_iter().map(|piece| piece.segment);
        Ok(inputs.into_iter().zip(segments).collect())
    }
}

/// Gives the verdicts of some inputs. It must be asked in input order, but may skip records.
pub(crate) struct VerdictReader<'a> {
    merge: Merge<'a>,
    /// Of the location that was last looked up: the body of its verdict, if any, and its tallies.
    body: Vec<u8>,
    copies: u64,
}

impl<'a> VerdictReader<'a> {
    /// For a plan with one bin of verdicts.
    pub(crate) fn new(site: &Site<'a>, verdicts: &Verdicts) -> Result<Self> {
        Merge::of_bin(site.store, &verdicts.files, 0, site.plan.side_bytes()).map(Self::of_merge)
    }

    #[cfg(feature = "python")]
    pub(crate) fn of_collated(store: &'a dyn super::Store, segments: &[Segment]) -> Result<Self> {
        Merge::new(store, segments, usize::MAX).map(Self::of_merge)
    }

    fn of_merge(merge: Merge<'a>) -> Self {
        Self {
            merge,
            body: Vec::new(),
            copies: 0,
        }
    }

    /// The match of the record at `location`, and the fingerprint that the record had.
    fn look_up(&mut self, location: Location) -> Result<Option<(Match<'_>, u64)>> {
        let wanted = location.to_word();
        self.body.clear();
        self.copies = 0;
        while let Some(item) = self
            .merge
            .peek()
            .filter(|item| item.order.sequence <= wanted)
        {
            if item.order.sequence == wanted {
                self.copies += u64::from(item.body.is_empty());
                self.body.extend_from_slice(item.body);
            }
            self.merge.pass()?;
        }
        let mut body = ByteReader::new(&self.body);
        let Some(fingerprint) = body.word() else {
            return Ok(None);
        };
        Ok(read_match(&mut body).map(|found| (found, fingerprint)))
    }

    pub(crate) fn match_at(&mut self, location: Location) -> Result<Option<Match<'_>>> {
        Ok(self.look_up(location)?.map(|(found, _)| found))
    }

    /// Sets a batch's hits. After a failure it has no records, so that none is written without
    /// its verdict.
    pub(crate) fn give_hits(&mut self, batch: &mut Batch) -> Result<()> {
        match self.hits_of(batch) {
            Ok(hits) => {
                batch.set_hits(hits);
                Ok(())
            }
            Err(failure) => {
                batch.records.truncate(0);
                Err(failure)
            }
        }
    }

    /// It also sets the batch's copies.
    fn hits_of(&mut self, batch: &mut Batch) -> Result<Hits> {
        let mut hits = Hits::default();
        for position in 0..batch.len() {
            let location = batch.location(position);
            if let Some(hit) = batch.records.containments.hit_at(position) {
                hits.push(position, hit);
                continue;
            }
            if let Some((found, expected)) = self.look_up(location)? {
                if fingerprint(batch.sketches().get(position).iter().copied()) != expected {
                    return Err(Failure::Failed(format!(
                        "{}:{}: the input has changed since it was first read; start afresh",
                        batch.input.name,
                        location.line()
                    )));
                }
                hits.push(position, found.hit);
            }
            batch.set_copies(position, self.copies);
        }
        Ok(hits)
    }
}
