//! A reference set: records that others are matched against, and that are never written or evicted.

use crate::engine::{Answer, CheckedSettings, ContentKind, Engine, Holding, Record, Records};
use crate::state::{Tally, View};
use crate::{Error, Remember, Settings};

/// What becomes of a record that is not near the reference set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum ReferenceUse {
    /// It is deduplicated as usual.
    #[default]
    First,
    /// It is kept, and not remembered.
    Only,
}

pub(crate) struct ReferenceSet {
    engine: Engine,
    pub(super) usage: ReferenceUse,
}

impl ReferenceSet {
    /// An empty one, for a deduplication with these settings.
    pub(crate) fn new(settings: &CheckedSettings, usage: ReferenceUse) -> Result<Self, Error> {
        let for_ever = Settings {
            window: None,
            window_time: None,
            refresh: false,
            ids_are_keys: false,
            remember: Remember::All,
            ..settings.given.clone()
        };
        let mut engine = Engine::new(CheckedSettings::new(for_ever)?)?;
        engine.keep_locations();
        engine.hold(Holding::AllOrNone);
        Ok(Self { engine, usage })
    }

    pub(crate) fn add_entries(&mut self, view: View) -> Result<Tally, Error> {
        view.copy_into(&mut self.engine)
    }

    pub(crate) fn add(&mut self, records: &dyn Records) -> Result<(), Error> {
        self.engine.decide(records)?;
        Ok(())
    }

    pub(crate) fn content_kind(&self) -> ContentKind {
        self.engine.content_kind()
    }

    /// Notes the kind of the records to come. Fails if the set is of another.
    pub(crate) fn expect_content(&mut self, kind: ContentKind) -> Result<(), Error> {
        self.engine.expect_content(kind)
    }

    /// Whether all that was added has fitted in memory.
    pub(crate) fn is_whole(&self) -> bool {
        self.engine.counters().evicted.total() == 0
    }

    pub(super) fn is_empty(&self) -> bool {
        self.engine.len() == 0
    }

    pub(super) fn memory_usage(&self) -> usize {
        self.engine.memory_usage()
    }

    pub(super) fn query(&self, record: &Record) -> Result<Answer<'_>, Error> {
        self.engine.query(record)
    }
}
