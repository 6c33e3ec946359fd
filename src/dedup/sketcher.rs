//! Documents to sketches.

use super::settings::{Recipe, Rules, Settings};
use crate::simd::dispatch;
use crate::simd::hash::random;
use crate::sketch::MinHash;
use crate::text::Shingler;
use crate::{Error, Sketch};

/// The set of records that a record may match, as a hash. The default is that of no scope.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Scope(pub u64);

impl Scope {
    pub(crate) fn named(name: &[u8]) -> Self {
        Self(xxhash_rust::xxh3::xxh3_64(name).max(1))
    }
}

/// Makes the sketches that a [`Deduplicator`](super::Deduplicator) would, for use with a bare
/// [`Index`](crate::index::Index).
pub struct Sketcher {
    pub(crate) recipe: Recipe,
    minhash: MinHash,
}

impl Sketcher {
    /// # Errors
    /// If a setting is out of its range.
    pub fn new(settings: &Settings) -> Result<Self, Error> {
        Ok(Self::following(Rules::new(settings.clone())?.recipe))
    }

    /// `None` for a blank text.
    pub fn sketch(&self, text: &str) -> Option<Sketch> {
        let mut words = Vec::new();
        let has_sketch = self.append(&mut Shingler::default(), text, Scope::default(), &mut words);
        has_sketch.then(|| Sketch::from_words(self.recipe.shape, words))
    }

    pub(crate) fn following(recipe: Recipe) -> Self {
        Self { recipe, minhash: MinHash::new(recipe.shape) }
    }

    /// Appends the sketch of `text`. A blank text has none, and gives false.
    pub(crate) fn append(
        &self,
        shingler: &mut Shingler,
        text: &str,
        scope: Scope,
        sketches: &mut Vec<u64>,
    ) -> bool {
        let Recipe { shape, tokens, ngram } = self.recipe;
        let start = sketches.len();
        dispatch!(|k| {
            let shingles = shingler.shingles(k, text, tokens, ngram);
            if !shingles.is_empty() {
                sketches.resize(start + shape.words(), 0);
                self.minhash.sketch(k, shingles, &mut sketches[start..]);
            }
        });
        // Renaming the symbols keeps distances within a scope, and keeps scopes from crowding
        // each other's keys.
        if scope != Scope::default() {
            for (index, word) in sketches[start..].iter_mut().enumerate() {
                *word ^= random(scope.0, index as u64) & shape.symbol_bits(index);
            }
        }
        sketches.len() > start
    }
}
