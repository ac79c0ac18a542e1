//! A plan, as `otsolve.Plan` reads it.

use numpy::{IntoPyArray, PyArray1, PyArray2};
use ot_cpu::Cpu;
use ot_solve::Result;
use ot_solve::ndarray::{Array2, ArrayD, Ix2, IxDyn};
use ot_solve::ot_core::internal::{StoredPlan, allocate, zeroed};
use ot_solve::ot_core::{self, Error, Precision, Real, WarmStart};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Floats, Loans, either};
use crate::costs::Distance;
use crate::errors::{exception, invalid};
use crate::pickling;
use crate::settings::Settings;
use crate::watch::Size;

type Array1<'py, T> = Bound<'py, PyArray1<T>>;
type Matrix<'py, T> = Bound<'py, PyArray2<T>>;

/// What a plan remembers of the call that made it.
#[derive(Clone, Copy)]
pub(crate) struct Origin {
    pub(crate) precision: Precision,
    pub(crate) threads: Option<usize>,
    /// The cost, if the problem was a linear one between clouds.
    pub(crate) distance: Option<Distance>,
    pub(crate) is_alignment: bool,
}

#[pyclass(frozen, module = "otsolve._native")]
pub(crate) struct Plan {
    pub(crate) inner: ot_core::Plan<'static>,
    pub(crate) origin: Origin,
}

#[pymethods]
impl Plan {
    #[getter]
    fn shape(&self) -> (usize, usize) {
        self.inner.shape()
    }

    #[getter]
    fn is_sparse(&self) -> bool {
        self.inner.is_sparse()
    }

    #[getter]
    fn is_single(&self) -> bool {
        self.origin.precision == Precision::Single
    }

    fn dense<'py>(&self, py: Python<'py>, is_single: bool) -> PyResult<Bound<'py, PyAny>> {
        Ok(match is_single {
            true => {
                let whole = |plan: &ot_core::Plan| Ok(plan.to_dense()?.mapv(f32::narrow));
                self.pass(py, |plan| scattered(plan).unwrap_or_else(|| whole(plan)))?
                    .into_pyarray(py)
                    .into_any()
            }
            false => self
                .pass(py, |plan| scattered(plan).unwrap_or_else(|| plan.to_dense()))?
                .into_pyarray(py)
                .into_any(),
        })
    }

    fn entries<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Array1<'py, i64>, Array1<'py, i64>, Array1<'py, f64>)> {
        let (sources, targets, masses) = self.pass(py, |plan| match plan.as_sparse() {
            Some(entries) => listed(entries.len(), entries.entries().filter(|it| it.2 > 0.0)),
            None => listed(plan.nnz(), plan.entries()),
        })?;
        Ok((sources.into_pyarray(py), targets.into_pyarray(py), masses.into_pyarray(py)))
    }

    fn factors<'py>(
        &self,
        py: Python<'py>,
    ) -> Option<(Matrix<'py, f64>, Array1<'py, f64>, Matrix<'py, f64>)> {
        let (q, g, r) = self.inner.factors()?;
        let matrix = |factor| PyArray2::from_array(py, &factor);
        Some((matrix(q), PyArray1::from_array(py, &g), matrix(r)))
    }

    fn marginals<'py>(&self, py: Python<'py>) -> PyResult<(Array1<'py, f64>, Array1<'py, f64>)> {
        let sums = self.pass(py, |plan| Ok((plan.source_marginal(), plan.target_marginal())))?;
        Ok((sums.0.into_pyarray(py), sums.1.into_pyarray(py)))
    }

    fn top_k<'py>(
        &self,
        py: Python<'py>,
        k: usize,
    ) -> PyResult<(Matrix<'py, i64>, Matrix<'py, f64>)> {
        let (targets, masses) = self.pass(py, |plan| {
            let shape = (plan.shape().0, k);
            let (mut targets, mut masses) = (zeros(shape)? - 1, zeros(shape)?);
            for (i, row) in plan.top_k(k).into_iter().enumerate() {
                for (place, (j, mass)) in row.into_iter().enumerate() {
                    (targets[[i, place]], masses[[i, place]]) = (j as i64, mass);
                }
            }
            Ok((targets, masses))
        })?;
        Ok((targets.into_pyarray(py), masses.into_pyarray(py)))
    }

    fn matches<'py>(&self, py: Python<'py>) -> PyResult<Array1<'py, i64>> {
        let matches: Vec<_> = self.pass(py, |plan| {
            Ok(match plan.as_sparse() {
                Some(all) => (0..plan.shape().0).map(|i| heaviest(all.row_entries(i))).collect(),
                None => plan.top_k(1).into_iter().map(heaviest).collect(),
            })
        })?;
        Ok(PyArray1::from_slice(py, &matches))
    }

    fn apply<'py>(
        &self,
        values: &Bound<'py, PyAny>,
        is_transposed: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, loans) = (values.py(), Loans::new());
        let values = loans.borrow(values, "the array")?;
        if values.shape().len() > 2 {
            return Err(invalid("a plan multiplies only a vector or a matrix"));
        }
        either!(values, |values| {
            let product = self.pass(py, |plan| match is_transposed {
                true => plan.apply_transposed(values),
                false => plan.apply(values),
            });
            Ok(product?.into_pyarray(py).into_any())
        })
    }

    fn map<'py>(
        &self,
        targets: &Bound<'py, PyAny>,
        new_points: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, loans) = (targets.py(), Loans::new());
        let targets = loans.borrow(targets, "targets")?;
        let new_points = new_points.map(|it| loans.borrow(&it, "new_points")?.points("new_points"));
        let extended = new_points.map(|it| self.extended(py, &it?, &targets)).transpose()?;
        either!(targets, |targets| {
            let plan = extended.as_ref().unwrap_or(self);
            let images: ArrayD<_> = plan.pass(py, |plan| plan.barycentric_map(targets))?;
            Ok(images.into_pyarray(py).into_any())
        })
    }

    fn state<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let stored = self.pass(py, |plan| {
            plan.to_stored().ok_or_else(|| Error::unsupported("this plan cannot be stored"))
        })?;
        pickling::state(py, stored, self.origin)
    }

    #[staticmethod]
    fn restore(state: &Bound<PyDict>) -> PyResult<Self> {
        let (stored, origin) = pickling::restore(state)?;
        Ok(Self { inner: ot_core::Plan::from_stored(stored, &Cpu::new()), origin })
    }
}

impl Plan {
    /// Runs `work`, which reads the plan once or twice.
    fn pass<'s, R: Send>(
        &'s self,
        py: Python,
        work: impl FnOnce(&'s ot_core::Plan<'static>) -> Result<R> + Send,
    ) -> PyResult<R> {
        let (m, n) = self.inner.shape();
        let size = Size::of_pass(if self.inner.is_sparse() { m + n } else { m.saturating_mul(n) });
        Settings::on_threads(self.origin.threads).run(py, size, |_| work(&self.inner))
    }

    pub(crate) fn as_start(&self, py: Python) -> PyResult<WarmStart> {
        self.pass(py, |plan| Ok(WarmStart::from_plan(plan)))
    }

    /// The plan in which a little mass at each of `points` takes the place of the sources.
    fn extended(
        &self,
        py: Python,
        points: &Floats<Ix2>,
        targets: &Floats<IxDyn>,
    ) -> PyResult<Self> {
        let Some(((own, offsets, epsilon), distance)) =
            self.inner.softmax().zip(self.origin.distance)
        else {
            return Err(invalid("only an entropic plan between clouds can map new points"));
        };
        let targets = targets.clone().points("targets")?;
        if targets.shape()[0] != own.shape().1 {
            let (n, rows) = (own.shape().1, targets.shape()[0]);
            return Err(invalid(format!(
                "the plan has {n} targets, but the array has {rows} rows"
            )));
        }
        let cost = py.detach(|| distance.between(points, &targets)).map_err(exception)?;
        let (offsets, row_masses) = (offsets.to_vec(), vec![1.0; cost.shape().0]);
        let stored = StoredPlan::Softmax { cost, offsets, epsilon, row_masses };
        Ok(Self { inner: ot_core::Plan::from_stored(stored, &Cpu::new()), origin: self.origin })
    }
}

fn zeros<T: Clone + Default>((m, n): (usize, usize)) -> Result<Array2<T>> {
    Array2::from_shape_vec((m, n), zeroed("the array of the plan", m.saturating_mul(n))?)
        .map_err(|error| Error::shape(error.to_string()))
}

/// A sparse plan as an array. Pages that hold only zeros are never touched.
fn scattered<T: Real + Default>(plan: &ot_core::Plan) -> Option<Result<Array2<T>>> {
    let entries = plan.as_sparse()?.entries();
    Some(zeros(plan.shape()).map(|mut dense| {
        entries.for_each(|(i, j, mass)| dense[[i, j]] = T::narrow(mass));
        dense
    }))
}

/// The sources, targets and values of `count` entries, at most.
pub(crate) fn listed(
    count: usize,
    entries: impl Iterator<Item = (usize, usize, f64)>,
) -> Result<(Vec<i64>, Vec<i64>, Vec<f64>)> {
    const WHAT: &str = "a list of the entries";
    let mut lists = (allocate(WHAT, count)?, allocate(WHAT, count)?, allocate(WHAT, count)?);
    lists.extend(entries.map(|(i, j, value)| (i as i64, j as i64, value)));
    Ok(lists)
}

/// The first target of the most mass, or −1.
fn heaviest(row: impl IntoIterator<Item = (usize, f64)>) -> i64 {
    let heavier = |best: (i64, f64), (j, mass)| if mass > best.1 { (j as i64, mass) } else { best };
    row.into_iter().fold((-1, 0.0), heavier).0
}
