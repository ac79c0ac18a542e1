//! Sixteen numbers at a time, on any instruction set.
//!
//! A kernel is written once, over [`Tile`]s, and entered through [`dispatch!`]. Everything that it
//! calls with a tile must be `#[inline(always)]`, closures included: code that is not inlined is
//! compiled for the baseline instruction set.

mod lane;
mod tile;
mod transcendental;

pub(crate) use lane::{Isa, Lane};
pub(crate) use tile::{Dot, Tile, WIDTH, padded, tiles_for};

pub(crate) const CACHE_LINE: usize = 64;

/// Evaluates `$body` with `$simd` bound to the token of the instruction set `$arch`.
///
/// The choice does not carry into another thread, so this belongs inside a parallel task.
macro_rules! dispatch {
    ($arch:expr, |$simd:ident| $body:expr) => {
        match $arch {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4($simd) => $simd.vectorize($crate::simd::once(
                #[inline(always)]
                || $body,
            )),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3($simd) => $simd.vectorize($crate::simd::once(
                #[inline(always)]
                || $body,
            )),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => $simd.vectorize($crate::simd::once(
                #[inline(always)]
                || $body,
            )),
            _ => {
                let $simd = pulp::Scalar::new();
                $body
            }
        }
    };
}
pub(crate) use dispatch;

/// Makes a closure `FnOnce` only. Any other is called through a shim that may not be inlined.
#[inline(always)]
pub(crate) fn once<R, F: FnOnce() -> R>(closure: F) -> F {
    closure
}

/// Asks for the tile a page or so further on in memory, where the processor would stop guessing.
#[inline(always)]
pub(crate) fn prefetch_tile<T>(tile: &[T; WIDTH]) {
    const DISTANCE: usize = 3072;
    for line in (0..size_of_val(tile)).step_by(CACHE_LINE) {
        prefetch(tile.as_ptr().wrapping_byte_add(DISTANCE + line));
    }
}

/// Asks for the cache line at `address`, which need not be valid.
#[inline(always)]
#[allow(unsafe_code)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch never faults or changes memory.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
