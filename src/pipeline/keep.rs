//! `--keep`: which of some near duplicates survives.

use std::cmp::Ordering;

use crate::engine::Content;
use crate::format::fields::Value;
use crate::format::time;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Keep {
    #[default]
    First,
    Longest,
    /// The one with the highest value in this field.
    Max(String),
    Min(String),
}

/// Of near duplicates, the one with the highest rank survives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rank(pub f64);

impl Rank {
    /// The rank of a record that has none. It is below all others.
    pub(crate) const NONE: Self = Self(f64::NEG_INFINITY);

    pub(crate) fn compare(self, other: Self) -> Ordering {
        self.0.partial_cmp(&other.0).expect("a rank is never NaN")
    }
}

impl Keep {
    /// The field whose value is a record's score.
    pub(super) fn score_field(&self) -> Option<&String> {
        match self {
            Self::Max(path) | Self::Min(path) => Some(path),
            Self::First | Self::Longest => None,
        }
    }

    #[inline(always)]
    pub(super) fn rank<'a>(
        &self,
        content: Content,
        score: impl FnOnce() -> Option<Value<'a>>,
    ) -> Rank {
        let rank = match (self, content) {
            (Self::Longest, Content::Text(text) | Content::Symbols(text)) => {
                Some(text.chars().count() as f64)
            }
            (Self::Max(_), _) => score().and_then(parse_score),
            (Self::Min(_), _) => score().and_then(parse_score).map(|score| -score),
            (Self::First | Self::Longest, _) => None,
        };
        rank.filter(|rank| rank.is_finite())
            .map_or(Rank::NONE, Rank)
    }
}

/// A score is a number, or a time, which counts as its seconds since 1970.
fn parse_score(value: Value) -> Option<f64> {
    let text = str::from_utf8(value.bytes).ok()?;
    match text.trim().parse() {
        Ok(number) => Some(number),
        Err(_) => time::parse(text).map(|millis| millis as f64 / 1e3),
    }
}
