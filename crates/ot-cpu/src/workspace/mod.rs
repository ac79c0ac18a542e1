//! The arrays of a non-linear problem.

mod distortion;
mod entries;
mod matrix;
#[cfg(feature = "sandwich")]
pub(crate) mod product;
#[cfg(feature = "sandwich")]
mod sandwich;
mod soften;
#[cfg(all(test, feature = "sandwich"))]
mod tests;

use std::marker::PhantomData;

use ot_core::internal::{Soften, check, checkpoint, in_parallel};
use ot_core::ndarray::{ArrayView2, CowArray, Ix2};
use ot_core::sweep::{
    Array, Entries, Factor, Sandwich, SplitState, SplitSteps, Task, Update, Workspace,
};
use ot_core::toolkit::{Budget, SparseMatrix};
use ot_core::{Precision, Result};
use pulp::Arch;

use crate::simd::Lane;
use crate::split::{Costs, Passes};
use crate::sums::BlockSums;
use distortion::Distortion;
use matrix::{Arrays, Matrix};

pub(crate) fn new(
    arch: Arch,
    shape: (usize, usize),
    precision: Precision,
    budget: &Budget,
) -> Box<dyn Workspace> {
    let budget = budget.clone();
    match precision {
        Precision::Single => Box::new(Arrays::<f32> { arch, shape, budget, lane: PhantomData }),
        _ => Box::new(Arrays::<f64> { arch, shape, budget, lane: PhantomData }),
    }
}

impl<T: Lane> Workspace for Arrays<T> {
    fn zeros(&self) -> Result<Array> {
        Matrix::<T>::zeros("a dense plan or gradient", self.shape, &self.budget).map(Array::new)
    }

    fn read<'v>(&self, array: &'v Array) -> Result<CowArray<'v, f64, Ix2>> {
        match array.get::<Matrix<f64>>() {
            Ok(matrix) => Ok(matrix.view()?.into()),
            Err(_) => Ok(array.get::<Matrix<f32>>()?.view()?.mapv(f64::from).into()),
        }
    }

    fn nonzeros(&self, array: &Array) -> Result<SparseMatrix> {
        self.compacted(self.get(array)?)
    }

    fn visit_rows(&self, array: &Array, visit: &mut dyn FnMut(&[f64])) -> Result<()> {
        let mut row = vec![0.0; self.shape.1];
        for entries in self.get(array)?.view()?.rows() {
            row.iter_mut().zip(entries).for_each(|(to, from)| *to = from.widen());
            visit(&row);
        }
        Ok(())
    }

    fn sums(&self, array: &Array) -> Result<(Vec<f64>, Vec<f64>)> {
        Ok(self.get(array)?.sums.clone())
    }

    fn dot(&self, x: &Array, y: &Array) -> Result<f64> {
        Ok(entries::dot(self.arch, self.get(x)?, self.get(y)?))
    }

    fn apply(&self, entries: &Entries, to: &mut Array, update: Update) -> Result<()> {
        entries::apply(self, entries, self.get_mut(to)?, update)
    }

    #[cfg(feature = "sandwich")]
    fn sandwich(&self, left: &Factor, right: &Factor) -> Result<Box<dyn Sandwich + '_>> {
        check::sandwich(self.shape, left, right)?;
        Ok(Box::new(sandwich::Product::new(self, left, right)?))
    }

    #[cfg(not(feature = "sandwich"))]
    fn sandwich(&self, _: &Factor, _: &Factor) -> Result<Box<dyn Sandwich + '_>> {
        Err(ot_core::Error::unsupported("this loss needs the `sandwich` feature of ot-cpu"))
    }

    fn distortion(
        &self,
        left: ArrayView2<f64>,
        right: ArrayView2<f64>,
        exponent: f64,
    ) -> Result<Box<dyn Sandwich + '_>> {
        check::distortion(self.shape, left, right, exponent)?;
        Ok(Box::new(Distortion::new(self, (left, right), exponent)?))
    }

    fn split(&self, request: &SplitSteps, plan: &mut Array, state: &mut SplitState) -> Result<()> {
        let (gradient, plan) = (self.get(request.gradient)?, self.get_mut(plan)?);
        check::sides(self.shape, request.means)?;
        check::split_state(self.shape, state)?;
        let mut passes = Passes {
            arch: self.arch,
            costs: Costs::Tiles(&gradient.tiles),
            means: Some(request.means),
            ceiling: request.ceiling,
            plan: &mut plan.tiles,
            column_sums: &mut BlockSums::new(),
        };
        if let Some(sums) = passes.unmeasured(state, request.steps) {
            plan.sums = sums;
        }
        checkpoint()
    }

    fn soften(&self, request: &Soften, plan: &mut Array, scalings: &mut [f64]) -> Result<()> {
        check::sides(self.shape, request.means)?;
        check::sides(self.shape, request.weights)?;
        check::lengths(self.shape.1, &[scalings])?;
        soften::soften(
            self.arch,
            request,
            self.get(request.gradient)?,
            self.get_mut(plan)?,
            scalings,
        );
        checkpoint()
    }

    fn overlap(&self, first: Task, second: Task) -> Result<()> {
        in_parallel([first as Task, second], |task| task()).into_iter().collect()
    }
}
