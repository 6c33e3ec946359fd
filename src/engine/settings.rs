//! What a deduplicator is told, and the checks on it.

use std::path::PathBuf;
use std::time::Duration;

use crate::named::Named;
use crate::text::{Shingler, TextRules, Tokenizing, Tokens};
use crate::{Error, Extract, Scheme, Shape};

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

/// How a match is decided. It is [`Settings::verify_exact`] as users name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verify {
    Off,
    Exact,
}

impl Named for Verify {
    const NAMES: &[(&str, Self)] = &[("off", Self::Off), ("exact", Self::Exact)];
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
    /// Which text of an HTML page is compared.
    pub extract: Extract,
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
    /// No one chooses these. They are the latest, or else those of the state.
    pub(crate) text_rules: TextRules,
}

impl Settings {
    /// The defaults that suit a scheme.
    pub fn for_scheme(scheme: Scheme) -> Self {
        let usual = Self {
            scheme,
            threshold: 0.8,
            radius: None,
            sketch_len: 128,
            bits: 8,
            tokens: Tokens::Words,
            ngram: 5,
            extract: Extract::Main,
            verify_exact: false,
            temp_dir: None,
            window: None,
            window_time: None,
            refresh: false,
            remember: Remember::Unique,
            ids_are_keys: false,
            max_memory: None,
            max_candidates: Some(1000),
            text_rules: TextRules::default(),
        };
        match scheme {
            Scheme::MinHash | Scheme::Cws => usual,
            Scheme::SimHash => Self {
                threshold: 0.9,
                sketch_len: 256,
                bits: 1,
                ..usual
            },
        }
    }

    /// A flag under which the entries' ages matter. They tie every entry to all others, so a corpus
    /// cannot be decided on in parts.
    pub(crate) fn option_about_age(&self) -> Option<&'static str> {
        if self.window.is_some() {
            Some("--window")
        } else if self.window_time.is_some() {
            Some("--window-time")
        } else {
            self.refresh.then_some("--refresh")
        }
    }

    pub(crate) fn verify(&self) -> Verify {
        if self.verify_exact {
            Verify::Exact
        } else {
            Verify::Off
        }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self::for_scheme(Scheme::MinHash)
    }
}

/// The settings that decide a document's sketch. Sketches compare only when these are equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SketchSettings {
    pub scheme: Scheme,
    pub shape: Shape,
    pub tokens: Tokens,
    pub ngram: usize,
    /// This and the rules matter to some texts only, so a reference set may have others.
    pub extract: Extract,
    pub text_rules: TextRules,
}

impl SketchSettings {
    fn check(settings: &Settings) -> Result<Self, Error> {
        let Settings {
            scheme,
            sketch_len,
            bits,
            tokens,
            ngram,
            extract,
            text_rules,
            ..
        } = *settings;
        let shape = Shape::new(sketch_len, bits)?;
        if scheme == Scheme::SimHash && bits != 1 {
            return Err(Error::invalid("bits", "1 for simhash", bits));
        }
        if !(1..=Shingler::MAX_NGRAM).contains(&ngram) {
            return Err(Error::invalid("ngram", "from 1 to 64", ngram));
        }
        Ok(Self {
            scheme,
            shape,
            tokens,
            ngram,
            extract,
            text_rules,
        })
    }

    pub(crate) fn tokenizing(self) -> Tokenizing {
        Tokenizing {
            mode: self.tokens,
            rules: self.text_rules,
        }
    }

    /// The similarity that a distance between sketches suggests.
    pub(crate) fn similarity(self, distance: u32) -> f64 {
        self.scheme.similarity(self.shape, distance)
    }

    /// The name of each option, with its value.
    pub(crate) fn as_options(self) -> [(&'static str, String); 5] {
        let Self {
            scheme,
            shape,
            tokens,
            ngram,
            extract: _,
            text_rules: _,
        } = self;
        [
            ("sketch", scheme.name().into()),
            ("sketch-len", shape.symbols().to_string()),
            ("bits", shape.bits().to_string()),
            ("tokens", tokens.name().into()),
            ("ngram", ngram.to_string()),
        ]
    }

    /// These settings, and the defaults for all others.
    pub(crate) fn with_defaults(self) -> Settings {
        let Self {
            scheme,
            shape,
            tokens,
            ngram,
            extract,
            text_rules,
        } = self;
        Settings {
            sketch_len: shape.symbols(),
            bits: shape.bits(),
            tokens,
            ngram,
            extract,
            text_rules,
            ..Settings::for_scheme(scheme)
        }
    }
}

/// Settings that are known to be valid, with what follows from them.
#[derive(Clone, Debug)]
pub(crate) struct CheckedSettings {
    pub given: Settings,
    pub sketch: SketchSettings,
    /// The Hamming radius to search, whether it was given or follows from the threshold.
    pub radius: u32,
}

impl CheckedSettings {
    pub(crate) fn new(given: Settings) -> Result<Self, Error> {
        let sketch = SketchSettings::check(&given)?;
        let radius = search_radius(&given, sketch.shape)?;
        if given.window == Some(0) {
            return Err(Error::invalid("window", "at least 1", 0));
        }
        if given.max_candidates == Some(0) {
            return Err(Error::invalid("max-candidates", "at least 1", 0));
        }
        if let Some(span) = given.window_time
            && span.as_millis() == 0
        {
            return Err(Error::invalid(
                "window-time",
                "at least 1ms",
                format!("{span:?}"),
            ));
        }
        Ok(Self {
            given,
            sketch,
            radius,
        })
    }

    pub(super) fn max_candidates(&self) -> usize {
        self.given.max_candidates.unwrap_or(usize::MAX)
    }
}

fn search_radius(settings: &Settings, shape: Shape) -> Result<u32, Error> {
    /// Exact verification throws out false matches, so its search is wider by this many standard
    /// deviations of the estimate.
    const EXACT_MARGIN: f64 = 2.5;

    let Settings {
        scheme,
        threshold,
        radius,
        verify_exact,
        ..
    } = *settings;
    let is_valid_threshold = threshold > 0.0 && threshold <= 1.0;
    if !is_valid_threshold {
        return Err(Error::invalid(
            "threshold",
            "above 0 and at most 1",
            threshold,
        ));
    }
    if verify_exact && scheme != Scheme::MinHash {
        return Err(Error::invalid(
            "sketch",
            "minhash for exact verification",
            scheme.name(),
        ));
    }
    let widest = shape.symbols() as u32 - 1;
    match radius {
        None => {
            let margin = if verify_exact { EXACT_MARGIN } else { 0.0 };
            Ok(scheme.radius(shape, threshold, margin).min(widest))
        }
        Some(_) if verify_exact => Err(Error::invalid(
            "radius",
            "left out for exact verification",
            "given",
        )),
        Some(radius) if radius > widest => {
            let expected = format!("less than sketch-len ({})", shape.symbols());
            Err(Error::invalid("radius", expected, radius))
        }
        Some(radius) => Ok(radius),
    }
}
