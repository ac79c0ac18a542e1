//! Pairs of grey images, as the paper's Appendix G prepares them.

use std::path::Path;

use anyhow::Result;
use ot_core::ndarray::{Array1, Array2};
use ot_problems::Generator;

use crate::data;

pub(super) enum Images {
    Squares,
    /// One of each digit.
    Digits(Vec<Array2<f64>>),
}

impl Images {
    pub(super) fn digits(folder: &Path) -> Result<Self> {
        let read = |digit| data::reader().matrix(folder.join(format!("digit{digit}_0.csv")));
        Ok(Self::Digits((0..10).map(read).collect::<Result<_, _>>()?))
    }

    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::Squares => "synthetic images",
            Self::Digits(_) => "MNIST digits",
        }
    }

    /// The weights of pair number `pair`, at `side` × `side` pixels.
    pub(super) fn pair(&self, pair: usize, side: usize) -> Result<[Array1<f64>; 2]> {
        /// A hundredth of white, so that no pixel is empty.
        const BACKGROUND: f64 = 2.55;
        let weights = |k: usize| -> Result<_> {
            let image = match self {
                Self::Squares => Generator::new(k as u64).square_image(side)?,
                Self::Digits(digits) => resized(&digits[k % digits.len()], side) + BACKGROUND,
            };
            Ok(Array1::from_iter(&image / image.sum()))
        };
        Ok([weights(2 * pair)?, weights(2 * pair + 1)?])
    }
}

/// Each new pixel is the mean of the area that it covers.
fn resized(image: &Array2<f64>, side: usize) -> Array2<f64> {
    let overlaps = |len: usize| {
        Array2::from_shape_fn((side, len), |(new, old)| {
            let (start, end) =
                ((new * len).max(old * side), ((new + 1) * len).min((old + 1) * side));
            end.saturating_sub(start) as f64 / len as f64
        })
    };
    overlaps(image.nrows()).dot(image).dot(&overlaps(image.ncols()).t())
}

/// The city-block distances between pixels, the largest being 1.
pub(super) fn pixel_costs(side: usize) -> Array2<f64> {
    Array2::from_shape_fn((side * side, side * side), |(i, j)| {
        let steps = (i / side).abs_diff(j / side) + (i % side).abs_diff(j % side);
        steps as f64 / (2 * (side - 1)) as f64
    })
}

#[cfg(test)]
mod tests {
    use ot_core::ndarray::array;

    #[test]
    fn a_pixel_on_a_border_is_shared() {
        let image = array![[9.0, 0.0, 0.0], [0.0, 9.0, 0.0], [0.0, 0.0, 0.0]];
        let error = super::resized(&image, 2) - array![[5.0, 1.0], [1.0, 1.0]];
        assert!(error.abs().sum() < 1e-12);
    }
}
