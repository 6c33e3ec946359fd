//! What comes out of a deduplicator.

use std::ops::Range;

use crate::dedup::Status;
use crate::engine::Hit;

/// What became of a document.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Verdict {
    /// It is near nothing that is remembered.
    New,
    /// It is near a remembered document.
    Duplicate(Match),
    /// Ids are keys, and much the same content is remembered under this one.
    Seen,
    /// Its text is blank, or its vector is all zeros. It is never matched or remembered.
    Empty,
}

/// The remembered document that a duplicate is nearest to.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Match {
    /// The id that it was added with.
    pub id: String,
    /// The similarity: an estimate, unless verification is exact.
    pub similarity: f64,
    /// The Hamming distance between the sketches.
    pub distance: u32,
    /// Where the text holds a reference text, counted in characters. `similarity` is then the
    /// share of that which it holds, and `distance` is zero.
    pub span: Option<Range<usize>>,
}

impl Verdict {
    /// The match, if this is a duplicate.
    pub fn duplicate_of(&self) -> Option<&Match> {
        match self {
            Self::Duplicate(original) => Some(original),
            Self::New | Self::Seen | Self::Empty => None,
        }
    }

    pub(super) fn of_hit(hit: Hit, span: Option<Range<usize>>) -> Self {
        if Status::of_hit(&hit) == Status::Seen {
            return Self::Seen;
        }
        let Hit {
            id,
            similarity,
            distance,
            ..
        } = hit;
        Self::Duplicate(Match {
            id: id.to_string(),
            similarity,
            distance,
            span,
        })
    }

    #[cfg(feature = "python")]
    pub(crate) fn status(&self) -> Status {
        match self {
            Self::New => Status::New,
            Self::Duplicate(_) => Status::Duplicate,
            Self::Seen => Status::Seen,
            Self::Empty => Status::Empty,
        }
    }
}
