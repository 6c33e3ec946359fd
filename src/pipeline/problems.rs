//! What is done about records that cannot be used.

use std::sync::Arc;

use crate::format::record::Problem;
use crate::named::Named;

/// A job fails if none of this many first records is usable.
pub(super) const FIRST_RECORDS: usize = 100;
/// Further problems of one kind are only counted.
pub(super) const WARNINGS_PER_KIND: usize = 10;

/// Shows a warning to the user.
pub(crate) type Warn = Arc<dyn Fn(&str) + Send + Sync>;

/// What an unreadable record gets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum OnError {
    /// It is written out unchanged.
    #[default]
    Keep,
    /// It is left out.
    Skip,
    /// It stops the job.
    Fail,
}

impl Named for OnError {
    const NAMES: &[(&str, Self)] = &[
        ("keep", Self::Keep),
        ("skip", Self::Skip),
        ("fail", Self::Fail),
    ];
}

pub(crate) struct RecordProblem {
    /// The record's index in its batch.
    pub record: usize,
    pub problem: Problem,
}
