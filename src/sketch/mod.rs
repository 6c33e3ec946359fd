//! Sketches, and the three schemes that make them.
//!
//! A *sketch* is a short string of *symbols*, which are numbers of 1 to 8 bits. The *distance*
//! between two sketches is the number of positions at which their symbols differ. A *scheme* makes
//! sketches in such a way that more similar inputs are expected to be a smaller distance apart.
//!
//! [`Sketch`] is the type that users of the library see. Inside the crate a sketch is mostly a bare
//! slice of 64-bit *words*, and a [`Shape`] says how to read it.
//!
//! Users store sketches, so every scheme must give the same bits in every version and on every
//! processor. That is why the random numbers are fixed, and why logarithms and cosines come from
//! `libm` and not from the system.

mod cws;
mod minhash;
mod owned;
mod random;
mod scheme;
mod shape;
mod simhash;
#[cfg(test)]
mod tests;

pub(crate) use cws::Cws;
pub(crate) use minhash::MinHash;
pub use owned::Sketch;
pub use scheme::Scheme;
pub use shape::Shape;
pub(crate) use simhash::SimHash;

/// The length of the longest vector that can be sketched. It sets the size of the tables of random
/// numbers in [`SimHash`] and [`Cws`].
pub(crate) const MAX_DIMENSIONS: usize = 1 << 14;
