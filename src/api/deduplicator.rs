//! The deduplicator.

use std::fmt;
use std::path::Path;

use super::document::Document;
use super::sketched::{DOCUMENTS_PER_TASK, SketchedDocuments};
use super::verdict::Verdict;
use crate::dedup::{Deduplication, Setup, StateAccess};
use crate::engine::{CheckedSettings, ContentKind, Id, Records};
use crate::state::{self, Durability};
use crate::{Error, Settings, Sketcher};

/// A large batch goes in slices of this many documents, so that one is sketched while the one
/// before it gets its verdicts.
const DOCUMENTS_PER_SLICE: usize = 32 * DOCUMENTS_PER_TASK;

/// Remembers documents, and tells whether each new one is a near duplicate.
pub struct Deduplicator {
    sketcher: Sketcher,
    dedup: Deduplication,
}

impl Deduplicator {
    /// One that remembers in memory only.
    ///
    /// # Errors
    /// If a setting is out of its range.
    pub fn new(settings: Settings) -> Result<Self, Error> {
        Self::start(settings, StateAccess::None)
    }

    /// One that remembers across runs, in a state folder that the `dyft` command can use too. The
    /// folder is created if need be. Changes count only once they are [saved](Self::save).
    ///
    /// # Errors
    /// If the folder is in use, is damaged, or was made with other sketch settings.
    pub fn open(folder: impl AsRef<Path>, settings: Settings) -> Result<Self, Error> {
        let state = StateAccess::ReadAndWrite(folder.as_ref());
        // The scope moves the loading into rayon's pool, whose threads then share it.
        rayon::scope(|_| Self::start(settings, state))
    }

    fn start(settings: Settings, state: StateAccess) -> Result<Self, Error> {
        let settings = CheckedSettings::new(settings)?;
        Ok(Self {
            sketcher: Sketcher::for_engine(&settings),
            dedup: Deduplication::start(Setup {
                state,
                ..Setup::new(settings)
            })?,
        })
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
        &self.dedup.decider.settings().given
    }

    /// Gives the verdict on a document, and remembers it if it is new.
    ///
    /// # Errors
    /// If a vector or a sketch is unlike the others or not valid, or a file cannot be written.
    pub fn add(&mut self, document: Document) -> Result<Verdict, Error> {
        let mut verdicts = self.add_batch(&[document])?;
        Ok(verdicts.remove(0))
    }

    /// Gives the verdicts of [`Deduplicator::add`] on each document in order, on rayon's threads.
    ///
    /// # Errors
    /// As for [`Deduplicator::add`]. If a document is not valid, none is added.
    pub fn add_batch(&mut self, documents: &[Document]) -> Result<Vec<Verdict>, Error> {
        let kind = self.check(documents)?;
        let decider = &mut self.dedup.decider;
        decider.expect_content(kind)?;

        let mut verdicts = Vec::with_capacity(documents.len());
        let mut slices = documents
            .chunks(DOCUMENTS_PER_SLICE)
            .map(|slice| SketchedDocuments::new(&self.sketcher, slice));
        let mut next = slices.next();
        while let Some(sketched) = next.take().transpose()? {
            let hits = if documents.len() <= DOCUMENTS_PER_TASK {
                // Handing so few to the pool would take longer than deciding on them.
                decider.add(&sketched)
            } else {
                let (hits, following) = rayon::join(|| decider.add(&sketched), || slices.next());
                next = following;
                hits
            };
            sketched.append_verdicts(&hits?, &mut verdicts);
        }
        self.dedup.stage_changes()?;
        Ok(verdicts)
    }

    /// Checks that all documents can be added, and returns the kind of content that they share.
    fn check(&self, documents: &[Document]) -> Result<ContentKind, Error> {
        let mut kind = self.dedup.decider.content_kind();
        for document in documents {
            kind = kind.joined_by(document.content.kind())?;
            self.sketcher.check(document.content)?;
        }
        Ok(kind)
    }

    /// The verdict that [`Deduplicator::add`] would give. Nothing is remembered or refreshed.
    ///
    /// # Errors
    /// As for [`Deduplicator::add`].
    pub fn query(&self, document: Document) -> Result<Verdict, Error> {
        let documents = [document];
        self.check(&documents)?;
        let sketched = SketchedDocuments::new(&self.sketcher, &documents)?;
        if sketched.len() == 0 {
            return Ok(Verdict::Empty);
        }
        let answer = self.dedup.decider.query(&sketched.get(0))?;
        Ok(answer.hit.map_or(Verdict::New, Verdict::of_hit))
    }

    /// Forgets every document with this id, and returns whether there was one. The first call
    /// builds a table of the ids.
    pub fn remove(&mut self, id: &str) -> bool {
        self.dedup.decider.remove(Id::Text(id))
    }

    /// Puts all changes so far on disk, together. Without a state folder it does nothing. Call it
    /// once the documents that you kept are safely stored, so that none is remembered but lost.
    ///
    /// # Errors
    /// If the disk fails. The changes then stay pending, and a later call tries again.
    pub fn save(&mut self) -> Result<(), Error> {
        let changes = self.dedup.decider.take_changes();
        self.dedup.saver.commit(changes, Durability::Synced)
    }

    /// The number of documents remembered.
    pub fn len(&self) -> usize {
        self.dedup.decider.usage().remembered
    }

    /// Whether nothing is remembered.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The bytes in use for what is remembered.
    pub fn memory_usage(&self) -> usize {
        self.dedup.decider.memory_usage()
    }
}

impl fmt::Debug for Deduplicator {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Deduplicator")
            .field("settings", self.settings())
            .field("len", &self.len())
            .finish()
    }
}
