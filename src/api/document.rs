//! What goes into a deduplicator, and what comes out.

use std::time::SystemTime;

use crate::Sketch;
use crate::engine::{Arrival, Content, Hit, Id, Scope, millis};

/// A text, a vector or a ready sketch, and what is known of it.
#[derive(Clone, Copy, Debug)]
pub struct Document<'a> {
    id: &'a str,
    time: Option<SystemTime>,
    pub(super) content: Content<'a>,
    pub(super) scope: Scope,
}

impl<'a> Document<'a> {
    /// `id` is what later duplicates of this text will name.
    pub fn new(id: &'a str, text: &'a str) -> Self {
        Self {
            id,
            time: None,
            content: Content::Text(text),
            scope: Scope::default(),
        }
    }

    /// An embedding, for SimHash or CWS. All of a deduplicator's vectors have one length.
    pub fn from_vector(id: &'a str, vector: &'a [f32]) -> Self {
        Self {
            content: Content::Vector(vector),
            ..Self::new(id, "")
        }
    }

    /// A sketch made elsewhere, such as a perceptual hash, in the shape of the settings.
    pub fn from_sketch(id: &'a str, sketch: &'a Sketch) -> Self {
        Self {
            content: Content::Ready(sketch),
            ..Self::new(id, "")
        }
    }

    /// Its time, for a window of time. Without one it has the time of the call.
    pub fn time(self, time: SystemTime) -> Self {
        Self {
            time: Some(time),
            ..self
        }
    }

    /// Lets it match only documents of the same scope, such as a host or a language.
    pub fn scope(self, scope: &str) -> Self {
        Self {
            scope: Scope::named(scope.as_bytes()),
            ..self
        }
    }

    pub(super) fn arrival(&self, now: i64, shingles: &'a [u64]) -> Arrival<'a> {
        Arrival {
            id: Id::Text(self.id),
            time: Some(self.time.map_or(now, millis)),
            scope: self.scope,
            shingles,
            place: 0,
        }
    }
}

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
}

impl Verdict {
    pub(super) fn of(
        Hit {
            id,
            similarity,
            distance,
            is_own,
            ..
        }: Hit,
    ) -> Self {
        if is_own {
            Self::Seen
        } else {
            Self::Duplicate(Match {
                id: id.to_string(),
                similarity,
                distance,
            })
        }
    }

    /// The match, if this is a duplicate.
    pub fn duplicate_of(&self) -> Option<&Match> {
        if let Self::Duplicate(original) = self {
            Some(original)
        } else {
            None
        }
    }
}
