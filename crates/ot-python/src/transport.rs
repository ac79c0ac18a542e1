//! `solve`, `divergence` and `cost_matrix`.

use std::sync::{Arc, OnceLock};

use numpy::IntoPyArray;
use ot_cpu::Cpu;
use ot_solve::front::{Method, Task, entropic_solver};
use ot_solve::ndarray::{Array1, Array2, Ix1, Ix2};
use ot_solve::ot_core::internal::{Parts, alone, dot};
use ot_solve::ot_core::sweep::Layout;
use ot_solve::ot_core::toolkit::{Defaults, Run};
use ot_solve::ot_core::{Configure, Cost, Options, Precision, Problem, Real, Solution, Solver};
use ot_solve::{
    Differentiable, Error, Gradients, Result, SinkhornDivergence, point_gradients,
    point_gradients_under, weight_gradients,
};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::answer::Answer;
use crate::arrays::{Loans, Matrix, converted};
use crate::errors::exception;
use crate::gradients::{Found, Wanted};
use crate::keywords::{Keywords, missing};
use crate::measures::{Clouds, Geometry, Weights};
use crate::plan::Origin;
use crate::settings::{Settings, take_solver};
use crate::terms::take_linear;
use crate::watch::Size;

/// The inputs of a linear problem, and what is asked about its solution.
pub(crate) struct Inputs<'a> {
    pub(crate) geometry: Geometry<'a>,
    weights: Weights<'a>,
    wanted: Option<Wanted>,
    pub(crate) settings: Settings,
}

impl<'a> Inputs<'a> {
    /// Takes the rest of the `keywords`.
    pub(crate) fn take(mut keywords: Keywords<'a, '_>, is_balanced: bool) -> PyResult<Self> {
        let (geometry, weights) = Geometry::take(&mut keywords, is_balanced)?;
        let (wanted, settings) =
            (Wanted::take(&mut keywords)?, Settings::take_with_start(&mut keywords)?);
        keywords.finish().map(|()| Self { geometry, weights, wanted, settings })
    }

    fn precision(&self) -> Precision {
        self.settings.precision(self.geometry.precision())
    }

    /// Runs `work` on the cost and the weights.
    pub(crate) fn run<R: Send>(
        &self,
        py: Python,
        work: impl FnOnce(Cost<'static>, [Array1<f64>; 2], Options) -> Result<R> + Send,
    ) -> PyResult<R> {
        self.settings.run(py, Size::of_solve(self.geometry.operations()), |options| {
            let cost = self.geometry.cost()?.with_precision(self.precision());
            let weights = self.weights.for_shape(cost.shape())?;
            work(cost, weights, options)
        })
    }

    pub(crate) fn answer(&self, solution: Solution<'static>, gradients: Option<Found>) -> Answer {
        let distance = self.geometry.clouds().map(|clouds| clouds.distance);
        let (precision, threads) = (self.precision(), self.settings.threads);
        let origin = Origin { precision, threads, distance, is_alignment: false };
        Answer { solution, gradients: gradients.map(Box::new), origin }
    }

    fn gradients(
        &self,
        of_points: impl FnOnce(&Clouds) -> Result<Gradients<Ix2>>,
        of_weights: impl FnOnce() -> Result<Gradients<Ix1>>,
    ) -> Result<Option<Found>> {
        let clouds = self.geometry.clouds();
        let inputs = (&self.weights, clouds.map_or([false; 2], |it| it.are_vectors));
        self.wanted.map(|it| it.find(inputs, || clouds.map(of_points), of_weights)).transpose()
    }
}

/// A call of `solve`.
pub(crate) struct Job<'a> {
    pub(crate) inputs: Inputs<'a>,
    method: Method,
    size: Size,
    shared_cost: Option<Arc<OnceLock<Result<Cost<'static>>>>>,
}

impl<'a> Job<'a> {
    pub(crate) fn take(mut keywords: Keywords<'a, '_>) -> PyResult<Self> {
        let solver = take_solver(&mut keywords)?;
        let method = take_linear(&mut keywords)?.method(&solver).map_err(exception)?;
        let inputs = Inputs::take(keywords, method.relaxation().is_none())?;
        let size = match matches!(method, Method::Exact(_)) && solver == "auto" {
            true => size_of_exact(&inputs.geometry),
            false => Size::of_solve(inputs.geometry.operations()),
        };
        Ok(Self { inputs, method, size, shared_cost: None })
    }

    /// Spares this job a copy and a check of its matrix, if that is the one of the job `before`.
    pub(crate) fn share_cost(&mut self, before: &mut Self) {
        if let (Geometry::Table(own), Geometry::Table(other)) =
            (&self.inputs.geometry, &before.inputs.geometry)
            && own.is_same_array(other)
        {
            self.shared_cost = Some(before.shared_cost.get_or_insert_default().clone());
        }
    }

    pub(crate) fn solve(&self, options: Options) -> Result<Answer> {
        // An implicit plan reads the cost whenever it is used, and so needs its own.
        let may_be_implicit =
            self.method.is_entropic() || matches!(self.method, Method::Approximate(..));
        let (solution, gradients) = match (&self.inputs.geometry, &self.shared_cost) {
            (geometry, Some(shared)) => {
                self.solve_on(shared.get_or_init(|| alone(|| geometry.cost())).clone()?, options)?
            }
            (Geometry::Table(table), None) if !may_be_implicit => {
                let (solution, gradients) = self.solve_on(table.borrowed()?, options)?;
                let is_tied = || Error::unsupported("this solver's plan would borrow the cost");
                (solution.detached().ok_or_else(is_tied)?, gradients)
            }
            (geometry, None) => self.solve_on(geometry.cost()?, options)?,
        };
        Ok(self.inputs.answer(solution, gradients))
    }

    fn solve_on<'p>(
        &self,
        cost: Cost<'p>,
        options: Options,
    ) -> Result<(Solution<'p>, Option<Found>)> {
        let weights = self.inputs.weights.for_shape(cost.shape())?;
        let cost = cost.with_precision(self.inputs.precision());
        self.method.pose(Ok(cost), &weights, options, &self.inputs)
    }
}

/// What `auto` picks for a small exact problem takes a finite number of short steps.
fn size_of_exact(geometry: &Geometry) -> Size {
    const STEPS_OF_A_SORT: usize = 16;
    let operations = match geometry.clouds().map(|it| it.points.each_ref().map(Matrix::shape)) {
        Some([&[m, 1], &[n, 1]]) => STEPS_OF_A_SORT * (m + n),
        _ => geometry.operations(),
    };
    if Size::of_solve(operations) == Size::Small { Size::Instant } else { Size::Large }
}

impl<'p> Task<'p> for &Inputs<'_> {
    type Output = Result<(Solution<'p>, Option<Found>)>;

    fn run<K>(
        self,
        problem: Result<Problem<'p, K>>,
        epsilon: f64,
        solver: impl Solver<K>,
    ) -> Self::Output
    where
        Problem<'p, K>: Differentiable,
    {
        let problem = problem?;
        let solution = solver.solve(&problem)?;
        let of_points = |Clouds { points: [x, y], distance, .. }: &Clouds| match distance.is_plain()
        {
            true => point_gradients(&solution, &x.widened(), &y.widened(), distance.metric),
            false => point_gradients_under(&solution, problem.cost()),
        };
        let gradients = self.gradients(of_points, || weight_gradients(&problem, &solution))?;
        Ok((with_dual_objective(solution, &problem, epsilon), gradients))
    }
}

/// Of the kinds with an entropic term, only the balanced one comes without its dual objective.
fn with_dual_objective<'p, K>(
    solution: Solution<'p>,
    problem: &Problem<K>,
    epsilon: f64,
) -> Solution<'p> {
    if epsilon == 0.0 || !solution.is_converged() || solution.dual_objective().is_some() {
        return solution;
    }
    let (mass, objective) = (problem.mass(), solution.objective());
    let dual = dot(problem.source_weights(), solution.source_potentials())
        + dot(problem.target_weights(), solution.target_potentials())
        + epsilon * mass * (mass - 1.0);
    let mut parts = Parts::from(solution);
    // At a huge ε, the costs are lost in the rounding of the potentials.
    parts.dual_objective = (epsilon * mass < 1e6 * objective.abs()).then_some(dual);
    parts.into()
}

#[pyfunction]
pub(crate) fn solve(keywords: &Bound<PyDict>) -> PyResult<Answer> {
    let loans = Loans::new();
    let job = Job::take(Keywords::new(keywords, &loans)?)?;
    job.inputs.settings.run(keywords.py(), job.size, |options| job.solve(options))
}

#[pyfunction]
pub(crate) fn divergence(py: Python, keywords: &Bound<PyDict>) -> PyResult<Answer> {
    let loans = Loans::new();
    let mut keywords = Keywords::new(keywords, &loans)?;
    let solver = entropic_solver(&take_solver(&mut keywords)?).map_err(exception)?;
    let epsilon = keywords.number("reg")?.ok_or_else(|| missing("reg"))?;
    let inputs = Inputs::take(keywords, true)?;
    inputs.run(py, |cost, [a, b], options| {
        let problem = Problem::new(cost, &a, &b)?.entropic(epsilon)?;
        let divergence =
            SinkhornDivergence::with_solver(solver.options(options)).compute(&problem)?;
        let of_points = |Clouds { points: [x, y], distance, .. }: &Clouds| match distance.is_plain()
        {
            true => divergence.point_gradients(&x.widened(), &y.widened(), distance.metric),
            false => Err(Error::unsupported(
                "a divergence has no gradients for its points under a power or a period",
            )),
        };
        let gradients = inputs.gradients(of_points, || Ok(divergence.weight_gradients()))?;
        let mut parts = Parts::from(divergence.solution().clone());
        (parts.objective, parts.status) = (divergence.value(), divergence.status());
        (parts.iterations, parts.is_estimate) = (divergence.iterations(), divergence.is_estimate());
        parts.marginal_error = divergence.marginal_error();
        Ok(inputs.answer(parts.into(), gradients))
    })
}

#[pyfunction]
pub(crate) fn cost_matrix<'py>(keywords: &Bound<'py, PyDict>) -> PyResult<Bound<'py, PyAny>> {
    const DEFAULTS: Defaults = Defaults::new("cost-matrix", &Cpu::new()).interruptible();
    let (py, loans) = (keywords.py(), Loans::new());
    let mut keywords = Keywords::new(keywords, &loans)?;
    let (clouds, settings) = (Clouds::take(&mut keywords)?, Settings::take(&mut keywords)?);
    keywords.finish()?;
    let size = Size::of_pass(clouds.operations());
    let matrix = |options: Options| {
        let (cost, options) = (clouds.cost()?, options.memory_limit(u64::MAX));
        Run::drive(DEFAULTS, &options, &cost, |run| Ok(Cpu::new().matrix(&cost, run.budget())?.0))
    };
    Ok(match settings.precision(clouds.precision()) {
        Precision::Single => {
            settings.run(py, size, |it| entries::<f32>(&matrix(it)?))?.into_pyarray(py).into_any()
        }
        _ => settings.run(py, size, |it| entries::<f64>(&matrix(it)?))?.into_pyarray(py).into_any(),
    })
}

fn entries<T: Real + Default>(matrix: &Cost) -> Result<Array2<T>> {
    let costs = if let Layout::Double(costs) = matrix.layout() { costs } else { &[] };
    converted(matrix.shape(), costs, T::narrow)
}
