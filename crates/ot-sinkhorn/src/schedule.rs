//! The course of a solve: stages of falling ε, and then the check of the answer.

use ot_core::internal::{follow_trend, rough_stages};
use ot_core::toolkit::{Defaults, Prepared, Run, Twins};
use ot_core::{Entropic, Options, Problem, Result, Solution, Status};

use crate::descent::{Descent, Stage};
use crate::momentum::Homotopy;

/// A solver's settings.
#[derive(Clone, Copy)]
pub(crate) struct Method {
    pub(crate) is_paper: bool,
    /// Plain Sinkhorn has none.
    pub(crate) homotopy: Option<Homotopy>,
    pub(crate) newton_after: u64,
    pub(crate) first_epsilon: Option<f64>,
}

impl Method {
    pub(crate) fn solve<'a>(
        self,
        defaults: Defaults,
        options: &Options,
        problem: &Problem<'a, Entropic>,
    ) -> Result<Solution<'a>> {
        Run::drive(defaults, options, problem.cost(), |run| {
            let twins = if self.is_paper { Twins::Keep } else { Twins::Merge };
            let prepared = Prepared::entropic(problem, twins)?;
            let sweeps = run.load(prepared.cost())?;
            let mut descent = Descent::new(self, run, &prepared, &*sweeps)?;
            let mut stage = Stage {
                epsilon: prepared.epsilon(),
                tolerance: run.tolerance(),
                fineness: if self.is_paper { 1e-4 } else { 0.05 },
            };

            let mut stopped = run.record(0, f64::INFINITY);
            let is_cold = !self.is_paper && prepared.warm_potentials(run).is_none();
            if stopped.is_none() && (is_cold || self.first_epsilon.is_some()) {
                stopped = self.anneal(run, &mut descent, prepared.scale(&*sweeps)?, stage)?;
            }

            // A failed check means that the sweeps were too coarse.
            let mut retries = 0..3;
            loop {
                if stopped.is_none() {
                    stopped = descent.run(run, stage)?;
                }
                let check = descent.check(&prepared)?;
                if check.proves(run.tolerance()) || stopped.is_some() || retries.next().is_none() {
                    return check.finish(run, stopped);
                }
                stage.tolerance /= 2.0;
                stage.fineness /= 100.0;
            }
        })
    }

    /// Solves roughly for each ε above that of the `last` stage, for costs that differ by `scale`.
    fn anneal(
        &self,
        run: &mut Run,
        descent: &mut Descent,
        scale: f64,
        last: Stage,
    ) -> Result<Option<Status>> {
        let mut previous = Vec::new();
        for (epsilon, tolerance) in
            rough_stages(scale, self.first_epsilon, (last.epsilon, last.tolerance))
        {
            match descent.run(run, Stage { epsilon, tolerance, ..last })? {
                None | Some(Status::Stalled) => {}
                stopped => return Ok(stopped),
            }
            follow_trend(&mut descent.g, &mut previous);
        }
        Ok(None)
    }
}
