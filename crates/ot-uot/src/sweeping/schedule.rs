//! The course of a solve: stages of falling ε, and then the check of the answer.

use ot_core::internal::{follow_trend, rough_stages};
use ot_core::toolkit::{Defaults, Prepared, Run, SemiDual, Twins, UnbalancedCheck};
use ot_core::{Options, Precision, Problem, Result, Solution, Status, Unbalanced};
use ot_cpu::Cpu;

use super::descent::{Descent, Rule, Stage};

/// A solver's settings.
#[derive(Clone, Copy)]
pub(super) struct Method {
    pub(super) name: &'static str,
    pub(super) rule: Rule,
    pub(super) is_paper: bool,
    pub(super) first_epsilon: Option<f64>,
}

impl Method {
    pub(super) fn solve<'a>(
        self,
        options: &Options,
        problem: &Problem<'a, Unbalanced>,
    ) -> Result<Solution<'a>> {
        let defaults = Defaults::new(self.name, const { &Cpu::new() });
        let defaults = defaults.tolerances(1e-6, 1e-4).max_iterations(100_000);
        Run::drive(defaults, options, problem.cost(), |run| {
            let twins = if self.is_paper { Twins::Keep } else { Twins::Merge };
            let prepared = Prepared::unbalanced(problem, twins)?;
            let (sweeps, (sources, targets)) = (run.load(prepared.cost())?, prepared.marginals());
            let warm_start = prepared.warm_potentials(run);
            let is_cold = !self.is_paper && warm_start.is_none();
            let mut descent = Descent {
                g: warm_start.unwrap_or_else(|| vec![0.0; prepared.b().len()]),
                dual: SemiDual::new(&*sweeps, sources, targets)?,
                sweeps: &*sweeps,
                rule: self.rule,
                keeps_last: self.is_paper,
                storage_noise: match problem.cost().precision() {
                    Precision::Single => f32::EPSILON.into(),
                    _ => 0.0,
                },
            };
            let mut stage = self.stage(problem.epsilon(), self.aim(problem, run.tolerance()));

            let mut stopped = run.record(0, f64::INFINITY);
            if stopped.is_none() && (is_cold || self.first_epsilon.is_some()) {
                // Mass does not travel much further than ρ, however far apart the points are.
                let (source, target) = problem.penalties();
                let scale = prepared.scale(&*sweeps)?.min(10.0 * (source.rho() + target.rho()));
                stopped = self.anneal(run, &mut descent, scale, stage)?;
            }

            // A failed check means that the sweeps were too coarse. The last try uses exact ones.
            let mut finer = [stage.accuracy / 100.0, 0.0].into_iter();
            loop {
                if stopped.is_none_or(|status| status == Status::Stalled) {
                    stopped = descent.run(run, stage)?;
                }
                let check = UnbalancedCheck::new(&prepared, &mut descent.dual, &descent.g)?;
                let is_limit = stopped.is_some_and(|status| status != Status::Stalled);
                match finer.next() {
                    Some(accuracy) if !check.proves(run.tolerance()) && !is_limit => {
                        stage = Stage { tolerance: stage.tolerance / 2.0, accuracy, ..stage };
                    }
                    _ => return check.finish(run, stopped),
                }
            }
        })
    }

    fn stage(&self, epsilon: f64, tolerance: f64) -> Stage {
        let fineness = if self.is_paper { 1e-4 } else { 0.05 };
        Stage { epsilon, tolerance, accuracy: (fineness * tolerance).clamp(1e-17, 1e-3) }
    }

    /// A residual r adds about ρ₂ r² to the objective, so a huge ρ₂ calls for a smaller one.
    fn aim(&self, problem: &Problem<Unbalanced>, tolerance: f64) -> f64 {
        let rho = problem.penalties().1.rho();
        if self.is_paper || rho.is_infinite() {
            return tolerance;
        }
        (tolerance * problem.epsilon() / rho).sqrt().clamp(1e-4 * tolerance, tolerance)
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
            match descent.run(run, self.stage(epsilon, tolerance))? {
                None | Some(Status::Stalled) => {}
                stopped => return Ok(stopped),
            }
            follow_trend(&mut descent.g, &mut previous);
        }
        Ok(None)
    }
}
