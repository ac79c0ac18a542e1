//! The arrays of a non-linear problem.

mod arrays;
mod distortion;
mod sandwich;
mod streams;
mod sums;

use std::marker::PhantomData;
use std::sync::Arc;

use ot_core::internal::shaped;
use ot_core::ndarray::{ArrayView2, CowArray, Ix2};
use ot_core::sweep::{
    Array, Entries, Factor, Sandwich, SplitState, SplitSteps, Task, Update, Workspace,
};
use ot_core::toolkit::{Budget, SparseMatrix};
use ot_core::{Error, Precision, Result};

use crate::cost::DeviceCost;
use crate::driver::{Device, Element};
use crate::matrix::Formula;
use crate::split::Passes;
use arrays::Arrays;
use distortion::Distortion;
use sandwich::Product;
use streams::Streams;

pub(crate) fn new(
    device: &Arc<Device>,
    shape: (usize, usize),
    precision: Precision,
    budget: &Budget,
) -> Result<Box<dyn Workspace>> {
    let (streams, budget) = (Arc::new(Streams::new(device)?), budget.clone());
    Ok(match precision {
        Precision::Single => {
            Box::new(Arrays::<f32> { streams, shape, budget, element: PhantomData })
        }
        _ => Box::new(Arrays::<f64> { streams, shape, budget, element: PhantomData }),
    })
}

impl<T: Element> Workspace for Arrays<T> {
    fn zeros(&self) -> Result<Array> {
        let mut shared = self.allocate::<T>("a dense plan or gradient", self.shape)?;
        self.streams.current().clear(&mut shared.matrix.entries)?;
        Ok(Array::new(shared))
    }

    fn read<'v>(&self, array: &'v Array) -> Result<CowArray<'v, f64, Ix2>> {
        let entries = self.streams.current().read_all(&self.get(array)?.entries)?;
        let entries = entries.into_iter().map(T::widen).collect();
        Ok(shaped(self.shape, entries)?.into())
    }

    fn nonzeros(&self, array: &Array) -> Result<SparseMatrix> {
        self.get(array)?.nonzeros(self.streams.current(), &self.budget)
    }

    fn sums(&self, array: &Array) -> Result<(Vec<f64>, Vec<f64>)> {
        sums::of_lines(self.streams.current(), self.get(array)?)
    }

    fn dot(&self, x: &Array, y: &Array) -> Result<f64> {
        sums::dot(self.streams.current(), self.get(x)?, self.get(y)?)
    }

    fn apply(&self, entries: &Entries, to: &mut Array, update: Update) -> Result<()> {
        let (stream, output) = (self.streams.current(), self.get_mut(to)?.output(update));
        let formula = match *entries {
            Entries::Cost(cost) => {
                return output.cost(stream, DeviceCost::upload(stream, cost)?.view);
            }
            Entries::Sparse(listed) => return output.list(stream, listed),
            Entries::Outer(u, v) => Formula::Outer(u, v),
            Entries::Shifts(u, v) => Formula::Shifts(u, v),
            Entries::Copy(x) => Formula::Copy(self.get(x)?),
            Entries::Magnitude(x) => Formula::Magnitude(self.get(x)?),
            Entries::Log(x, floor) => Formula::Log(self.get(x)?, floor),
            Entries::Quotient(x, y, floor) => Formula::Quotient(self.get(x)?, self.get(y)?, floor),
            _ => return Err(Error::unsupported("the GPU knows no such entries")),
        };
        output.formula(stream, formula)
    }

    fn sandwich(&self, left: &Factor, right: &Factor) -> Result<Box<dyn Sandwich + '_>> {
        Ok(Box::new(Product::new(self, left, right)?))
    }

    fn distortion(
        &self,
        left: ArrayView2<f64>,
        right: ArrayView2<f64>,
        exponent: f64,
    ) -> Result<Box<dyn Sandwich + '_>> {
        Ok(Box::new(Distortion::new(self, left, right, exponent)?))
    }

    fn split(&self, request: &SplitSteps, plan: &mut Array, state: &mut SplitState) -> Result<()> {
        let (cost, means) = (self.get(request.gradient)?.view(), Some(request.means));
        let passes = Passes { cost, means, ceiling: request.ceiling, is_measured: false };
        passes.run(self.streams.current(), self.get_mut(plan)?, state, request.steps).map(drop)
    }

    fn overlap(&self, first: Task, second: Task) -> Result<()> {
        self.streams.overlap(first, second)
    }
}
