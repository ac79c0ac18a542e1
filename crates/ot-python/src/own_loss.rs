//! `minimize`: a loss that is a Python function.

use std::sync::Arc;

use numpy::PyArray2;
use ot_solve::ndarray::{ArrayView2, ArrayViewMut2};
use ot_solve::ot_core::{Loss, Precision};
use ot_solve::{Error, Result};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::alignment::Job;
use crate::answer::Answer;
use crate::arrays::Loans;
use crate::errors::invalid;
use crate::keywords::{Keywords, missing};
use crate::watch::Watch;

struct OwnLoss {
    function: Py<PyAny>,
    shape: (usize, usize),
    is_convex: bool,
    watch: Arc<Watch>,
}

impl OwnLoss {
    fn call(
        &self,
        py: Python,
        plan: ArrayView2<f64>,
        mut gradient: ArrayViewMut2<f64>,
    ) -> PyResult<f64> {
        const NAME: &str = "the gradient of the loss";
        let returned = self.function.bind(py).call1((PyArray2::from_array(py, &plan),))?;
        let (value, slopes): (f64, Bound<PyAny>) = (returned.extract())
            .map_err(|_| invalid("the loss must return a pair: a number, and its gradient"))?;
        let loans = Loans::new();
        let slopes = loans.borrow(&slopes, NAME)?.matrix(NAME)?.widened();
        if slopes.dim() != self.shape {
            let (found, shape) = (slopes.dim(), self.shape);
            return Err(invalid(format!("{NAME} has the shape {found:?}, but the plan {shape:?}")));
        }
        gradient.assign(&slopes);
        Ok(value)
    }
}

impl Loss for OwnLoss {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn evaluate(&self, plan: ArrayView2<f64>, gradient: ArrayViewMut2<f64>) -> Result<f64> {
        let called = (!self.watch.is_abandoned()).then(|| {
            Python::attach(|py| self.call(py, plan, gradient).map_err(|it| self.watch.abandon(it)))
        });
        // The call raises the watch's exception in place of this error.
        called.and_then(Result::ok).ok_or_else(|| Error::input("the loss raised an exception"))
    }

    fn is_convex(&self) -> bool {
        self.is_convex
    }
}

#[pyfunction]
pub(crate) fn minimize(py: Python, keywords: &Bound<PyDict>) -> PyResult<Answer> {
    let loans = Loans::new();
    let mut keywords = Keywords::new(keywords, &loans)?;
    let function =
        keywords.parsed("loss", "a function", |it| it.is_callable().then(|| it.clone()))?;
    let (function, is_convex) =
        (function.ok_or_else(|| missing("loss"))?.unbind(), keywords.flag("convex")?);
    let job = Job::take(keywords, Precision::Double)?;
    let [Some(a), Some(b)] = &job.weights.given else { return Err(missing("a or b")) };
    let shape = (a.shape()[0], b.shape()[0]);
    job.settings.watch(py, job.size(shape.0.max(shape.1)), |options, watch| {
        let loss = OwnLoss { function, shape, is_convex, watch: watch.clone() };
        job.solve(Box::new(loss), &|_| None, options)
    })
}
