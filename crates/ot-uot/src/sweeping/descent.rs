//! The main loop: one sweep and one step, over and over, at one ε.

use ot_core::internal::Plateau;
use ot_core::sweep::Sweeps;
use ot_core::toolkit::{Evaluation, Run, SemiDual};
use ot_core::{Result, Status};

use super::guarded::Guarded;
use super::published::{Published, global_smoothness};
use super::scaling;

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

/// One value of ε, and how closely to solve for it.
#[derive(Clone, Copy)]
pub(super) struct Stage {
    pub(super) epsilon: f64,
    pub(super) tolerance: f64,
    /// That of the sweeps.
    pub(super) accuracy: f64,
}

enum Stepper {
    Scaling { shifted_steps: u64 },
    Guarded(Guarded),
    Published(Published),
}

pub(super) struct Descent<'s> {
    /// The potentials that the last stage ended with, and the next starts from.
    pub(super) g: Vec<f64>,
    pub(super) dual: SemiDual<'s>,
    pub(super) sweeps: &'s dyn Sweeps,
    pub(super) rule: Rule,
    /// Whether a stage that is cut short ends with its last point, and not its best.
    pub(super) keeps_last: bool,
    /// The residual that a stored kernel's rounding can hide.
    pub(super) storage_noise: f64,
}

impl Descent<'_> {
    /// Iterates until the sweeps say that the stage's tolerance is met, or says why it stopped short.
    pub(super) fn run(&mut self, run: &mut Run, stage: Stage) -> Result<Option<Status>> {
        /// A residual that has stopped falling within this factor of the noise, or of what a
        /// truncated kernel loses, has stalled.
        const NEAR_NOISE: f64 = 1e3;
        let (mut stepper, mut plateau) = (self.stepper(stage.epsilon)?, Plateau::new(50));
        let (mut y, mut least_residual) = (self.g.clone(), f64::INFINITY);
        for steps in 0.. {
            let at = self.dual.evaluate(&y, stage.epsilon, stage.accuracy)?;
            if at.residual < least_residual {
                (least_residual, self.g) = (at.residual, y);
            }

            let stopped = run.record(1, at.residual);
            if at.meets(stage.tolerance - stage.accuracy / 4.0) {
                return Ok(stopped);
            }
            let is_flat = plateau.is_reached(steps, at.residual);
            let noise = at.noise + if stage.accuracy > 0.0 { self.storage_noise } else { 0.0 };
            let floor =
                if is_flat { NEAR_NOISE * (noise + 2.0 * stage.accuracy) } else { 2.0 * noise };
            // A poor start has noise of its own, which the first steps take away.
            let is_stalled = at.residual <= floor || (is_flat && least_residual.is_infinite());
            if is_stalled && steps > 2 {
                return Ok(stopped.or(Some(Status::Stalled)));
            }

            y = stepper.step(&self.dual, &at, stage.accuracy)?;
            if !y.iter().all(|y| y.is_finite()) {
                break;
            }
            if stopped.is_some() {
                if self.keeps_last || least_residual.is_infinite() {
                    self.g = y;
                }
                return Ok(stopped);
            }
        }
        Ok(Some(Status::Stalled))
    }

    fn stepper(&self, epsilon: f64) -> Result<Stepper> {
        Ok(match self.rule {
            Rule::Scaling { shifted_steps } => Stepper::Scaling { shifted_steps },
            Rule::Guarded => Stepper::Guarded(Guarded::new(&self.dual, epsilon)),
            Rule::Published { has_momentum, is_adaptive } => {
                let fixed =
                    (!is_adaptive).then(|| global_smoothness(&self.dual, self.sweeps, epsilon));
                Stepper::Published(Published::new(has_momentum, fixed.transpose()?, &self.g))
            }
        })
    }
}

impl Stepper {
    /// The next point to evaluate.
    fn step(&mut self, dual: &SemiDual, at: &Evaluation, accuracy: f64) -> Result<Vec<f64>> {
        match self {
            Self::Scaling { shifted_steps } => {
                let is_shifted = *shifted_steps > 0;
                *shifted_steps -= u64::from(is_shifted);
                scaling::step(dual, at, accuracy, is_shifted)
            }
            Self::Guarded(guarded) => match guarded.retreat(at) {
                Some(retreat) => Ok(retreat),
                None => Ok(guarded.extrapolate(at, scaling::step(dual, at, accuracy, true)?)),
            },
            Self::Published(published) => Ok(published.step(dual, at)),
        }
    }
}
