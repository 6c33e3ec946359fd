//! Lays out the stages from pieces to verdicts. It holds names and counts, and never a sketch.

use std::collections::{BTreeMap, BTreeSet};

use super::files::Segment;
use super::gather::Gather;
use super::link::keys::SWEEP_BYTES;
use super::link::labelling;
use super::link::rule::{Linking, NUMBER_BITS, Rule};
use super::piece::{Layout, Piece, count_bytes, count_members, divide};
use super::schedule::{Runner, Schedule};
use super::screen::{Screen, Screened};
use super::settle::{Overflow, Settle, Settled};
use super::stage::Step;
use super::task::Site;
use super::verdicts::Verdicts;
use crate::dedup::GroupDecider;
use crate::failure::{Failure, Result};

/// Starts the names of all files that [`decide`] makes.
pub(crate) const STAGE_PREFIX: &str = "stage";
/// Linking again costs about as much as this many screenings.
const SCREENINGS_PER_LINKING: u64 = 4;

/// Decides on the members of `pieces`, and removes the files that they are in, but for a checkpoint.
pub(crate) fn decide(site: Site, runner: &dyn Runner, pieces: Vec<Piece>) -> Result<Verdicts> {
    if count_members(&pieces) >> NUMBER_BITS > 0 {
        return Err(Failure::Failed(format!(
            "a batch can have 2^{NUMBER_BITS} records at most; divide the corpus"
        )));
    }
    let own_pieces = pieces.iter().filter(|piece| piece.layout == Layout::Items);
    let mut driver = Driver {
        schedule: Schedule::new(STAGE_PREFIX, site, runner),
        member_files: own_pieces.map(|piece| piece.segment.file.clone()).collect(),
        to_link: BTreeMap::from([(Linking::Coarse, pieces)]),
        verdicts: Verdicts::default(),
    };
    while let Some((linking, pieces)) = driver.to_link.pop_first() {
        if count_members(&pieces) > 0 {
            driver.link_and_settle(&pieces, linking)?;
        }
    }
    Ok(driver.verdicts)
}

/// The verdicts of each input that has any, by its number.
#[cfg(feature = "python")]
pub(crate) fn collate(
    site: Site,
    runner: &dyn Runner,
    verdicts: &Verdicts,
) -> Result<BTreeMap<usize, Segment>> {
    let mut schedule = Schedule::new("collate", site, runner);
    schedule.activity = "sorting verdicts".into();
    let step = Step::Collate(super::verdicts::Collate(verdicts.files.clone()));
    let by_bin: Vec<Vec<(usize, Segment)>> = schedule.run(step, site.plan.verdict_bins)?;
    schedule.remove(&verdicts.files)?;
    Ok(by_bin.into_iter().flatten().collect())
}

/// About the most disk that [`decide`] takes beside the pieces, if no group is too large for memory.
pub(crate) fn disk_needed(members: u64, member_bytes: u64) -> u64 {
    /// Edges, labels, and the heads of items.
    const OTHER_BYTES: u64 = 48;

    // The items of a sweep are gone before the groups are gathered, which may be of all members.
    let larger = (members * SWEEP_BYTES as u64).max(member_bytes);
    larger + members * OTHER_BYTES
}

struct Driver<'a> {
    schedule: Schedule<'a>,
    /// Members that wait to be linked in some way.
    to_link: BTreeMap<Linking, Vec<Piece>>,
    /// The files of members that have not been removed.
    member_files: BTreeSet<String>,
    verdicts: Verdicts,
}

impl Driver<'_> {
    fn link_and_settle(&mut self, pieces: &[Piece], linking: Linking) -> Result<()> {
        let site = self.schedule.site;
        let members = count_members(pieces);
        let bytes = count_bytes(pieces);
        let shares = divide(pieces, site.plan.tasks_for(bytes));
        let rule = Rule::new(site.settings, linking, members);
        if linking == Linking::Nearby {
            self.verdicts.capped += members;
        }

        let mut labels = None;
        let mut bin_count = 1;
        if let Some(rule) = rule {
            let (files, labelled) = labelling::label(&mut self.schedule, &shares, members, rule)?;
            labels = Some(files);
            bin_count = bins_for(&site, labelled, bytes / members)?;
        }
        self.schedule.activity = "gathering groups".into();
        let task_count = shares.len();
        let gather = Gather {
            shares,
            labels: labels.clone(),
            bin_count,
        };
        let bins = self
            .schedule
            .run_for_files(Step::Gather(gather), task_count)?;
        self.schedule.remove(&labels.unwrap_or_default())?;
        self.keep_only_files_of(&[])?;
        self.member_files
            .extend(bins.iter().map(|file| file.name.clone()));

        self.schedule.activity = "deciding".into();
        let linked_by = rule.map(|rule| rule.linking);
        let mut overflows = self.settle(Settle::Bins(bins), bin_count, linked_by)?;
        let mut round = 0;
        while !overflows.is_empty() {
            round += 1;
            self.schedule.activity = format!("deciding on large groups, round {round}");
            let groups = self.screen(&overflows, linking)?;
            let group_count = groups.len();
            self.keep_only_files_of(&groups.concat())?;
            overflows = self.settle(Settle::Screened(groups), group_count, linked_by)?;
        }
        self.keep_only_files_of(&[])
    }

    /// Returns the overflows that are to be screened. Others are put off, to be linked again.
    fn settle(
        &mut self,
        settle: Settle,
        task_count: usize,
        linked_by: Option<Linking>,
    ) -> Result<Vec<Overflow>> {
        let mut to_screen = Vec::new();
        for Settled { verdicts, overflow } in self.schedule.run(Step::Settle(settle), task_count)? {
            let Some(overflow) = overflow else {
                self.verdicts.add(verdicts);
                continue;
            };
            self.note_files_of(&overflow.entries);
            match linked_by.and_then(|linking| next_linking(linking, &overflow)) {
                Some(next) => {
                    // All its members start afresh.
                    self.schedule.remove(&verdicts.files)?;
                    let pieces = overflow.members.into_iter().map(Piece::of_items);
                    self.to_link.entry(next).or_default().extend(pieces);
                }
                None => {
                    self.verdicts.add(verdicts);
                    to_screen.push(overflow);
                }
            }
        }
        Ok(to_screen)
    }

    /// Returns the members of each overflow that are still to be settled.
    fn screen(&mut self, overflows: &[Overflow], linking: Linking) -> Result<Vec<Vec<Segment>>> {
        let mut screens = Vec::new();
        let mut owners = Vec::new();
        for (owner, overflow) in overflows.iter().enumerate() {
            let pieces = Vec::from_iter(overflow.members.iter().cloned().map(Piece::of_items));
            // Each task loads all entries, so it should have at least as many members to screen.
            let entries: u64 = overflow.entries.iter().map(|segment| segment.items).sum();
            let worthwhile = count_members(&pieces).div_ceil(2 * entries.max(1)) as usize;
            for share in divide(&pieces, worthwhile.min(self.schedule.site.plan.lanes)) {
                owners.push(owner);
                screens.push(Screen {
                    entries: overflow.entries.clone(),
                    last_settled: overflow.last_settled,
                    members: share
                        .pieces
                        .into_iter()
                        .map(|piece| piece.segment)
                        .collect(),
                    takes_first_match: linking == Linking::Nearby,
                });
            }
        }
        let results: Vec<Screened> = self.schedule.run(Step::Screen(screens), owners.len())?;
        let mut groups = vec![Vec::new(); overflows.len()];
        for (Screened { verdicts, rest }, owner) in results.into_iter().zip(owners) {
            self.verdicts.add(verdicts);
            self.note_files_of(&rest);
            groups[owner].extend(rest);
        }
        Ok(groups)
    }

    fn note_files_of(&mut self, segments: &[Segment]) {
        let names = segments.iter().map(|segment| segment.file.clone());
        self.member_files.extend(names);
    }

    /// Removes the files of members, but for those of `wanted` and of all that wait to be linked.
    fn keep_only_files_of(&mut self, wanted: &[Segment]) -> Result<()> {
        let waiting = self.to_link.values().flatten().map(|piece| &piece.segment);
        let in_use: BTreeSet<&String> =
            waiting.chain(wanted).map(|segment| &segment.file).collect();
        let (kept, unused) = std::mem::take(&mut self.member_files)
            .into_iter()
            .partition(|name| in_use.contains(name));
        self.member_files = kept;
        self.schedule.remove_named(unused)
    }
}

/// Screening takes time with the square of a group's size, so a large one is first broken up.
fn next_linking(linking: Linking, overflow: &Overflow) -> Option<Linking> {
    let members: u64 = overflow.members.iter().map(|segment| segment.items).sum();
    let is_large = members > SCREENINGS_PER_LINKING * overflow.settled_count;
    match linking {
        _ if !is_large => None,
        Linking::Coarse | Linking::Sharp if overflow.is_crowded => Some(Linking::Nearby),
        Linking::Coarse => Some(Linking::Sharp),
        Linking::Sharp | Linking::Nearby => None,
    }
}

/// So many that each fits in an engine, even if all its members are kept.
fn bins_for(site: &Site, members: u64, packed_bytes: u64) -> Result<usize> {
    /// Beside its id, an entry takes up to this much of the entry table.
    const TABLE_BYTES: u64 = 48;
    /// What is packed beyond this is shingles, which an engine keeps on disk.
    const MAX_ID_BYTES: u64 = 256;

    let sketch_bytes = (site.shape().word_count() * size_of::<u64>()) as u64;
    let id_bytes = (packed_bytes - sketch_bytes).min(MAX_ID_BYTES);
    let index_bytes = GroupDecider::index_bytes_per_entry(site.settings)? as u64;
    let bytes = members * (index_bytes + TABLE_BYTES + id_bytes);
    let count = bytes.div_ceil(site.plan.main_bytes() as u64) as usize;
    Ok(count.max(site.plan.lanes))
}
