//! The inputs that are made of colours.

use ot_core::ndarray::{Array2, Axis};
use ot_problems::Generator;

use crate::workloads::Workload;

/// Two photographs, or synthetic colours if there are none.
pub(crate) struct Pictures {
    photographs: Option<[Array2<f64>; 2]>,
}

impl Pictures {
    pub(crate) fn new(photographs: Option<[Array2<f64>; 2]>) -> Self {
        Self { photographs }
    }

    /// Random pixels of two photographs, among which colours repeat.
    pub(crate) fn pixels(&self, (m, n): (usize, usize), seed: u64) -> Workload {
        let mut generator = Generator::new(seed);
        let mut draw = |k: usize, count| match &self.photographs {
            Some(photographs) => {
                let rows = generator
                    .uniform(1, count)
                    .mapv(|u| (u * photographs[k].nrows() as f64) as usize);
                photographs[k].select(Axis(0), &rows.into_iter().collect::<Vec<_>>())
            }
            None => synthetic_colours(&mut generator, k, count),
        };
        let size = if m == n { m.to_string() } else { format!("{m} × {n}") };
        let kind = if self.photographs.is_some() { "pixels" } else { "synthetic colours" };
        Workload::clouds(format!("{size} {kind}"), (draw(0, m), draw(1, n)))
    }

    /// The 8-bit pixels of both photographs, resampled to `side` × `side`, or else synthetic colours.
    pub(crate) fn squares(&self, side: usize) -> [Array2<f32>; 2] {
        const WIDTHS: [usize; 2] = [512, 600];
        let pictures = match &self.photographs {
            Some(photographs) => [0, 1].map(|k| resampled(&photographs[k], WIDTHS[k], side)),
            None => {
                [0, 1].map(|k| synthetic_colours(&mut Generator::new(k), k as usize, side * side))
            }
        };
        pictures.map(|pixels| pixels.mapv(|value| ((value * 255.0).round() / 255.0) as f32))
    }
}

/// Stands in for pixels of photograph `k`.
fn synthetic_colours(generator: &mut Generator, k: usize, count: usize) -> Array2<f64> {
    let colours =
        generator.uniform(count, 1).powi(k as i32 + 1) * 0.8 + generator.normal(count, 3) * 0.08;
    (colours.clamp(0.0, 1.0) * 255.0).round() / 255.0
}

/// A square picture, by bilinear interpolation in one that is `width` pixels wide.
fn resampled(pixels: &Array2<f64>, width: usize, side: usize) -> Array2<f64> {
    let neighbours = |index: usize, len: usize| {
        let position = (index * (len - 1)) as f64 / (side - 1) as f64;
        let low = (position as usize).min(len - 2);
        [(low, 1.0 + low as f64 - position), (low + 1, position - low as f64)]
    };
    Array2::from_shape_fn((side * side, 3), |(k, channel)| {
        let (rows, columns) =
            (neighbours(k / side, pixels.nrows() / width), neighbours(k % side, width));
        let along =
            |row: usize| columns.map(|(j, share)| share * pixels[[row * width + j, channel]]);
        rows.into_iter().map(|(i, share)| share * along(i).iter().sum::<f64>()).sum()
    })
}
