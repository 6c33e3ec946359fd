//! Makes members of a reference set and of a state.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::files::{Item, Order, Role};
use super::piece::{Piece, PieceWriter};
use super::task::Site;
use crate::engine::ContentKind;
use crate::failure::Result;
use crate::job::reference::ReferenceSink;
use crate::job::resolved::Job;
use crate::pipeline::{Batch, Warn};
use crate::state::{self, StateReader, Tally, View};

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Exported {
    pub pieces: Vec<Piece>,
    pub content_kind: ContentKind,
}

/// It has no pieces if the job has no reference set.
pub(crate) fn export_references(job: &Job, site: &Site, warn: &Warn) -> Result<Exported> {
    if !job.reference.has_sketches() {
        return Ok(Exported::default());
    }
    site.store.once("references", || {
        let mut exporter = Exporter::new(site, "reference-members")?;
        let content_kind =
            job.reference
                .read_into(&mut exporter, &job.settings, job.pipeline(), warn)?;
        Ok(Exported {
            pieces: exporter.file.finish()?,
            content_kind,
        })
    })
}

/// The entries that the run of this name starts from.
pub(crate) fn export_state(folder: &Path, run: Option<&str>, site: &Site) -> Result<Vec<Piece>> {
    if !state::is_state(folder) {
        return Ok(Vec::new());
    }
    site.store.once("state", || {
        let mut exporter = Exporter::new(site, "state-members")?;
        let state = StateReader::open(folder)?;
        exporter.add_entries(View::for_run(&state, run)?, Role::StoredEntry)?;
        exporter.file.finish()
    })
}

struct Exporter<'a> {
    file: PieceWriter<'a>,
    entry_count: u64,
}

impl<'a> Exporter<'a> {
    fn new(site: &Site<'a>, name: &str) -> Result<Self> {
        Ok(Self {
            file: PieceWriter::new(site.store, name, site.plan.piece_bytes())?,
            entry_count: 0,
        })
    }

    fn add_entries(&mut self, view: View, role: Role) -> Result<Tally> {
        view.try_each_entry(|_, body| {
            self.entry_count += 1;
            let order = Order::unranked(role, self.entry_count);
            self.file.push(Item { order, body })
        })
    }
}

impl ReferenceSink for Exporter<'_> {
    fn add_state(&mut self, view: View) -> Result<Tally> {
        self.add_entries(view, Role::ReferenceEntry)
    }

    fn add_batch(&mut self, batch: &Batch) -> Result<()> {
        self.file.push_batch(batch, Role::ReferenceRecord)
    }
}
