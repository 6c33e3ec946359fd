//! Vector kernels, one file per instruction set.
//!
//! [`Kernels`] defines each kernel in scalar code, and an instruction set overrides those it can
//! do faster. Hot loops are generic over the trait and entered through [`dispatch!`].
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
pub(crate) mod hash;
mod kernels;
mod masked;
#[cfg(target_arch = "aarch64")]
mod neon;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;

pub(crate) use kernels::{Kernels, ROW_LANES, ROWS, Rows, Scalar, Split};

/// An instruction set that this processor has. Each variant holds the proof of that.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Isa {
    Scalar(Scalar),
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Avx512),
    #[cfg(target_arch = "aarch64")]
    Neon(neon::Neon),
}

impl Isa {
    /// Names the instruction set to use in place of the best one.
    pub(crate) const VARIABLE: &str = "DYFT_SIMD";

    /// Slowest first.
    pub(crate) fn available() -> Vec<Self> {
        let all = [
            Some(Self::Scalar(Scalar)),
            #[cfg(target_arch = "x86_64")]
            avx2::Avx2::detect().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            avx512::Avx512::detect().map(Self::Avx512),
            #[cfg(target_arch = "aarch64")]
            Some(Self::Neon(neon::Neon)),
        ];
        all.into_iter().flatten().collect()
    }

    #[inline]
    pub(crate) fn current() -> Self {
        static CHOSEN: OnceLock<Isa> = OnceLock::new();
        *CHOSEN.get_or_init(|| {
            let wanted = std::env::var(Self::VARIABLE).unwrap_or_default();
            let available = Self::available();
            let named = available.iter().find(|isa| isa.name() == wanted);
            *named.unwrap_or(&available[available.len() - 1])
        })
    }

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

/// [`Kernels::equal_labels`] for recursive code, which cannot inline into [`dispatch!`].
#[inline(always)]
pub(crate) fn equal_labels(labels: &[u8; 32], label: u8) -> u32 {
    match Isa::current() {
        Isa::Scalar(kernels) => kernels.equal_labels(labels, label),
        #[cfg(target_arch = "x86_64")]
        _ => avx2::equal_labels(labels, label),
        #[cfg(target_arch = "aarch64")]
        Isa::Neon(kernels) => kernels.equal_labels(labels, label),
    }
}

/// Compiles the body once for each instruction set and runs the current one. Only functions
/// marked `#[inline(always)]` are compiled along with it.
macro_rules! dispatch {
    (|$kernels:ident| $body:expr) => {
        $crate::simd::dispatch!($crate::simd::Isa::current(), |$kernels| $body)
    };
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

/// Starts loading the cache line that holds `value`. It aims at the second-level cache, which
/// can wait for more lines at once.
#[inline(always)]
pub(crate) fn prefetch<T>(value: &T) {
    let address = std::ptr::from_ref(value);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch neither reads nor writes.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch neither reads nor writes.
    unsafe {
        std::arch::asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly));
    }
    let _ = address;
}

/// The positions of the set bits, lowest first.
#[inline(always)]
pub(crate) fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        position
    })
}
