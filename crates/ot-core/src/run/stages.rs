//! The one loop of every method that lowers ε in stages: anneal, iterate, detect a stall, check.

use super::Run;
use super::plateau::Plateau;
use super::stop::{under, uninterrupted, unless_stopped};
use crate::{Cost, Precision, Result, Status};

/// Each stage divides ε by this.
const COOLING: f64 = 4.0;
/// Rounding may be what holds back an error within this factor of the noise.
pub(crate) const NEAR_NOISE: f64 = 1e3;
/// An error within this factor of the noise cannot be told from none.
pub(crate) const WITHIN_NOISE: f64 = 8.0;

/// A method that improves potentials g at a given ε.
#[doc(hidden)]
pub trait Iteration {
    /// What a step needs to know about the point that it starts from.
    type Evaluation;
    /// The measurement of an answer against the whole cost.
    type Check;
    /// What the solve returns.
    type Answer;

    /// Sweeps at `g`.
    fn evaluate(&mut self, g: &[f64], stage: &Stage) -> Result<(Self::Evaluation, Residual)>;

    /// The point after `g`, which has just been evaluated. The stage has taken `steps` so far.
    fn step(
        &mut self,
        g: &[f64],
        at: Self::Evaluation,
        stage: &Stage,
        steps: u64,
    ) -> Result<Vec<f64>>;

    /// Checks `g` at the problem's own ε, and says what it lacks to prove `tolerance`.
    fn check(&mut self, g: &[f64], tolerance: f64) -> Result<(Self::Check, Option<Shortfall>)>;

    /// The answer of a check, which is converged if that proves the tolerance.
    fn finish(
        &mut self,
        check: Self::Check,
        run: &Run,
        stopped: Option<Status>,
    ) -> Result<Self::Answer>;

    /// The answer at `g` in linear time, when there is none left for a check.
    fn estimate(&mut self, g: &[f64], run: &Run, stopped: Status) -> Result<Self::Answer>;
}

/// Why a check proves too little.
#[derive(Clone, Copy, Debug)]
#[allow(clippy::exhaustive_enums)]
pub enum Shortfall {
    /// The residual is above the tolerance.
    Residual,
    /// It is within the tolerance, but must fall to about this before the objective is.
    Objective(f64),
}

/// What the tolerance bounds, and how much of it rounding may hide.
pub type Residual = (f64, f64);

/// One value of ε, and how closely to solve for it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Stage {
    /// The entropic weight ε.
    pub epsilon: f64,
    /// The relative accuracy of the sweeps.
    pub accuracy: f64,
    tolerance: f64,
    precision: Precision,
}

impl Stage {
    /// The least error that can be told from `noise` and from the rounding of a stored kernel.
    pub fn floor(&self, noise: f64) -> f64 {
        let is_single = self.precision == Precision::Single && self.accuracy > 0.0;
        2.0 * noise + if is_single { f32::EPSILON.into() } else { 0.0 }
    }
}

/// The stages of a solve, and when to give one up.
#[derive(Clone, Debug)]
pub struct Schedule {
    /// The accuracy of the sweeps, over a stage's tolerance. Zero asks for exact ones.
    pub(crate) fineness: f64,
    /// Whether a stage that is cut short ends with its last point, as in the papers, or its best.
    pub(crate) keeps_last: bool,
    /// The steps without progress that count as a stall. With none, an error that is flat far above
    /// the noise is only slow, and one that is flat near it calls for finer sweeps.
    pub patience: Option<u64>,
    /// The ε and tolerance of each stage before the last.
    rough: Vec<(f64, f64)>,
    last: (f64, f64),
    precision: Precision,
}

impl Schedule {
    /// A single stage. A paper's form keeps its last point, and sweeps finely enough to follow the
    /// published iterates.
    pub fn new(epsilon: f64, tolerance: f64, cost: &Cost, is_paper: bool) -> Self {
        let (rough, last, precision) = (Vec::new(), (epsilon, tolerance), cost.precision());
        let fineness = if is_paper { 1e-4 } else { 0.05 };
        Self { fineness, keeps_last: is_paper, patience: None, rough, last, precision }
    }

    /// Puts stages of larger ε first, for costs that differ by `scale`. They start at or under
    /// `first`, or else where a cold start is still easy.
    pub fn anneal(&mut self, scale: f64, first: Option<f64>) {
        let (epsilon, tolerance) = self.last;
        // Much larger potentials would leave their rounding errors in the last stage.
        let ratio = (first.unwrap_or(0.03 * scale) / epsilon).min(1e8);
        let warmer = (1..=ratio.log(COOLING) as i32).rev().map(|k| epsilon * COOLING.powi(k));
        self.rough = warmer.map(|e| (e, tolerance.max(0.1 * (e / scale).sqrt()))).collect();
    }

    /// Runs every stage from `g`, and checks the answer.
    pub fn run<I: Iteration>(
        &self,
        run: &mut Run,
        method: &mut I,
        mut g: Vec<f64>,
    ) -> Result<I::Answer> {
        unless_stopped(under(run.limits.clone(), || self.stages(run, method, &mut g)))?
            .or_else(|stopped| uninterrupted(|| method.estimate(&g, run, stopped)))
    }

    fn stages<I: Iteration>(
        &self,
        run: &mut Run,
        method: &mut I,
        g: &mut Vec<f64>,
    ) -> Result<I::Answer> {
        let is_limit = |stopped: Option<Status>| stopped.is_some_and(|s| s != Status::Stalled);
        let (mut stopped, mut previous) = (run.record(0, f64::INFINITY), Vec::new());
        for &rough in &self.rough {
            if !is_limit(stopped) {
                stopped = self.iterate(run, method, g, &self.stage(rough))?;
            }
            if !is_limit(stopped) {
                // The optimal potentials are nearly linear in ε, so they follow their trend.
                let before = std::mem::replace(&mut previous, g.clone());
                g.iter_mut().zip(before).for_each(|(g, before)| *g += (*g - before) / COOLING);
            }
        }

        // A failed check means that the sweeps or the aim were too coarse. The last tries use exact sweeps.
        let mut stage = self.stage(self.last);
        let mut finer = [stage.accuracy / 100.0, 0.0, 0.0].into_iter();
        loop {
            if !is_limit(stopped) {
                stopped = self.iterate(run, method, g, &stage)?;
            }
            let (check, shortfall) = method.check(g, run.tolerance())?;
            let aim = match shortfall {
                _ if is_limit(stopped) => None,
                Some(Shortfall::Objective(aim)) => Some(aim.min(stage.tolerance)),
                Some(_) if stopped.is_none() || self.patience.is_none() => Some(stage.tolerance),
                _ => None,
            };
            let Some((aim, accuracy)) = aim.zip(finer.next()) else {
                return method.finish(check, run, stopped);
            };
            stage = self.stage((stage.epsilon, aim / 2.0));
            stage.accuracy = stage.accuracy.min(accuracy);
        }
    }

    fn stage(&self, (epsilon, tolerance): (f64, f64)) -> Stage {
        let least = if self.fineness > 0.0 { 1e-17 } else { 0.0 };
        let accuracy = (self.fineness * tolerance).clamp(least, 1e-3);
        Stage { epsilon, accuracy, tolerance, precision: self.precision }
    }

    /// Improves `best` until the sweeps say that it meets the tolerance, or says why it stopped.
    fn iterate(
        &self,
        run: &mut Run,
        method: &mut impl Iteration,
        best: &mut Vec<f64>,
        stage: &Stage,
    ) -> Result<Option<Status>> {
        let mut plateau = Plateau::new(self.patience.unwrap_or(50));
        let (mut g, mut least_error) = (best.clone(), f64::INFINITY);
        for steps in 0.. {
            let (at, (error, noise)) = method.evaluate(&g, stage)?;
            if error < least_error {
                least_error = error;
                best.clone_from(&g);
            }
            let stopped = run.record(1, error);
            if error + noise + stage.accuracy / 4.0 <= stage.tolerance {
                return Ok(stopped);
            }
            let floor = stage.floor(noise);
            let is_hopeless = self.patience.is_some()
                || error <= NEAR_NOISE * (floor / 2.0 + 2.0 * stage.accuracy)
                || least_error.is_infinite();
            // A poor start has noise of its own, which the first steps take away.
            let is_stalled =
                (plateau.is_reached(steps, error) && is_hopeless) || (error <= floor && steps > 2);
            if is_stalled || (stopped.is_some() && !self.keeps_last && least_error.is_finite()) {
                return Ok(stopped.or(Some(Status::Stalled)));
            }

            g = method.step(&g, at, stage, steps)?;
            if !g.iter().all(|g| g.is_finite()) {
                return Ok(stopped.or(Some(Status::Stalled)));
            } else if stopped.is_some() {
                *best = g;
                return Ok(stopped);
            }
        }
        Ok(None)
    }
}
