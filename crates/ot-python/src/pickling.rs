//! A plan as a dictionary of arrays, and back.
//!
//! Pickles hold these dictionaries, and every later release must read them: add keys, and change none.

use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods};
use ot_solve::ndarray::ArrayView2;
use ot_solve::ot_core::internal::StoredPlan;
use ot_solve::ot_core::sweep::Layout;
use ot_solve::ot_core::toolkit::SparseMatrix;
use ot_solve::ot_core::{Cost, Error, Precision};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Loans, index};
use crate::costs::{Distance, METRICS, Table};
use crate::errors::{exception, invalid};
use crate::keywords::{Keywords, missing};
use crate::measures::Clouds;
use crate::plan::{Origin, listed};

type State<'py> = Bound<'py, PyDict>;
type Entries = Vec<(usize, usize, f64)>;

pub(crate) fn state<'py>(
    py: Python<'py>,
    plan: StoredPlan,
    origin: Origin,
) -> PyResult<State<'py>> {
    let state = PyDict::new(py);
    state.set_item("is_single", origin.precision == Precision::Single)?;
    state.set_item("is_alignment", origin.is_alignment)?;
    state.set_item("distance", origin.distance.map(|it| distance_state(py, it)).transpose()?)?;
    match plan {
        StoredPlan::Sparse(entries, idle) => {
            state.set_item("form", "sparse")?;
            let shape = entries.shape();
            let idle = idle.into_iter().map(|(i, j)| (i, j as usize, 1.0)).collect();
            state.set_item("entries", entries_state(py, &entries)?)?;
            state.set_item("idle", entries_state(py, &SparseMatrix::from_entries(shape, idle))?)?;
        }
        StoredPlan::Dense(masses) => {
            state.set_item("form", "dense")?;
            state.set_item("masses", masses.into_pyarray(py))?;
        }
        StoredPlan::Factored(q, g, r) => {
            state.set_item("form", "factored")?;
            state.set_item("q", q.into_pyarray(py))?;
            state.set_item("g", g.into_pyarray(py))?;
            state.set_item("r", r.into_pyarray(py))?;
        }
        StoredPlan::Softmax { cost, offsets, epsilon, row_masses } => {
            state.set_item("form", "softmax")?;
            state.set_item("cost", cost_state(py, &cost)?)?;
            state.set_item("offsets", offsets.into_pyarray(py))?;
            state.set_item("epsilon", epsilon)?;
            state.set_item("row_masses", row_masses.into_pyarray(py))?;
        }
    }
    Ok(state)
}

fn distance_state(py: Python, distance: Distance) -> PyResult<State> {
    let state = PyDict::new(py);
    state.set_item("metric", METRICS.iter().find(|it| it.1 == distance.metric).map(|it| it.0))?;
    state.set_item("power", distance.power)?;
    state.set_item("period", distance.period)?;
    Ok(state)
}

fn entries_state<'py>(py: Python<'py>, matrix: &SparseMatrix) -> PyResult<State<'py>> {
    let (rows, columns, values) = listed(matrix.len(), matrix.entries()).map_err(exception)?;
    let state = PyDict::new(py);
    state.set_item("shape", matrix.shape())?;
    state.set_item("rows", rows.into_pyarray(py))?;
    state.set_item("columns", columns.into_pyarray(py))?;
    state.set_item("values", values.into_pyarray(py))?;
    Ok(state)
}

/// The keywords of `solve` that make `cost`; for a sparse one, its entries.
fn cost_state<'py>(py: Python<'py>, cost: &Cost) -> PyResult<State<'py>> {
    let (shape, dense) = (<[usize; 2]>::from(cost.shape()), PyDict::new(py));
    let (points, power) = match (cost.layout(), cost.power()) {
        (Layout::Single(costs), _) => {
            return dense
                .set_item("cost", PyArray1::from_slice(py, costs).reshape(shape)?)
                .and(Ok(dense));
        }
        (Layout::Double(costs), _) => {
            return dense
                .set_item("cost", PyArray1::from_slice(py, costs).reshape(shape)?)
                .and(Ok(dense));
        }
        (Layout::Sparse(matrix), _) => return entries_state(py, matrix),
        (Layout::Points(points), _) => (points, None),
        (_, Some((points, power))) => (points, Some(power)),
        _ => return Err(invalid("the cost of this plan cannot be stored")),
    };
    let (exponent, period) = (power.map(|it| it.exponent), power.and_then(|it| it.period));
    let state = distance_state(py, Distance { metric: points.metric(), power: exponent, period })?;
    for (name, len, cloud) in [("x", shape[0], points.sources()), ("y", shape[1], points.targets())]
    {
        let cloud = ArrayView2::from_shape((len, points.dimension()), cloud);
        state.set_item(name, PyArray2::from_array(py, &cloud.map_err(|_| damaged())?))?;
    }
    Ok(state)
}

pub(crate) fn restore(state: &State) -> PyResult<(StoredPlan<'static>, Origin)> {
    let loans = Loans::new();
    let mut state = Keywords::new(state, &loans)?;
    let distance =
        state.has("distance").then(|| Distance::take(&mut part(&mut state, "distance")?));
    let origin = Origin {
        precision: if state.flag("is_single")? { Precision::Single } else { Precision::Double },
        threads: None,
        distance: distance.transpose()?,
        is_alignment: state.flag("is_alignment")?,
    };
    let form: String = state.take("form").ok_or_else(|| missing("form"))?.extract()?;
    let plan = match form.as_str() {
        "sparse" => {
            let (shape, entries) = restore_entries(&mut part(&mut state, "entries")?)?;
            let (own, idle) = restore_entries(&mut part(&mut state, "idle")?)?;
            let idle = idle.into_iter().map(|(i, j, _)| (i, j as u32)).collect();
            (own == shape)
                .then(|| StoredPlan::Sparse(SparseMatrix::from_entries(shape, entries), idle))
        }
        "dense" => {
            let masses = state.needed("masses")?.matrix("masses")?.widened().into_owned();
            (!masses.is_empty()).then_some(StoredPlan::Dense(masses))
        }
        "factored" => {
            let mut factor =
                |name| state.needed(name)?.matrix(name).map(|it| it.widened().into_owned());
            let (q, r) = (factor("q")?, factor("r")?);
            let g = state.needed("g")?.vector("g")?.widened().into_owned();
            let fits = [&q, &r].iter().all(|it| !it.is_empty() && it.ncols() == g.len());
            fits.then_some(StoredPlan::Factored(q, g, r))
        }
        "softmax" => {
            let cost = restore_cost(&mut part(&mut state, "cost")?)?;
            let epsilon = state.number("epsilon")?.unwrap_or(f64::NAN);
            let epsilon = Error::check_positive("ε", epsilon).map_err(exception)?;
            let mut vector =
                |name| state.needed(name)?.vector(name).map(|it| it.widened().to_vec());
            let (offsets, row_masses) = (vector("offsets")?, vector("row_masses")?);
            let fits = (row_masses.len(), offsets.len()) == cost.shape();
            fits.then_some(StoredPlan::Softmax { cost, offsets, epsilon, row_masses })
        }
        _ => None,
    };
    Ok((plan.ok_or_else(damaged)?, origin))
}

fn part<'a, 'py>(state: &mut Keywords<'a, 'py>, name: &str) -> PyResult<Keywords<'a, 'py>> {
    Keywords::new(state.take(name).ok_or_else(|| missing(name))?.cast()?, state.loans)
}

fn restore_entries(state: &mut Keywords) -> PyResult<((usize, usize), Entries)> {
    let shape: (u32, u32) = state.take("shape").ok_or_else(|| missing("shape"))?.extract()?;
    let (m, n) = (shape.0 as usize, shape.1 as usize);
    let mut vector = |name| state.needed(name)?.vector(name).map(|it| it.widened());
    let (rows, columns, values) = (vector("rows")?, vector("columns")?, vector("values")?);
    let fits = m > 0 && n > 0 && rows.len() == values.len() && columns.len() == values.len();
    let entry = |k: usize| Some((index(rows[k], m)?, index(columns[k], n)?, values[k]));
    let entries = fits.then(|| (0..values.len()).map(entry).collect::<Option<_>>()).flatten();
    Ok(((m, n), entries.ok_or_else(damaged)?))
}

fn restore_cost(state: &mut Keywords) -> PyResult<Cost<'static>> {
    let cost = if let Some(table) = Table::take(state)? {
        table.copied()
    } else if state.has("x") {
        Clouds::take(state)?.cost()
    } else {
        let (shape, entries) = restore_entries(state)?;
        Cost::sparse(shape, entries)
    };
    cost.map_err(exception)
}

fn damaged() -> PyErr {
    invalid("the parts of this stored plan do not fit together")
}
