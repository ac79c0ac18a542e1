//! PASGD on a finite source.

use ot_core::internal::unless_stopped;
use ot_core::sweep::Sweeps;
use ot_core::toolkit::{Prepared, Run, SemiDual, UnbalancedCheck};
use ot_core::{Penalty, Problem, Result, Solution, Solver, Status, Unbalanced};

use super::Pasgd;
use super::averaged::Averaged;
use super::sampler::Sampler;

impl Solver<Unbalanced> for Pasgd {
    fn solve<'a>(&self, problem: &Problem<'a, Unbalanced>) -> Result<Solution<'a>> {
        self.check(problem.penalties().1)?;
        Run::drive(Self::DEFAULTS.interruptible(), &self.options, problem.cost(), |run| {
            let prepared = Prepared::unbalanced(problem, self.twins())?;
            let mut finite = Finite::new(self, run, &prepared)?;
            let outcome = unless_stopped(finite.descend(run))?;
            // The steps' vectors are not needed while the solution is made.
            let g = { finite }.averaged.mean;
            match outcome {
                Ok((check, stopped)) => unless_stopped(check.finish(run, stopped))?,
                Err(stopped) => Err(stopped),
            }
            .or_else(|stopped| UnbalancedCheck::hurried(&prepared, run, &g, stopped))
        })
    }
}

/// A solve in progress.
struct Finite<'p, 'a> {
    solver: &'p Pasgd,
    problem: &'p Prepared<'a, Unbalanced>,
    source: (f64, Penalty),
    /// The cost, if a pass over all of it is within reach. A larger one is loaded only for the steps,
    /// to leave its room to the estimates between them.
    whole: Option<Box<dyn Sweeps + 'a>>,
    budget: u64,
    averaged: Averaged,
    sampler: Sampler,
}

impl<'p, 'a> Finite<'p, 'a> {
    fn new(solver: &'p Pasgd, run: &Run, problem: &'p Prepared<'a, Unbalanced>) -> Result<Self> {
        let ((m, n), (sources, targets)) = (problem.cost().shape(), problem.marginals());
        let can_check = (m as u64).saturating_mul(n as u64) <= solver.most_checked_pairs;
        Ok(Self {
            solver,
            problem,
            source: (sources.mass, sources.penalty),
            whole: can_check.then(|| run.load_lazily(problem.cost())).transpose()?,
            budget: Pasgd::budget(run, can_check),
            averaged: Averaged::new(
                solver,
                targets,
                problem.epsilon(),
                problem.warm_potentials(run),
            ),
            sampler: Sampler::new(problem.a(), run.seed()),
        })
    }

    fn descend(&mut self, run: &mut Run) -> Result<(UnbalancedCheck<'p, 'a>, Option<Status>)> {
        let mut stopped = run.record(0, f64::INFINITY);
        loop {
            let is_over = stopped.is_some() || self.averaged.steps == self.budget;
            let (check, draws) = self.measure(run, is_over)?;
            if is_over || check.proves(run.tolerance()) {
                let end =
                    if self.whole.is_some() { Status::IterationLimit } else { Status::Completed };
                let interruption = stopped.filter(|&status| status != Status::IterationLimit);
                return Ok((check, interruption.or(Some(end))));
            }
            if self.averaged.has_vanished(check.evaluation()) {
                return Ok((check, None));
            }
            let residual = check.evaluation().residual;
            self.averaged.review(check.evaluation(), check.sources(), draws);
            drop(check);
            stopped = self.step_to_review(run, residual)?;
        }
    }

    /// Measures the mean on every row, or on the number of draws that it also returns.
    fn measure(
        &mut self,
        run: &Run,
        is_last: bool,
    ) -> Result<(UnbalancedCheck<'p, 'a>, Option<usize>)> {
        let (problem, g, steps) = (self.problem, &self.averaged.mean, self.averaged.steps);
        let draws = self.solver.sample_size(if is_last { steps } else { steps / 2 });
        // Along the way, a whole pass is made only if it costs little beside the steps.
        let affordable =
            (steps.saturating_mul(self.solver.batch_size as u64) / 4).max(draws as u64);
        match &self.whole {
            Some(sweeps) if is_last || problem.a().len() as u64 <= affordable => {
                let (sources, targets) = problem.marginals();
                let mut dual = SemiDual::new(&**sweeps, sources, targets)?;
                Ok((UnbalancedCheck::new(problem, &mut dual, g)?, None))
            }
            _ => {
                let rows = self.sampler.stratified(draws);
                Ok((UnbalancedCheck::estimate(problem, run, rows, g)?, Some(draws)))
            }
        }
    }

    /// Takes the steps up to the next review, or names the limit that came first.
    fn step_to_review(&mut self, run: &mut Run, residual: f64) -> Result<Option<Status>> {
        let (solver, problem, averaged) = (self.solver, self.problem, &mut self.averaged);
        let sweeps = match &self.whole {
            Some(sweeps) => sweeps,
            None => &run.load_lazily(problem.cost())?,
        };
        let mut sweep = sweeps.softmin(problem.a(), problem.b())?;
        let draw = if solver.is_paper { Sampler::independent } else { Sampler::stratified };
        let mut stopped = None;
        while stopped.is_none() && averaged.steps_to_review() > 0 && averaged.steps < self.budget {
            let steps = averaged.steps_to_review().min(self.budget - averaged.steps);
            let steps = steps.min(solver.steps_at_once(problem.b().len()));
            let rows: Vec<usize> =
                (0..steps).flat_map(|_| draw(&mut self.sampler, solver.batch_size)).collect();
            averaged.advance(&mut *sweep, self.source, &rows, steps)?;
            stopped = run.record(steps, residual);
        }
        Ok(stopped)
    }
}
