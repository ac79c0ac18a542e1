//! Newton's method on the dual, along a path of falling ε and then of a falling barrier.

use ot_core::internal::checkpoint;
use ot_core::ndarray::Array1;
use ot_core::toolkit::Run;
use ot_core::{Error, Result, Status};

use crate::direction::direction;
use crate::dual::{Dual, NEGLIGIBLE, Point};
use crate::methods::Outcome;

/// Each stage divides ε by at most this.
const COOLING: f64 = 2.0;
/// The steps that one stage may take.
const MOST_STEPS: usize = 200;
/// Those that the first may take, before a larger ε is tried.
const FIRST_STEPS: usize = 20;
/// A barrier above this may hide a part of the barycenter that rounding does not.
const FAINT_BARRIER: f64 = 2e-16;

/// Why the path was left before its end.
enum Halt {
    Stopped(Status),
    Failed(Error),
}

const STALLED: Halt = Halt::Stopped(Status::Stalled);

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        match error {
            Error::Stopped { status, .. } => Self::Stopped(status),
            error => Self::Failed(error),
        }
    }
}

pub(crate) struct Newton<'c, 'r, 'o> {
    dual: Dual<'c>,
    run: &'r mut Run<'o>,
    /// The problem's own ε.
    epsilon: f64,
    /// The weight of the Levenberg–Marquardt term.
    damping: f64,
    outcome: Outcome,
}

impl<'c, 'r, 'o> Newton<'c, 'r, 'o> {
    /// Improves on `start`, whose potentials are `f`, and takes the dual's ε down to `epsilon`.
    pub(crate) fn solve(
        (dual, f): (Dual<'c>, Array1<f64>),
        epsilon: f64,
        run: &'r mut Run<'o>,
        start: Outcome,
    ) -> Result<Outcome> {
        let mut newton = Self { dual, run, epsilon, damping: 1.0, outcome: start };
        let ended = newton
            .cool(f, newton.run.tolerance().clamp(1e-7, 1e-5), |_, _| Ok(false))
            .and_then(|at| {
                if newton.dual.power > 1.0 {
                    return newton.debias(at);
                }
                let tolerance = newton.run.tolerance();
                let at = if at.error > tolerance {
                    newton.descend(at, tolerance, MOST_STEPS)?
                } else {
                    at
                };
                Ok(at.error <= tolerance)
            });
        let status = match ended {
            Ok(true) => Status::Converged,
            Ok(false) => Status::Stalled,
            Err(Halt::Stopped(status)) => status,
            Err(Halt::Failed(error)) => return Err(error),
        };
        Ok(Outcome { status, ..newton.outcome })
    }

    /// Lowers ε towards `epsilon`, solving each stage to `aim`, until `is_done` with one. That is shown
    /// the barycenter, and the potentials that the stages lead to at ε = 0.
    pub(crate) fn follow(
        (dual, f): (Dual<'c>, Array1<f64>),
        (epsilon, aim): (f64, f64),
        run: &'r mut Run<'o>,
        start: Outcome,
        is_done: impl FnMut(&Array1<f64>, &Array1<f64>) -> Result<bool>,
    ) -> Result<Option<Status>> {
        match (Self { dual, run, epsilon, damping: 1.0, outcome: start }).cool(f, aim, is_done) {
            Ok(_) => Ok(None),
            Err(Halt::Stopped(status)) => Ok(Some(status)),
            Err(Halt::Failed(error)) => Err(error),
        }
    }

    /// Solves without the deconvolution, at each ε in turn.
    fn cool(
        &mut self,
        mut f: Array1<f64>,
        aim: f64,
        mut is_done: impl FnMut(&Array1<f64>, &Array1<f64>) -> Result<bool>,
    ) -> Result<Point, Halt> {
        let mut previous: Option<(Array1<f64>, f64)> = None;
        let mut warmings = 0..4;
        loop {
            let (epsilon, at) = (self.dual.epsilon, self.balance(f)?);
            let may_warm = previous.is_none() && warmings.next().is_some();
            let (start, steps) = (at.f.clone(), if may_warm { FIRST_STEPS } else { MOST_STEPS });
            let at = match self.descend(at, aim, steps) {
                // The start is too rough for this ε.
                Err(Halt::Stopped(Status::Stalled)) if may_warm => {
                    (f, self.dual.epsilon) = (start, epsilon * COOLING.powi(3));
                    continue;
                }
                at => at?,
            };
            // The optimal potentials are nearly linear in ε.
            let before = previous.replace((at.f.clone(), epsilon));
            let trend = before
                .map_or(&at.f * 0.0, |(before, warmer)| (&at.f - before) / (warmer - epsilon));
            if is_done(&at.b, &(&at.f + &trend * epsilon))? || epsilon <= self.epsilon {
                return Ok(at);
            }
            self.dual.epsilon = self.epsilon.max(epsilon / COOLING);
            f = at.f + trend * (epsilon - self.dual.epsilon);
        }
    }

    /// A few projections, which mend row sums that are too far off for a linear model.
    fn balance(&mut self, f: Array1<f64>) -> Result<Point, Halt> {
        let f = self.dual.normalized(f)?;
        let mut at = self.evaluate(f)?;
        for _ in 0..10 {
            let ratios = (&self.dual.a + NEGLIGIBLE) / (&at.row_sums + NEGLIGIBLE);
            at = self.evaluate(at.f + ratios.ln() * (self.dual.epsilon / self.dual.power))?;
        }
        self.keep(&at);
        Ok(at)
    }

    /// Follows the barrier down, and says whether the barycenter's error met the tolerance.
    fn debias(&mut self, mut at: Point) -> Result<bool, Halt> {
        let tolerance = self.run.tolerance();
        for mu in (1..15).map(|stage| 0.01_f64.powi(stage)) {
            let (dual, before) = (&mut self.dual, at.b);
            dual.deconvolution.tighten(
                (dual.cost, &dual.support.order, dual.epsilon),
                &at.p,
                mu,
            )?;
            at = self.evaluate(at.f)?;
            // A wide kernel takes most of the mass away at first, and b is quadratic in p.
            if at.b.sum() < 0.9 {
                let scale = at.b.sum().sqrt().recip();
                self.dual.deconvolution.rescale(scale);
                at = self.evaluate(at.f + self.dual.epsilon * scale.ln())?;
            }
            at = self.descend(at, (0.01 * mu.sqrt()).max(1e-4 * tolerance), MOST_STEPS)?;
            // The distance to the limit falls at least as √μ, so less is left than the last change.
            let (change, rounding) = ((&at.b - before).abs().sum(), self.rounding(&at));
            if !self.dual.deconvolution.is_definite() || rounding > tolerance.max(change / 4.0) {
                break;
            }
            if mu <= FAINT_BARRIER && at.error.max(change + rounding) <= tolerance {
                let is_settled;
                (at, is_settled) = self.settle(at, (tolerance - change - rounding) / 2.0)?;
                if is_settled {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Says whether a step from `at` would move b by at most `aim`. If not, takes a few. They mend
    /// rows too light to show in the marginal error, whose faults the deconvolution magnifies.
    fn settle(&mut self, mut at: Point, aim: f64) -> Result<(Point, bool), Halt> {
        for steps in 0..8 {
            let step = self.direction(&at)?;
            let unsolved = self.dual.differentiate(&at, &step).1.abs().sum();
            checkpoint()?;
            if unsolved <= aim {
                return Ok((at, steps == 0));
            }
            at = self.search(&at, &step)?;
            self.record(&at)?;
        }
        Ok((at, false))
    }

    /// How far b moves if p is off by a few roundings, with signs that look random.
    fn rounding(&self, at: &Point) -> f64 {
        const PROBES: u64 = 4;
        let probe = |seed: u64| {
            let shift = Array1::from_shape_fn(at.b.len(), |j| {
                let key = (j as u64 * PROBES + seed + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
                let bit = (key ^ (key >> 31)).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 63;
                (2.0 * bit as f64 - 1.0) * 2.0 * f64::EPSILON
            });
            self.dual.respond(at, &shift).abs().sum()
        };
        (0..PROBES).map(probe).sum::<f64>() / PROBES as f64
    }

    /// Takes steps until the marginal error is at most `aim`, or is lost in rounding.
    fn descend(&mut self, mut at: Point, aim: f64, steps: usize) -> Result<Point, Halt> {
        for _ in 0..steps {
            self.record(&at)?;
            if at.error <= aim.max(8.0 * at.noise) {
                return Ok(at);
            }
            at = self.search(&at, &self.direction(&at)?)?;
        }
        Err(STALLED)
    }

    fn direction(&self, at: &Point) -> Result<Array1<f64>> {
        let (a, sums) = (&self.dual.a, &at.row_sums);
        // A row that is far from its mass is held back the most.
        let damping = ((a - sums).abs() + a * at.error) * self.damping + sums * 1e-13 + NEGLIGIBLE;
        direction(&self.dual, at, &damping)
    }

    /// Shortens `step` until the dual falls.
    fn search(&mut self, at: &Point, step: &Array1<f64>) -> Result<Point, Halt> {
        let slope = ((&at.row_sums - &self.dual.a) * &self.dual.shares).dot(step);
        let slack = 8.0 * at.noise + self.dual.deconvolution.slack();
        let most_mass = 10.0 * at.p.powf(self.dual.power).sum();
        for length in (0..12).map(|cuts| 0.25_f64.powi(cuts)) {
            let f = &at.f + step * (length * self.dual.epsilon);
            if let Some(next) = self.dual.evaluate(f, most_mass)?
                && next.value <= at.value + 0.1 * length * slope + slack
                && (next.value < at.value - slack || next.error < 2.0 * (at.error + at.noise))
            {
                self.dual.deconvolution.accept();
                let factor = if length == 1.0 { 0.25 } else { length.recip() };
                self.damping = (self.damping * factor).clamp(1e-4, 1e2);
                return Ok(next);
            }
        }
        Err(STALLED)
    }

    fn evaluate(&mut self, f: Array1<f64>) -> Result<Point, Halt> {
        let at = self.dual.evaluate(f, f64::INFINITY)?.ok_or(STALLED)?;
        self.dual.deconvolution.accept();
        Ok(at)
    }

    fn record(&mut self, at: &Point) -> Result<(), Halt> {
        self.keep(at);
        self.run.record(1, at.error).map_or(Ok(()), |status| Err(Halt::Stopped(status)))
    }

    /// Makes `at` the answer, should the solve end here.
    fn keep(&mut self, at: &Point) {
        let (mass, is_final) = (at.b.sum(), self.dual.epsilon == self.epsilon);
        if mass.is_normal() {
            self.outcome.weights = self.dual.support.shared(&at.b / mass);
            // Until the barrier is up, the error is not that of a debiased barycenter's plans.
            let is_posed = self.dual.power == 1.0 || !self.dual.deconvolution.points.is_empty();
            self.outcome.error = if is_final && is_posed { at.error } else { Outcome::UNKNOWN };
        }
    }
}
