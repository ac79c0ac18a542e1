//! A picture as rows of red, green, blue and perhaps an opacity.

use ot_core::ndarray::ArrayView2;
use ot_core::{Error, Real, Result, Side};

/// Red, green and blue.
pub(crate) type Color = [f64; 3];

pub(crate) fn check<T: Real>(pixels: ArrayView2<T>, side: Side) -> Result<()> {
    let name = if side == Side::Source { "image" } else { "palette" };
    if !matches!(pixels.ncols(), 3 | 4) {
        let found = pixels.ncols();
        return Err(Error::shape(format!("the {name}'s pixels have {found} channels, not 3 or 4")));
    }
    if let Some(value) = pixels.iter().find(|value| !(-1e30..1e30).contains(&value.widen())) {
        return Err(Error::parameter(
            "a channel of a pixel",
            value,
            "finite, and under 1e30 in size",
        ));
    }
    if weighted_colors(pixels).all(|(_, opacity)| opacity <= 0.0) {
        return Err(Error::shape(format!("the {name} has no visible pixel")));
    }
    Ok(())
}

/// Each pixel's colour and opacity.
pub(crate) fn weighted_colors<T: Real>(
    pixels: ArrayView2<T>,
) -> impl Iterator<Item = (Color, f64)> {
    (0..pixels.nrows()).map(move |k| {
        let opacity = pixels.get([k, 3]).map_or(1.0, |opacity| opacity.widen());
        ([0, 1, 2].map(|channel| pixels[[k, channel]].widen()), opacity)
    })
}
