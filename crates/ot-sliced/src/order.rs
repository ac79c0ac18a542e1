//! Weighted points in ascending order.

use crate::sort::{Placed, sorted};

#[derive(Clone, Copy, Default)]
struct Point {
    position: f64,
    weight: f64,
    /// Where the point was before.
    index: u32,
}

impl Placed for Point {
    #[inline(always)]
    fn position(&self) -> f64 {
        self.position
    }
}

/// One measure, by ascending position.
pub(crate) struct Sorted {
    points: Vec<Point>,
    is_level: bool,
}

impl Sorted {
    pub(crate) fn new(positions: &[f64], weights: &[f64]) -> Self {
        let point = |k| Point { position: positions[k], weight: weights[k], index: k as u32 };
        Self { points: sorted(positions.len(), point), is_level: is_level(weights) }
    }

    /// Whether all weights are equal.
    pub(crate) fn is_level(&self) -> bool {
        self.is_level
    }

    /// The position of the `k`th point along a circle that is unrolled both ways.
    pub(crate) fn unrolled_position(&self, k: isize, period: f64) -> f64 {
        let len = self.len() as isize;
        self.position(k.rem_euclid(len) as usize) + k.div_euclid(len) as f64 * period
    }

    /// Some `points` of that unrolled circle.
    pub(crate) fn unrolled(&self, points: std::ops::Range<isize>, period: f64) -> Self {
        let point = |k: isize| Point {
            position: self.unrolled_position(k, period),
            ..self.points[k.rem_euclid(self.len() as isize) as usize]
        };
        Self { points: points.map(point).collect(), ..*self }
    }

    pub(crate) fn len(&self) -> usize {
        self.points.len()
    }

    #[inline(always)]
    pub(crate) fn position(&self, k: usize) -> f64 {
        self.points[k].position
    }

    /// Past the end, that of the last point.
    #[inline(always)]
    pub(crate) fn weight(&self, k: usize) -> &f64 {
        &self.points[k.min(self.points.len() - 1)].weight
    }

    /// Where each point was before.
    pub(crate) fn indices(&self) -> Vec<u32> {
        self.points.iter().map(|point| point.index).collect()
    }

    /// One value for each sorted point, in the order that the points came in.
    pub(crate) fn unsorted(&self, values: &[f64]) -> Vec<f64> {
        let mut unsorted = large(values.len());
        self.points.iter().zip(values).for_each(|(point, x)| unsorted[point.index as usize] = *x);
        unsorted
    }
}

pub(crate) fn is_level(weights: &[f64]) -> bool {
    weights.iter().all(|&weight| weight == weights[0])
}

/// Zeros on huge pages, since faults on small ones would take as long as the sort.
pub(crate) fn large<T: Clone + Default>(len: usize) -> Vec<T> {
    ot_cpu::zeroed("the sorted points", len).unwrap_or_else(|_| vec![T::default(); len])
}
