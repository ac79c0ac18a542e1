//! The solver and its loop.
//!
//! A step solves the tangent problem exactly, from the basis of the last, and moves towards that
//! vertex. Where the optimum is no vertex such steps zigzag, so the fully corrective form minimises
//! over an [`ActiveSet`] of the vertices before it.

use ot_core::internal::ROUNDING_BYTES;
use ot_core::toolkit::{Defaults, Examiner, Linearization, Run, SparseMatrix};
use ot_core::{
    Configure, Nonlinear, Options, Precision, Problem, Result, Solution, Solver, Status,
};
use ot_cpu::Cpu;

use crate::active_set::ActiveSet;
use crate::step::step;

const DEFAULTS: Defaults =
    Defaults::new("conditional-gradient", &Cpu::new()).tolerances(1e-6, 1e-4);
const MOST_STEPS: u64 = 10_000;
/// Plain steps that have not arrived by then are zigzagging.
const PLAIN_STEPS: u64 = 100;

/// Conditional gradient from a ⊗ b, or from the plan of a warm start, over the exact solver `S`.
///
/// An iteration is one exact solve and one line search. After 100 of them, or from the first if the
/// loss is convex, the steps are fully corrective. It stops when the plan is stationary to the
/// tolerance: 1e-6 by default, or 1e-4 in `f32`.
#[derive(Clone, Debug, Default)]
#[doc(alias = "FrankWolfe")]
pub struct ConditionalGradient<S> {
    solver: S,
    options: Options,
}

impl<S: Solver + Configure + Clone> ConditionalGradient<S> {
    /// Uses `solver` for each step, and takes over its shared settings.
    pub fn with_solver(mut solver: S) -> Self {
        Self { options: std::mem::take(solver.options_mut()), solver }
    }

    /// Takes steps from a feasible `point`, unless the run has `stopped` already.
    #[doc(hidden)]
    pub fn descend(
        &self,
        run: &mut Run,
        (mut examiner, mut point): (Examiner, Linearization),
        is_corrective: bool,
        mut stopped: Option<Status>,
    ) -> Result<Solution<'static>> {
        let most = run.iterations().saturating_add(MOST_STEPS);
        let (mut active, mut last, tolerance) = (ActiveSet::new(&point), None, run.tolerance());
        while stopped.is_none() && point.relative_gap(tolerance) > tolerance {
            let options =
                last.iter().fold(run.delegate(), |options, last| options.warm_start(last));
            let vertex = last.insert(self.solver.clone().options(options).solve(point.tangent())?);
            point.bound(run, vertex.target_potentials())?;
            if matches!(vertex.status(), Status::Cancelled | Status::TimeLimit) {
                stopped = Some(vertex.status());
            } else if point.relative_gap(tolerance) > tolerance {
                // An active set of one plan makes the step a plain one.
                if active.is_full() || (!is_corrective && run.iterations() < PLAIN_STEPS) {
                    active = ActiveSet::new(&point);
                }
                let next = step(run, &mut examiner, (&point, &mut active), vertex)?;
                // A sharp bend can make one step's gain small far from the optimum, so the
                // Frank–Wolfe gap must also be within the root of the tolerance.
                let (gain, gap) = (point.value() - next.value(), point.slope() - vertex.cost());
                if gap <= tolerance.sqrt() * point.value().abs() {
                    point.limit_gain(gain.max(gap * gap / point.value().abs()));
                }
                let change = point.relative_gap(tolerance);
                if change > tolerance && gain <= 0.0 {
                    break;
                } else if change > tolerance {
                    point = next;
                }
                stopped = run
                    .record(1, change)
                    .or((run.iterations() >= most).then_some(Status::IterationLimit));
            }
        }
        examiner.finish(run, point, stopped)
    }
}

ot_core::configurable!(ConditionalGradient<S>);

impl<'l, S: Solver + Configure + Clone> Solver<Nonlinear<'l>> for ConditionalGradient<S> {
    fn solve<'a>(&self, problem: &Problem<'a, Nonlinear<'l>>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            let shape = problem.cost().shape();
            let workspace = run.backend().workspace(shape, Precision::Double, run.budget())?;
            let mut examiner = Examiner::new(problem, &*workspace)?;
            let warm_start = examiner.objective().warm_start(run, problem.mass());
            let needs_rounding = warm_start.is_some() || problem.cost().may_forbid();
            let plan = warm_start.map_or_else(|| product(run, problem), |start| Ok(start.0))?;
            let mut point = examiner.linearize(run, plan)?;
            if needs_rounding {
                point.bound(run, &point.means().columns.clone())?;
                point = examiner.linearize(run, point.rounded(run)?)?;
            }
            let stopped = run.record(0, f64::INFINITY);
            self.descend(run, (examiner, point), problem.loss().is_convex(), stopped)
        })
    }
}

/// a ⊗ b, at the problem's mass.
fn product(run: &Run, problem: &Problem<Nonlinear>) -> Result<SparseMatrix> {
    let (a, b) = (problem.source_weights(), problem.target_weights());
    run.budget().reserve("the first plan", a.len().saturating_mul(b.len()), ROUNDING_BYTES)?;
    let mut plan = SparseMatrix::with_width(b.len());
    for share in a.iter().map(|a| a / problem.mass()) {
        let masses = b.iter().map(|b| share * b).enumerate();
        masses.filter(|entry| entry.1 > 0.0).for_each(|(j, mass)| plan.push(j, mass));
        plan.end_row();
    }
    Ok(plan)
}
