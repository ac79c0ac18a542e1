//! Non-linear problems: ATOS, then conditional-gradient steps to a stationary plan.

use ot_atos::Atos;
use ot_core::internal::{Parts, unless_out_of_memory, unless_stopped};
use ot_core::toolkit::{Examiner, Run};
use ot_core::{Configure, Error, Nonlinear, Precision, Problem, Result, Solution, Solver, Status};
use ot_frank_wolfe::ConditionalGradient;

use crate::auto::{Auto, DEFAULTS};

impl<'l> Solver<Nonlinear<'l>> for Auto {
    fn solve<'a>(&self, problem: &Problem<'a, Nonlinear<'l>>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            let (rough, stopped) = find_basin(run, problem, self.restarts)?;
            let finished = match stopped {
                None if !rough.is_converged() => {
                    unless_stopped(unless_out_of_memory(finish(run, problem, &rough)))?
                }
                stopped => stopped.map_or(Ok(None), Err),
            };
            let mut parts = match finished {
                Ok(Some(solution)) => Parts::from(solution),
                _ if rough.is_converged() => rough.into(),
                unfinished => {
                    let mut parts = Parts::from(rough);
                    parts.status = unfinished.err().unwrap_or(Status::Stalled);
                    parts
                }
            };
            parts.solver = "atos+conditional-gradient".to_owned();
            Ok(parts.into())
        })
    }
}

fn finish(
    run: &mut Run,
    problem: &Problem<Nonlinear>,
    rough: &Solution,
) -> Result<Solution<'static>> {
    let workspace =
        run.backend().workspace(problem.cost().shape(), Precision::Double, run.budget())?;
    let mut examiner = Examiner::new(problem, &*workspace)?;
    let point = examiner.linearize(run, rough.plan().to_sparse())?;
    ConditionalGradient::with_solver(Auto::new()).descend(run, (examiner, point), true, None)
}

/// Runs ATOS until it creeps. A small problem can afford several starts.
fn find_basin<'a>(
    run: &mut Run,
    problem: &Problem<'a, Nonlinear>,
    restarts: Option<usize>,
) -> Result<(Solution<'a>, Option<Status>)> {
    const GRADIENTS_PER_START: u64 = 300;
    let (m, n) = problem.cost().shape();
    let needs_one = run.warm_start().is_some() || problem.loss().is_convex();
    let affordable = if needs_one { 0 } else { ((1 << 16) / m.saturating_mul(n)).min(15) };
    let restarts = restarts.unwrap_or(affordable);
    let gradients = match problem.alpha() {
        Some(0.0) => 0,
        _ => run
            .iterations_left()
            .min(GRADIENTS_PER_START.saturating_mul((restarts as u64).saturating_add(1))),
    };
    let atos = Atos::new().options(run.handover()).max_iterations(gradients);
    let atos = atos.stop_early(true).restarts(restarts);
    // Finding a basin takes few digits, and a large problem is bound by memory traffic.
    let single =
        (m.saturating_mul(n) >= 1 << 18).then(|| problem.clone().with_precision(Precision::Single));
    let rough = match single.map(|single| atos.solve(&single)) {
        None | Some(Err(Error::Loss { .. } | Error::Memory { .. })) => atos.solve(problem)?,
        Some(outcome) => outcome?,
    };
    let stopped = run.record(rough.iterations(), f64::INFINITY);
    // In `f32`, ATOS may have been content with less than this solve must prove.
    let mut rough = Parts::from(rough);
    if rough.status == Status::Converged && rough.residual > Some(run.tolerance()) {
        rough.status = Status::Completed;
    }
    Ok((rough.into(), stopped))
}
