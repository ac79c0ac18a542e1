//! A solution, as `otsolve.Solution` reads it.

use numpy::PyArray1;
use ot_solve::ot_core::{Precision, Solution, Status, WarmStart};
use pyo3::prelude::*;

use crate::gradients::{Found, Tuple};
use crate::plan::{Origin, Plan};
use crate::settings::Settings;
use crate::watch::Size;

type Potentials<'py> = Bound<'py, PyArray1<f64>>;

#[pyclass(frozen, module = "otsolve._native")]
pub(crate) struct Answer {
    pub(crate) solution: Solution<'static>,
    pub(crate) gradients: Option<Box<Found>>,
    pub(crate) origin: Origin,
}

#[pymethods]
impl Answer {
    #[getter]
    fn status(&self) -> String {
        self.solution.status().to_string()
    }

    #[getter]
    fn is_short(&self) -> bool {
        !matches!(self.solution.status(), Status::Converged | Status::Completed)
    }

    #[getter]
    fn solver(&self) -> &str {
        self.solution.solver()
    }

    #[getter]
    fn iterations(&self) -> u64 {
        self.solution.iterations()
    }

    #[getter]
    fn cost(&self) -> f64 {
        self.solution.cost()
    }

    #[getter]
    fn objective(&self) -> f64 {
        self.solution.objective()
    }

    #[getter]
    fn lower_bound(&self) -> Option<f64> {
        self.solution.lower_bound()
    }

    #[getter]
    fn dual_objective(&self) -> Option<f64> {
        self.solution.dual_objective()
    }

    #[getter]
    fn marginal_error(&self) -> f64 {
        self.solution.marginal_error()
    }

    #[getter]
    fn residual(&self) -> Option<f64> {
        self.solution.residual()
    }

    #[getter]
    fn mass(&self) -> f64 {
        self.solution.mass()
    }

    #[getter]
    fn is_estimate(&self) -> bool {
        self.solution.is_estimate()
    }

    #[getter]
    fn potentials<'py>(&self, py: Python<'py>) -> PyResult<(Potentials<'py>, Potentials<'py>)> {
        let (f, g) = self.read(py, |it| (it.source_potentials(), it.target_potentials()))?;
        Ok((PyArray1::from_slice(py, f), PyArray1::from_slice(py, g)))
    }

    #[getter]
    fn gradients<'py>(&self, py: Python<'py>) -> PyResult<Option<Tuple<'py>>> {
        self.gradients.clone().map(|found| found.into_tuple(py, Precision::Double)).transpose()
    }

    #[getter]
    fn plan(&self) -> Plan {
        Plan { inner: self.solution.plan().clone(), origin: self.origin }
    }
}

impl Answer {
    pub(crate) fn as_start(&self, py: Python) -> PyResult<WarmStart> {
        self.read(py, WarmStart::from)
    }

    /// Reads the potentials, which a solver may have left to be worked out.
    fn read<'s, R: Send>(
        &'s self,
        py: Python,
        read: impl FnOnce(&'s Solution<'static>) -> R + Send,
    ) -> PyResult<R> {
        let (m, n) = self.solution.plan().shape();
        let size =
            Size::of_pass(if self.solution.is_estimate() { m.saturating_mul(n) } else { m + n });
        Settings::on_threads(self.origin.threads).run(py, size, |_| Ok(read(&self.solution)))
    }
}
