//! How a deduplication starts.

use std::path::Path;

use super::decider::Decider;
use super::notices::Notice;
use super::reference::ReferenceSet;
use super::run::Run;
use super::saver::Saver;
use crate::Error;
use crate::engine::{CheckedSettings, ContentKind, Engine, Holding};
use crate::state::{self, Start, StateReader, StateWriter, View};

/// What is done with a state folder.
#[derive(Clone, Copy)]
pub(crate) enum StateAccess<'a> {
    None,
    /// Its entries are matched against, if it exists. It is not locked and not changed.
    Read(&'a Path),
    /// It is created if need be, and locked.
    ReadAndWrite(&'a Path),
}

pub(crate) struct Setup<'a> {
    pub settings: CheckedSettings,
    pub state: StateAccess<'a>,
    /// The name under which the state takes all changes together.
    pub run: Option<&'a str>,
    pub reference: Option<ReferenceSet>,
    /// What the records will be, as far as that is known in advance.
    pub content_kind: ContentKind,
    /// The options that choose the records' fields, in words, for the state to remember.
    pub field_options: Option<String>,
    /// Whether hits tell their originals' locations. It costs memory.
    pub keeps_locations: bool,
    pub holding: Holding,
}

impl Setup<'_> {
    /// For a deduplication in memory and on its own.
    pub(crate) fn new(settings: CheckedSettings) -> Self {
        Self {
            settings,
            state: StateAccess::None,
            run: None,
            reference: None,
            content_kind: ContentKind::Unknown,
            field_options: None,
            keeps_locations: false,
            holding: Holding::default(),
        }
    }
}

/// It has two halves, so that one thread can decide while another waits for the disk. Changes pass
/// from the decider to the saver.
pub(crate) struct Deduplication {
    pub decider: Decider,
    pub saver: Saver,
}

impl Deduplication {
    /// Call it within a rayon pool, to load a state on that pool's threads.
    pub(crate) fn start(setup: Setup) -> Result<Self, Error> {
        let Setup {
            mut settings,
            state,
            run,
            reference,
            mut content_kind,
            field_options,
            keeps_locations,
            holding,
        } = setup;
        if let Some(name) = run {
            Run::check_name(name)?;
        }
        if let Some(reference) = &reference {
            content_kind = content_kind.joined_by(reference.content_kind())?;
            if let Some(limit) = &mut settings.given.max_memory {
                *limit = limit.saturating_sub(reference.memory_usage() as u64);
            }
        }

        let mut engine = Engine::new(settings)?;
        engine.hold(holding);
        if keeps_locations {
            engine.keep_locations();
        }
        let (writer, start) = load(state, run, &mut engine)?;
        engine.expect_content(content_kind)?;
        let notice = field_options.and_then(|given| compare_field_options(given, &mut engine));
        let run = match (run, state) {
            (Some(name), StateAccess::Read(folder) | StateAccess::ReadAndWrite(folder)) => Some(
                Run::new(name, folder, engine.settings().sketch.shape, start),
            ),
            _ => None,
        };
        Ok(Self {
            decider: Decider::new(engine, reference, notice),
            saver: Saver::new(writer, run),
        })
    }

    /// Hands the decider's changes to the saver, for a caller that has both on one thread.
    pub(crate) fn stage_changes(&mut self) -> Result<(), Error> {
        self.saver.stage(self.decider.take_changes())
    }
}

/// A state keeps the field options that its entries were made with.
fn compare_field_options(given: String, engine: &mut Engine) -> Option<Notice> {
    match engine.field_options.as_deref() {
        Some(stored) if engine.len() > 0 => (stored != given).then(|| Notice::OtherFieldOptions {
            stored: stored.into(),
            given,
        }),
        _ => {
            engine.field_options = Some(given.into());
            None
        }
    }
}

fn load(
    state: StateAccess,
    run: Option<&str>,
    engine: &mut Engine,
) -> Result<(Option<StateWriter>, Start), Error> {
    match state {
        StateAccess::ReadAndWrite(folder) => {
            let (writer, start) = StateWriter::open(folder, run, engine)?;
            Ok((Some(writer), start))
        }
        StateAccess::Read(folder) if state::is_state(folder) => {
            let reader = StateReader::open(folder)?;
            Ok((None, View::for_run(&reader, run)?.continue_in(engine)?))
        }
        StateAccess::Read(_) | StateAccess::None => Ok((None, Start::default())),
    }
}
