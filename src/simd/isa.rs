//! Chooses an instruction set architecture (ISA) at run time, and runs code compiled for it.

use std::sync::OnceLock;

#[cfg(target_arch = "x86_64")]
use super::avx2::{self, Avx2};
#[cfg(target_arch = "x86_64")]
use super::avx512::Avx512;
use super::kernels::{Kernels, Scalar};
#[cfg(target_arch = "aarch64")]
use super::neon::Neon;

/// An instruction set that this processor has.
///
/// Each variant holds the [`Kernels`] of its instruction set. Such a value can only be made on a
/// processor that has the instructions, which is what makes the kernels safe to call.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Isa {
    Scalar(Scalar),
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
    #[cfg(target_arch = "aarch64")]
    Neon(Neon),
}

impl Isa {
    /// The environment variable that names an instruction set to use in place of the best one.
    pub(crate) const ENV_VARIABLE: &str = "DYFT_SIMD";

    /// All instruction sets of this processor, slowest first.
    pub(crate) fn available() -> Vec<Self> {
        let detected = [
            Some(Self::Scalar(Scalar)),
            #[cfg(target_arch = "x86_64")]
            Avx2::detect().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            Avx512::detect().map(Self::Avx512),
            #[cfg(target_arch = "aarch64")]
            Some(Self::Neon(Neon)),
        ];
        detected.into_iter().flatten().collect()
    }

    /// The instruction set that this process uses. It is chosen on the first call.
    #[inline]
    pub(crate) fn current() -> Self {
        static CHOSEN: OnceLock<Isa> = OnceLock::new();
        *CHOSEN.get_or_init(Self::choose)
    }

    /// The instruction set that the environment names if it is available, or else the fastest.
    fn choose() -> Self {
        let wanted = std::env::var(Self::ENV_VARIABLE).unwrap_or_default();
        let available = Self::available();
        match available.iter().find(|isa| isa.name() == wanted) {
            Some(&named) => named,
            None => *available.last().expect("scalar code runs everywhere"),
        }
    }

    /// The value of [`Self::ENV_VARIABLE`] that chooses this instruction set.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Scalar(_) => "scalar",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
        }
    }
}

/// [`Kernels::equal_labels`] for recursive code, which cannot be inlined into [`dispatch!`].
#[inline(always)]
pub(crate) fn equal_labels(labels: &[u8; 32], label: u8) -> u32 {
    match Isa::current() {
        Isa::Scalar(kernels) => kernels.equal_labels(labels, label),
        #[cfg(target_arch = "x86_64")]
        Isa::Avx2(_) | Isa::Avx512(_) => avx2::equal_labels_sse2(labels, label),
        #[cfg(target_arch = "aarch64")]
        Isa::Neon(kernels) => kernels.equal_labels(labels, label),
    }
}

/// Compiles an expression once for each instruction set, and runs one of the copies.
///
/// `dispatch!(|kernels| body)` runs the copy for [`Isa::current`], and
/// `dispatch!(isa, |kernels| body)` the copy for `isa`. A body that does not use `kernels` still
/// gains, because the compiler may vectorise its loops with the wider instructions.
///
/// Only code that is inlined into the body is compiled along with it. Every function on the way
/// from the body to a hot loop must therefore be marked `#[inline(always)]`.
macro_rules! dispatch {
    (|$kernels:ident| $body:expr) => {
        $crate::simd::dispatch!($crate::simd::Isa::current(), |$kernels| $body)
    };
    // The arms look alike, but `$kernels` has another type in each.
    ($isa:expr, |$kernels:ident| $body:expr) => {
        match $isa {
            $crate::simd::Isa::Scalar($kernels) => $crate::simd::dispatch!(@run $kernels, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Isa::Avx2($kernels) => $crate::simd::dispatch!(@run $kernels, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Isa::Avx512($kernels) => $crate::simd::dispatch!(@run $kernels, $body),
            #[cfg(target_arch = "aarch64")]
            $crate::simd::Isa::Neon($kernels) => $crate::simd::dispatch!(@run $kernels, $body),
        }
    };
    (@run $kernels:ident, $body:expr) => {
        $crate::simd::Kernels::enter($kernels, #[inline(always)] || $body)
    };
}
pub(crate) use dispatch;
