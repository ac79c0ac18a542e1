//! Inputs like those of everyday jobs.

use ot_core::ndarray::{Array1, Array2};
use ot_problems::Generator;

use crate::workloads::Workload;

/// Noise against stand-ins for images: pixels in (−1, 1) with a spectrum that falls as theirs does.
pub(super) fn minibatch(n: usize, pixels: usize, seed: u64) -> Workload {
    const MODES: usize = 64;
    let mut generator = Generator::new(seed);
    let strengths = Array1::from_shape_fn(MODES, |k| 0.5 / (k + 1) as f64);
    let images = (generator.normal(n, MODES) * strengths).dot(&generator.normal(MODES, pixels));
    Workload::clouds(
        format!("noise against images, {n} × {pixels}"),
        (generator.normal(n, pixels), images.mapv(f64::tanh)),
    )
}

pub(super) fn skinny(m: usize, n: usize) -> Workload {
    let mut generator = Generator::new(3);
    Workload::clouds(format!("{m} × {n} in 3-D"), (generator.normal(m, 3), generator.normal(n, 3)))
}

/// Points along a random curve in the unit square, like a stroke of a pen.
fn stroke(generator: &mut Generator, len: usize) -> Array2<f64> {
    let (amplitudes, phases) =
        (generator.normal(3, 2), generator.uniform(3, 2) * std::f64::consts::TAU);
    let curve = Array2::from_shape_fn((len, 2), |(k, axis)| {
        let wave = |mode: usize| {
            amplitudes[[mode, axis]]
                * (3.0 * (mode + 1) as f64 * k as f64 / len as f64 + phases[[mode, axis]]).sin()
        };
        (0..3).map(wave).sum::<f64>()
    });
    let extent = curve.fold(0.0, |top: f64, x| top.max(x.abs()));
    curve / extent * 0.36 + 0.5
}

/// A stroke of some width.
pub(super) fn shape(len: usize, seed: u64) -> Array2<f64> {
    let mut generator = Generator::new(seed);
    stroke(&mut generator, len) + generator.normal(len, 2) * 0.03
}

/// A stroke on 28 × 28 pixels.
pub(super) fn scribble(seed: u64) -> Array2<f64> {
    let points = stroke(&mut Generator::new(seed), 200) * 28.0;
    Array2::from_shape_fn((28, 28), |(i, j)| {
        let distances =
            points.rows().into_iter().map(|point| (point[0] - i as f64).hypot(point[1] - j as f64));
        (1.7 - distances.fold(f64::INFINITY, f64::min)).clamp(0.0, 1.0)
    })
}
