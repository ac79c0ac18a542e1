//! `align`, and what it shares with `minimize`.

use std::borrow::Cow;

use ot_solve::front::{Aligner, Task};
use ot_solve::ndarray::Ix2;
use ot_solve::ot_core::internal::join_if;
use ot_solve::ot_core::{Configure, Loss, Options, Plan, Precision, Problem, Solver};
use ot_solve::{Atos, Auto, Differentiable, Gradients, Result, weight_gradients};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::answer::Answer;
use crate::arrays::{Loans, common};
use crate::costs::Table;
use crate::errors::{about, exception, invalid};
use crate::gradients::Wanted;
use crate::keywords::Keywords;
use crate::measures::Weights;
use crate::plan::Origin;
use crate::settings::{Settings, take_solver};
use crate::spaces::Comparison;
use crate::terms::take_nonlinear;
use crate::watch::Size;

/// The gradients of a loss with respect to its inputs, at a plan.
type OfLoss<'f> = &'f dyn Fn(&Plan) -> Option<Result<Gradients<Ix2>>>;

/// All of a non-linear problem but its loss.
pub(crate) struct Job<'a> {
    solver: Cow<'static, str>,
    aligner: Aligner,
    restarts: Option<usize>,
    /// With α.
    cost: Option<(Table<'a>, f64)>,
    pub(crate) weights: Weights<'a>,
    wanted: Option<Wanted>,
    precision: Precision,
    pub(crate) settings: Settings,
}

impl<'a> Job<'a> {
    /// Takes the rest of the `keywords`. The loss's inputs have their `own` precision.
    pub(crate) fn take(mut keywords: Keywords<'a, '_>, own: Precision) -> PyResult<Self> {
        keywords.requires("alpha", "cost")?;
        let solver = take_solver(&mut keywords)?;
        let aligner = take_nonlinear(&mut keywords)?.aligner(&solver).map_err(exception)?;
        let restarts = keywords.count("restarts")?;
        if restarts.is_some() && !matches!(&*solver, "auto" | "atos") {
            return Err(invalid("restarts needs the solver 'auto' or 'atos'"));
        }
        let cost = Table::take(&mut keywords)?.zip(keywords.number("alpha")?.or(Some(0.5)));
        let (weights, wanted) = (Weights::take(&mut keywords)?, Wanted::take(&mut keywords)?);
        let settings = Settings::take_with_start(&mut keywords)?;
        let precision =
            settings.precision(common(cost.iter().map(|it| it.0.precision()).chain([own])));
        keywords.finish()?;
        Ok(Self { solver, aligner, restarts, cost, weights, wanted, precision, settings })
    }

    /// For sides of at most `len` points. The other solvers run their starts side by side.
    pub(crate) fn size(&self, len: usize) -> Size {
        match self.solver == "conditional-gradient" {
            true => Size::of_solve(len.saturating_mul(len)),
            false => Size::Large,
        }
    }

    pub(crate) fn solve(
        &self,
        loss: Box<dyn Loss>,
        of_loss: OfLoss,
        options: Options,
    ) -> Result<Answer> {
        let weights = self.weights.for_shape(loss.shape())?;
        let problem = match &self.cost {
            Some((cost, alpha)) => Problem::uniform(cost.copied()?)?.fused(loss, *alpha),
            None => Problem::of_loss(loss),
        };
        let (problem, task) = (problem?.with_precision(self.precision), Solve(self, of_loss));
        let weighted = || problem.with_weights(&weights[0], &weights[1]);
        match self.restarts {
            None => self.aligner.pose(&problem, &weights, options, task),
            Some(count) if self.solver == "atos" => {
                task.run(weighted(), 0.0, Atos::new().restarts(count).options(options))
            }
            Some(count) => task.run(weighted(), 0.0, Auto::new().restarts(count).options(options)),
        }
    }
}

struct Solve<'s, 'a>(&'s Job<'a>, OfLoss<'s>);

impl Task<'static> for Solve<'_, '_> {
    type Output = Result<Answer>;

    fn run<K>(
        self,
        problem: Result<Problem<'static, K>>,
        _: f64,
        solver: impl Solver<K>,
    ) -> Self::Output
    where
        Problem<'static, K>: Differentiable,
    {
        let (Self(job, of_loss), problem) = (self, problem?);
        let solution = solver.solve(&problem)?;
        let alpha = job.cost.as_ref().map_or(1.0, |cost| cost.1);
        let weighed =
            |it: Gradients<Ix2>| Gradients::new(it.sources() * alpha, it.targets() * alpha);
        let gradients = job.wanted.map(|wanted| {
            wanted.find(
                (&job.weights, [false; 2]),
                || of_loss(solution.plan()).map(|it| it.map(weighed)),
                || weight_gradients(&problem, &solution),
            )
        });
        let (precision, threads) = (job.precision, job.settings.threads);
        let origin = Origin { precision, threads, distance: None, is_alignment: true };
        Ok(Answer { gradients: gradients.transpose()?.map(Box::new), solution, origin })
    }
}

#[pyfunction]
pub(crate) fn align(py: Python, keywords: &Bound<PyDict>) -> PyResult<Answer> {
    let loans = Loans::new();
    let mut keywords = Keywords::new(keywords, &loans)?;
    let comparison = Comparison::take(&mut keywords)?;
    let mut read = |name| comparison.read(keywords.needed(name)?, name);
    let (x, y) = (read("x")?, read("y")?);
    let job = Job::take(keywords, common([x.precision(), y.precision()]))?;
    job.settings.run(py, job.size(comparison.len(&x).max(comparison.len(&y))), |options| {
        let space = |name, it| comparison.space(it, &job.settings).map_err(|it| about(name, it));
        let (x, y) = join_if(true, || space("x", &x), || space("y", &y));
        let spaces = [&x?, &y?];
        job.solve(comparison.loss(spaces)?, &|plan| comparison.gradients(spaces, plan), options)
    })
}
