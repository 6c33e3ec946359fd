//! How a record is named.

use std::borrow::Cow;
use std::fmt::{self, Write};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Id<'a> {
    Text(&'a str),
    /// A JSON value other than a string, as it was written.
    Json(&'a str),
    /// Stands in for the id of a record that has none.
    Line {
        file: &'a str,
        line: u64,
    },
}

impl<'a> Id<'a> {
    /// The id as a key, for which `7` and `"7"` are the same.
    pub(crate) fn key(self) -> Cow<'a, str> {
        match self {
            Self::Text(text) | Self::Json(text) => text.into(),
            Self::Line { .. } => self.to_string().into(),
        }
    }
}

impl fmt::Display for Id<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) | Self::Json(text) => formatter.write_str(text),
            Self::Line { file, line } => write!(formatter, "{file}:{line}"),
        }
    }
}

/// Holds many ids in one string, which saves an allocation for each.
#[derive(Default)]
pub(crate) struct IdBuffer(String);

/// Stands for an id in an [`IdBuffer`].
#[derive(Clone, Debug)]
pub(crate) struct BufferedId {
    range: Range<usize>,
    is_json: bool,
}

impl IdBuffer {
    /// An [`Id::Line`] comes back as its text.
    #[inline]
    pub(crate) fn push(&mut self, id: Id) -> BufferedId {
        let start = self.0.len();
        match id {
            Id::Text(text) | Id::Json(text) => self.0.push_str(text),
            Id::Line { .. } => write!(self.0, "{id}").expect("writing to a string cannot fail"),
        }
        BufferedId {
            range: start..self.0.len(),
            is_json: matches!(id, Id::Json(_)),
        }
    }

    #[inline]
    pub(crate) fn get(&self, id: &BufferedId) -> Id<'_> {
        let text = &self.0[id.range.clone()];
        if id.is_json {
            Id::Json(text)
        } else {
            Id::Text(text)
        }
    }

    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }
}
