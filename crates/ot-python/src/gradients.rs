//! The gradients that a call asks for.

use ot_solve::ndarray::{ArrayD, Axis, Ix1, Ix2};
use ot_solve::ot_core::Precision;
use ot_solve::ot_core::internal::checkpoint;
use ot_solve::{Gradients, Result};
use pyo3::prelude::*;

use crate::arrays::narrowed;
use crate::keywords::{Keywords, word};
use crate::measures::Weights;

#[derive(Clone, Copy)]
pub(crate) struct Wanted {
    points: bool,
    weights: bool,
}

/// With respect to x, y, a and b.
#[derive(Clone, Default)]
pub(crate) struct Found([Option<ArrayD<f64>>; 4]);

pub(crate) type Tuple<'py> = Bound<'py, pyo3::types::PyTuple>;

impl Wanted {
    pub(crate) fn take(keywords: &mut Keywords) -> PyResult<Option<Self>> {
        let words = [("points", (true, false)), ("weights", (false, true))];
        let asked = keywords.parsed("gradients", "True, False, 'points' or 'weights'", |it| {
            word(it, &words).or_else(|| it.extract().ok().map(|both| (both, both)))
        })?;
        Ok(asked.map(|(points, weights)| Self { points, weights }))
    }

    /// Calls for those that are wanted. `of_points` gives none if there are no points, and
    /// `are_vectors` says which of those were given as a vector.
    pub(crate) fn find(
        self,
        (weights, are_vectors): (&Weights, [bool; 2]),
        of_points: impl FnOnce() -> Option<Result<Gradients<Ix2>>>,
        of_weights: impl FnOnce() -> Result<Gradients<Ix1>>,
    ) -> Result<Found> {
        let mut found = checkpoint().map(|()| Found::default())?;
        if let Some(points) = self.points.then(of_points).flatten().transpose()? {
            for (side, slopes) in [points.sources(), points.targets()].into_iter().enumerate() {
                let slopes = slopes.clone().into_dyn();
                found.0[side] =
                    Some(if are_vectors[side] { slopes.remove_axis(Axis(1)) } else { slopes });
            }
        }
        checkpoint()?;
        if let Some(own) = self.weights.then(of_weights).transpose()? {
            for (side, slopes) in [own.sources(), own.targets()].into_iter().enumerate() {
                let slopes = match weights.given[side].as_ref().filter(|_| weights.is_normalized) {
                    // The chain rule, through w / Σ w.
                    Some(given) => {
                        let (given, mass) = (given.widened(), given.widened().sum());
                        (slopes - slopes.dot(&given) / mass) / mass
                    }
                    None => slopes.clone(),
                };
                found.0[2 + side] = Some(slopes.into_dyn());
            }
        }
        Ok(found)
    }
}

impl Found {
    pub(crate) fn into_tuple(self, py: Python, precision: Precision) -> PyResult<Tuple> {
        let each = self.0.map(|it| it.map(|slopes| narrowed(py, slopes, precision)));
        pyo3::types::PyTuple::new(py, each)
    }
}
