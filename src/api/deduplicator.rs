//! The deduplicator.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::against::{Against, Reference};
use super::document::Document;
use super::retry_watch::RetryWatch;
use super::sketched::{DOCUMENTS_PER_TASK, SketchedDocuments};
use super::verdict::Verdict;
use crate::dedup::{Deduplication, Run, Setup, StateAccess};
use crate::engine::{CheckedSettings, ContentKind, Id, Records, Timestamp};
use crate::passage::ReferenceTexts;
use crate::state::{self, Durability};
use crate::text::TextRules;
use crate::{Error, Settings, Sketcher};

/// A large batch goes in slices of this many documents, so that one is sketched while the one
/// before it gets its verdicts.
const DOCUMENTS_PER_SLICE: usize = 32 * DOCUMENTS_PER_TASK;

/// Remembers documents, and tells whether each new one is a near duplicate.
pub struct Deduplicator {
    sketcher: Sketcher,
    dedup: Deduplication,
    retry_watch: RetryWatch,
    /// The reference texts that are looked for inside documents.
    sought: Option<Arc<ReferenceTexts>>,
    reference_warnings: Vec<String>,
}

impl Deduplicator {
    /// One that remembers in memory only.
    ///
    /// # Errors
    /// If a setting is out of its range.
    pub fn new(settings: Settings) -> Result<Self, Error> {
        Self::start(settings, StateAccess::None, None)
    }

    /// One that remembers across runs, in a state folder that the `dyft` command can use too. The
    /// folder is created if need be. Changes count only once they are [saved](Self::save).
    ///
    /// # Errors
    /// If the folder is in use, is damaged, or was made with other sketch settings.
    pub fn open(folder: impl AsRef<Path>, settings: Settings) -> Result<Self, Error> {
        let state = StateAccess::ReadAndWrite(folder.as_ref());
        // The scope moves the loading into rayon's pool, whose threads then share it.
        rayon::scope(|_| Self::start(settings, state, None))
    }

    /// As [`Deduplicator::open`], for a job that may be tried again. [`Deduplicator::save`] gives
    /// the state the whole run under this name, and ends it. The same name again meets neither its
    /// own documents nor later ones, so the same documents get the same verdicts.
    ///
    /// # Errors
    /// As for [`Deduplicator::open`], and if the state has the run and can no longer repeat it.
    pub fn open_run(
        folder: impl AsRef<Path>,
        name: &str,
        settings: Settings,
    ) -> Result<Self, Error> {
        let state = StateAccess::ReadAndWrite(folder.as_ref());
        rayon::scope(|_| Self::start(settings, state, Some(name)))
    }

    fn start(mut settings: Settings, state: StateAccess, run: Option<&str>) -> Result<Self, Error> {
        if let StateAccess::ReadAndWrite(folder) = state
            && let Some(stored) = state::stored_settings(folder)?
        {
            settings.text_rules = stored.text_rules;
            // Such a state is older than this setting, and so may its program be.
            if stored.text_rules == TextRules::First {
                settings.extract = stored.extract;
            }
        }
        let settings = CheckedSettings::new(settings)?;
        Ok(Self {
            sketcher: Sketcher::for_engine(&settings),
            retry_watch: RetryWatch::default(),
            sought: None,
            reference_warnings: Vec::new(),
            dedup: Deduplication::start(Setup {
                state,
                run,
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

    /// From now on, documents are first matched against `references`, such as the items of a
    /// benchmark. They replace any earlier ones, are never evicted or saved, and take memory beside
    /// [`Settings::max_memory`]. [`Deduplicator::take_warnings`] tells of those that are too short.
    ///
    /// # Errors
    /// If a document is not valid or all are blank, or `how` is out of its range.
    pub fn set_reference(&mut self, references: &[Document], how: Against) -> Result<(), Error> {
        let kind = self.check(references)?;
        let Reference { set, texts } =
            Reference::new(references, kind, how, self.dedup.decider.settings())?;
        self.dedup.decider.expect_content(kind)?;
        self.dedup.decider.set_reference(set);
        self.reference_warnings = texts.iter().flat_map(|texts| texts.warnings()).collect();
        self.sought = texts;
        Ok(())
    }

    /// Gives the verdict on a document, and remembers it if it is new.
    ///
    /// # Errors
    /// If a vector or a sketch is unlike the others or not valid, a file cannot be written,
    /// or the run has been saved.
    pub fn add(&mut self, document: Document) -> Result<Verdict, Error> {
        let mut verdicts = self.add_batch(&[document])?;
        Ok(verdicts.remove(0))
    }

    /// Gives the verdicts of [`Deduplicator::add`] on each document in order, on rayon's threads.
    ///
    /// # Errors
    /// As for [`Deduplicator::add`]. If a document is not valid, none is added.
    pub fn add_batch(&mut self, documents: &[Document]) -> Result<Vec<Verdict>, Error> {
        self.dedup.saver.check_takes_changes()?;
        let kind = self.check(documents)?;
        let run_time = self.run_time();
        let decider = &mut self.dedup.decider;
        decider.expect_content(kind)?;

        let mut verdicts = Vec::with_capacity(documents.len());
        let mut slices = documents
            .chunks(DOCUMENTS_PER_SLICE)
            .map(|slice| prepare(&self.sketcher, self.sought.as_ref(), slice, run_time));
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
            let hits = hits?;
            self.retry_watch.look_at(&sketched, &hits);
            sketched.append_verdicts(&hits, &mut verdicts);
        }
        if self.dedup.saver.run().is_none() {
            self.retry_watch.warn_if_seen();
        }
        self.dedup.stage_changes()?;
        Ok(verdicts)
    }

    fn run_time(&self) -> Option<Timestamp> {
        self.dedup.saver.run().map(Run::time)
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
        let sketched = prepare(
            &self.sketcher,
            self.sought.as_ref(),
            &documents,
            self.run_time(),
        )?;
        if sketched.is_empty() {
            return Ok(Verdict::Empty);
        }
        if let Some(verdict) = sketched.contained_verdict(0) {
            return Ok(verdict);
        }
        let answer = self.dedup.decider.query(&sketched.get(0))?;
        Ok(answer
            .hit
            .map_or(Verdict::New, |hit| Verdict::of_hit(hit, None)))
    }

    /// Forgets every document with this id, and returns whether there was one. The first call
    /// builds a table of the ids. Once a run has been saved, it forgets nothing.
    pub fn remove(&mut self, id: &str) -> bool {
        let takes_changes = self.dedup.saver.check_takes_changes().is_ok();
        takes_changes && self.dedup.decider.remove(Id::Text(id), None)
    }

    /// Puts all changes so far on disk, together. Without a state folder it does nothing. Call it
    /// once the documents that you kept are safely stored, so that none is remembered but lost.
    ///
    /// # Errors
    /// If the disk fails. The changes then stay pending, and a later call tries again. Also if
    /// a run is repeated with other documents after the state has changed.
    pub fn save(&mut self) -> Result<(), Error> {
        if self.dedup.saver.run().is_some() {
            self.retry_watch.warn_if_nothing_is_new();
        }
        let changes = self.dedup.decider.take_changes();
        self.dedup.saver.commit(changes, Durability::Synced)
    }

    /// What has happened since the last call that a user should hear of, such as a large eviction.
    pub fn take_warnings(&mut self) -> Vec<String> {
        let mut warnings = self.dedup.saver.take_warnings();
        warnings.append(&mut self.reference_warnings);
        let notices = self.dedup.decider.take_notices();
        warnings.extend(notices.iter().map(ToString::to_string));
        warnings.extend(self.retry_watch.take_warning());
        warnings
    }

    /// In no particular order.
    #[cfg(feature = "python")]
    pub(crate) fn ids(&self) -> impl Iterator<Item = std::borrow::Cow<'_, str>> {
        self.dedup.decider.ids().map(Id::key)
    }

    /// For a forked child: goes on in memory, and never touches the state's files.
    #[cfg(feature = "python")]
    pub(crate) fn abandon_state(&mut self) {
        self.dedup.saver.abandon();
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

/// All that is done with documents before their turns.
fn prepare<'a>(
    sketcher: &Sketcher,
    sought: Option<&Arc<ReferenceTexts>>,
    documents: &'a [Document<'a>],
    run_time: Option<Timestamp>,
) -> Result<SketchedDocuments<'a>, Error> {
    let mut sketched = SketchedDocuments::new(sketcher, documents, run_time)?;
    if let Some(references) = sought {
        sketched.search(references, sketcher.settings().extract);
    }
    Ok(sketched)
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
