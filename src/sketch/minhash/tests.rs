//! Checks that MinHash estimates the Jaccard similarity well, for sets of every size.

use fastrand::Rng;

use super::MinHash;
use crate::simd::hash::random;
use crate::simd::{Scalar, dispatch};
use crate::{Scheme, Shape};

/// The similarity of the pairs of sets that [`measure_estimates`] makes.
const SIMILARITY: f64 = 0.8;

fn default_shape() -> Shape {
    Shape::new(128, 8).unwrap()
}

fn sketch(minhash: &MinHash, hashes: &[u64]) -> Vec<u64> {
    let mut words = vec![0; minhash.shape.word_count()];
    dispatch!(|kernels| minhash.sketch(kernels, hashes, &mut words));
    words
}

/// The hash of one of a fixed series of distinct elements.
fn element(number: u64) -> u64 {
    random(9, number)
}

struct Estimates {
    mean: f64,
    /// The mean square of the difference from the true similarity.
    variance: f64,
}

/// Estimates the similarity of random pairs of sets whose union has `union_len` elements.
fn measure_estimates(shape: Shape, union_len: usize, trials: usize) -> Estimates {
    let minhash = MinHash::new(shape);
    let mut rng = Rng::with_seed(union_len as u64);
    let mut sum = 0.0;
    let mut squared_errors = 0.0;
    for _ in 0..trials {
        let union: Vec<u64> = (0..union_len).map(|_| rng.u64(..)).collect();
        // Each set lacks another tenth of the union, so they share eight tenths.
        let tenth = union_len / 10;
        let first = sketch(&minhash, &union[tenth..]);
        let second = sketch(&minhash, &union[..union_len - tenth]);

        let distance = shape.distance(Scalar, &first, &second);
        let estimate = Scheme::MinHash.similarity(shape, distance);
        sum += estimate;
        squared_errors += (estimate - SIMILARITY).powi(2);
    }
    Estimates {
        mean: sum / trials as f64,
        variance: squared_errors / trials as f64,
    }
}

#[test]
fn the_estimate_is_unbiased_at_every_size() {
    for (symbols, bits) in [(128, 8), (61, 3), (512, 1)] {
        let shape = Shape::new(symbols, bits).unwrap();
        for union_len in [10, 100, 300, 1000, 10_000, 1_000_000] {
            let trials = (1_000_000 / union_len).clamp(12, 2000);
            let Estimates { mean, variance } = measure_estimates(shape, union_len, trials);
            let standard_error = (variance / trials as f64).sqrt();
            assert!(
                (mean - SIMILARITY).abs() < 3.5 * standard_error,
                "{shape}, {union_len} elements: {mean}"
            );
        }
    }
}

#[test]
fn small_sets_vary_less_than_with_independent_permutations() {
    let shape = default_shape();
    let independent_variance = SIMILARITY * (1.0 - SIMILARITY) / shape.symbols() as f64;
    for union_len in [10, 30, 100, 200] {
        let variance = measure_estimates(shape, union_len, 3000).variance;
        assert!(
            variance < 0.8 * independent_variance,
            "{union_len} elements: {variance}"
        );
    }
}

#[test]
fn tiny_sets_have_no_wild_estimates() {
    // This is the radius of the threshold 0.8, and the pairs below have a similarity of only 2/3.
    const RADIUS: u32 = 25;
    let minhash = MinHash::new(default_shape());
    let mut false_matches = 0;
    for trial in 0..100_000 {
        let elements = [0, 1, 2].map(|number| random(trial, number));
        let of_three = sketch(&minhash, &elements);
        let of_two = sketch(&minhash, &elements[1..]);
        if minhash.shape.distance(Scalar, &of_three, &of_two) <= RADIUS {
            false_matches += 1;
        }
    }
    // Independent permutations would give about 40.
    assert!(false_matches < 30, "{false_matches}");
}

#[test]
fn order_and_repeats_do_not_matter() {
    let minhash = MinHash::new(Shape::new(200, 8).unwrap());
    let mut hashes: Vec<u64> = (0..150).map(element).collect();
    let expected = sketch(&minhash, &hashes);
    hashes.reverse();
    hashes.extend_from_within(..40);
    assert_eq!(sketch(&minhash, &hashes), expected);
}

#[test]
fn sets_of_one_element_are_far_apart() {
    let minhash = MinHash::new(default_shape());
    let mut earlier_sketches: Vec<Vec<u64>> = Vec::new();
    for number in 0..1500 {
        let newest = sketch(&minhash, &[element(number)]);
        for earlier in &earlier_sketches {
            assert!(minhash.shape.distance(Scalar, &newest, earlier) > 85);
        }
        earlier_sketches.push(newest);
    }
}
