//! What `otsolve.pot` needs beyond the package's own API.

use numpy::{IntoPyArray, PyArray1, PyArray2};
use ot_solve::ot_core::internal::{Ruled, zeros};
use ot_solve::ot_core::{Configure, Problem, Solver};
use ot_solve::{Auto, CostGradients, Error, SemismoothNewton};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::answer::Answer;
use crate::arrays::Loans;
use crate::keywords::{Keywords, missing};
use crate::terms::take_penalties;
use crate::transport::Inputs;

type Slopes<'py> = Bound<'py, PyArray1<f64>>;

/// Solves a balanced entropic problem, and differentiates ⟨C, P⟩ alone: by C, by a and by b.
#[pyfunction]
pub(crate) fn cost_gradients<'py>(
    keywords: &Bound<'py, PyDict>,
) -> PyResult<(Bound<'py, PyArray2<f64>>, Slopes<'py>, Slopes<'py>)> {
    let (py, loans) = (keywords.py(), Loans::new());
    let mut keywords = Keywords::new(keywords, &loans)?;
    let epsilon = keywords.number("reg")?.ok_or_else(|| missing("reg"))?;
    let (by_cost, by_weights) =
        Inputs::take(keywords, true)?.run(py, |cost, [a, b], options| {
            let mut by_cost = zeros("the gradient of the cost", cost.shape())?;
            let problem = Problem::new(cost, &a, &b)?.entropic(epsilon)?;
            let gradients =
                CostGradients::new(&problem, &Auto::new().options(options).solve(&problem)?)?;
            gradients.entries().for_each(|(i, j, slope)| by_cost[[i, j]] = slope);
            Ok((by_cost, gradients.weights().clone()))
        })?;
    let [a, b] =
        [by_weights.sources(), by_weights.targets()].map(|it| PyArray1::from_array(py, it));
    Ok((by_cost.into_pyarray(py), a, b))
}

/// Penalised marginals, and (`reg`/2) Σ P². The potentials are off by a constant.
#[pyfunction]
pub(crate) fn quadratic_unbalanced(py: Python, keywords: &Bound<PyDict>) -> PyResult<Answer> {
    let loans = Loans::new();
    let mut keywords = Keywords::new(keywords, &loans)?;
    let weight = keywords.number("reg")?.ok_or_else(|| missing("reg"))?;
    let penalties = take_penalties(&mut keywords)?.ok_or_else(|| missing("unbalanced"))?;
    let inputs = Inputs::take(keywords, false)?;
    inputs.run(py, |cost, [a, b], options| {
        let mut problem = Ruled::penalized(&Problem::penalized(cost, &a, &b, penalties)?)?;
        problem.regularization = Error::check_positive("reg", weight)?;
        Ok(inputs.answer(SemismoothNewton::new().options(options).solve_ruled(&problem)?, None))
    })
}
