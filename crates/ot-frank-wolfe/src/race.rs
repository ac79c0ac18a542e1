//! Many cheap starts side by side, of which the worse half is dropped after each lap.
//!
//! On a concave loss the line search of conditional gradient always ends at the vertex, so a step is
//! one gradient and one exact solve.

use ot_core::internal::{Objective, checkpoint, north_west_corner, side_by_side};
use ot_core::ndarray::Array2;
use ot_core::sweep::{Array, Entries, Update, Workspace};
use ot_core::toolkit::{Run, SparseMatrix};
use ot_core::{Configure, Cost, Nonlinear, Precision, Problem, Result, Solution, Solver};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

/// The runners are dealt to this many tasks, each with its own arrays.
const LANES: usize = 4;

/// Starts for a problem with no forbidden pairs, and the exact solver for their steps.
#[derive(Debug)]
pub struct Race<'r, S> {
    run: &'r Run<'r>,
    problem: &'r Problem<'r, Nonlinear<'r>>,
    solver: S,
    runners: Vec<Runner>,
}

#[derive(Debug)]
struct Runner {
    /// A vertex, or none for a ⊗ b.
    plan: Option<SparseMatrix>,
    /// The solution that gave it.
    last: Option<Solution<'static>>,
    /// An upper bound on the plan's value, and the last fall of that bound.
    value: f64,
    fall: f64,
    steps: u64,
}

impl<'r, S: Solver + Configure + Clone> Race<'r, S> {
    /// One runner from a ⊗ b, and so many `others` from random vertices.
    pub fn new(run: &'r Run, problem: &'r Problem<Nonlinear>, solver: S, others: usize) -> Self {
        let (a, b, mut random) = (problem.source_weights(), problem.target_weights(), Xoshiro256PlusPlus::seed_from_u64(run.seed()));
        let vertices = (0..others).map(|_| {
            let [rows, columns] = [a.len(), b.len()].map(|len| {
                let mut order: Vec<usize> = (0..len).collect();
                order.shuffle(&mut random);
                order
            });
            Some(north_west_corner(a, b, rows, columns))
        });
        let runner = |plan| Runner { plan, last: None, value: f64::INFINITY, fall: f64::INFINITY, steps: 0 };
        Self { run, problem, solver, runners: [None].into_iter().chain(vertices).map(runner).collect() }
    }

    /// Runs laps until one runner is left, and on while it may yet get under the objective `to_beat`.
    /// Returns its plan, if it does, and the steps of all runners.
    pub fn finish(mut self, to_beat: f64) -> Result<(Option<SparseMatrix>, u64)> {
        let (run, mut steps) = (self.run, 0);
        let workspace = run.backend().workspace(self.problem.cost().shape(), Precision::Double, run.budget())?;
        let mut lanes = Vec::new();
        for _ in 0..LANES.min(self.runners.len()) {
            lanes.push(Lane { objective: Objective::new(self.problem, &*workspace)?, plan: workspace.zeros()?, gradient: workspace.zeros()? });
        }
        let mut length = std::env::var("LAP").map_or(2, |v| v.parse().unwrap());
        loop {
            let (share, solver) = (self.runners.len().div_ceil(LANES), self.solver.clone().options(run.delegate()));
            let outcomes = side_by_side(self.runners.chunks_mut(share).zip(&mut lanes), |(runners, lane)| {
                runners.iter_mut().try_for_each(|runner| (0..length).try_for_each(|_| lane.step(&*workspace, self.problem, &solver, runner)))
            });
            outcomes.into_iter().collect::<Result<()>>()?;
            steps += self.runners.iter_mut().map(|runner| std::mem::take(&mut runner.steps)).sum::<u64>();
            self.runners.sort_by(|p, q| p.outlook().total_cmp(&q.outlook()));
            self.runners.dedup_by(|p, q| p.plan == q.plan);
            self.runners.truncate(self.runners.len().div_ceil(2));
            if let [last] = &mut self.runners[..] && (last.value < to_beat || last.value - 16.0 * last.fall >= to_beat) {
                return Ok((last.plan.take().filter(|_| last.value < to_beat), steps));
            }
            length = std::env::var("LAP2").map_or(1, |v| v.parse().unwrap());
        }
    }
}

impl Runner {
    /// Where it may end, if its falls halve.
    fn outlook(&self) -> f64 {
        self.value - self.fall * std::env::var("OUT").map_or(1.0, |v| v.parse().unwrap())
    }
}

struct Lane<'w> {
    objective: Objective<'w>,
    plan: Array,
    gradient: Array,
}

impl Lane<'_> {
    fn step(&mut self, workspace: &dyn Workspace, problem: &Problem<Nonlinear>, solver: &(impl Solver + Configure + Clone), runner: &mut Runner) -> Result<()> {
        if runner.fall <= 0.0 {
            return Ok(());
        }
        let (a, b) = (problem.source_weights(), problem.target_weights());
        match &runner.plan {
            Some(plan) => workspace.apply(&Entries::Sparse(plan), &mut self.plan, Update::set(1.0))?,
            None => workspace.apply(&Entries::Outer(a, b), &mut self.plan, Update::set(1.0 / problem.mass()))?,
        }
        let (_, value) = self.objective.evaluate(&self.plan, &mut self.gradient)?;
        let (slope, gradient) = (workspace.dot(&self.plan, &self.gradient)?, workspace.read(&self.gradient)?);
        let mut copy = Array2::zeros(gradient.dim());
        copy.assign(&gradient);
        let solver = runner.last.iter().fold(solver.clone(), |solver, last| solver.warm_start(last));
        let vertex = solver.solve(&Problem::new(Cost::owned(copy)?, a, b)?)?;
        checkpoint()?;

        // A concave loss lies under its tangent. A fall within rounding, or a bound that proves
        // wrong, ends the run.
        let (unit, gap) = (self.objective.unit(), slope - vertex.cost());
        let is_over = gap <= 1e-9 * value.abs() || value * unit > runner.value + runner.fall / 2.0;
        (runner.value, runner.fall) = if is_over { (value * unit, 0.0) } else { ((value - gap) * unit, gap * unit) };
        if !is_over || runner.plan.is_none() {
            runner.plan = Some(vertex.plan().to_sparse());
        }
        (runner.last, runner.steps) = (Some(vertex), runner.steps + 1);
        Ok(())
    }
}
