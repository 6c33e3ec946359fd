//! The part of a batch past memory that lies between its two passes: from sketches to verdicts.

use std::path::{Path, PathBuf};

use super::checkpoint::Checkpoint;
use super::forecast::Forecast;
use super::spill_folder::{LOCK, SpillFolder};
use crate::dedup::{Decider, Remembering, Run, Saver, Usage};
use crate::engine::{PackedRecord, Record};
use crate::failure::Result;
use crate::job::deciding::BatchDecider;
use crate::job::observer::{Extent, Observer};
use crate::job::resolved::Job;
use crate::job::spill::{
    self, FolderStore, Item, Member, Merge, Order, Piece, Plan, Site, Sorter, Threads,
    VerdictReader, Verdicts,
};
use crate::job::stored_batch::StoredRecord;
use crate::pipeline::Keep;

// Names in the store.
const CHECKPOINT: &str = "checkpoint";
const PLAN: &str = "plan";
const VERDICTS: &str = "verdicts";
const RANKED: &str = "ranked";

pub(super) struct OnDisk<'a> {
    job: &'a Job,
    observer: &'a dyn Observer,
    folder: &'a Path,
    checkpoint_path: PathBuf,
    store: FolderStore,
}

impl<'a> OnDisk<'a> {
    /// Keeps the work of earlier tries, if it was on a checkpoint that `is_whole` still.
    pub(super) fn open(
        job: &'a Job,
        observer: &'a dyn Observer,
        folder: &'a SpillFolder,
        checkpoint: &Checkpoint,
        is_whole: bool,
    ) -> Result<Self> {
        let mut store = FolderStore::new(&folder.path, job.opener.monitor.clone());
        store.add_guest(CHECKPOINT, checkpoint.path());
        store.remove_scratch()?;
        let on_disk = Self {
            job,
            observer,
            folder: &folder.path,
            checkpoint_path: checkpoint.path().into(),
            store,
        };
        let site = on_disk.site();
        let can_go_on = match site.store.read_note::<Plan>(PLAN)? {
            // Verdicts can be read under any plan, but stages can go on only under their own.
            Some(plan) => is_whole && (plan == site.plan || on_disk.finished_verdicts()?.is_some()),
            // No stage has begun, unless a power cut has taken the plan.
            None => !on_disk
                .store
                .has_any(|name| name.starts_with(spill::STAGE_PREFIX))?,
        };
        if !can_go_on {
            on_disk.clear()?;
        }
        Ok(on_disk)
    }

    pub(super) fn site(&self) -> Site<'_> {
        Site::new(
            self.job,
            &self.store,
            Plan::on_one_machine(self.job.memory_limit),
        )
    }

    /// The plan goes last. While it is there, nothing is taken for the work of another.
    pub(super) fn clear(&self) -> Result<()> {
        let is_ours = |name: &str| name != LOCK && self.folder.join(name) != self.checkpoint_path;
        self.store.remove_where(|name| name == VERDICTS)?;
        self.store
            .remove_where(|name| is_ours(name) && name != PLAN)?;
        self.store.remove_where(is_ours)
    }

    /// The members that come before all records: the reference set and the state.
    pub(super) fn export_entries(
        &self,
        deciding: &mut BatchDecider,
        saver: &Saver,
    ) -> Result<Vec<Piece>> {
        let site = self.site();
        if self.job.reference.has_sketches() {
            let files = self.job.reference.files.iter();
            let bytes = files
                .filter_map(|file| file.info().ok())
                .map(|info| info.len)
                .sum();
            self.observer
                .phase("reading the reference set", Extent::Bytes(bytes));
        }
        let references = spill::export_references(self.job, &site, &deciding.warn)?;
        deciding.decider.expect_content(references.content_kind)?;
        let mut pieces = references.pieces;
        if let Some(folder) = &self.job.state {
            self.observer.phase("reading the state", Extent::Tasks(1));
            pieces.extend(spill::export_state(
                folder,
                saver.run().map(Run::name),
                &site,
            )?);
        }
        Ok(pieces)
    }

    pub(super) fn forecast(&self, entries: &[Piece], corpus_bytes: u64) -> Forecast<'_> {
        Forecast::new(self.job, self.observer, self.folder, entries, corpus_bytes)
    }

    pub(super) fn finished_verdicts(&self) -> Result<Option<Verdicts>> {
        self.site().store.read_note(VERDICTS)
    }

    pub(super) fn decide(
        &self,
        mut pieces: Vec<Piece>,
        checkpoint: &Checkpoint,
    ) -> Result<Verdicts> {
        let site = self.site();
        site.store.write_note(PLAN, &site.plan)?;
        pieces.extend(checkpoint.pieces(CHECKPOINT));
        let threads = Threads {
            site,
            workers: &self.job.workers,
            monitor: &self.job.opener.monitor,
            observer: self.observer,
        };
        site.store
            .once(VERDICTS, || spill::decide(site, &threads, pieces))
    }

    /// What a decider in memory would have counted. `decider` has only its state's entries yet.
    pub(super) fn usage(
        &self,
        verdicts: &Verdicts,
        checkpoint: &Checkpoint,
        decider: &Decider,
    ) -> Usage {
        let mut usage = decider.usage();
        // A record can be searched for more than once.
        usage.capped = verdicts.capped.min(checkpoint.records());
        if self.site().remembering() != Remembering::None {
            usage.remembered += (checkpoint.records() - verdicts.forgotten) as usize;
        }
        usage
    }

    /// Gives the state the records that are remembered, in the order in which they were decided on.
    pub(super) fn stage_entries(
        &self,
        verdicts: &Verdicts,
        checkpoint: &Checkpoint,
        decider: &mut Decider,
        saver: &mut Saver,
    ) -> Result<()> {
        if !saver.has_state() {
            return Ok(());
        }
        let site = self.site();
        let monitor = &self.job.opener.monitor;
        monitor.restart();
        self.observer
            .phase("adding to the state", Extent::Bytes(checkpoint.bytes()));
        let mut stager = Stager::new(decider, saver, site.remembering());
        let mut reader = VerdictReader::new(&site, verdicts)?;
        let mut by_rank = Sorter::new(site.store, RANKED.into(), 1, site.plan.main_bytes());
        checkpoint.scan(checkpoint.whole_shards(), monitor, |_, stored, _| {
            for record in stored.records() {
                monitor.count(size_of::<f64>() + record.bytes.len());
                let found = reader.match_at(record.location())?;
                if !found.is_some_and(|found| found.is_reference) {
                    stager.decider.note_decided(found.is_some());
                }
                if !site.remembering().applies_after(found) {
                    continue;
                }
                match self.job.parser.keep {
                    Keep::First => stager.add(record.packed)?,
                    _ => by_rank.push(0, as_item(&record))?,
                }
            }
            Ok(())
        })?;

        let files = by_rank.finish()?;
        let mut ranked = Merge::of_bin(site.store, &files, 0, site.plan.side_bytes())?;
        while let Some(item) = ranked.peek() {
            stager.add(Member::of(item, site.shape()).entry.record)?;
            ranked.pass()?;
        }
        self.store.remove_where(|name| name.starts_with(RANKED))
    }
}

fn as_item<'a>(record: &StoredRecord<'a>) -> Item<'a> {
    Item {
        order: Order::of_record(record.rank, record.location()),
        body: record.bytes,
    }
}

/// Takes remembered records to the state, a few at a time.
struct Stager<'a> {
    decider: &'a mut Decider,
    saver: &'a mut Saver,
    may_be_twins: bool,
    /// The sketch and then the shingles of the record in hand.
    words: Vec<u64>,
    unstaged_words: usize,
}

impl<'a> Stager<'a> {
    const WORDS_AT_ONCE: usize = 64 << 10;

    fn new(decider: &'a mut Decider, saver: &'a mut Saver, remembering: Remembering) -> Self {
        Self {
            decider,
            saver,
            may_be_twins: remembering == Remembering::All,
            words: Vec::new(),
            unstaged_words: 0,
        }
    }

    fn add(&mut self, packed: PackedRecord) -> Result<()> {
        self.words.clear();
        self.words.extend(packed.sketch.iter());
        let sketch_len = self.words.len();
        self.words.extend(packed.shingles.iter());
        let (sketch, shingles) = self.words.split_at(sketch_len);
        let record = Record {
            info: packed.info,
            sketch,
            shingles,
        };
        self.decider.note_remembered(&record, self.may_be_twins);
        self.unstaged_words += self.words.len();
        if self.unstaged_words >= Self::WORDS_AT_ONCE {
            self.unstaged_words = 0;
            self.saver.stage(self.decider.take_changes())?;
        }
        Ok(())
    }
}
