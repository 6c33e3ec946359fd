//! SimHash and CWS against the exact similarities, and on every instruction set.

use fastrand::Rng;

use super::*;
use crate::simd::{Isa, Scalar};

fn cosine(a: &[f32], b: &[f32]) -> f64 {
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| f64::from(a * b)).sum::<f64>();
    dot(a, b) / (dot(a, a) * dot(b, b)).sqrt()
}

fn min_max(a: &[f32], b: &[f32]) -> f64 {
    let (mut smaller, mut larger) = (0.0, 0.0);
    for sign in [1.0, -1.0] {
        for (a, b) in a
            .iter()
            .zip(b)
            .map(|(a, b)| ((sign * a).max(0.0), (sign * b).max(0.0)))
        {
            (smaller, larger) = (smaller + f64::from(a.min(b)), larger + f64::from(a.max(b)));
        }
    }
    smaller / larger
}

/// `sketch` gets a vector, and a number for the pair that it belongs to.
fn check(
    scheme: Scheme,
    shape: Shape,
    is_counts: bool,
    sketch: impl Fn(Isa, &[f32], u64, &mut [u64]),
) {
    let mut rng = Rng::with_seed(7);
    for changed in [0.03, 0.15, 0.5] {
        let errors = (0..150).map(|pair| {
            let draw = |rng: &mut Rng| {
                if is_counts {
                    f32::from(rng.u8(..4))
                } else {
                    rng.f32() - rng.f32()
                }
            };
            let a: Vec<f32> = (0..384).map(|_| draw(&mut rng)).collect();
            let b: Vec<f32> = a
                .iter()
                .map(|&kept| {
                    if rng.f64() < changed {
                        draw(&mut rng)
                    } else {
                        kept
                    }
                })
                .collect();
            let [of_a, of_b] = [&a, &b].map(|vector| {
                let by_isa = Vec::from_iter(Isa::available().into_iter().map(|isa| {
                    let mut words = vec![0; shape.words()];
                    sketch(isa, vector, pair, &mut words);
                    words
                }));
                assert!(by_isa.iter().all(|words| *words == by_isa[0]));
                by_isa[0].clone()
            });
            let exact = if scheme == Scheme::SimHash {
                cosine(&a, &b)
            } else {
                min_max(&a, &b)
            };
            scheme.similarity(shape, shape.distance(Scalar, &of_a, &of_b)) - exact
        });
        let errors: Vec<f64> = errors.collect();
        let bias = errors.iter().sum::<f64>() / errors.len() as f64;
        let spread =
            (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt();
        let independent =
            if scheme == Scheme::SimHash { 1.4 } else { 0.5 } / (shape.symbols() as f64).sqrt();
        assert!(
            bias.abs() < 0.005 + 3.0 * spread / (errors.len() as f64).sqrt()
                && spread < 1.2 * independent,
            "{scheme:?} at {changed}: {bias} ± {spread}"
        );
    }
}

fn repeated(counts: &[f32], pair: u64) -> Vec<u64> {
    let hashes = (0..).map(|feature| random(pair, feature));
    hashes
        .zip(counts)
        .flat_map(|(hash, &count)| std::iter::repeat_n(hash, count as usize))
        .collect()
}

#[test]
fn simhash_estimates_the_cosine() {
    let shape = Shape::new(250, 1).unwrap();
    let simhash = SimHash::new(shape);
    check(Scheme::SimHash, shape, false, |isa, vector, _, words| {
        dispatch!(isa, |_k| simhash.of_vector(vector, words))
    });
    check(Scheme::SimHash, shape, true, |isa, counts, pair, words| {
        dispatch!(isa, |_k| simhash.of_counts(&repeated(counts, pair), words));
    });
}

#[test]
fn cws_estimates_the_min_max_kernel() {
    let shape = Shape::new(100, 8).unwrap();
    let cws = Cws::new(shape);
    check(Scheme::Cws, shape, false, |isa, vector, _, words| {
        dispatch!(isa, |_k| cws.sketch(&Cws::coordinates(vector), words))
    });
    check(Scheme::Cws, shape, true, |isa, counts, pair, words| {
        dispatch!(isa, |_k| cws
            .sketch(&Cws::counts(&repeated(counts, pair)), words));
    });
}
