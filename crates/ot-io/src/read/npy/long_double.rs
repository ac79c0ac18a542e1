//! NumPy's `longdouble`, whose layout a file does not record.
//!
//! It is the 80 bits of x87 and then arbitrary padding, or else IEEE's 128 bits. Read in the wrong
//! layout, numbers come out malformed, far beyond the range of `f64`, or all zero.

use crate::error::{Fault, Outcome};

pub(super) fn widen<const SIZE: usize>(bytes: &[u8], wide: &mut Vec<f64>) -> Outcome<()> {
    let read = |layout: fn(u128) -> Option<f64>| -> Option<Vec<f64>> {
        let bits = |element: &[u8]| element.iter().rfold(0, |high, &b| high << 8 | u128::from(b));
        bytes.chunks_exact(SIZE).map(bits).map(layout).collect()
    };
    let values = match read(x87) {
        Some(values) if values.iter().any(|&value| value != 0.0) => Some(values),
        zeros if SIZE == 16 => read(quadruple).or(zeros),
        zeros => zeros,
    };
    wide.extend(values.ok_or_else(|| {
        Fault::invalid(
            "the long doubles are beyond the range of f64, or in an unknown layout; \
             save them as float64",
        )
    })?);
    Ok(())
}

fn x87(bits: u128) -> Option<f64> {
    compose((bits >> 64) as u16, bits as u64)
}

fn quadruple(bits: u128) -> Option<f64> {
    let (head, fraction) = ((bits >> 112) as u16, bits << 16);
    let leading = u64::from(head << 1 != 0) << 63;
    // The lowest bit stands for all that are dropped, so that there is only one rounding.
    compose(head, leading | (fraction >> 65) as u64 | u64::from(fraction << 63 != 0))
}

/// `head` is the sign and the biased exponent, and `significand` includes its leading one.
fn compose(head: u16, significand: u64) -> Option<f64> {
    const BIAS: i32 = 16383;
    const LEADING: u64 = 1 << 63;
    let magnitude = match (i32::from(head & 0x7fff) - BIAS, significand) {
        (-16383, 0) => 0.0,
        (_, ..LEADING) => return None,
        (16384, LEADING) => f64::INFINITY,
        (16384, _) => f64::NAN,
        (exponent @ -1074..=1023, _) => {
            // In two steps, as the power alone may be too small to be a normal number.
            let powers = [exponent / 2, exponent - exponent / 2].map(|power| 2_f64.powi(power));
            let value = significand as f64 / LEADING as f64 * powers[0] * powers[1];
            value.is_finite().then_some(value)?
        }
        _ => return None,
    };
    Some(if head >> 15 == 1 { -magnitude } else { magnitude })
}
