//! What goes into a deduplicator.

use std::time::SystemTime;

use crate::Sketch;
use crate::engine::{Content, Id, RecordInfo, Scope, Timestamp};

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
            scope: Scope::NONE,
        }
    }

    /// A web page, which is compared by the text that [`Settings::extract`](crate::Settings::extract)
    /// chooses.
    pub fn from_html(id: &'a str, html: &'a str) -> Self {
        Self {
            content: Content::Html(html),
            ..Self::new(id, "")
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

    pub(super) fn info(&self, now: Timestamp) -> RecordInfo<'a> {
        RecordInfo {
            id: Id::Text(self.id),
            time: Some(self.time.map_or(now, Timestamp::from)),
            scope: self.scope,
            location: None,
        }
    }
}
