//! Documents to sketches.

use super::settings::{Recipe, Rules, Settings};
use crate::simd::dispatch;
use crate::simd::hash::random;
use crate::sketch::{Cws, MAX_DIMENSIONS, MinHash, SimHash};
use crate::text::Shingler;
use crate::{Error, Scheme, Sketch};

/// The set of records that a record may match, as a hash. The default is that of no scope.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Scope(pub u64);

impl Scope {
    pub(crate) fn named(name: &[u8]) -> Self {
        Self(xxhash_rust::xxh3::xxh3_64(name).max(1))
    }
}

/// What a sketch is made from.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Content<'a> {
    Text(&'a str),
    Vector(&'a [f32]),
    Ready(&'a Sketch),
}

/// What the sketches of one engine were made from. They compare only when it is the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Basis {
    /// Nothing so far, or sketches that came ready.
    #[default]
    Unknown,
    Text,
    Vector(usize),
}

impl Content<'_> {
    pub(crate) fn basis(self) -> Basis {
        match self {
            Self::Text(_) => Basis::Text,
            Self::Vector(vector) => Basis::Vector(vector.len()),
            Self::Ready(_) => Basis::Unknown,
        }
    }
}

impl std::fmt::Display for Basis {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Unknown => formatter.write_str("unknown"),
            Self::Text => formatter.write_str("text"),
            Self::Vector(len) => write!(formatter, "a vector of {len} numbers"),
        }
    }
}

impl Basis {
    /// The first record decides, and the others must agree with it.
    #[inline]
    pub(crate) fn admit(&mut self, next: Self) -> Result<(), Error> {
        if *self == Self::Unknown {
            *self = next;
        }
        let expected = *self;
        Error::check(
            next == expected || next == Self::Unknown,
            "the content",
            format_args!("{expected}, as before"),
            next,
        )
    }
}

enum Hasher {
    MinHash(MinHash),
    SimHash(SimHash),
    Cws(Cws),
}

/// Makes the sketches that a [`Deduplicator`](crate::Deduplicator) would, for use with a bare
/// [`Index`](crate::index::Index).
pub struct Sketcher {
    pub(crate) recipe: Recipe,
    hasher: Hasher,
}

impl Sketcher {
    /// # Errors
    /// If a setting is out of its range.
    pub fn new(settings: &Settings) -> Result<Self, Error> {
        Ok(Self::following(Rules::new(settings.clone())?.recipe))
    }

    /// `None` for a blank text.
    pub fn sketch(&self, text: &str) -> Option<Sketch> {
        self.sketch_content(Content::Text(text)).ok()?
    }

    /// `None` for a vector of zeros.
    ///
    /// # Errors
    /// If the scheme is MinHash, a value is not finite, or there are more than 16,384.
    pub fn sketch_vector(&self, vector: &[f32]) -> Result<Option<Sketch>, Error> {
        self.sketch_content(Content::Vector(vector))
    }

    fn sketch_content(&self, content: Content) -> Result<Option<Sketch>, Error> {
        self.check(content, false)?;
        let mut words = Vec::new();
        let has_sketch = self.append(
            &mut Shingler::default(),
            content,
            Scope::default(),
            &mut words,
        );
        Ok(has_sketch.then(|| Sketch::from_words(self.recipe.shape, words)))
    }

    pub(crate) fn following(recipe: Recipe) -> Self {
        let hasher = match recipe.scheme {
            Scheme::MinHash => Hasher::MinHash(MinHash::new(recipe.shape)),
            Scheme::SimHash => Hasher::SimHash(SimHash::new(recipe.shape)),
            Scheme::Cws => Hasher::Cws(Cws::new(recipe.shape)),
        };
        Self { recipe, hasher }
    }

    #[inline]
    pub(crate) fn check(&self, content: Content, needs_shingles: bool) -> Result<(), Error> {
        match content {
            Content::Text(_) => Ok(()),
            _ if needs_shingles => Error::check(
                false,
                "the content",
                "text for exact verification",
                "numbers",
            ),
            Content::Ready(sketch) => Error::check(
                sketch.shape() == self.recipe.shape,
                "the sketch",
                self.recipe.shape,
                sketch.shape(),
            ),
            Content::Vector(vector) => {
                Error::check(
                    self.recipe.scheme != Scheme::MinHash,
                    "sketch",
                    "simhash or cws for vectors",
                    "minhash",
                )?;
                Error::check(
                    vector.len() <= MAX_DIMENSIONS,
                    "a vector's length",
                    "at most 16384",
                    vector.len(),
                )?;
                let odd = vector.iter().find(|value| !value.is_finite());
                odd.map_or(Ok(()), |value| {
                    Error::check(false, "a vector's values", "finite", value)
                })
            }
        }
    }

    /// Appends the sketch of checked `content`. If that is blank there is none, and it returns false.
    pub(crate) fn append(
        &self,
        shingler: &mut Shingler,
        content: Content,
        scope: Scope,
        sketches: &mut Vec<u64>,
    ) -> bool {
        let (shape, start) = (self.recipe.shape, sketches.len());
        sketches.resize(start + shape.words(), 0);
        let words = &mut sketches[start..];
        let has_sketch = match content {
            Content::Text(text) => self.of_text(shingler, text, words),
            Content::Vector(vector) => self.of_vector(vector, words),
            Content::Ready(sketch) => {
                words.copy_from_slice(sketch.words_as(shape));
                true
            }
        };
        // Renaming the symbols keeps distances within a scope, and keeps scopes from crowding
        // each other's keys.
        if scope != Scope::default() {
            for (index, word) in words.iter_mut().enumerate() {
                *word ^= random(scope.0, index as u64) & shape.symbol_bits(index);
            }
        }
        if !has_sketch {
            sketches.truncate(start);
        }
        has_sketch
    }

    fn of_text(&self, shingler: &mut Shingler, text: &str, words: &mut [u64]) -> bool {
        dispatch!(|k| {
            let shingles = shingler.shingles(k, text, self.recipe.tokens, self.recipe.ngram);
            match &self.hasher {
                _ if shingles.is_empty() => return false,
                Hasher::MinHash(minhash) => minhash.sketch(k, shingles, words),
                Hasher::SimHash(simhash) => simhash.of_counts(shingles, words),
                Hasher::Cws(cws) => cws.sketch(&Cws::counts(shingles), words),
            }
            true
        })
    }

    fn of_vector(&self, vector: &[f32], words: &mut [u64]) -> bool {
        match &self.hasher {
            _ if vector.iter().all(|&value| value == 0.0) => return false,
            Hasher::MinHash(_) => unreachable!("vectors are checked"),
            Hasher::SimHash(simhash) => dispatch!(|_kernels| simhash.of_vector(vector, words)),
            Hasher::Cws(cws) => dispatch!(|_kernels| cws.sketch(&Cws::coordinates(vector), words)),
        }
        true
    }
}

impl std::fmt::Debug for Sketcher {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_tuple("Sketcher")
            .field(&self.recipe)
            .finish()
    }
}
