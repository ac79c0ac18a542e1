//! The solver and its loop.
//!
//! A step solves the tangent problem exactly, from the basis of the last, and moves towards that
//! vertex. Where the optimum is no vertex such steps zigzag, so the fully corrective form minimises
//! over an [`ActiveSet`] of the vertices before it.

use ot_core::internal::{
    Plateau, ROUNDING_BYTES, estimate_nonlinear, unless_out_of_memory, unless_stopped,
};
use ot_core::sweep::Workspace;
use ot_core::toolkit::{Defaults, Examiner, Linearization, Run, SparseMatrix};
use ot_core::{
    Configure, Nonlinear, Options, Precision, Problem, Result, Solution, Solver, Status,
};
use ot_cpu::Cpu;

use crate::active_set::ActiveSet;
use crate::step::step;

const DEFAULTS: Defaults =
    Defaults::new("conditional-gradient", &Cpu::new()).tolerances(1e-6, 1e-4).interruptible();
const MOST_STEPS: u64 = 10_000;
/// Plain steps that have not arrived by then are zigzagging.
const PLAIN_STEPS: u64 = 100;
/// After so many steps that each gain under the tolerance, a proof is far off.
const IDLE_STEPS: u64 = 20;

/// Conditional gradient from a ⊗ b, or from the plan of a warm start, over the exact solver `S`.
///
/// An iteration is one exact solve and one line search. After 100 of them, or from the first if the
/// loss is convex, the steps are fully corrective. It has converged when the relative Frank–Wolfe
/// gap meets the tolerance: 1e-6 by default, or 1e-4 in `f32`.
///
/// Where the optimum is no vertex, the value settles long before the gap. Unless a tolerance is
/// set, the solver then ends as [`Status::Completed`], and [`Solution::residual`] is the gap proven.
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
        if stopped.is_none() {
            let outcome =
                unless_out_of_memory(self.iterate(run, &mut examiner, &mut point, is_corrective));
            stopped = unless_stopped(outcome)?.map_or_else(Some, Option::flatten);
        }
        examiner.finish(run, point, stopped)
    }

    fn iterate(
        &self,
        run: &mut Run,
        examiner: &mut Examiner,
        point: &mut Linearization,
        is_corrective: bool,
    ) -> Result<Option<Status>> {
        let (first, tolerance) = (run.iterations(), run.tolerance());
        let (mut active, mut last) = (ActiveSet::new(point), None);
        let (mut idle_steps, mut blind_steps) = (0, 0);
        let ((m, n), mut plateau) = (point.plan().shape(), Plateau::new(IDLE_STEPS));
        // A small problem can afford to go on for a moment.
        let patience = IDLE_STEPS + (1 << 22) / (m * n + 1024) as u64;
        while point.relative_gap(tolerance) > tolerance {
            let options =
                last.iter().fold(run.delegate(), |options, last| options.warm_start(last));
            let vertex = last.insert(self.solver.clone().options(options).solve(point.tangent())?);
            if matches!(vertex.status(), Status::Cancelled | Status::TimeLimit) {
                return Ok(Some(vertex.status()));
            }
            point.bound(run, vertex.target_potentials())?;
            let gap = point.relative_gap(tolerance);
            let is_content = !run.has_chosen_tolerance() && gap <= tolerance.sqrt();
            if gap <= tolerance {
                // Symmetry can make a ⊗ b stationary, though every vertex is lower.
                let is_inside = run.iterations() == first && point.plan().len() >= m + n;
                let far = is_inside.then(|| examiner.linearize(run, vertex.plan().to_sparse()));
                let is_lower = |far: &Linearization| far.value() < point.value() - point.noise();
                let Some(far) = far.transpose()?.filter(is_lower) else { break };
                (active, *point) = (ActiveSet::new(&far), far);
                if let Some(stopped) = run.record(1, gap) {
                    return Ok(Some(stopped));
                }
                continue;
            } else if is_content && idle_steps > patience {
                return Ok(Some(Status::Completed));
            }
            // Where rounding hides more than the tolerance, no step can bring a proof.
            blind_steps += u64::from(!point.is_negligible(0.0, tolerance));
            if blind_steps > PLAIN_STEPS {
                break;
            }
            // An active set of one plan makes the step a plain one.
            if active.is_full(run.budget().available())
                || (!is_corrective && run.iterations() < PLAIN_STEPS)
            {
                active = ActiveSet::new(point);
            }
            let next = step(run, examiner, (point, &mut active), vertex)?;
            let gain = point.value() - next.value();
            idle_steps += u64::from(point.is_negligible(gain, tolerance));
            if gain < -point.noise()
                || (gain <= point.noise() && plateau.is_reached(idle_steps, gap))
            {
                return Ok(is_content.then_some(Status::Completed));
            }
            *point = next;
            let most = (run.iterations() - first >= MOST_STEPS).then_some(Status::IterationLimit);
            if let Some(stopped) = run.record(1, gap).or(most) {
                return Ok(Some(stopped));
            }
        }
        Ok(None)
    }

    /// The first point, and its examiner.
    fn start<'w>(
        run: &Run,
        problem: &'w Problem<Nonlinear>,
        workspace: &'w dyn Workspace,
    ) -> Result<(Examiner<'w>, Linearization)> {
        let mut examiner = Examiner::new(problem, workspace)?;
        let warm_start = examiner.objective().warm_start(run, problem.mass());
        if warm_start.is_none()
            && let Some(point) = examiner.isomorphism(run)?
        {
            return Ok((examiner, point));
        }
        let needs_rounding = warm_start.is_some() || problem.cost().may_forbid();
        let plan = warm_start.map_or_else(|| product(run, problem), |start| Ok(start.0))?;
        let mut point = examiner.linearize(run, plan)?;
        if needs_rounding {
            point.bound(run, &point.means().columns.clone())?;
            point = examiner.linearize(run, point.rounded(run)?)?;
        }
        Ok((examiner, point))
    }
}

ot_core::configurable!(ConditionalGradient<S>);

impl<'l, S: Solver + Configure + Clone> Solver<Nonlinear<'l>> for ConditionalGradient<S> {
    fn solve<'a>(&self, problem: &Problem<'a, Nonlinear<'l>>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            let shape = problem.cost().shape();
            let workspace = run.backend().workspace(shape, Precision::Double, run.budget())?;
            match unless_stopped(Self::start(run, problem, &*workspace))? {
                Ok(start) => {
                    let stopped = run.record(0, f64::INFINITY);
                    self.descend(run, start, problem.loss().is_convex(), stopped)
                }
                Err(stopped) => estimate_nonlinear(run, problem, None, stopped),
            }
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
