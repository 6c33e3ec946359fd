//! Turns a document's content into its sketch.

use std::fmt;

use super::content::Content;
use super::record::Scope;
use super::settings::{CheckedSettings, Settings, SketchSettings};
use super::sketches::Sketches;
use crate::simd::dispatch;
use crate::simd::hash::random;
use crate::sketch::{Cws, MAX_DIMENSIONS, MinHash, SimHash};
use crate::text::{Shingler, Tokenizing, Tokens};
use crate::{Error, Scheme, Shape, Sketch};

/// Makes the sketches that a [`Deduplicator`](crate::Deduplicator) would, for use with a bare
/// [`Index`](crate::index::Index).
pub struct Sketcher {
    settings: SketchSettings,
    hasher: Hasher,
    /// Whether shingles are kept beside each sketch, for exact verification.
    keeps_shingles: bool,
}

enum Hasher {
    MinHash(MinHash),
    SimHash(SimHash),
    Cws(Cws),
    /// All sketches are zeros.
    None,
}

/// What came of sketching some content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub(crate) enum Sketching {
    Done,
    /// The text is blank or the vector is all zeros, so there is no sketch.
    Blank,
}

impl Sketcher {
    /// # Errors
    /// If a setting is out of its range.
    pub fn new(settings: &Settings) -> Result<Self, Error> {
        let checked = CheckedSettings::new(settings.clone())?;
        Ok(Self {
            keeps_shingles: false,
            ..Self::for_engine(&checked)
        })
    }

    /// `None` for a blank text.
    pub fn sketch(&self, text: &str) -> Option<Sketch> {
        self.sketch_one(Content::Text(text))
            .expect("every text is valid")
    }

    /// `None` for a vector of zeros.
    ///
    /// # Errors
    /// If the scheme is MinHash, a value is not finite, or there are more than 16,384.
    pub fn sketch_vector(&self, vector: &[f32]) -> Result<Option<Sketch>, Error> {
        self.sketch_one(Content::Vector(vector))
    }

    fn sketch_one(&self, content: Content) -> Result<Option<Sketch>, Error> {
        let mut sketches = Sketches::default();
        Ok(
            match self.worker().append(content, Scope::NONE, &mut sketches)? {
                Sketching::Done => Some(Sketch::from_words(self.shape(), sketches.get(0))),
                Sketching::Blank => None,
            },
        )
    }

    /// Makes what an engine with these settings needs.
    pub(crate) fn for_engine(checked: &CheckedSettings) -> Self {
        let settings = checked.sketch;
        let hasher = match settings.scheme {
            Scheme::MinHash => Hasher::MinHash(MinHash::new(settings.shape)),
            Scheme::SimHash => Hasher::SimHash(SimHash::new(settings.shape)),
            Scheme::Cws => Hasher::Cws(Cws::new(settings.shape)),
        };
        Self {
            settings,
            hasher,
            keeps_shingles: checked.given.verify_exact,
        }
    }

    pub(crate) fn keeping_shingles(self) -> Self {
        Self {
            keeps_shingles: true,
            ..self
        }
    }

    /// For texts of which only the shingles are wanted.
    pub(crate) fn for_shingles_alone(self) -> Self {
        Self {
            hasher: Hasher::None,
            ..self.keeping_shingles()
        }
    }

    pub(crate) fn settings(&self) -> SketchSettings {
        self.settings
    }

    pub(crate) fn shape(&self) -> Shape {
        self.settings.shape
    }

    pub(crate) fn worker(&self) -> SketchWorker<'_> {
        SketchWorker {
            sketcher: self,
            shingler: Shingler::default(),
            words: vec![0; self.shape().word_count()],
        }
    }

    /// Fails if `content` cannot be sketched with these settings.
    #[inline]
    pub(crate) fn check(&self, content: Content) -> Result<(), Error> {
        match content {
            Content::Text(_) | Content::Symbols(_) | Content::Html(_) => Ok(()),
            _ if self.keeps_shingles => Err(Error::invalid(
                "the content",
                "text for exact verification",
                "numbers",
            )),
            Content::Ready(sketch) if sketch.shape() == self.shape() => Ok(()),
            Content::Ready(sketch) => {
                Err(Error::invalid("the sketch", self.shape(), sketch.shape()))
            }
            Content::Vector(vector) => self.check_vector(vector),
        }
    }

    fn check_vector(&self, vector: &[f32]) -> Result<(), Error> {
        if self.settings.scheme == Scheme::MinHash {
            return Err(Error::invalid(
                "sketch",
                "simhash or cws for vectors",
                "minhash",
            ));
        }
        if vector.len() > MAX_DIMENSIONS {
            return Err(Error::invalid(
                "a vector's length",
                "at most 16384",
                vector.len(),
            ));
        }
        match vector.iter().find(|value| !value.is_finite()) {
            Some(value) => Err(Error::invalid("a vector's values", "finite", value)),
            None => Ok(()),
        }
    }
}

impl fmt::Debug for Sketcher {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_tuple("Sketcher")
            .field(&self.settings)
            .finish()
    }
}

/// A sketcher with the buffers of one thread.
pub(crate) struct SketchWorker<'a> {
    sketcher: &'a Sketcher,
    shingler: Shingler,
    /// The sketch that is being made.
    words: Vec<u64>,
}

impl SketchWorker<'_> {
    /// Appends the sketch of `content`, unless it is blank.
    #[inline]
    pub(crate) fn append(
        &mut self,
        content: Content,
        scope: Scope,
        sketches: &mut Sketches,
    ) -> Result<Sketching, Error> {
        self.sketcher.check(content)?;
        self.words.fill(0);
        let mut how = self.sketcher.settings.tokenizing();
        if let Content::Symbols(_) = content {
            how.mode = Tokens::Symbols;
        }
        let outcome = match content {
            Content::Text(text) | Content::Symbols(text) => self.sketch_text(text, how, 1),
            Content::Html(html) => {
                self.sketch_text(&self.sketcher.settings.extract.text(html), how, 1)
            }
            Content::Vector(vector) => self.sketch_vector(vector),
            Content::Ready(sketch) => {
                self.words
                    .copy_from_slice(sketch.words_as(self.sketcher.shape()));
                Sketching::Done
            }
        };
        if outcome == Sketching::Done {
            self.push_onto(scope, sketches);
        }
        Ok(outcome)
    }

    /// For a paragraph of a record in `scope`. With under `min_tokens` it counts as blank.
    #[inline]
    pub(crate) fn append_paragraph(
        &mut self,
        text: &str,
        min_tokens: usize,
        scope: Scope,
        sketches: &mut Sketches,
    ) -> Sketching {
        self.words.fill(0);
        let outcome = self.sketch_text(text, self.sketcher.settings.tokenizing(), min_tokens);
        if outcome == Sketching::Done {
            self.push_onto(scope.of_paragraphs(), sketches);
        }
        outcome
    }

    /// For a paragraph that is all of its record's text, so that the record's sketch, the last
    /// that was appended, serves for it too.
    #[inline]
    pub(crate) fn append_last_as_paragraph(
        &mut self,
        min_tokens: usize,
        scope: Scope,
        sketches: &mut Sketches,
    ) -> Sketching {
        if self.shingler.tokens.len() < min_tokens {
            return Sketching::Blank;
        }
        // Flipping the same bits again takes the sketch out of the record's scope.
        self.move_into(scope);
        self.push_onto(scope.of_paragraphs(), sketches);
        Sketching::Done
    }

    /// Holds the place of a record that will be neither searched for nor remembered.
    pub(crate) fn append_unused(&mut self, sketches: &mut Sketches) {
        self.words.fill(0);
        // Either all sketches of a list have shingles, or none has.
        let shingles: &[u64] = if self.sketcher.keeps_shingles {
            &[0]
        } else {
            &[]
        };
        sketches.push(&self.words, shingles);
    }

    #[inline(always)]
    fn push_onto(&mut self, scope: Scope, sketches: &mut Sketches) {
        self.move_into(scope);
        let shingles = if self.sketcher.keeps_shingles {
            self.shingler.last_shingles()
        } else {
            &[]
        };
        sketches.push(&self.words, shingles);
    }

    fn sketch_text(&mut self, text: &str, how: Tokenizing, min_tokens: usize) -> Sketching {
        let ngram = self.sketcher.settings.ngram;
        let words = self.words.as_mut_slice();
        dispatch!(|kernels| {
            self.shingler.shingles(kernels, text, how, ngram);
            if self.shingler.tokens.len() < min_tokens {
                return Sketching::Blank;
            }
            let shingles = self.shingler.last_shingles();
            match &self.sketcher.hasher {
                Hasher::MinHash(minhash) => minhash.sketch(kernels, shingles, words),
                Hasher::SimHash(simhash) => simhash.of_counts(shingles, words),
                Hasher::Cws(cws) => cws.sketch(&Cws::features_of_text(shingles), words),
                Hasher::None => {}
            }
            Sketching::Done
        })
    }

    fn sketch_vector(&mut self, vector: &[f32]) -> Sketching {
        if vector.iter().all(|&value| value == 0.0) {
            return Sketching::Blank;
        }
        let words = self.words.as_mut_slice();
        // These loops use no kernel, but the compiler vectorises them for each instruction set.
        match &self.sketcher.hasher {
            Hasher::MinHash(_) | Hasher::None => unreachable!("`check` refuses vectors for these"),
            Hasher::SimHash(simhash) => dispatch!(|_kernels| simhash.of_vector(vector, words)),
            Hasher::Cws(cws) => {
                dispatch!(|_kernels| cws.sketch(&Cws::features_of_vector(vector), words))
            }
        }
        Sketching::Done
    }

    /// Flips the same bits in every sketch of a scope. Distances within the scope stay as they
    /// are, and equal texts of different scopes no longer meet in the index.
    #[inline]
    fn move_into(&mut self, scope: Scope) {
        if scope == Scope::NONE {
            return;
        }
        let shape = self.sketcher.shape();
        for (number, word) in self.words.iter_mut().enumerate() {
            *word ^= random(scope.0, number as u64) & shape.symbol_mask(number);
        }
    }
}
