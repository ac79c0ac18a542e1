//! Points of any dimension, on a plane.

use ot_core::ndarray::{Array1, Array2, ArrayView2, Axis, Slice};

use crate::figures::{largest, share};
use crate::svg::{Point, percent};

/// The directions are fitted to about this many of the points.
const SAMPLE: usize = 2000;
const POWER_STEPS: usize = 60;

pub(crate) struct Projection {
    pub(crate) points: Vec<Point>,
    /// The share of the variance that is left, if there were more than two dimensions.
    kept: Option<f64>,
    dimension: usize,
}

impl Projection {
    /// Up to two coordinates stay as they are. More give way to the first two principal components.
    pub(crate) fn new(mut points: Array2<f64>) -> Self {
        let dimension = points.ncols();
        if dimension <= 2 {
            let rows = points.rows().into_iter();
            let points = rows.map(|row| [0, 1].map(|k| row.get(k).copied().unwrap_or(0.0)));
            return Self { points: points.collect(), kept: None, dimension };
        }
        // Scaling before centring keeps sums from overflowing; after it, squares from vanishing.
        let outer = scale_down(&mut points);
        points -= &(points.sum_axis(Axis(0)) / points.nrows() as f64);
        let inner = scale_down(&mut points);

        let sample = points
            .slice_axis(Axis(0), Slice::new(0, None, points.nrows().div_ceil(SAMPLE) as isize));
        let first = principal_direction(sample, &Array1::zeros(dimension));
        let second = principal_direction(sample, &first);
        let [x, y] = [first, second].map(|direction| points.dot(&direction));
        let variance: f64 = points.iter().map(|value| value * value).sum();
        let kept = if variance > 0.0 { (x.dot(&x) + y.dot(&y)) / variance } else { 1.0 };
        let restore = |value: &f64| (value * inner * outer).clamp(f64::MIN, f64::MAX);
        let points = x.iter().zip(&y).map(|(x, y)| [restore(x), restore(y)]).collect();
        Self { points, kept: Some(kept), dimension }
    }

    pub(crate) fn axis_names(&self) -> [&'static str; 2] {
        match self.kept {
            Some(_) => ["principal component 1", "principal component 2"],
            None => ["coordinate 1", "coordinate 2"],
        }
    }

    /// Says how the points that `subject` names were projected, if they were.
    pub(crate) fn note(&self, subject: &str) -> Option<String> {
        Some(format!(
            "The {subject} have {} dimensions. Shown are their first two principal components, with {} of the variance.",
            self.dimension,
            percent(self.kept?)
        ))
    }
}

/// Divides by the largest magnitude, and returns it.
fn scale_down(points: &mut Array2<f64>) -> f64 {
    let scale = points.iter().fold(0.0, |scale, value| value.abs().max(scale));
    points.mapv_inplace(|value| share(value, scale));
    scale
}

/// The unit vector across `known` along which the points spread most, or zero if there is none.
fn principal_direction(points: ArrayView2<f64>, known: &Array1<f64>) -> Array1<f64> {
    // A start with no pattern is unlikely to be at right angles to the answer.
    let mut direction = Array1::from_shape_fn(known.len(), |k| ((k + 1) as f64).sin());
    for _ in 0..POWER_STEPS {
        direction = points.t().dot(&points.dot(&direction));
        let before = largest(&direction.abs());
        direction -= &(known * direction.dot(known));
        let length = direction.dot(&direction).sqrt();
        if length <= 1e-12 * before {
            return Array1::zeros(known.len());
        }
        direction /= length;
    }
    direction
}
