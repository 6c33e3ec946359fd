//! Keeps the WARC records that a `revisit` record refers to, even if they are duplicates.
//!
//! A revisit has no content of its own, and comes after its target. So the inputs are read through
//! in advance: once for the revisits, and, if there are any, once more for their targets.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

use super::file_names::may_be_warc;
use super::resolved::Job;
use crate::engine::Location;
use crate::format::chunker::Chunk;
use crate::format::input::InputPath;
use crate::format::layout::Layout;
use crate::format::warc::{self, Link, TargetKey};
use crate::pipeline::{Batch, Warn};

pub(super) struct RevisitTargets {
    locations: HashSet<Location>,
    /// Whether an input is a pipe, which cannot be read in advance.
    is_incomplete: bool,
    warn: Warn,
    has_warned: AtomicBool,
}

impl RevisitTargets {
    pub(super) fn find(job: &Job, inputs: &[InputPath], warn: Warn) -> Self {
        let revisited = revisited_keys(job, inputs);
        let targets = first_targets(job, inputs, &revisited);
        Self {
            is_incomplete: inputs.iter().any(|input| !input.path.is_file()),
            ..Self::at(targets.into_values().collect(), warn)
        }
    }

    pub(super) fn at(locations: HashSet<Location>, warn: Warn) -> Self {
        Self {
            locations,
            is_incomplete: false,
            warn,
            has_warned: AtomicBool::new(false),
        }
    }

    /// Takes back the hits of a batch's targets.
    pub(super) fn spare(&self, batch: &mut Batch) {
        let is_revisit = |link| matches!(link, Link::Revisit(_));
        if self.is_incomplete
            && batch.input.layout == Layout::Warc
            && warc::links(batch.chunk.bytes()).any(is_revisit)
        {
            self.warn_once(
                "a revisit record may refer to a page that was dropped, since a pipe cannot be \
                 read in advance; name the WARC file itself, or find the page in --matches",
            );
        }
        if !self.locations.is_empty() && batch.spare(|location| self.locations.contains(&location))
        {
            self.warn_once("some duplicates are kept, because revisit records refer to them");
        }
    }

    fn warn_once(&self, warning: &str) {
        if !self.has_warned.swap(true, Ordering::Relaxed) {
            (self.warn)(warning);
        }
    }
}

pub(super) fn revisited_keys(job: &Job, inputs: &[InputPath]) -> HashSet<TargetKey> {
    let keys = search(job, inputs, |link, _| match link {
        Link::Revisit(key) => vec![key],
        _ => Vec::new(),
    });
    keys.into_iter().collect()
}

/// Where the first record is that has each of these keys.
pub(super) fn first_targets(
    job: &Job,
    inputs: &[InputPath],
    revisited: &HashSet<TargetKey>,
) -> HashMap<TargetKey, Location> {
    let mut first_targets = HashMap::new();
    if revisited.is_empty() {
        return first_targets;
    }
    let targets = search(job, inputs, |link, location| match link {
        Link::Target(keys) => {
            let wanted = keys.into_iter().filter(|key| revisited.contains(key));
            wanted.map(|key| (key, location)).collect()
        }
        _ => Vec::new(),
    });
    for (key, location) in targets {
        first_targets.entry(key).or_insert(location);
    }
    first_targets
}

/// All that `pick` gives for the records of the WARC files, in input order.
fn search<T: Send>(
    job: &Job,
    inputs: &[InputPath],
    pick: impl Fn(Link, Location) -> Vec<T> + Sync,
) -> Vec<T> {
    let files = inputs
        .par_iter()
        .filter(|input| may_be_warc(input) && input.path.is_file());
    let found = job.workers.install(|| {
        files
            .flat_map_iter(|path| search_file(job, path, &pick))
            .collect()
    });
    job.opener.monitor.restart();
    found
}

/// Damage ends the search in silence. The job itself reports it.
fn search_file<T>(job: &Job, path: &InputPath, pick: &impl Fn(Link, Location) -> Vec<T>) -> Vec<T> {
    let mut found = Vec::new();
    let Ok((input, mut chunker)) = job.opener.open(path, &job.parser.selector) else {
        return found;
    };
    let mut chunk = Chunk::default();
    let mut line = 0;
    let mut has_more = input.layout == Layout::Warc;
    while has_more {
        chunk.clear();
        has_more = chunker.fill(&mut chunk).is_none();
        for link in warc::links(chunk.bytes()) {
            line += 1;
            found.extend(pick(link, Location::new(path.number, line)));
        }
    }
    found
}
