//! b-bit minwise sketches of sets (Li and König, 2010), for Jaccard similarity.
//!
//! Each position orders all possible elements at random and keeps some bits of the set's first.
//! An element falls into one position, where it precedes all that fell elsewhere: this is
//! one-permutation hashing, and it fills every position of a large set at one step an element.
//! The remaining elements are ordered by 16-bit ranks, which vectors compute for all positions
//! at once. An element's ranks are spread evenly, so that each element of a small set wins about
//! as many positions as any other, and the estimate varies less than with independent orders.

use super::Shape;
use crate::simd::hash::random;
use crate::simd::{Kernels, ROW_LANES, ROWS, Rows};

const EMPTY: u32 = u32::MAX;

pub(crate) struct MinHash {
    shape: Shape,
    groups: Vec<LaneGroup>,
}

struct LaneGroup {
    ranks: Rows,
    /// Turn a winning rank into a symbol.
    multipliers: [u16; ROW_LANES],
}

impl LaneGroup {
    fn new(group: u64) -> Self {
        // Every fourth lane shares a quarter of the element's hash, and they share out the ranks.
        const SHARING: usize = ROW_LANES / 4;
        const STRATUM: usize = (1 << 16) / SHARING;
        let mut draws = (0..).map(|index| random(group, index) as usize);
        let mut draw = |bound: usize| draws.next().unwrap_or(0) as u32 as usize % bound;
        let mut ranks = Rows([[0; ROW_LANES]; ROWS]);
        for row in &mut ranks.0 {
            for (lane, rank) in row.iter_mut().enumerate() {
                *rank = (lane / 4 * STRATUM + draw(STRATUM)) as u16;
            }
            for lane in 4..ROW_LANES {
                row.swap(lane, 4 * draw(lane / 4 + 1) + lane % 4);
            }
        }
        Self {
            ranks,
            multipliers: std::array::from_fn(|_| draw(1 << 16) as u16 | 1),
        }
    }
}

impl MinHash {
    pub(crate) fn new(shape: Shape) -> Self {
        let groups = shape.symbols().div_ceil(ROW_LANES) as u64;
        Self {
            shape,
            groups: (0..groups).map(LaneGroup::new).collect(),
        }
    }

    /// Sketches the set of well-mixed `hashes`, which may repeat, into zeroed `words`.
    #[inline(always)]
    pub(crate) fn sketch(&self, kernels: impl Kernels, hashes: &[u64], words: &mut [u64]) {
        if self.groups.len() == 1 {
            self.sketch_within::<ROW_LANES>(kernels, hashes, words);
        } else {
            self.sketch_within::<{ Shape::MAX_SYMBOLS }>(kernels, hashes, words);
        }
    }

    #[inline(always)]
    fn sketch_within<const N: usize>(
        &self,
        kernels: impl Kernels,
        hashes: &[u64],
        words: &mut [u64],
    ) {
        let len = self.shape.symbols();
        let mut bins = [EMPTY; N];
        let mut fall = |hash: u64| {
            let bin = &mut bins[(((hash >> 32) * len as u64) >> 32) as usize % N];
            *bin = (*bin).min(hash as u32);
        };
        // A small set is sure to need its ranks, and one pass for both is quicker.
        let mut first_ranks = None;
        if hashes.len() < 5 * len {
            first_ranks = Some(kernels.row_minima(&self.groups[0].ranks, hashes, fall));
        } else {
            hashes.iter().for_each(|&hash| fall(hash));
        }
        bins[len..].fill(0);
        let mut symbols = [0; N];
        let by_group = bins
            .as_chunks::<ROW_LANES>()
            .0
            .iter()
            .zip(symbols.as_chunks_mut::<ROW_LANES>().0);
        for (group, (bins, symbols)) in self.groups.iter().zip(by_group) {
            let ranks = match first_ranks.take() {
                Some(ranks) => ranks,
                None if bins.contains(&EMPTY) => kernels.row_minima(&group.ranks, hashes, drop),
                None => [0; ROW_LANES],
            };
            for lane in 0..ROW_LANES {
                let by_rank = (ranks[lane].wrapping_mul(group.multipliers[lane]) >> 8) as u8;
                symbols[lane] = if bins[lane] == EMPTY {
                    by_rank
                } else {
                    bins[lane] as u8
                };
            }
        }
        self.shape.pack(&symbols[..len], words);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Scalar, dispatch};

    fn sketch(minhash: &MinHash, hashes: &[u64]) -> Vec<u64> {
        let mut words = vec![0; minhash.shape.words()];
        dispatch!(|k| minhash.sketch(k, hashes, &mut words));
        words
    }

    /// The mean and variance of the estimate, for pairs of sets with similarity 0.8.
    fn estimates(shape: Shape, union: usize, trials: usize) -> (f64, f64) {
        let minhash = MinHash::new(shape);
        let mut rng = fastrand::Rng::with_seed(union as u64);
        let (mut sum, mut squares) = (0.0, 0.0);
        for _ in 0..trials {
            let all: Vec<u64> = (0..union).map(|_| rng.u64(..)).collect();
            let (a, b) = (&all[union / 10..], &all[..union - union / 10]);
            let distance = shape.distance(Scalar, &sketch(&minhash, a), &sketch(&minhash, b));
            let estimate = crate::Scheme::MinHash.similarity(shape, distance);
            sum += estimate;
            squares += (estimate - 0.8).powi(2);
        }
        (sum / trials as f64, squares / trials as f64)
    }

    #[test]
    fn the_estimate_is_unbiased_at_every_size() {
        for (symbols, bits) in [(128, 8), (61, 3), (512, 1)] {
            for union in [10, 100, 300, 1000, 10_000, 1_000_000] {
                let trials = (1_000_000 / union).clamp(12, 2000);
                let (mean, variance) = estimates(Shape::new(symbols, bits).unwrap(), union, trials);
                let error = (variance / trials as f64).sqrt();
                assert!(
                    (mean - 0.8).abs() < 3.5 * error,
                    "{symbols}x{bits}, {union}: {mean}"
                );
            }
        }
    }

    #[test]
    fn small_sets_vary_less_than_with_independent_permutations() {
        for union in [10, 30, 100, 200] {
            let (_, variance) = estimates(Shape::new(128, 8).unwrap(), union, 3000);
            assert!(variance < 0.8 * (0.8 * 0.2 / 128.0), "{union}: {variance}");
        }
    }

    #[test]
    fn tiny_sets_have_no_wild_estimates() {
        let minhash = MinHash::new(Shape::new(128, 8).unwrap());
        let passes = |&trial: &u64| {
            let all = [0, 1, 2].map(|element| random(trial, element));
            let (a, b) = (sketch(&minhash, &all), sketch(&minhash, &all[1..]));
            minhash.shape.distance(Scalar, &a, &b) <= 25
        };
        // With independent permutations, about 40 of these pairs at 2/3 would pass for 0.8.
        let passed = (0..100_000).filter(passes).count();
        assert!(passed < 30, "{passed}");
    }

    #[test]
    fn order_and_repeats_do_not_matter() {
        let minhash = MinHash::new(Shape::new(200, 8).unwrap());
        let mut hashes: Vec<u64> = (0..150).map(|i| random(9, i)).collect();
        let expected = sketch(&minhash, &hashes);
        hashes.reverse();
        hashes.extend_from_within(..40);
        assert_eq!(sketch(&minhash, &hashes), expected);
    }

    #[test]
    fn sets_of_one_element_are_far_apart() {
        let minhash = MinHash::new(Shape::new(128, 8).unwrap());
        let all: Vec<_> = (0..1500)
            .map(|i| sketch(&minhash, &[random(9, i)]))
            .collect();
        for (i, a) in all.iter().enumerate() {
            assert!(
                all[..i]
                    .iter()
                    .all(|b| minhash.shape.distance(Scalar, a, b) > 85)
            );
        }
    }
}
