//! What sketches are made from.

use std::fmt;

use crate::{Error, Sketch};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Content<'a> {
    Text(&'a str),
    /// A text whose tokens are symbols, whatever the settings say.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    Symbols(&'a str),
    /// A page whose text is yet to be found.
    Html(&'a str),
    Vector(&'a [f32]),
    /// A sketch that was made elsewhere.
    Ready(&'a Sketch),
}

impl Content<'_> {
    pub(crate) fn kind(self) -> ContentKind {
        match self {
            Self::Text(_) | Self::Symbols(_) | Self::Html(_) => ContentKind::Text,
            Self::Vector(vector) => ContentKind::Vector { len: vector.len() },
            Self::Ready(_) => ContentKind::Unknown,
        }
    }
}

/// Sketches can be compared only when their contents were of one kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum ContentKind {
    /// There has been no content so far, or only ready sketches.
    #[default]
    Unknown,
    Text,
    Vector {
        len: usize,
    },
}

impl ContentKind {
    /// The kind of a collection once `next` has joined it. The first known kind decides.
    #[inline]
    pub(crate) fn joined_by(self, next: Self) -> Result<Self, Error> {
        if self == Self::Unknown {
            return Ok(next);
        }
        if next == self || next == Self::Unknown {
            return Ok(self);
        }
        Err(Error::invalid(
            "the content",
            format_args!("{self}, as before"),
            next,
        ))
    }

    pub(crate) fn vector_len(self) -> Option<usize> {
        match self {
            Self::Vector { len } => Some(len),
            Self::Unknown | Self::Text => None,
        }
    }
}

impl fmt::Display for ContentKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unknown => formatter.write_str("unknown"),
            Self::Text => formatter.write_str("text"),
            Self::Vector { len } => write!(formatter, "a vector of {len} numbers"),
        }
    }
}
