//! The thread that owns the log. It sends each reply once the changes before it are on disk.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};

use super::Status;
use super::decider::Job;
use super::refusal::Refusal;
use crate::engine::entry::Changes;
use crate::failure::{Result, printable};
use crate::named::Named;
use crate::state::Log;

/// How often a failed write is tried again, and how far behind the disk may be when replies do
/// not wait for it.
const PAUSE: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Durability {
    /// Once it is on disk
    Synced,
    /// Once the system has it. Faster; a crash loses nothing, and a power cut up to a second
    Written,
}

impl Named for Durability {
    const NAMES: &[(&str, Self)] = &[("synced", Self::Synced), ("written", Self::Written)];
}

pub(super) struct Group {
    pub changes: Option<Changes>,
    pub waiting: Vec<Job>,
}

pub(super) fn run(
    mut log: Option<Log>,
    durability: Durability,
    groups: Receiver<Group>,
    status: &Status,
) -> Result<()> {
    let mut last_sync = Instant::now();
    loop {
        let first = match groups.recv_timeout(PAUSE) {
            Ok(group) => Some(group),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => break,
        };
        let together: Vec<Group> = first
            .into_iter()
            .chain(groups.try_iter().take(groups.len()))
            .collect();
        let mut outcome = Ok(());
        if let Some(log) = &mut log {
            let (started, sync) = (
                Instant::now(),
                durability == Durability::Synced || last_sync.elapsed() >= PAUSE,
            );
            outcome = log.commit_all(
                together.iter().filter_map(|group| group.changes.as_ref()),
                sync,
            );
            last_sync = if sync { started } else { last_sync };
            status
                .metrics
                .observe_log(log, (!together.is_empty()).then(|| started.elapsed()));
            log.notes
                .drain(..)
                .for_each(|note| tracing::warn!("{}", printable(&note)));
        }
        match (
            &outcome,
            status
                .is_disk_failing
                .swap(outcome.is_err(), Ordering::Relaxed),
        ) {
            (Err(error), false) => tracing::error!(
                "{}; changes are refused until it can be written",
                printable(&error.to_string())
            ),
            (Ok(()), true) => tracing::info!("the state can be written again"),
            _ => {}
        }
        for (task, reply) in together.into_iter().flat_map(|group| group.waiting) {
            let _ = reply.send(
                outcome
                    .as_ref()
                    .map(|()| task)
                    .map_err(Refusal::disk_failing),
            );
        }
    }
    log.map(Log::close)
        .transpose()?
        .iter()
        .flatten()
        .for_each(|note| tracing::warn!("{}", printable(note)));
    Ok(())
}
