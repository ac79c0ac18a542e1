//! Generalised conditional gradient, for a composite problem.
//!
//! A large problem with an entropic term descends roughly first, and then in `f64`.

use ot_core::internal::{CompositeCheck, uninterrupted, unless_out_of_memory, unless_stopped};
use ot_core::ndarray::Array2;
use ot_core::toolkit::Run;
use ot_core::{Composite, Cost, Error, Precision, Problem, Result, Solution};

use crate::descent::{Descent, TangentSolver};

/// From this many pairs, the first steps are worth taking in `f32`.
const LARGE: usize = 1 << 16;

/// Whether the first steps on a problem are worth taking roughly.
pub fn has_rough_steps(run: &Run, problem: &Problem<Composite>) -> bool {
    let ((m, n), is_cold) = (problem.cost().shape(), run.warm_start().is_none());
    is_cold && !run.has_iteration_limit() && m.saturating_mul(n) >= LARGE && problem.terms().0 > 0.0
}

/// Solves `problem` to a stationary plan. The rough steps, if it has them, go from `start`.
pub fn generalized(
    run: &mut Run,
    problem: &Problem<Composite>,
    solve: TangentSolver,
    start: Option<&Cost>,
) -> Result<Solution<'static>> {
    let (smooth, (m, n)) = (problem.smooth(), problem.cost().shape());
    let mut stopped = run.record(0, f64::INFINITY);
    let rough = match stopped.is_none() && has_rough_steps(run, problem) {
        true => match unless_stopped(unless_out_of_memory(roughly(run, problem, solve, start))) {
            // A loss may leave the range of `f32`.
            Err(Error::Loss { .. } | Error::Cost { .. }) => None,
            outcome => outcome?.unwrap_or(None),
        },
        false => None,
    };
    let workspace = run.backend().workspace((m, n), Precision::Double, run.budget())?;
    let mut descent = uninterrupted(|| {
        Descent::new(problem, CompositeCheck::new(problem, &smooth, &*workspace)?, solve)
    })?;
    let (plan, tangent) = rough.unzip();
    descent.tangent = tangent.flatten();
    uninterrupted(|| descent.start(run, plan.map(Cost::owned).transpose()?.as_ref()))?;
    stopped = stopped.or(run.record(0, f64::INFINITY));
    if stopped.is_none() {
        stopped = unless_stopped(descent.iterate(run, run.tolerance()))?.unwrap_or_else(Some);
    }
    let Descent { check, at, residual, tangent, .. } = descent;
    uninterrupted(|| check.finish(run, &at, residual.zip(tangent), stopped))
}

/// A plan, and the solution of the last tangent.
type Handover = (Array2<f64>, Option<Solution<'static>>);

/// Descends in `f32`, and on a sketch of the loss if it has one.
fn roughly(
    run: &mut Run,
    problem: &Problem<Composite>,
    solve: TangentSolver,
    start: Option<&Cost>,
) -> Result<Handover> {
    const ROUGH: f64 = 1e-4;
    /// Two starts are compared at this tolerance, unless a looser one is all that is asked.
    const TRIAL: f64 = 1e-3;
    let (problem, smooth) = (problem.in_single(), problem.smooth());
    let workspace =
        run.backend().workspace(problem.cost().shape(), Precision::Single, run.budget())?;
    let mut descent =
        Descent::new(&problem, CompositeCheck::new(&problem, &smooth, &*workspace)?, solve)?;
    descent.check.objective.set_rough(true)?;
    descent.is_rough = true;
    // Groups can hide the slight asymmetry that decides the basin, so a ⊗ b gets its turn too.
    if let Some(start) = start.filter(|_| run.tolerance() <= TRIAL) {
        descent.start(run, None)?;
        descent.iterate(run, TRIAL)?;
        let (value, tangent) = (descent.value(), descent.tangent.take());
        let plan = Cost::owned(workspace.read(&descent.at.plan)?.into_owned())?;
        descent.start(run, Some(start))?;
        descent.iterate(run, TRIAL)?;
        if value < descent.value() {
            descent.start(run, Some(&plan))?;
            descent.tangent = tangent;
        }
    } else {
        descent.start(run, start)?;
    }
    descent.iterate(run, ROUGH.max(run.tolerance()))?;
    Ok((workspace.read(&descent.at.plan)?.into_owned(), descent.tangent))
}
