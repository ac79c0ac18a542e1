//! Vectorised 2ˣ and log₂ x. Sweeps work in base 2, where the range reduction is exact.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use bytemuck::cast;
use ot_core::Precision;

use super::lane::{Isa, Lane};
use super::tile::Tile;

/// The Taylor coefficients of 2ˣ, (ln 2)ᵏ / k!.
const EXP2_SERIES: [f64; 13] = {
    let mut series = [1.0; 13];
    let mut k = 1;
    while k < series.len() {
        series[k] = series[k - 1] * LN_2 / k as f64;
        k += 1;
    }
    series
};

/// Where the exponent sits in a float's top 32 bits, and what is added to it there.
const fn exponent_field(precision: Precision) -> (u32, f64) {
    match precision {
        Precision::Single => (23, 127.0),
        _ => (20, 1023.0),
    }
}

impl<S: Isa, T: Lane> Tile<S, T> {
    /// At or below this, [`exp2`](Self::exp2) gives zero. The product of two of its results is
    /// then never subnormal, which would be slow.
    pub(crate) const EXP2_FLOOR: f64 = match T::PRECISION {
        Precision::Single => -60.0,
        _ => -500.0,
    };

    /// The nearest whole numbers, where the type has at least two bits left for a fraction.
    #[inline(always)]
    pub(crate) fn round(self) -> Self {
        // Adding a number this large leaves no room for a fraction.
        let rounder = Self::of(self.simd, 1.5 / T::epsilon().widen());
        (self + rounder) - rounder
    }

    /// 2ˣ to within two units in the last place. It must not overflow; −∞ is allowed.
    #[inline(always)]
    pub(crate) fn exp2(self) -> Self {
        let simd = self.simd;
        let degree = if T::PRECISION == Precision::Single { 7 } else { 12 };
        let floor = Self::of(simd, Self::EXP2_FLOOR);
        let x = self.max(floor);
        let whole = x.round();
        let fraction = x - whole;
        let mut power = Self::of(simd, EXP2_SERIES[degree]);
        for k in (0..degree).rev() {
            power = power.mul_add(fraction, Self::of(simd, EXP2_SERIES[k]));
        }

        // Adding 2^shift puts the biased exponent in the low bits of the top 32, ready to shift up.
        let (shift, bias) = exponent_field(T::PRECISION);
        let scale = (whole + Self::of(simd, f64::from(1 << shift) + bias)).map(
            #[inline(always)]
            |biased| {
                if S::IS_SCALAR && T::PRECISION == Precision::Double {
                    return cast(cast::<_, u64>(biased) << shift);
                }
                cast(simd.wrapping_dyn_shl_u32s(cast(biased), simd.splat_u32s(shift)))
            },
        );
        (power * scale).where_above(x, floor)
    }
}

impl<S: Isa> Tile<S, f64> {
    /// log₂ x for positive, normal x. Zero and subnormals give about −1023.
    #[inline(always)]
    pub(crate) fn log2(self) -> Self {
        const MANTISSA: u64 = (1 << 52) - 1;
        let simd = self.simd;
        let (shift, bias) = exponent_field(Precision::Double);
        let holder = f64::from(1 << shift);

        // Split x into 2^exponent · mantissa, with the mantissa in [√½, √2).
        let offset = simd.splat_u64s(1.0_f64.to_bits() - FRAC_1_SQRT_2.to_bits());
        let mantissa = self.map(
            #[inline(always)]
            |x| {
                let low = simd.and_u64s(simd.add_u64s(cast(x), offset), simd.splat_u64s(MANTISSA));
                cast(simd.add_u64s(low, simd.splat_u64s(FRAC_1_SQRT_2.to_bits())))
            },
        );
        let held_exponent = self.map(
            #[inline(always)]
            |x| {
                let high =
                    simd.and_u64s(simd.add_u64s(cast(x), offset), simd.splat_u64s(!MANTISSA));
                let lowered = match S::IS_SCALAR {
                    true => cast(cast::<_, u64>(high) >> shift),
                    false => cast(simd.wrapping_dyn_shr_u32s(cast(high), simd.splat_u32s(shift))),
                };
                cast(simd.or_u64s(lowered, simd.splat_u64s(holder.to_bits())))
            },
        );

        // ln m = 2 artanh s = 2 (s + s³/3 + s⁵/5 + …), where |s| < 0.172.
        let one = Self::of(simd, 1.0);
        let s = (mantissa - one) / (mantissa + one);
        let mut series = Self::of(simd, 0.0);
        for k in (0..10).rev() {
            series = series.mul_add(s * s, Self::of(simd, 2.0 * LOG2_E / f64::from(2 * k + 1)));
        }
        series.mul_add(s, held_exponent - Self::of(simd, holder + bias))
    }
}
