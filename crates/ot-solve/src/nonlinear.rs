//! Non-linear problems: a search for a good basin, then conditional-gradient steps to its bottom.

use ot_atos::Atos;
use ot_core::internal::{Parts, side_by_side, unless_out_of_memory, unless_stopped};
use ot_core::toolkit::{Examiner, Run, SparseMatrix};
use ot_core::{Configure, Error, Nonlinear, Precision, Problem, Result, Solution, Solver, Status};
use ot_frank_wolfe::{ConditionalGradient, Winner};

use crate::auto::{Auto, DEFAULTS};

/// Up to this many pairs, a problem can afford several starts.
const SMALL: usize = 1 << 16;

impl<'l> Solver<Nonlinear<'l>> for Auto {
    fn solve<'a>(&self, problem: &Problem<'a, Nonlinear<'l>>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            let (m, n) = problem.cost().shape();
            let may_race = !(problem.cost().may_forbid() || run.has_iteration_limit())
                && run.warm_start().is_none()
                && run.record(0, f64::INFINITY).is_none()
                && problem.loss().is_mostly_concave();
            if may_race
                && m.saturating_mul(n) <= SMALL
                && self.restarts.is_none()
                && let Ok(Some(Some(solution))) =
                    unless_stopped(unless_out_of_memory(race(run, problem)))?
            {
                return Ok(named(solution, "annealing+conditional-gradient"));
            }
            let (rough, stopped) = find_basin(run, problem, self.restarts)?;
            let challenge = may_race && m.saturating_mul(n) > SMALL && !run.backend().is_device();
            let finished = match stopped {
                None => {
                    unless_stopped(unless_out_of_memory(finish(run, problem, &rough, challenge)))?
                }
                Some(stopped) => Err(stopped),
            };
            let solution = match finished {
                Ok(Some(Some(solution))) => solution,
                _ if rough.is_converged() => rough,
                unfinished => {
                    let mut parts = Parts::from(rough);
                    parts.status = unfinished.err().unwrap_or(Status::Stalled);
                    parts.into()
                }
            };
            Ok(named(solution, "atos+conditional-gradient"))
        })
    }
}

fn named<'a>(solution: Solution<'a>, solver: &str) -> Solution<'a> {
    let mut parts = Parts::from(solution);
    solver.clone_into(&mut parts.solver);
    parts.into()
}

/// Many cheap starts in place of ATOS, for a small loss that is mostly concave.
fn race(run: &mut Run, problem: &Problem<Nonlinear>) -> Result<Option<Solution<'static>>> {
    let workspace =
        run.backend().workspace(problem.cost().shape(), Precision::Double, run.budget())?;
    let mut examiner = Examiner::new(problem, &*workspace)?;
    let point = match examiner.isomorphism(run)? {
        Some(point) => point,
        None => match winner(run, |run| ot_frank_wolfe::race(run, problem, Auto::new()))? {
            Some(winner) => examiner.linearize(run, winner.plan)?,
            None => return Ok(None),
        },
    };
    ConditionalGradient::with_solver(Auto::new())
        .descend(run, (examiner, point), true, None)
        .map(Some)
}

pub(crate) fn winner(
    run: &mut Run,
    race: impl FnOnce(&Run) -> Result<Option<Winner>> + Send,
) -> Result<Option<Winner>> {
    let outcome = Run::on_threads(&run.delegate(), || run.interruptibly(|| race(run)))?;
    // A loss may leave the range of `f32`.
    let winner =
        if let Err(Error::Loss { .. } | Error::Cost { .. }) = outcome { None } else { outcome? };
    run.record(winner.as_ref().map_or(0, |winner| winner.steps), f64::INFINITY);
    Ok(winner)
}

/// Improves on `rough`, unless it is stationary. One gentle path can end in a poor basin, so a
/// race may `challenge` it.
fn finish<'a>(
    run: &mut Run,
    problem: &Problem<'a, Nonlinear>,
    rough: &Solution<'a>,
    challenge: bool,
) -> Result<Option<Solution<'a>>> {
    /// About what the last steps gain on the soft plan of ATOS.
    const LEAD: f64 = 0.01;
    let to_beat = rough.objective() - LEAD * rough.objective().abs();
    let plan = rough.plan().to_sparse();
    let winner = if challenge && rough.objective() > problem.loss().floor() {
        let race = |run: &Run| ot_frank_wolfe::challenge(run, problem, Auto::new(), &plan);
        unless_out_of_memory(winner(run, race))?.flatten()
    } else {
        None
    };
    let plan = match winner.filter(|winner| winner.objective < to_beat) {
        Some(winner) => winner.plan,
        None if rough.is_converged() => return Ok(None),
        None => plan,
    };
    let solution = descend(run, problem, plan)?;
    if solution.status() != Status::Stalled || !run.has_chosen_tolerance() {
        return Ok(Some(solution));
    }
    // Where the optimum is no vertex, ATOS closes the gap that conditional gradient cannot.
    let closer = Atos::new().options(run.handover().warm_start(&solution)).solve(problem)?;
    let is_better = closer.is_converged() || closer.objective() < solution.objective();
    Ok(Some(if is_better { closer } else { solution }))
}

fn descend(
    run: &mut Run,
    problem: &Problem<Nonlinear>,
    plan: SparseMatrix,
) -> Result<Solution<'static>> {
    let workspace = run.backend().workspace(plan.shape(), Precision::Double, run.budget())?;
    let mut examiner = Examiner::new(problem, &*workspace)?;
    let point = examiner.linearize(run, plan)?;
    ConditionalGradient::with_solver(Auto::new()).descend(run, (examiner, point), true, None)
}

/// Runs ATOS until it creeps. A small problem can afford several starts, which run side by side.
fn find_basin<'a>(
    run: &mut Run,
    problem: &Problem<'a, Nonlinear>,
    restarts: Option<usize>,
) -> Result<(Solution<'a>, Option<Status>)> {
    /// Starts are dealt to this many solvers.
    const LANES: usize = 4;
    let (m, n) = problem.cost().shape();
    let needs_one = run.warm_start().is_some() || problem.loss().is_convex();
    let restarts =
        restarts.unwrap_or(if needs_one { 0 } else { (SMALL / m.saturating_mul(n)).min(15) });
    let is_shared = restarts >= LANES - 1 && m * n <= SMALL && !run.has_iteration_limit();
    let lanes = if is_shared { LANES } else { 1 };
    let lane = |k: usize| {
        let starts = (restarts.saturating_add(1) - k).div_ceil(lanes);
        let atos = Atos::new()
            .options(run.handover())
            .memory_limit(run.budget().available() / lanes as u64);
        creep(atos.restarts(starts - 1).first_start(k * starts), run, problem, starts)
    };
    let outcomes = match is_shared && !run.backend().is_device() {
        true => Run::on_threads(&run.delegate(), || side_by_side(0..lanes, lane))?,
        false => (0..lanes).map(lane).collect(),
    };
    let solutions = outcomes.into_iter().collect::<Result<Vec<_>>>()?;
    let stopped = run.record(solutions.iter().map(Solution::iterations).sum(), f64::INFINITY);
    let best = solutions.into_iter().min_by(|p, q| p.objective().total_cmp(&q.objective()));
    let mut rough = Parts::from(best.ok_or_else(|| Error::unsupported("ATOS made no start"))?);
    // In `f32`, ATOS may have been content with less than this solve must prove.
    if rough.status == Status::Converged && rough.residual > Some(run.tolerance()) {
        rough.status = Status::Completed;
    }
    rough.iterations = run.iterations();
    Ok((rough.into(), stopped))
}

fn creep<'a>(
    atos: Atos,
    run: &Run,
    problem: &Problem<'a, Nonlinear>,
    starts: usize,
) -> Result<Solution<'a>> {
    const GRADIENTS_PER_START: u64 = 300;
    let gradients = if problem.alpha() == Some(0.0) {
        0
    } else {
        GRADIENTS_PER_START.saturating_mul(starts as u64)
    };
    let (atos, (m, n)) = (
        atos.max_iterations(gradients.min(run.iterations_left())).stop_early(true),
        problem.cost().shape(),
    );
    // Finding a basin takes few digits, and a large problem is bound by memory traffic.
    let single =
        (m.saturating_mul(n) >= 1 << 18).then(|| problem.clone().with_precision(Precision::Single));
    match single.map(|single| atos.solve(&single)) {
        None | Some(Err(Error::Loss { .. } | Error::Memory { .. })) => atos.solve(problem),
        Some(outcome) => outcome,
    }
}
