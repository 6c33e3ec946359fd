//! Explains the verdict on two texts.

use super::settings::Rules;
use super::sketcher::{Scope, Sketcher};
use crate::simd::dispatch;
use crate::text::Shingler;

pub(crate) struct Comparison {
    /// The distinct shingles of each text.
    pub shingles: [usize; 2],
    pub shared: usize,
    /// `None` if a text is blank.
    pub distance: Option<u32>,
}

impl Comparison {
    pub(crate) fn new(rules: &Rules, texts: [&str; 2]) -> Self {
        let (recipe, mut shingler) = (rules.recipe, Shingler::default());
        let [a, b] = texts.map(|text| {
            let mut set =
                dispatch!(|k| shingler.shingles(k, text, recipe.tokens, recipe.ngram).to_vec());
            set.sort_unstable();
            set.dedup();
            set
        });
        let (sketcher, mut sketches) = (Sketcher::following(recipe), Vec::new());
        let both = texts
            .iter()
            .all(|text| sketcher.append(&mut shingler, text, Scope::default(), &mut sketches));
        let distance = both.then(|| {
            let (a, b) = sketches.split_at(recipe.shape.words());
            dispatch!(|k| recipe.shape.distance(k, a, b))
        });
        let shared = a.iter().filter(|shingle| b.binary_search(shingle).is_ok()).count();
        Self { shingles: [a.len(), b.len()], shared, distance }
    }

    pub(crate) fn jaccard(&self) -> f64 {
        self.shared as f64 / (self.shingles[0] + self.shingles[1] - self.shared).max(1) as f64
    }
}
