//! Non-linear problems: ATOS, then conditional-gradient steps to a stationary plan.

use ot_atos::Atos;
use ot_core::internal::Parts;
use ot_core::toolkit::{Examiner, Run, SparseMatrix};
use ot_core::{Configure, Error, Nonlinear, Precision, Problem, Result, Solution, Solver, Status};
use ot_frank_wolfe::ConditionalGradient;

use crate::auto::{Auto, DEFAULTS};

impl<'l> Solver<Nonlinear<'l>> for Auto {
    fn solve<'a>(&self, problem: &Problem<'a, Nonlinear<'l>>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            let (plan, stopped) = find_basin(run, problem, self.restarts)?;
            let workspace =
                run.backend().workspace(plan.shape(), Precision::Double, run.budget())?;
            let mut examiner = Examiner::new(problem, &*workspace)?;
            let point = examiner.linearize(run, plan)?;
            let solver = ConditionalGradient::with_solver(Auto::new());
            let mut parts = Parts::from(solver.descend(run, (examiner, point), true, stopped)?);
            parts.solver = "atos+conditional-gradient".to_owned();
            Ok(parts.into())
        })
    }
}

/// Runs ATOS until it creeps. A small problem can afford several starts.
fn find_basin(
    run: &mut Run,
    problem: &Problem<Nonlinear>,
    restarts: Option<usize>,
) -> Result<(SparseMatrix, Option<Status>)> {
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
    Ok((
        rough.plan().to_sparse(),
        Some(rough.status()).filter(|s| *s == Status::Cancelled).or(stopped),
    ))
}
