//! The innermost loops of the crate, written once for each instruction set.
//!
//! A *kernel* is a small operation that vector instructions can speed up, such as counting the
//! bytes in which two sketches differ. The trait [`Kernels`] defines each one in scalar code, and
//! an instruction set overrides those that it can do faster, with exactly the same results.
//!
//! A hot loop takes `kernels: impl Kernels` and is entered through [`dispatch!`], which picks the
//! best instruction set of the processor at run time:
//!
//! ```text
//! let distance = dispatch!(|kernels| kernels.differing_bytes(a, b));
//! ```
//!
//! A vector holds several numbers side by side, each in a *lane*. To *mark* some lanes or bytes is
//! to return an integer in which bit `i` is set if number `i` is one of them.
//!
//! Read `kernels.rs` first, then `isa.rs`, then the file of any one instruction set.
#![allow(unsafe_code)]

mod ascii;
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod bits;
mod escapes;
pub(crate) mod hash;
mod isa;
mod kernels;
mod marked_escapes;
mod marking;
#[cfg(target_arch = "aarch64")]
mod neon;
mod prefetch;
mod ranks;
#[cfg(test)]
mod tests;

pub(crate) use ascii::AsciiSplit;
pub(crate) use bits::{differing_lanes, set_bits};
pub(crate) use isa::{Isa, dispatch, equal_labels};
pub(crate) use kernels::{Kernels, Scalar};
pub(crate) use prefetch::{claim_spare_room, prefetch};
pub(crate) use ranks::{RANK_LANES, RankTable, Ranks};
