//! Compares the estimates of SimHash and CWS with the exact similarities, and checks that every
//! instruction set makes the same sketches.

use fastrand::Rng;

use super::{Cws, Scheme, Shape, SimHash};
use crate::simd::hash::random;
use crate::simd::{Isa, Scalar, dispatch};

const DIMENSIONS: usize = 384;
const PAIRS: u64 = 150;

/// What the values of a test vector stand for.
#[derive(Clone, Copy)]
enum Values {
    /// They are coordinates of any sign, and are sketched as a vector.
    Coordinates,
    /// They say how often each shingle occurs, and are sketched as a text.
    ShingleCounts,
}

impl Values {
    fn draw(self, rng: &mut Rng) -> f32 {
        match self {
            Self::Coordinates => rng.f32() - rng.f32(),
            Self::ShingleCounts => f32::from(rng.u8(..4)),
        }
    }

    /// A copy of `original` in which each value is drawn anew with a chance of `changed_share`.
    fn edit(self, original: &[f32], changed_share: f64, rng: &mut Rng) -> Vec<f32> {
        let mut edited = original.to_vec();
        for value in &mut edited {
            if rng.f64() < changed_share {
                *value = self.draw(rng);
            }
        }
        edited
    }
}

/// One of the two inputs of a pair.
struct Input<'a> {
    vector: &'a [f32],
    /// Each pair has shingles of its own, so that the errors of the pairs are independent.
    pair_number: u64,
}

impl Input<'_> {
    /// The hashes of shingles, each repeated as often as its value in the vector says.
    fn shingles(&self) -> Vec<u64> {
        let mut hashes = Vec::new();
        for (shingle, &count) in (0..).zip(self.vector) {
            let hash = random(self.pair_number, shingle);
            hashes.extend(std::iter::repeat_n(hash, count as usize));
        }
        hashes
    }
}

fn dot_product(a: &[f32], b: &[f32]) -> f64 {
    a.iter().zip(b).map(|(a, b)| f64::from(a * b)).sum()
}

fn cosine(a: &[f32], b: &[f32]) -> f64 {
    dot_product(a, b) / (dot_product(a, a) * dot_product(b, b)).sqrt()
}

/// The positive and the negative part of each coordinate count as two features.
fn min_max_kernel(a: &[f32], b: &[f32]) -> f64 {
    let mut sum_of_smaller = 0.0;
    let mut sum_of_larger = 0.0;
    for sign in [1.0, -1.0] {
        for (a_value, b_value) in a.iter().zip(b) {
            let a_weight = (sign * a_value).max(0.0);
            let b_weight = (sign * b_value).max(0.0);
            sum_of_smaller += f64::from(a_weight.min(b_weight));
            sum_of_larger += f64::from(a_weight.max(b_weight));
        }
    }
    sum_of_smaller / sum_of_larger
}

/// A scheme, and what is expected of its estimates.
struct Experiment {
    scheme: Scheme,
    shape: Shape,
    exact_similarity: fn(&[f32], &[f32]) -> f64,
    /// About the largest standard deviation that an estimate from a single symbol has.
    deviation_of_one_symbol: f64,
}

impl Experiment {
    /// Checks the estimates for pairs that are very similar, similar and not very similar.
    fn run(&self, values: Values, sketch: impl Fn(Isa, &Input, &mut [u64])) {
        let mut rng = Rng::with_seed(7);
        for changed_share in [0.03, 0.15, 0.5] {
            let mut errors = Vec::new();
            for pair_number in 0..PAIRS {
                let original: Vec<f32> = (0..DIMENSIONS).map(|_| values.draw(&mut rng)).collect();
                let edited = values.edit(&original, changed_share, &mut rng);
                let of_original = self.sketch_on_every_isa(&original, pair_number, &sketch);
                let of_edited = self.sketch_on_every_isa(&edited, pair_number, &sketch);

                let distance = self.shape.distance(Scalar, &of_original, &of_edited);
                let estimate = self.scheme.similarity(self.shape, distance);
                errors.push(estimate - (self.exact_similarity)(&original, &edited));
            }
            self.assert_small(&errors, changed_share);
        }
    }

    /// Returns the sketch, on which all instruction sets must agree.
    fn sketch_on_every_isa(
        &self,
        vector: &[f32],
        pair_number: u64,
        sketch: impl Fn(Isa, &Input, &mut [u64]),
    ) -> Vec<u64> {
        let input = Input {
            vector,
            pair_number,
        };
        let mut sketches = Vec::new();
        for isa in Isa::available() {
            let mut words = vec![0; self.shape.word_count()];
            sketch(isa, &input, &mut words);
            sketches.push(words);
        }
        assert!(sketches.iter().all(|words| *words == sketches[0]));
        sketches.swap_remove(0)
    }

    /// The errors must be centred near zero, and vary little more than with independent symbols.
    fn assert_small(&self, errors: &[f64], changed_share: f64) {
        let count = errors.len() as f64;
        let bias = errors.iter().sum::<f64>() / count;
        let sum_of_squares: f64 = errors.iter().map(|error| error * error).sum();
        let deviation = (sum_of_squares / count).sqrt();
        let summary = format!("{:?} at {changed_share}: {bias} ± {deviation}", self.scheme);

        let standard_error = deviation / count.sqrt();
        assert!(bias.abs() < 0.005 + 3.0 * standard_error, "{summary}");

        let symbols = self.shape.symbols() as f64;
        let independent_deviation = self.deviation_of_one_symbol / symbols.sqrt();
        assert!(deviation < 1.2 * independent_deviation, "{summary}");
    }
}

#[test]
fn simhash_estimates_the_cosine() {
    let experiment = Experiment {
        scheme: Scheme::SimHash,
        shape: Shape::new(250, 1).unwrap(),
        exact_similarity: cosine,
        deviation_of_one_symbol: 1.4,
    };
    let simhash = SimHash::new(experiment.shape);
    experiment.run(Values::Coordinates, |isa, input, words| {
        dispatch!(isa, |_kernels| simhash.of_vector(input.vector, words));
    });
    experiment.run(Values::ShingleCounts, |isa, input, words| {
        let shingles = input.shingles();
        dispatch!(isa, |_kernels| simhash.of_counts(&shingles, words));
    });
}

#[test]
fn cws_estimates_the_min_max_kernel() {
    let experiment = Experiment {
        scheme: Scheme::Cws,
        shape: Shape::new(100, 8).unwrap(),
        exact_similarity: min_max_kernel,
        deviation_of_one_symbol: 0.5,
    };
    let cws = Cws::new(experiment.shape);
    experiment.run(Values::Coordinates, |isa, input, words| {
        let features = Cws::features_of_vector(input.vector);
        dispatch!(isa, |_kernels| cws.sketch(&features, words));
    });
    experiment.run(Values::ShingleCounts, |isa, input, words| {
        let features = Cws::features_of_text(&input.shingles());
        dispatch!(isa, |_kernels| cws.sketch(&features, words));
    });
}
