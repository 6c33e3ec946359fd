//! What a deduplicator is told, and the checks on it.

use std::time::Duration;

use crate::sketch::MinHash;
use crate::text::{Shingler, Tokens};
use crate::{Error, Shape};

/// Which records are remembered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remember {
    /// Only those that are kept, so that every duplicate is near a kept record.
    #[default]
    Unique,
    /// Duplicates too, so that a chain of small edits counts as one document.
    All,
}

/// Start from [`Settings::default`] and change what you need.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The similarity from which a document is a duplicate: above 0, at most 1.
    pub threshold: f64,
    /// The Hamming radius itself. It takes the place of `threshold`.
    pub radius: Option<u32>,
    /// Symbols in a sketch, up to 512.
    pub sketch_len: usize,
    /// Bits in a symbol, from 1 to 8.
    pub bits: u32,
    /// What a token is.
    pub tokens: Tokens,
    /// Tokens in a shingle, up to 64.
    pub ngram: usize,
    /// Remember only the newest entries.
    pub window: Option<u64>,
    /// Forget entries older than this.
    pub window_time: Option<Duration>,
    /// A hit makes the matched entry the newest.
    pub refresh: bool,
    /// Which records are remembered.
    pub remember: Remember,
    /// Forget the oldest entries to stay within this many bytes.
    pub max_memory: Option<u64>,
    /// The work limit for one query among documents that share much text. `None` is always exact.
    pub max_candidates: Option<usize>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            threshold: 0.8,
            radius: None,
            sketch_len: 128,
            bits: 8,
            tokens: Tokens::Words,
            ngram: 5,
            window: None,
            window_time: None,
            refresh: false,
            remember: Remember::Unique,
            max_memory: None,
            max_candidates: Some(1000),
        }
    }
}

/// The settings that decide a document's sketch. Sketches compare only when these are equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Recipe {
    pub shape: Shape,
    pub tokens: Tokens,
    pub ngram: usize,
}

impl Recipe {
    /// The similarity that a distance between sketches suggests.
    pub(crate) fn similarity(self, distance: u32) -> f64 {
        MinHash::similarity(self.shape, distance)
    }
}

/// Settings that have been checked, with what follows from them.
#[derive(Clone, Debug)]
pub(crate) struct Rules {
    pub settings: Settings,
    pub recipe: Recipe,
    pub radius: u32,
}

impl Rules {
    pub(crate) fn new(settings: Settings) -> Result<Self, Error> {
        let Settings { threshold, tokens, ngram, .. } = settings;
        let shape = Shape::new(settings.sketch_len, settings.bits)?;
        Error::check((1..=Shingler::MAX_NGRAM).contains(&ngram), "ngram", "from 1 to 64", ngram)?;
        Error::check(
            threshold > 0.0 && threshold <= 1.0,
            "threshold",
            "above 0 and at most 1",
            threshold,
        )?;
        let radius = settings.radius.unwrap_or_else(|| MinHash::radius(shape, threshold));
        let below_len = format!("less than sketch-len ({})", shape.symbols());
        Error::check((radius as usize) < shape.symbols(), "radius", below_len, radius)?;
        Error::check(settings.window != Some(0), "window", "at least 1", 0)?;
        Error::check(settings.max_candidates != Some(0), "max-candidates", "at least 1", 0)?;
        if let Some(span) = settings.window_time {
            Error::check(span.as_millis() > 0, "window-time", "at least 1ms", format!("{span:?}"))?;
        }
        Ok(Self { settings, recipe: Recipe { shape, tokens, ngram }, radius })
    }
}
