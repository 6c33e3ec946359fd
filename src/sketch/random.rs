//! Fixed pseudo-random numbers of the distributions that the schemes need.
//!
//! A *stream* is an endless sequence of such numbers, named by an integer. Each function returns
//! the number at `index`. Two uses that are to be independent must read different streams.

use std::f64::consts::TAU;

use crate::simd::hash::random;

/// A number that is uniformly distributed strictly between 0 and 1, so it has a logarithm.
pub(super) fn uniform(stream: u64, index: u64) -> f64 {
    // An `f64` holds an integer of this many bits plus one half exactly.
    const BITS: u32 = 52;
    let integer = random(stream, index) >> (u64::BITS - BITS);
    (integer as f64 + 0.5) / (1u64 << BITS) as f64
}

/// A standard normal number, made from two uniform ones by the Box-Muller transform.
pub(super) fn normal([radius_stream, angle_stream]: [u64; 2], index: u64) -> f64 {
    let radius = (-2.0 * libm::log(uniform(radius_stream, index))).sqrt();
    let angle = TAU * uniform(angle_stream, index);
    radius * libm::cos(angle)
}

/// A number from the distribution Gamma(2, 1), which is that of the sum of two exponential ones.
pub(super) fn gamma([first_stream, second_stream]: [u64; 2], index: u64) -> f64 {
    let product = uniform(first_stream, index) * uniform(second_stream, index);
    -libm::log(product)
}

/// Either 1 or -1, with equal chances.
pub(super) fn sign(stream: u64, index: u64) -> f64 {
    let is_even = random(stream, index) & 1 == 0;
    if is_even { 1.0 } else { -1.0 }
}

/// The numbers that `draw` gives for the first `len` indices, in single precision.
pub(super) fn table(len: usize, draw: impl Fn(u64) -> f64) -> Vec<f32> {
    (0..len as u64).map(|index| draw(index) as f32).collect()
}
