//! The step that follows each sweep, and the stages that it runs in.

use ot_core::internal::{Iteration, Residual, Schedule, Shortfall, Stage};
use ot_core::sweep::Sweeps;
use ot_core::toolkit::{Defaults, Evaluation, Prepared, Run, SemiDual, Twins, UnbalancedCheck};
use ot_core::{Options, Problem, Result, Solution, Status, Unbalanced};
use ot_cpu::Cpu;

use super::published::{Published, global_smoothness};
use super::scaling;
use crate::guarded::Guarded;

/// How to get from one point to the next.
#[derive(Clone, Copy)]
pub(super) enum Rule {
    /// Sinkhorn's step, of which this many at each ε come with the optimal shift.
    Scaling { shifted_steps: u64 },
    /// The shifted step, with momentum.
    Guarded,
    /// A gradient step of one length for all coordinates.
    Published { has_momentum: bool, is_adaptive: bool },
}

/// A solver's settings.
#[derive(Clone, Copy)]
pub(super) struct Method {
    pub(super) name: &'static str,
    pub(super) rule: Rule,
    pub(super) is_paper: bool,
    pub(super) first_epsilon: Option<f64>,
}

impl Method {
    pub(super) fn defaults(&self) -> Defaults {
        let defaults = Defaults::new(self.name, const { &Cpu::new() });
        defaults.tolerances(1e-6, 1e-4).max_iterations(100_000).interruptible()
    }

    pub(super) fn solve<'a>(
        self,
        options: &Options,
        problem: &Problem<'a, Unbalanced>,
    ) -> Result<Solution<'a>> {
        Run::drive(self.defaults(), options, problem.cost(), |run| {
            self.run(run, &Prepared::unbalanced(problem, Twins::unless_paper(self.is_paper))?)
        })
    }

    pub(super) fn run<'a>(
        self,
        run: &mut Run,
        prepared: &Prepared<'a, Unbalanced>,
    ) -> Result<Solution<'a>> {
        let (sweeps, (sources, targets)) =
            (run.backend().load_for_kernel(prepared.cost(), run.budget())?, prepared.marginals());
        let aim = self.aim(prepared.original(), run.tolerance());
        let mut schedule = Schedule::new(prepared.epsilon(), aim, prepared.cost(), self.is_paper);
        let warm_start = prepared.warm_potentials(run);
        if (!self.is_paper && warm_start.is_none()) || self.first_epsilon.is_some() {
            // Mass does not travel much further than ρ, however far apart the points are.
            let reach = 10.0 * (sources.penalty.rho() + targets.penalty.rho());
            schedule.anneal(prepared.scale(&*sweeps)?.min(reach), self.first_epsilon);
        }
        let start = warm_start.unwrap_or_else(|| vec![0.0; prepared.b().len()]);
        let (dual, stepper) = (SemiDual::new(&*sweeps, sources, targets)?, Stepper::Scaling(0));
        let mut method = Sweeping { prepared, sweeps: &*sweeps, dual, rule: self.rule, stepper };
        schedule.run(run, &mut method, start)
    }

    /// A residual r adds about ρ₂ r² to the objective, so a huge ρ₂ calls for a smaller one.
    fn aim(&self, problem: &Problem<Unbalanced>, tolerance: f64) -> f64 {
        let rho = problem.penalties().1.rho();
        if self.is_paper || rho.is_infinite() {
            return tolerance;
        }
        (tolerance * problem.epsilon() / rho).sqrt().clamp(1e-4 * tolerance, tolerance)
    }
}

struct Sweeping<'p, 'a> {
    prepared: &'p Prepared<'a, Unbalanced>,
    sweeps: &'p dyn Sweeps,
    dual: SemiDual<'p>,
    rule: Rule,
    stepper: Stepper,
}

/// A [`Rule`], with its state in one stage.
enum Stepper {
    Scaling(u64),
    Guarded(Guarded),
    Published(Published),
}

impl<'p, 'a> Iteration for Sweeping<'p, 'a> {
    type Evaluation = Evaluation;
    type Check = UnbalancedCheck<'p, 'a>;
    type Answer = Solution<'a>;

    fn evaluate(&mut self, g: &[f64], stage: &Stage) -> Result<(Evaluation, Residual)> {
        let at = self.dual.evaluate(g, stage.epsilon, stage.accuracy)?;
        let residual = (at.residual, at.noise);
        Ok((at, residual))
    }

    fn step(&mut self, g: &[f64], at: Evaluation, stage: &Stage, steps: u64) -> Result<Vec<f64>> {
        let (dual, &Stage { epsilon, accuracy, .. }) = (&self.dual, stage);
        if steps == 0 {
            self.stepper = match self.rule {
                Rule::Scaling { shifted_steps } => Stepper::Scaling(shifted_steps),
                Rule::Guarded => Stepper::Guarded(Guarded::new(
                    [dual.sources().penalty, dual.targets().penalty],
                    epsilon,
                )),
                Rule::Published { has_momentum, is_adaptive } => {
                    let fixed =
                        (!is_adaptive).then(|| global_smoothness(dual, self.sweeps, epsilon));
                    Stepper::Published(Published::new(has_momentum, fixed.transpose()?, g))
                }
            };
        }
        match &mut self.stepper {
            Stepper::Scaling(shifted) => scaling::step(dual, &at, accuracy, steps < *shifted),
            Stepper::Guarded(guarded) => match guarded.retreat(at.value, at.uncertainty) {
                Some(retreat) => Ok(retreat),
                None => Ok(guarded.extrapolate(
                    (g, at.value),
                    at.gradient(),
                    scaling::step(dual, &at, accuracy, true)?,
                )),
            },
            Stepper::Published(published) => Ok(published.step(dual, &at)),
        }
    }

    fn check(&mut self, g: &[f64], tolerance: f64) -> Result<(Self::Check, Option<Shortfall>)> {
        let check = UnbalancedCheck::new(self.prepared, &mut self.dual, g)?;
        let shortfall = check.shortfall(tolerance);
        Ok((check, shortfall))
    }

    fn finish(
        &mut self,
        check: Self::Check,
        run: &Run,
        stopped: Option<Status>,
    ) -> Result<Solution<'a>> {
        check.finish(run, stopped)
    }

    fn estimate(&mut self, g: &[f64], run: &Run, stopped: Status) -> Result<Solution<'a>> {
        UnbalancedCheck::hurried(self.prepared, run, g, stopped)
    }
}
