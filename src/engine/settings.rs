//! What a deduplicator is told, and the checks on it.

use std::path::PathBuf;
use std::time::Duration;

use crate::named::Named;
use crate::text::{Shingler, Tokens};
use crate::{Error, Scheme, Shape};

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

impl Named for Remember {
    const NAMES: &[(&str, Self)] = &[("unique", Self::Unique), ("all", Self::All)];
}

/// Start from [`Settings::default`] or [`Settings::for_scheme`], and change what you need.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The similarity-preserving hash.
    pub scheme: Scheme,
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
    /// Decide by exact Jaccard similarity, on shingles kept in a temporary file.
    pub verify_exact: bool,
    /// Where that file goes, in place of the system's temporary folder.
    pub temp_dir: Option<PathBuf>,
    /// Remember only the newest entries.
    pub window: Option<u64>,
    /// Forget entries older than this.
    pub window_time: Option<Duration>,
    /// A hit makes the matched entry the newest.
    pub refresh: bool,
    /// Which records are remembered.
    pub remember: Remember,
    /// Treat an id as a key, as the daemon does: with much the same content it is
    /// [`Seen`](crate::Verdict::Seen), and with other content it replaces the old entry.
    pub ids_are_keys: bool,
    /// Forget the oldest entries to stay within this many bytes.
    pub max_memory: Option<u64>,
    /// The work limit for one query among documents that share much text. `None` is always exact.
    pub max_candidates: Option<usize>,
}

impl Settings {
    /// The defaults that suit a scheme.
    pub fn for_scheme(scheme: Scheme) -> Self {
        let (threshold, sketch_len, bits) = if scheme == Scheme::SimHash {
            (0.9, 256, 1)
        } else {
            (0.8, 128, 8)
        };
        Self {
            scheme,
            threshold,
            radius: None,
            sketch_len,
            bits,
            tokens: Tokens::Words,
            ngram: 5,
            verify_exact: false,
            temp_dir: None,
            window: None,
            window_time: None,
            refresh: false,
            remember: Remember::Unique,
            ids_are_keys: false,
            max_memory: None,
            max_candidates: Some(1000),
        }
    }
}

#[cfg(feature = "cli")]
impl Settings {
    /// The values of settings that are not given: those of the state, unless another scheme is
    /// asked for, and else the scheme's defaults.
    pub(crate) fn starting_from(stored: Option<Self>, scheme: Option<Scheme>) -> Self {
        let stored = stored.filter(|stored| scheme.is_none_or(|scheme| scheme == stored.scheme));
        stored.unwrap_or_else(|| Self::for_scheme(scheme.unwrap_or_default()))
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self::for_scheme(Scheme::MinHash)
    }
}

/// The settings that decide a document's sketch. Sketches compare only when these are equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Recipe {
    pub scheme: Scheme,
    pub shape: Shape,
    pub tokens: Tokens,
    pub ngram: usize,
}

impl Recipe {
    /// The similarity that a distance between sketches suggests.
    pub(crate) fn similarity(self, distance: u32) -> f64 {
        self.scheme.similarity(self.shape, distance)
    }

    /// Each setting by the name of its option.
    pub(crate) fn options(self) -> [(&'static str, String); 5] {
        [
            ("sketch", self.scheme.name().into()),
            ("sketch-len", self.shape.symbols().to_string()),
            ("bits", self.shape.bits().to_string()),
            ("tokens", self.tokens.name().into()),
            ("ngram", self.ngram.to_string()),
        ]
    }

    /// The defaults, with this recipe.
    pub(crate) fn settings(self) -> Settings {
        let Self {
            scheme,
            shape,
            tokens,
            ngram,
        } = self;
        Settings {
            sketch_len: shape.symbols(),
            bits: shape.bits(),
            tokens,
            ngram,
            ..Settings::for_scheme(scheme)
        }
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
        /// Standard deviations by which exact verification widens the search.
        const MARGIN: f64 = 2.5;
        let Settings {
            scheme,
            threshold,
            tokens,
            ngram,
            bits,
            ..
        } = settings;
        let shape = Shape::new(settings.sketch_len, bits)?;
        Error::check(
            scheme != Scheme::SimHash || bits == 1,
            "bits",
            "1 for simhash",
            bits,
        )?;
        Error::check(
            (1..=Shingler::MAX_NGRAM).contains(&ngram),
            "ngram",
            "from 1 to 64",
            ngram,
        )?;
        Error::check(
            threshold > 0.0 && threshold <= 1.0,
            "threshold",
            "above 0 and at most 1",
            threshold,
        )?;
        if settings.verify_exact {
            Error::check(
                scheme == Scheme::MinHash,
                "sketch",
                "minhash for exact verification",
                scheme.name(),
            )?;
            Error::check(
                settings.radius.is_none(),
                "radius",
                "left out for exact verification",
                "given",
            )?;
        }
        let by_threshold = scheme.radius(
            shape,
            threshold,
            if settings.verify_exact { MARGIN } else { 0.0 },
        );
        let radius = settings
            .radius
            .unwrap_or(by_threshold.min(shape.symbols() as u32 - 1));
        let below_len = format!("less than sketch-len ({})", shape.symbols());
        Error::check(
            (radius as usize) < shape.symbols(),
            "radius",
            below_len,
            radius,
        )?;
        Error::check(settings.window != Some(0), "window", "at least 1", 0)?;
        Error::check(
            settings.max_candidates != Some(0),
            "max-candidates",
            "at least 1",
            0,
        )?;
        if let Some(span) = settings.window_time {
            Error::check(
                span.as_millis() > 0,
                "window-time",
                "at least 1ms",
                format!("{span:?}"),
            )?;
        }
        Ok(Self {
            settings,
            recipe: Recipe {
                scheme,
                shape,
                tokens,
                ngram,
            },
            radius,
        })
    }

    pub(crate) fn max_candidates(&self) -> usize {
        self.settings.max_candidates.unwrap_or(usize::MAX)
    }
}
