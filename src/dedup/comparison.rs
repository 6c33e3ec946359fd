//! Why two texts match, or do not.

use std::collections::HashMap;

use crate::engine::{CheckedSettings, Content, Scope, ShingleSet, Sketches, Sketching};
use crate::simd::Scalar;
use crate::text::token_strings;
use crate::{Error, Scheme, Sketcher};

pub(crate) struct Comparison {
    pub a: ComparedText,
    pub b: ComparedText,
    pub shared_shingles: usize,
    pub jaccard: f64,
    /// What the scheme estimates, if that is not the Jaccard similarity.
    pub weighted: Option<WeightedSimilarity>,
    /// Between the sketches. `None` if a text is blank, and so has none.
    pub distance: Option<u32>,
}

pub(crate) struct ComparedText {
    /// How many different shingles it has.
    pub shingles: usize,
    /// The tokens that it has more often than the other text, in order.
    pub own_tokens: Vec<String>,
}

pub(crate) struct WeightedSimilarity {
    pub name: &'static str,
    pub similarity: f64,
}

impl Comparison {
    pub(crate) fn new(settings: &CheckedSettings, a: &str, b: &str) -> Result<Self, Error> {
        let sketcher = Sketcher::for_engine(settings).keeping_shingles();
        let mut sketches = Sketches::default();
        let mut sketch_and_shingle = |text| -> Result<Vec<u64>, Error> {
            Ok(
                match sketcher
                    .worker()
                    .append(Content::Text(text), Scope::NONE, &mut sketches)?
                {
                    Sketching::Done => sketches.shingles(sketches.len() - 1).to_vec(),
                    Sketching::Blank => Vec::new(),
                },
            )
        };
        let shingles_a = sketch_and_shingle(a)?;
        let shingles_b = sketch_and_shingle(b)?;
        let mut distance = None;
        if sketches.len() == 2 {
            distance = Some(
                sketcher
                    .shape()
                    .distance(Scalar, sketches.get(0), sketches.get(1)),
            );
        }

        let weighted = weighted_similarity(settings.sketch.scheme, &shingles_a, &shingles_b);
        let set_a = ShingleSet::new(&shingles_a);
        let set_b = ShingleSet::new(&shingles_b);
        let tokens_a = token_strings(a, settings.sketch.tokenizing());
        let tokens_b = token_strings(b, settings.sketch.tokenizing());
        Ok(Self {
            a: ComparedText {
                shingles: set_a.len(),
                own_tokens: surplus(&tokens_a, &tokens_b),
            },
            b: ComparedText {
                shingles: set_b.len(),
                own_tokens: surplus(&tokens_b, &tokens_a),
            },
            shared_shingles: set_a.shared(&set_b),
            jaccard: set_a.jaccard(&set_b),
            weighted,
            distance,
        })
    }
}

/// How often a shingle is in each text.
#[derive(Default)]
struct Counts {
    in_a: f64,
    in_b: f64,
}

fn weighted_similarity(scheme: Scheme, a: &[u64], b: &[u64]) -> Option<WeightedSimilarity> {
    let mut counts: HashMap<u64, Counts> = HashMap::new();
    for &shingle in a {
        counts.entry(shingle).or_default().in_a += 1.0;
    }
    for &shingle in b {
        counts.entry(shingle).or_default().in_b += 1.0;
    }
    let sum = |term: fn(f64, f64) -> f64| -> f64 {
        counts
            .values()
            .map(|counts| term(counts.in_a, counts.in_b))
            .sum()
    };
    // A blank text would make a divisor zero. Any other makes it at least one.
    match scheme {
        Scheme::MinHash => None,
        Scheme::SimHash => {
            let lengths = (sum(|a, _| a * a) * sum(|_, b| b * b)).sqrt();
            let similarity = sum(|a, b| a * b) / lengths.max(1.0);
            Some(WeightedSimilarity {
                name: "exact cosine",
                similarity,
            })
        }
        Scheme::Cws => {
            let similarity = sum(f64::min) / sum(f64::max).max(1.0);
            Some(WeightedSimilarity {
                name: "exact min-max",
                similarity,
            })
        }
    }
}

fn surplus(own: &[String], other: &[String]) -> Vec<String> {
    let mut unmatched: HashMap<&String, usize> = HashMap::new();
    for token in other {
        *unmatched.entry(token).or_default() += 1;
    }
    let mut surplus = Vec::new();
    for token in own {
        match unmatched.get_mut(token) {
            Some(count) if *count > 0 => *count -= 1,
            _ => surplus.push(token.clone()),
        }
    }
    surplus
}
