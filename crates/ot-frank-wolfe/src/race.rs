//! Many cheap starts side by side, of which the worse half is dropped after each lap.
//!
//! Each start anneals: it follows its gradient to a soft plan, a little sharper each time. The last
//! few then step from vertex to vertex. All of this is in `f32`, since it only chooses a basin.

use ot_core::internal::{Grouped, Objective, north_west_corner, side_by_side};
use ot_core::sweep::{Backend, Entries, Update};
use ot_core::toolkit::{Run, SparseMatrix};
use ot_core::{Configure, Cost, Nonlinear, Precision, Problem, Result, Solver};
use ot_cpu::Cpu;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use crate::runner::{Lane, Runner};

/// The runners are dealt to this many tasks, each with its own copy of the loss.
const LANES: usize = 2;
/// About the entries of all runners' plans together.
const FIELD: usize = 1 << 17;
/// The steps of annealing at which the field is halved, and at which annealing ends.
const LAPS: [usize; 4] = [4, 6, 8, 12];
/// The first sharpness and the last, in standard deviations of the gradient.
const SHARPNESS: (f64, f64) = (2.0, 30.0);

/// The winner of a race.
#[derive(Debug)]
#[non_exhaustive]
pub struct Winner {
    /// A vertex.
    pub plan: SparseMatrix,
    /// Its objective, roughly.
    pub objective: f64,
    /// The steps of all runners.
    pub steps: u64,
}

/// Races a ⊗ b against random vertices, on a small problem with no forbidden pair. There is no winner
/// if `f32` cannot tell the last runners apart.
pub fn race(
    run: &Run,
    problem: &Problem<Nonlinear>,
    solver: impl Solver + Configure + Clone,
) -> Result<Option<Winner>> {
    /// An objective this far below that of a ⊗ b has lost its digits.
    const RESOLUTION: f64 = 1e-4;
    /// Up to this many pairs, annealing has too little to average over to be trusted alone.
    const TINY: usize = 400;
    let (a, b) = (problem.source_weights(), problem.target_weights());
    let starts = (FIELD / (a.len() * b.len())).clamp(4, 48).next_multiple_of(4);
    // The steps are too short to repay a device's launches.
    let solver = solver.options(run.delegate()).on(&Cpu::new());
    let workspace = Cpu::new().workspace((a.len(), b.len()), Precision::Single, run.budget())?;
    let lanes =
        side_by_side(0..LANES, |_| Lane::new(problem, Objective::new(problem, &*workspace)?));
    let mut lanes = lanes.into_iter().collect::<Result<Vec<_>>>()?;

    let (mut random, mut runners) = (Xoshiro256PlusPlus::seed_from_u64(run.seed()), Vec::new());
    for start in 0..starts {
        let (mut plan, share) =
            (workspace.zeros()?, if start == 0 { 0.0 } else { [0.5, 1.0, 0.9, 1.0][start % 4] });
        let [rows, columns] = [a.len(), b.len()].map(|len| {
            let mut order: Vec<usize> = (0..len).collect();
            order.shuffle(&mut random);
            order
        });
        workspace.apply(
            &Entries::Outer(a, b),
            &mut plan,
            Update::set((1.0 - share) / problem.mass()),
        )?;
        workspace.apply(
            &Entries::Sparse(&north_west_corner(a, b, rows, columns)),
            &mut plan,
            Update::add(share),
        )?;
        runners.push(Runner::new(plan, b.len()));
    }
    let scale = lanes[0].value(&runners[0])?.abs();

    let (mut done, mut steps) = (0, 0);
    // A gentle first step forgets the start, so a large field takes a sharper one to stay varied.
    let first = if starts > 24 { 2.0 * SHARPNESS.0 } else { SHARPNESS.0 };
    let finalists = (starts / 16 * LANES).max(LANES);
    let growth = (SHARPNESS.1 / first).powf(1.0 / (LAPS[3] - 1) as f64);
    for end in LAPS {
        lap(&mut runners, &mut lanes, |lane, runner| {
            (done..end).try_for_each(|step| {
                lane.anneal(runner, first * growth.powi(step as i32), growth, step + 1 == end)
            })
        })?;
        (steps, done) = (steps + (runners.len() * (end - done)) as u64, end);
        runners.truncate(if end == LAPS[3] {
            finalists
        } else {
            runners.len().div_ceil(2).max(finalists)
        });
    }
    if a.len() * b.len() <= TINY {
        let mut plan = workspace.zeros()?;
        workspace.apply(&Entries::Outer(a, b), &mut plan, Update::set(1.0 / problem.mass()))?;
        runners.push(Runner::new(plan, b.len()));
    }
    lap(&mut runners, &mut lanes, |lane, runner| lane.hop(runner, &solver))?;
    steps += runners.iter().map(|runner| runner.hops).sum::<u64>();
    let Runner { vertex, value, .. } = runners.swap_remove(0);
    let plan = vertex.filter(|_| value.abs() > RESOLUTION * scale);
    Ok(plan.map(|plan| Winner { plan, objective: value * lanes[0].unit(), steps }))
}

/// Looks for a better basin than that of `plan`, on a large problem. The race is between groups of
/// points, and only a winner that beats `plan` there is followed on the points themselves.
pub fn challenge(
    run: &Run,
    problem: &Problem<Nonlinear>,
    solver: impl Solver + Configure + Clone,
    plan: &SparseMatrix,
) -> Result<Option<Winner>> {
    const LEAD: f64 = 0.01;
    let Some(grouped) = Grouped::of(problem)? else { return Ok(None) };
    let Some(winner) = race(run, &grouped.problem, solver.clone())? else { return Ok(None) };
    let solver = solver.options(run.delegate()).on(&Cpu::new());
    let holder = follow(run, &grouped.problem, &solver, &Cost::owned(grouped.restrict(plan))?, 0)?;
    if holder.is_some_and(|it| winner.objective > it.objective - LEAD * it.objective.abs()) {
        return Ok(None);
    }
    follow(run, problem, &solver, &grouped.prolong(&winner.plan)?, LAPS[0])
}

/// Takes one runner from `start` through the last `steps` of annealing, and on to a vertex.
fn follow(
    run: &Run,
    problem: &Problem<Nonlinear>,
    solver: &(impl Solver + Configure + Clone),
    start: &Cost,
    steps: usize,
) -> Result<Option<Winner>> {
    const GROWTH: f64 = 1.3;
    let workspace = Cpu::new().workspace(start.shape(), Precision::Single, run.budget())?;
    let (mut lane, mut plan) =
        (Lane::new(problem, Objective::new(problem, &*workspace)?)?, workspace.zeros()?);
    workspace.apply(&Entries::Cost(start), &mut plan, Update::set(1.0))?;
    let mut runner = Runner::new(plan, start.shape().1);
    for left in (0..steps).rev() {
        lane.anneal(&mut runner, SHARPNESS.1 / GROWTH.powi(left as i32), GROWTH, false)?;
    }
    lane.hop(&mut runner, solver)?;
    let (objective, steps) = (runner.value * lane.unit(), steps as u64 + runner.hops);
    Ok(runner.vertex.map(|plan| Winner { plan, objective, steps }))
}

/// Moves every runner on, and puts the best first.
fn lap(
    runners: &mut [Runner],
    lanes: &mut [Lane],
    advance: impl Fn(&mut Lane, &mut Runner) -> Result<()> + Sync,
) -> Result<()> {
    let share = runners.len().div_ceil(LANES);
    let outcomes = side_by_side(runners.chunks_mut(share).zip(lanes), |(runners, lane)| {
        runners.iter_mut().try_for_each(|runner| advance(lane, runner))
    });
    runners.sort_by(|p, q| p.value.total_cmp(&q.value));
    outcomes.into_iter().collect()
}
