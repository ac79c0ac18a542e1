//! Merging the points of a cloud that has too many to draw.

use std::collections::HashMap;

use crate::figures::share;
use crate::svg::Point;

/// A cloud of more points than this is merged.
const MOST_POINTS: usize = 2000;
/// Fewer than `MOST_POINTS`, since each group may need several segments.
const MOST_GROUPS: usize = 800;

/// The dots that stand for a cloud on the page.
pub(crate) struct Groups {
    /// The dot of each point.
    pub(crate) of_point: Vec<usize>,
    pub(crate) centres: Vec<Point>,
    pub(crate) weights: Vec<f64>,
}

impl Groups {
    /// A dot for each point, or else for each square of the finest lattice that gives few enough.
    pub(crate) fn new(points: Vec<Point>, weights: &[f64]) -> Self {
        if points.len() <= MOST_POINTS {
            let of_point = (0..points.len()).collect();
            return Self { of_point, centres: points, weights: weights.to_vec() };
        }
        let mut side = 1.0;
        let (of_point, count) = loop {
            match squares(&points, side) {
                Some(found) => break found,
                None => side *= 1.25,
            }
        };
        let (mut centres, mut totals) = (vec![[0.0; 2]; count], vec![0.0; count]);
        for ((&group, point), &weight) in of_point.iter().zip(&points).zip(weights) {
            totals[group] += weight;
            // A running mean, by which a group with no weight lies at one of its points.
            let pull = if totals[group] > 0.0 { share(weight, totals[group]) } else { 1.0 };
            centres[group] = [0, 1].map(|k| centres[group][k] * (1.0 - pull) + point[k] * pull);
        }
        Self { of_point, centres, weights: totals }
    }

    pub(crate) fn is_merged(&self) -> bool {
        self.centres.len() < self.of_point.len()
    }
}

/// Numbers the square that each point is in, and counts them, unless there are too many.
fn squares(points: &[Point], side: f64) -> Option<(Vec<usize>, usize)> {
    let mut numbers = HashMap::new();
    let number = |point: &Point| {
        let next = numbers.len();
        let number = *numbers.entry(point.map(|x| (x / side) as i64)).or_insert(next);
        (number < MOST_GROUPS).then_some(number)
    };
    Some((points.iter().map(number).collect::<Option<_>>()?, numbers.len()))
}
