//! What `Auto` runs on a loss with an entropic term or relaxed marginals.

use ot_core::internal::{
    Grouped, Marginals, Tangent, side_by_side, unless_out_of_memory, unless_stopped,
};
use ot_core::toolkit::{Run, SparseMatrix};
use ot_core::{Composite, Configure, Error, Options, Problem, Result, Solution, Solver, WarmStart};
use ot_cpu::Cpu;
use ot_frank_wolfe::{generalized, has_rough_steps, race};

use crate::auto::{Auto, DEFAULTS};
use crate::nonlinear::winner;

impl<'l> Solver<Composite<'l>> for Auto {
    fn solve<'a>(&self, problem: &Problem<'a, Composite<'l>>) -> Result<Solution<'a>> {
        if matches!(problem.terms(), (0.0, _, Marginals::Exact)) {
            return self.solve(&problem.smooth());
        } else if self.restarts.is_some_and(|restarts| restarts > 0) {
            return Err(Error::unsupported(
                "restarts are not made with an entropic term or relaxed marginals",
            ));
        }
        let defaults = DEFAULTS.named("generalized-conditional-gradient");
        Run::drive(defaults, &self.options, problem.cost(), |run| {
            let rough = run.record(0, f64::INFINITY).is_none() && has_rough_steps(run, problem);
            let coarse = match rough.then(|| unless_out_of_memory(coarse_plan(run, problem))) {
                Some(outcome) => unless_stopped(outcome)?.unwrap_or(None).flatten(),
                None => None,
            };
            let start = coarse.as_ref().map(|(grouped, plan)| grouped.prolong(plan)).transpose()?;
            generalized(run, problem, &solve_tangent, start.as_ref())
        })
    }
}

/// Solves the problem between groups of points. The descent from a ⊗ b can end in a poor basin, so
/// where the marginals are exact, it is held against one from the winner of a race.
fn coarse_plan(
    run: &mut Run,
    problem: &Problem<Composite>,
) -> Result<Option<(Grouped, SparseMatrix)>> {
    const TOLERANCE: f64 = 1e-4;
    let Some(grouped) = Grouped::of(&problem.smooth())? else { return Ok(None) };
    let (coarse, smooth) = (problem.with_smooth(&grouped.problem), &grouped.problem);
    let mut starts = vec![Auto::new().options(run.delegate()).on(&Cpu::new()).tolerance(TOLERANCE)];
    if problem.terms().2 == Marginals::Exact
        && smooth.loss().is_mostly_concave()
        && let Some(winner) = winner(run, |run| race(run, smooth, Auto::new()))?
    {
        starts.push(starts[0].clone().warm_start(WarmStart::from_entries(winner.plan)));
    }
    let ends = side_by_side(starts, |auto| auto.max_iterations(100).solve(&coarse));
    let ends = ends.into_iter().collect::<Result<Vec<_>>>()?;
    let best = ends.iter().min_by(|p, q| p.objective().total_cmp(&q.objective()));
    Ok(best.map(|best| (grouped, best.plan().to_sparse())))
}

fn solve_tangent(tangent: &Tangent, options: Options) -> Result<Solution<'static>> {
    let auto = Auto::new().options(options);
    match tangent {
        Tangent::Exact(problem) => auto.solve(problem),
        Tangent::Entropic(problem) => auto.solve(problem),
        Tangent::Partial(problem) => auto.solve(problem),
        Tangent::EntropicPartial(problem) => auto.solve(problem),
        Tangent::Penalized(problem) => auto.solve(problem),
        Tangent::Unbalanced(problem) => auto.solve(problem),
        Tangent::Solved(solution) => Ok(solution.clone()),
    }
}
