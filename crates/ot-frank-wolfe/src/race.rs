//! Many cheap starts side by side, of which the worse half is dropped after each lap.
//!
//! Each start anneals: it follows its gradient to a soft plan, a little sharper each time. The last
//! few then step from vertex to vertex. All of this is in `f32`, since it only chooses a basin.

use ot_core::internal::{Objective, north_west_corner, side_by_side};
use ot_core::sweep::{Backend, Entries, Update};
use ot_core::toolkit::{Run, SparseMatrix};
use ot_core::{Configure, Nonlinear, Precision, Problem, Result, Solver};
use ot_cpu::Cpu;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use crate::runner::{Lane, Runner};

/// The runners are dealt to this many tasks, each with its own copy of the loss.
const LANES: usize = 2;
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

/// Races a ⊗ b against random vertices, `starts` in all, on a problem with no forbidden pair. There
/// is no winner if `f32` cannot tell the last runners apart.
pub fn race(
    run: &Run,
    problem: &Problem<Nonlinear>,
    solver: impl Solver + Configure + Clone,
    starts: usize,
) -> Result<Option<Winner>> {
    /// An objective this far below that of a ⊗ b has lost its digits.
    const RESOLUTION: f64 = 1e-4;
    /// Up to this many pairs, annealing has too little to average over to be trusted alone.
    const TINY: usize = 400;
    let (a, b) = (problem.source_weights(), problem.target_weights());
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
