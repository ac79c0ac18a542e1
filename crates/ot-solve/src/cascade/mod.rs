//! Coarse to fine: each level is solved from the potentials of a smaller one.

mod unbalanced;

use ot_core::internal::Parts;
use ot_core::sweep::Layout;
use ot_core::toolkit::{Prepared, Run, Twins};
use ot_core::{Configure, Entropic, Options, Problem, Result, Solution, Solver, Status, WarmStart};
use ot_cpu::Cpu;

use crate::pyramid::Halved;
use crate::{AccSinkhorn, Simplex};
pub(crate) use unbalanced::unbalanced;

/// Each level has this many times fewer points than the next.
const COARSENING: usize = 4;
/// Problems with no more pairs than these start cold.
const SMALL_EXACT: usize = 32 * 32;
/// The same, where looking for groups of similar points may be in vain.
const SMALL_WITHOUT_GEOMETRY: usize = 128 * 128;
const SMALL_ENTROPIC: usize = 500 * 500;

pub(crate) fn exact<'a>(run: &Run, problem: &Problem<'a>) -> Result<Solution<'a>> {
    // The levels share the cost, so one that is slow to compute is computed here, once. A matrix
    // would hide repeated points, though, and merging those may save much more.
    let (m, n) = problem.cost().shape();
    let is_worth_storing = m.saturating_mul(n) > SMALL_WITHOUT_GEOMETRY
        && match problem.cost().layout() {
            // A device computes distances itself.
            Layout::Points(_) if run.backend().is_device() => false,
            Layout::Points(points) if !points.is_spatial() => {
                let (rows, columns) = Prepared::exact(problem, Twins::Merge)?.cost().shape();
                rows.saturating_mul(columns) > m.saturating_mul(n) / 2
            }
            _ => true,
        };
    let stored = is_worth_storing.then(|| Cpu::new().store(problem.cost(), run.budget())).flatten();
    let problem = match &stored {
        Some((cost, _)) => {
            Problem::new(cost.clone(), problem.source_weights(), problem.target_weights())?
        }
        None => problem.clone(),
    };
    let start = if run.warm_start().is_none() { exact_start(run, &problem)? } else { None };
    Start::finish(start, run.handover(), |options| Simplex::new().options(options).solve(&problem))
}

fn exact_start(run: &Run, problem: &Problem) -> Result<Option<Start>> {
    let (m, n) = problem.cost().shape();
    let is_spatial =
        matches!(problem.cost().layout(), Layout::Points(points) if points.is_spatial());
    let small = if is_spatial { SMALL_EXACT } else { SMALL_WITHOUT_GEOMETRY };
    if m.saturating_mul(n) <= small || problem.cost().may_forbid() {
        return Ok(None);
    }
    let prepared = Prepared::exact(problem, Twins::Merge)?;
    let Some(coarse) = prepared.coarsened(COARSENING)? else { return Ok(None) };
    let start = exact_start(run, coarse.problem())?;
    let solution = Start::finish(start, run.delegate(), |options| {
        Simplex::new().options(options).solve(coarse.problem())
    })?;
    let g = coarse.refine(run, solution.source_potentials(), None)?;
    Ok(Some(Start::new(&prepared, &g, &solution)))
}

pub(crate) fn entropic<'a>(run: &Run, problem: &Problem<'a, Entropic>) -> Result<Solution<'a>> {
    let start = if run.warm_start().is_none() { entropic_start(run, problem)? } else { None };
    entropic_level(start, run.handover(), problem)
}

/// Solves one level, lowering ε from the value that its start was found for.
fn entropic_level<'a>(
    start: Option<(Start, f64)>,
    options: Options,
    problem: &Problem<'a, Entropic>,
) -> Result<Solution<'a>> {
    let (start, first_epsilon) = start.unzip();
    let solver =
        first_epsilon.map_or(AccSinkhorn::new(), |first| AccSinkhorn::new().anneal_from(first));
    Start::finish(start, options, |options| solver.options(options).solve(problem))
}

fn entropic_start(run: &Run, problem: &Problem<Entropic>) -> Result<Option<(Start, f64)>> {
    let (m, n) = problem.cost().shape();
    if m.saturating_mul(n) <= SMALL_ENTROPIC || problem.cost().may_forbid() {
        return Ok(None);
    }
    let solve_coarser =
        |smaller| entropic_level(entropic_start(run, &smaller)?, coarse_options(run), &smaller);
    if let Some(grid) = Halved::separable_shape(problem.cost()) {
        let halved = Halved::new(problem, grid)?;
        let solution = solve_coarser(halved.problem.clone())?;
        let start = Start::at(&halved.refine(solution.target_potentials()), &solution);
        return Ok(Some((start, halved.problem.epsilon() * halved.unit)));
    }

    let prepared = Prepared::entropic(problem, Twins::Merge)?;
    let Some(coarse) = prepared.coarsened(COARSENING)? else { return Ok(None) };
    // Below its blur, the coarse problem says nothing about the fine one.
    let epsilon = problem.epsilon().max(coarse.blur());
    let solution = solve_coarser(coarse.problem().entropic(epsilon)?)?;
    let g = coarse.refine(run, solution.source_potentials(), Some(epsilon))?;
    // Outliers can make the blur, and so the potentials, too large to resolve at the finer ε.
    let noise =
        f64::EPSILON * g.iter().fold(0.0, |top: f64, g| top.max(g.abs())) / problem.epsilon();
    let is_usable =
        noise <= run.tolerance().max(1e-12) / 4.0 || is_interruption(&solution.status());
    Ok(is_usable.then(|| (Start::new(&prepared, &g, &solution), epsilon)))
}

/// The settings for a coarser level of a regularised problem, which need not be solved as closely.
fn coarse_options(run: &Run) -> Options {
    run.delegate().tolerance((run.tolerance() / 4.0).max(1e-4))
}

fn is_interruption(status: &Status) -> bool {
    matches!(status, Status::Cancelled | Status::TimeLimit)
}

/// What a coarser level hands to a finer one.
struct Start {
    potentials: WarmStart,
    /// Set if the user or the clock stopped the coarser level.
    interruption: Option<Status>,
}

impl Start {
    fn new<K>(prepared: &Prepared<K>, g: &[f64], coarser: &Solution) -> Self {
        let (_, g) = prepared.original_potentials(&vec![0.0; prepared.a().len()], g);
        Self::at(&g, coarser)
    }

    fn at(g: &[f64], coarser: &Solution) -> Self {
        Self {
            potentials: WarmStart::from_potentials(g),
            interruption: Some(coarser.status()).filter(is_interruption),
        }
    }

    /// Calls `solve` with `options` and the start, if there is one.
    fn finish<'a>(
        start: Option<Self>,
        options: Options,
        solve: impl FnOnce(Options) -> Result<Solution<'a>>,
    ) -> Result<Solution<'a>> {
        let Some(Self { potentials, interruption }) = start else { return solve(options) };
        let options = options.warm_start(potentials);
        let mut parts = Parts::from(solve(if interruption.is_some() {
            options.max_iterations(0)
        } else {
            options
        })?);
        if parts.status != Status::Converged {
            parts.status = interruption.unwrap_or(parts.status);
        }
        parts.solver = format!("coarse-to-fine+{}", parts.solver);
        Ok(parts.into())
    }
}
