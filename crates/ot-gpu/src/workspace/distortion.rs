//! The four-index sum Σₖₗ |Aᵢₖ − Bⱼₗ|ᵖ Xₖₗ, over the non-zeros of X, which stay on the device.

use ot_core::Result;
use ot_core::internal::check;
use ot_core::ndarray::ArrayView2;
use ot_core::sweep::{Array, Sandwich, Update};

use super::arrays::{Arrays, Shared};
use crate::driver::{Argument, Element, Grid};

pub(super) struct Distortion<'w, T> {
    arrays: &'w Arrays<T>,
    left: Shared<f64>,
    /// Bᵀ.
    right: Shared<f64>,
    exponent: f64,
}

impl<'w, T: Element> Distortion<'w, T> {
    pub(super) fn new(
        arrays: &'w Arrays<T>,
        left: ArrayView2<f64>,
        right: ArrayView2<f64>,
        exponent: f64,
    ) -> Result<Self> {
        check::distortion(arrays.shape, left, right, exponent)?;
        let (left, right) = (arrays.upload(left)?, arrays.upload(right.t())?);
        Ok(Self { arrays, left, right, exponent })
    }
}

impl<T: Element> Sandwich for Distortion<'_, T> {
    fn apply(&mut self, x: &Array, to: &mut Array, update: Update) -> Result<()> {
        let (stream, shape) = (self.arrays.streams.current(), self.arrays.shape);
        let plan = self.arrays.get(x)?.compact(stream, &self.arrays.budget)?;
        let output = self.arrays.get_mut(to)?.output(update);
        let (left, right) = (&self.left.matrix.entries, &self.right.matrix.entries);
        let arguments: [&dyn Argument; _] =
            [&output, &plan.list, left, right, &self.exponent, &shape];
        // SAFETY: the output and the plan are m × n, the left matrix m × m and the right n × n.
        unsafe {
            stream.launch(&T::kernel("distortion"), Grid::of_threads(shape.0 * shape.1), &arguments)
        }
    }
}
