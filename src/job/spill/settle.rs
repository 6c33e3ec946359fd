//! The step that runs groups through an engine, in the order of deciding.
//!
//! Nearly always they fit. If the engine fills up, the members so far are *settled*: their verdicts
//! are final. The driver then chooses what becomes of the rest.

use serde::{Deserialize, Serialize};

use super::files::{BinFile, Merge, Order, Segment, segments_of};
use super::piece::{Piece, PieceWriter};
use super::task::Task;
use super::turn::{Turn, as_candidates};
use super::verdicts::{VerdictWriter, Verdicts};
use crate::dedup::GroupDecider;
use crate::failure::Result;

#[derive(Serialize, Deserialize)]
pub(super) enum Settle {
    /// A task for each bin.
    Bins(Vec<BinFile>),
    /// A task for each list of sorted segments.
    Screened(Vec<Vec<Segment>>),
}

#[derive(Serialize, Deserialize)]
pub(super) struct Settled {
    pub verdicts: Verdicts,
    pub overflow: Option<Overflow>,
}

/// What is known of groups that have filled their engine.
#[derive(Serialize, Deserialize)]
pub(super) struct Overflow {
    /// All their members, settled or not.
    pub members: Vec<Segment>,
    pub settled_count: u64,
    pub last_settled: Order,
    /// The engine's entries.
    pub entries: Vec<Segment>,
    /// Whether many searches for the next members are capped.
    pub is_crowded: bool,
}

impl Settle {
    pub(super) fn run(&self, task: &Task) -> Result<Settled> {
        let site = &task.site;
        let members = match self {
            Self::Bins(files) => segments_of(site.store, files, task.number)?,
            Self::Screened(groups) => groups[task.number].clone(),
        };
        let mut merge = Merge::new(site.store, &members, site.plan.side_bytes())?;
        let mut settler = Settler {
            task,
            decider: GroupDecider::new(site.settings, site.reference_use)?,
            verdicts: VerdictWriter::new(task),
            count: 0,
            entry_numbers: Vec::new(),
        };
        let mut turn = Turn::new(site);
        while !settler.is_full() && turn.fill(&mut merge)? {
            settler.settle(&turn)?;
        }

        let last_settled = turn.last;
        let capped = settler.decider.capped();
        let mut overflow = None;
        if turn.fill(&mut merge)? {
            drop(merge);
            overflow = Some(Overflow {
                is_crowded: settler.is_crowded_for(&turn)?,
                entries: settler.write_entries(&members)?,
                members,
                settled_count: settler.count,
                last_settled,
            });
        }
        let verdicts = Verdicts {
            capped,
            peak_index_bytes: settler.decider.memory_usage(),
            ..settler.verdicts.finish()?
        };
        Ok(Settled { verdicts, overflow })
    }
}

struct Settler<'a> {
    task: &'a Task<'a>,
    decider: GroupDecider,
    verdicts: VerdictWriter<'a>,
    /// How many members are settled.
    count: u64,
    /// For each member that is an entry now, how many came before it.
    entry_numbers: Vec<u64>,
}

impl Settler<'_> {
    /// An empty engine never is, so every task makes progress.
    fn is_full(&self) -> bool {
        let bytes = self.decider.entry_bytes() + size_of_val(&self.entry_numbers[..]);
        self.count > 0 && bytes >= self.task.site.plan.main_bytes()
    }

    fn settle(&mut self, turn: &Turn) -> Result<()> {
        let site = &self.task.site;
        if !turn.has_records() {
            let end = self.count + turn.items().count() as u64;
            self.entry_numbers.extend(self.count..end);
            self.count = end;
            return turn.adopt_into(&mut self.decider, site);
        }
        let remembering = site.remembering();
        let members = turn.members();
        let candidates = as_candidates(&members);
        let answers = self.decider.add(&candidates)?;
        for (member, found) in members.iter().zip(answers.best_for(&candidates)) {
            if let Some(found) = found {
                self.verdicts.push(member, found)?;
            }
            if remembering.applies_after(found) {
                self.entry_numbers.push(self.count);
            }
            self.count += 1;
        }
        Ok(())
    }

    fn is_crowded_for(&mut self, next: &Turn) -> Result<bool> {
        let candidates = as_candidates(&next.members());
        let capped_before = self.decider.capped();
        self.decider.screen(&candidates)?;
        Ok(8 * (self.decider.capped() - capped_before) > candidates.len() as u64)
    }

    /// Reading the members again here spares all the groups that fit from writing their entries.
    fn write_entries(&self, members: &[Segment]) -> Result<Vec<Segment>> {
        let site = &self.task.site;
        let mut merge = Merge::new(site.store, members, site.plan.side_bytes())?;
        let mut file = PieceWriter::new(site.store, &self.task.file_name("entries"), usize::MAX)?;
        let mut passed = 0;
        for &number in &self.entry_numbers {
            while passed < number {
                merge.pass()?;
                passed += 1;
            }
            file.push(merge.peek().expect("it was read before"))?;
        }
        let segment_of = |piece: Piece| piece.segment;
        Ok(file.finish()?.into_iter().map(segment_of).collect())
    }
}
