//! Coarse to fine: each level is solved from the potentials of a smaller one.

use std::convert::identity;

use ot_core::internal::{
    Coarse, Halved, Parts, PreparedSolver, Regularized, Ruled, checkpoint, unless_stopped,
};
use ot_core::ndarray::{Array1, aview1};
use ot_core::sweep::Layout;
use ot_core::toolkit::{Prepared, Run, Twins};
use ot_core::{Configure, Cost, Options, Problem, Result, Solution, WarmStart};
use ot_cpu::Cpu;
use ot_simplex::Simplex;

use crate::auto::DEFAULTS;

/// Each level has this many times fewer points than the next.
const COARSENING: usize = 4;
/// Problems with no more pairs than these start cold.
const SMALL_EXACT: usize = 32 * 32;
/// The same, where looking for groups of similar points may be in vain.
const SMALL_WITHOUT_GEOMETRY: usize = 128 * 128;
const SMALL_ENTROPIC: usize = 500 * 500;

/// The potentials g that a coarser level hands to a finer one, and the ε that they were found for.
type Start = (Vec<f64>, f64);

pub(crate) fn exact<'a>(run: &Run, problem: &Problem<'a>) -> Result<Solution<'a>> {
    // The levels share the cost, so one that is slow to compute is computed here, once. A matrix
    // would hide repeated points, though, and merging those may save much more.
    let pairs = |(m, n): (usize, usize)| m.saturating_mul(n);
    let (all, mut merged) = (pairs(problem.cost().shape()), None);
    let mut is_worth_storing = all > SMALL_WITHOUT_GEOMETRY;
    if let Layout::Points(_) = problem.cost().layout() {
        let prepared = merged.insert(Prepared::exact(problem, Twins::Merge)?);
        // A device computes distances itself.
        is_worth_storing &= !run.backend().is_device() && pairs(prepared.cost().shape()) > all / 2;
    }
    let stored = is_worth_storing.then(|| Cpu::new().store(problem.cost(), run.budget())).flatten();
    let prepared = match (&stored, merged) {
        (Some((cost, _)), _) => {
            let (a, b) = (problem.source_weights(), problem.target_weights());
            Prepared::exact(&Problem::new(cost.clone(), a, b)?, Twins::Merge)?
        }
        (None, Some(prepared)) => prepared,
        (None, None) => Prepared::exact(problem, Twins::Merge)?,
    };
    let start = if run.warm_start().is_none() { exact_start(run, &prepared)? } else { None };
    solve_level(Simplex::new(), run.handover(), &prepared, start)
}

fn exact_start(run: &Run, prepared: &Prepared) -> Result<Option<Start>> {
    let is_spatial = matches!(prepared.cost().layout(), Layout::Points(p) if p.is_spatial());
    if is_small(prepared, if is_spatial { SMALL_EXACT } else { SMALL_WITHOUT_GEOMETRY }) {
        return Ok(None);
    }
    let Some(coarse) = prepared.coarsened(COARSENING)? else { return Ok(None) };
    let smaller = Prepared::exact(coarse.problem(), Twins::Merge)?;
    let start = exact_start(run, &smaller)?;
    let solution = solve_level(Simplex::new(), run.delegate(), &smaller, start)?;
    let (Ok(g) | Err(g)) = refine(run, &coarse, &solution, None)?;
    Ok(Some((prepared.original_targets(&g), 0.0)))
}

/// Solves a problem with an entropic term. `solver` is given the ε to anneal from, if there is one.
pub(crate) fn regularized<'a, K: Regularized, S: PreparedSolver<K> + Configure>(
    run: &Run,
    problem: &Problem<'a, K>,
    solver: fn(Option<f64>) -> S,
) -> Result<Solution<'a>> {
    let prepared = K::prepare(problem)?;
    let is_cold = run.warm_start().is_none();
    let start = if is_cold { regularized_start(run, &prepared, solver)? } else { None };
    solve_level(solver(start.as_ref().map(|it| it.1)), run.handover(), &prepared, start)
}

fn regularized_start<K: Regularized, S: PreparedSolver<K> + Configure>(
    run: &Run,
    prepared: &Prepared<K>,
    solver: fn(Option<f64>) -> S,
) -> Result<Option<Start>> {
    if is_small(prepared, SMALL_ENTROPIC) {
        return Ok(None);
    }
    let (problem, fine_epsilon) = (prepared.original(), K::epsilon(prepared.original()));
    let solve_coarser = |copy, unit| {
        let smaller = K::prepare(&K::restated(problem, copy, unit)?)?;
        let start = regularized_start(run, &smaller, solver)?;
        // A coarser level need not be solved as closely.
        let options = run.delegate().tolerance((run.tolerance() / 4.0).max(1e-4));
        solve_level(solver(start.as_ref().map(|it| it.1)), options, &smaller, start)
    };
    // Below the cost of a step between its cells or groups, a coarse copy says nothing.
    if let Some(halved) = Halved::new(problem)? {
        let epsilon = (fine_epsilon / halved.unit).max(0.5);
        let solution = solve_coarser(halved.problem.entropic(epsilon)?, halved.unit)?;
        return Ok(Some((halved.refine(solution.target_potentials()), epsilon * halved.unit)));
    }
    let Some(coarse) = prepared.coarsened(COARSENING)? else { return Ok(None) };
    let epsilon = fine_epsilon.max(coarse.blur());
    let solution = solve_coarser(coarse.problem().entropic(epsilon)?, 1.0)?;
    let g = refine(run, &coarse, &solution, Some(epsilon))?.map_or_else(identity, |softmins| {
        softmins.iter().map(|&softmin| K::target_potential(problem, softmin, epsilon)).collect()
    });

    // Outliers can make the blur, and so the potentials, too large to resolve at the finer ε.
    let noise = f64::EPSILON * g.iter().fold(0.0, |top: f64, g| top.max(g.abs())) / fine_epsilon;
    let is_usable = noise <= run.tolerance().max(1e-12) / 4.0;
    Ok(is_usable.then(|| (prepared.original_targets(&g), epsilon)))
}

/// States a coarse copy of a problem, from its cost, its weights and its shape.
type Restate<'r, 'a> =
    &'r (dyn Fn(Cost<'a>, [&Array1<f64>; 2], (usize, usize)) -> Result<Ruled<'a>> + Sync);
/// Solves one level, from potentials of its prepared targets if there are any.
type SolveRuled<'r, 'a> =
    &'r (dyn Fn(&Run, &Ruled<'a>, Option<Vec<f64>>) -> Result<Solution<'a>> + Sync);

/// Solves a problem with relaxed marginals and no regulariser.
pub(crate) fn ruled<'a>(
    run: &Run,
    problem: &Ruled<'a>,
    restate: Restate<'_, 'a>,
    solve: SolveRuled<'_, 'a>,
) -> Result<Solution<'a>> {
    /// A coarser level need not be solved as closely.
    const LOOSE: f64 = 1e-4;
    let (prepared, mut start) = (&problem.prepared, None);
    if run.warm_start().is_none()
        && !is_small(prepared, SMALL_WITHOUT_GEOMETRY)
        && let Some(coarse) = prepared.coarsened(COARSENING)?
    {
        let copy = coarse.problem();
        let [a, b] = [(0, copy.source_weights()), (1, copy.target_weights())]
            .map(|(side, it)| &aview1(it) * problem.mass(side));
        let smaller = restate(copy.cost().clone(), [&a, &b], copy.cost().shape())?;
        let options = run.delegate().tolerance(LOOSE);
        let solution = Run::drive(DEFAULTS, &options, copy.cost(), |run| {
            ruled(run, &smaller, restate, solve)
        })?;
        start = Some(refine(run, &coarse, &solution, None)?.unwrap_or_else(identity));
    }
    solve(run, problem, start)
}

fn is_small<K>(prepared: &Prepared<K>, most_pairs: usize) -> bool {
    let (m, n) = prepared.original().cost().shape();
    // A solve that has expired has no use for coarser levels either.
    m.saturating_mul(n) <= most_pairs || checkpoint().is_err()
}

/// Potentials for the finer level. A solve that has expired has no time for the pass that makes them.
pub(crate) fn refine(
    run: &Run,
    coarse: &Coarse,
    solution: &Solution,
    epsilon: Option<f64>,
) -> Result<Result<Vec<f64>, Vec<f64>>> {
    let refined =
        checkpoint().and_then(|()| coarse.refine(run, solution.source_potentials(), epsilon));
    Ok(unless_stopped(refined)?.map_err(|_| coarse.prolong(solution.target_potentials())))
}

/// Solves one level from its start, if there is one.
fn solve_level<'a, K>(
    solver: impl PreparedSolver<K> + Configure,
    options: Options,
    prepared: &Prepared<'a, K>,
    start: Option<Start>,
) -> Result<Solution<'a>> {
    let solver = solver.options(options);
    let Some((g, _)) = start else { return solver.solve_prepared(prepared) };
    let mut parts =
        Parts::from(solver.warm_start(WarmStart::from_potentials(&g)).solve_prepared(prepared)?);
    parts.solver = format!("coarse-to-fine+{}", parts.solver);
    Ok(parts.into())
}
