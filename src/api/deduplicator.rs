//! The deduplicator.

use std::path::Path;
use std::time::SystemTime;

use rayon::prelude::*;

use super::{Document, Verdict};
use crate::engine::{Engine, Id, Maker, Rules, Sketches, millis};
use crate::state::{self, Log};
use crate::{Error, Settings, Sketcher};

/// Remembers documents, and tells whether each new one is a near duplicate.
pub struct Deduplicator {
    sketcher: Sketcher,
    engine: Engine,
    log: Option<Log>,
}

/// Documents that one task sketches.
const TASK: usize = 128;
/// Documents that are sketched while those before them get their verdicts.
const STAGE: usize = 32 * TASK;

/// The sketches of some documents, and the documents' positions.
#[derive(Default)]
struct Sketched {
    sketches: Sketches,
    positions: Vec<usize>,
}

impl Deduplicator {
    /// One that remembers in memory only.
    ///
    /// # Errors
    /// If a setting is out of its range.
    pub fn new(settings: Settings) -> Result<Self, Error> {
        let rules = Rules::new(settings)?;
        Ok(Self {
            sketcher: Sketcher::following(rules.recipe),
            engine: Engine::new(rules)?,
            log: None,
        })
    }

    /// One that remembers across runs, in a state folder that the `dyft` command can use too. The
    /// folder is created if need be. Changes count only once they are [saved](Self::save).
    ///
    /// # Errors
    /// If the folder is in use, is damaged, or was made with other sketch settings.
    pub fn open(folder: impl AsRef<Path>, settings: Settings) -> Result<Self, Error> {
        let (folder, mut opened) = (folder.as_ref(), Self::new(settings)?);
        opened.log = Some(rayon::scope(|_| Log::open(folder, &mut opened.engine))?);
        Ok(opened)
    }

    /// The defaults with the sketch settings of a state folder, or `None` if there is no state.
    ///
    /// # Errors
    /// If the folder cannot be read or is damaged.
    pub fn stored_settings(folder: impl AsRef<Path>) -> Result<Option<Settings>, Error> {
        state::stored_settings(folder.as_ref())
    }

    /// The settings in use.
    pub fn settings(&self) -> &Settings {
        &self.engine.rules.settings
    }

    /// Gives the verdict on a document, and remembers it if it is new.
    ///
    /// # Errors
    /// If a vector or a sketch is unlike the others or not valid, or a file cannot be written.
    pub fn add(&mut self, document: Document) -> Result<Verdict, Error> {
        Ok(self.add_batch(&[document])?.swap_remove(0))
    }

    /// Gives the verdicts of [`Deduplicator::add`] on each document in order, on rayon's threads.
    ///
    /// # Errors
    /// As for [`Deduplicator::add`]. If a document is not valid, none is added.
    pub fn add_batch(&mut self, documents: &[Document]) -> Result<Vec<Verdict>, Error> {
        let (sketcher, engine) = (&self.sketcher, &mut self.engine);
        let (mut basis, keeps_shingles) = (engine.basis, engine.rules.settings.verify_exact);
        for document in documents {
            basis.admit(document.content.basis())?;
            sketcher.check(document.content, keeps_shingles)?;
        }
        engine.basis = basis;
        let mut verdicts = vec![Verdict::Empty; documents.len()];
        let mut stages = documents
            .chunks(STAGE)
            .map(|stage| sketch_all(sketcher, keeps_shingles, stage));
        let mut next = stages.next();
        for (documents, verdicts) in documents.chunks(STAGE).zip(verdicts.chunks_mut(STAGE)) {
            let sketched = next.take().expect("each stage is sketched")?;
            let mut step = || decide(engine, documents, &sketched, verdicts);
            let outcome;
            (outcome, next) = if documents.len() <= TASK {
                (step(), None)
            } else {
                rayon::join(step, || stages.next())
            };
            outcome?;
        }
        self.record()?;
        Ok(verdicts)
    }

    /// The verdict that [`Deduplicator::add`] would give. Nothing is remembered or refreshed.
    ///
    /// # Errors
    /// As for [`Deduplicator::add`].
    pub fn query(&self, document: Document) -> Result<Verdict, Error> {
        { self.engine.basis }.admit(document.content.basis())?;
        let Sketched {
            sketches,
            positions,
        } = sketch_all(&self.sketcher, self.settings().verify_exact, &[document])?;
        if positions.is_empty() {
            return Ok(Verdict::Empty);
        }
        let arrival = document.arrival(millis(SystemTime::now()), sketches.shingles(0));
        Ok(self
            .engine
            .query(&sketches.words, &arrival)?
            .0
            .map_or(Verdict::New, Verdict::of))
    }

    /// Forgets every document with this id, and returns whether there was one. The first call
    /// builds a table of the ids.
    pub fn remove(&mut self, id: &str) -> bool {
        self.engine.remove(Id::Text(id))
    }

    /// Puts all changes so far on disk, together. Without a state folder it does nothing. Call it
    /// once the documents that you kept are safely stored, so that none is remembered but lost.
    ///
    /// # Errors
    /// If the disk fails. The changes then stay pending, and a later call tries again.
    pub fn save(&mut self) -> Result<(), Error> {
        self.record()?;
        self.log.as_mut().map_or(Ok(()), Log::commit)
    }

    fn record(&mut self) -> Result<(), Error> {
        self.log
            .as_mut()
            .zip(self.engine.take_changes())
            .map_or(Ok(()), |(log, changes)| log.append(&changes))
    }

    /// The number of documents remembered.
    pub fn len(&self) -> usize {
        self.engine.len()
    }

    /// Whether nothing is remembered.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The bytes in use for what is remembered.
    pub fn memory_usage(&self) -> usize {
        self.engine.memory_usage()
    }
}

fn sketch_all(
    sketcher: &Sketcher,
    keeps_shingles: bool,
    documents: &[Document],
) -> Result<Sketched, Error> {
    let task = |(number, documents): (usize, &[Document])| {
        let (mut maker, mut part) = (Maker::new(sketcher, keeps_shingles), Sketched::default());
        for (position, document) in (number * TASK..).zip(documents) {
            if part
                .sketches
                .sketch(&mut maker, document.content, document.scope)?
            {
                part.positions.push(position);
            }
        }
        Ok(part)
    };
    if documents.len() <= TASK {
        return task((0, documents));
    }
    let mut all = Sketched::default();
    for part in documents
        .par_chunks(TASK)
        .enumerate()
        .map(task)
        .collect::<Result<Vec<_>, Error>>()?
    {
        (0..part.positions.len()).for_each(|one| all.sketches.push_from(&part.sketches, one));
        all.positions.extend(part.positions);
    }
    Ok(all)
}

fn decide(
    engine: &mut Engine,
    documents: &[Document],
    sketched: &Sketched,
    verdicts: &mut [Verdict],
) -> Result<(), Error> {
    let (
        Sketched {
            sketches,
            positions,
        },
        now,
    ) = (sketched, millis(SystemTime::now()));
    positions
        .iter()
        .for_each(|&position| verdicts[position] = Verdict::New);
    engine.decide(
        &sketches.words,
        |one| documents[positions[one]].arrival(now, sketches.shingles(one)),
        |one, hit| verdicts[positions[one]] = Verdict::of(hit),
    )
}

impl std::fmt::Debug for Deduplicator {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Deduplicator")
            .field("settings", self.settings())
            .field("len", &self.len())
            .finish()
    }
}
