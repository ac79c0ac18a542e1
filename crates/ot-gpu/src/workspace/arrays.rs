//! The matrices of a workspace, which outlive the work of both its streams.

use std::marker::PhantomData;
use std::sync::Arc;

use ot_core::internal::allocate;
use ot_core::ndarray::ArrayView2;
use ot_core::sweep::Array;
use ot_core::toolkit::Budget;
use ot_core::{Error, Result};

use super::streams::Streams;
use crate::driver::Element;
use crate::matrix::Matrix;

/// A workspace whose arrays are each a [`Shared`] matrix of `T`.
pub(super) struct Arrays<T> {
    pub(super) streams: Arc<Streams>,
    pub(super) shape: (usize, usize),
    pub(super) budget: Budget,
    pub(super) element: PhantomData<T>,
}

/// A matrix that either stream may use.
pub(super) struct Shared<T> {
    pub(super) matrix: Matrix<T>,
    streams: Arc<Streams>,
}

impl<T> Drop for Shared<T> {
    fn drop(&mut self) {
        self.streams.synchronize();
    }
}

impl<T: Element> Arrays<T> {
    /// A matrix whose entries are still to be written.
    pub(super) fn allocate<U: Element>(
        &self,
        what: &'static str,
        shape: (usize, usize),
    ) -> Result<Shared<U>> {
        let matrix = Matrix::new(self.streams.current(), what, shape, &self.budget)?;
        Ok(Shared { matrix, streams: self.streams.clone() })
    }

    pub(super) fn upload<U: Element>(&self, values: ArrayView2<f64>) -> Result<Shared<U>> {
        const WHAT: &str = "a matrix of the loss";
        let (mut shared, mut entries) =
            (self.allocate(WHAT, values.dim())?, allocate(WHAT, values.len())?);
        entries.extend(values.iter().map(|&value| U::narrow(value)));
        self.streams.current().write(&mut shared.matrix.entries, 0, &entries)?;
        Ok(shared)
    }

    /// The matrix of one of this workspace's arrays, which therefore has its shape.
    pub(super) fn get<'v>(&self, array: &'v Array) -> Result<&'v Matrix<T>> {
        let shared = array.get::<Shared<T>>()?;
        match Arc::ptr_eq(&shared.streams, &self.streams) {
            true => Ok(&shared.matrix),
            false => Err(Error::unsupported("the array belongs to another workspace")),
        }
    }

    pub(super) fn get_mut<'v>(&self, array: &'v mut Array) -> Result<&'v mut Matrix<T>> {
        self.get(array)?;
        Ok(&mut array.get_mut::<Shared<T>>()?.matrix)
    }
}
