//! Iterative Bregman projections with Anderson acceleration.
//!
//! Each measure aₖ has a plan with potentials gₖ against uniform weights u on the support. A step
//! takes the soft c-transforms g̃ₖ, sets ε log(b/u) = h − Σ λₖ g̃ₖ, and moves each gₖ so that its
//! plan has the column sums b (Benamou et al., 2015). Plain barycenters have h = 0. Debiased ones
//! keep h at the potential of b against itself (Janati, Cuturi and Gramfort, 2020). That is slow,
//! and serves only where Newton's method does not fit.

use ot_core::internal::{Iteration, Residual, Shortfall, Stage};
use ot_core::ndarray::{Array1, Array2, Axis, aview1};
use ot_core::sweep::{Softmin, SoftminSweep, Softmins};
use ot_core::toolkit::{EntropicCheck, Prepared, Run};
use ot_core::{Entropic, Result, Status};

use crate::anderson::Anderson;
use crate::methods::Outcome;

pub(crate) struct Projections<'s> {
    /// One for each measure and, if debiased, a last one for the support against itself.
    problems: &'s [Prepared<'s, Entropic>],
    sweeps: Vec<Box<dyn SoftminSweep + 's>>,
    shares: Array1<f64>,
    anderson: Anderson,
    /// The plain step that the last extrapolation took the place of.
    retreat: Option<Step>,
    /// The best evaluation at the latest ε.
    latest: Option<Step>,
    /// What a check must meet, which is looser than the run's if it only starts another method.
    tolerance: f64,
    /// The evaluations that are left before it gives up.
    allowance: u64,
}

#[derive(Clone)]
pub(crate) struct Step {
    /// The next gₖ, and then h.
    potentials: Array2<f64>,
    /// The fₖ of the plans, and the ε that they are for.
    pub(crate) rows: (Vec<Vec<f64>>, f64),
    pub(crate) weights: Array1<f64>,
    /// The marginal error, and what rounding may hide of it. Potentials that an extrapolation has
    /// made huge would otherwise equal their transforms, and seem to have no error.
    pub(crate) error: f64,
}

impl Iteration for Projections<'_> {
    type Evaluation = Step;
    type Check = Step;
    type Answer = (Step, Option<Status>);

    fn evaluate(&mut self, g: &[f64], stage: &Stage) -> Result<(Step, Residual)> {
        // With no residual, the stages that are left end at once.
        if let Some(step) = self.abandoned() {
            return Ok((step, (0.0, 0.0)));
        }
        self.allowance = self.allowance.saturating_sub(1);
        let step = self.project(g, stage.epsilon, stage.accuracy)?;
        let residual = (step.error, 0.0);
        let is_better = |best: &Step| best.rows.1 != stage.epsilon || step.error < best.error;
        if self.latest.as_ref().is_none_or(is_better) {
            self.latest = Some(step.clone());
        }
        Ok((step, residual))
    }

    fn step(&mut self, g: &[f64], step: Step, stage: &Stage, steps: u64) -> Result<Vec<f64>> {
        /// An extrapolation that multiplies the error by this much is undone.
        const SETBACK: f64 = 4.0;
        if steps == 0 {
            (self.anderson, self.retreat) = Default::default();
        }
        let next = match self.retreat.take() {
            Some(last) if step.error.is_nan() || step.error > SETBACK * last.error => {
                self.anderson = Anderson::default();
                last.potentials
            }
            // Weights of zero are fixed points of the debiased map, however wrong. Plain steps
            // move away from those, but an extrapolation would head for them.
            _ if self.sweeps.len() > self.shares.len() => step.potentials,
            _ => {
                let residual =
                    (&step.potentials - self.shaped(g)) / stage.epsilon * step.weights.sqrt();
                self.anderson.extrapolate(&self.retreat.insert(step).potentials, residual)
            }
        };
        Ok(next.into_iter().collect())
    }

    fn check(&mut self, g: &[f64], _: f64) -> Result<(Step, Option<Shortfall>)> {
        if let Some(step) = self.abandoned() {
            return Ok((step, None));
        }
        let step = self.project(g, self.problems[0].epsilon(), 0.0)?;
        let is_proven = step.error <= self.tolerance;
        Ok((step, (!is_proven).then_some(Shortfall::Residual)))
    }

    fn finish(&mut self, check: Step, _: &Run, stopped: Option<Status>) -> Result<Self::Answer> {
        Ok((check, stopped))
    }

    fn estimate(&mut self, g: &[f64], _: &Run, stopped: Status) -> Result<Self::Answer> {
        let uniform = || (Default::default(), Array1::from(self.problems[0].b().to_vec()));
        let (rows, weights) = self.latest.take().map_or_else(uniform, |it| (it.rows, it.weights));
        let step = Step { potentials: self.shaped(g), rows, weights, error: Outcome::UNKNOWN };
        Ok((step, Some(stopped)))
    }
}

impl<'s> Projections<'s> {
    pub(crate) fn new(
        problems: &'s [Prepared<'s, Entropic>],
        sweeps: Vec<Box<dyn SoftminSweep + 's>>,
        shares: Array1<f64>,
        tolerance: f64,
        allowance: u64,
    ) -> Self {
        Self {
            problems,
            sweeps,
            shares,
            anderson: Anderson::default(),
            retreat: None,
            latest: None,
            tolerance,
            allowance,
        }
    }

    /// The step to end with, once the allowance is spent.
    fn abandoned(&self) -> Option<Step> {
        let step = self.latest.as_ref().filter(|_| self.allowance == 0)?;
        Some(Step { error: Outcome::UNKNOWN, ..step.clone() })
    }

    /// The potentials, one row for each problem.
    fn shaped(&self, g: &[f64]) -> Array2<f64> {
        let n = self.problems[0].b().len();
        Array2::from_shape_fn((self.problems.len(), n), |(k, j)| g[k * n + j])
    }

    /// Measures the potentials `g`, and finds the next.
    fn project(&mut self, g: &[f64], epsilon: f64, accuracy: f64) -> Result<Step> {
        let (current, count, mut sums) = (self.shaped(g), self.shares.len(), Softmins::default());
        let mut transforms = Array2::zeros(current.dim());
        let (mut noise, mut rows) = (Array1::zeros(self.sweeps.len()), Vec::new());
        for (k, sweep) in self.sweeps.iter_mut().enumerate() {
            let g = current.row(k).to_vec();
            sweep.sweep(&Softmin::exact(&g, epsilon).accuracy(accuracy), &mut sums)?;
            noise[k] = EntropicCheck::noise(&self.problems[k], (&sums.row_potentials, &g), epsilon);
            rows.push(sums.row_potentials.clone());
            transforms.row_mut(k).assign(&aview1(if k < count {
                &sums.next_column_potentials
            } else {
                &sums.row_potentials
            }));
        }

        // ε log(b/u).
        let mut level = Array1::zeros(transforms.ncols());
        for (k, potentials) in current.rows().into_iter().enumerate() {
            match self.shares.get(k) {
                Some(share) => level.scaled_add(-share, &transforms.row(k)),
                None => level += &potentials,
            }
        }
        let top = level.fold(f64::NEG_INFINITY, |top: f64, &level| top.max(level));
        let weights = ((&level - top) / epsilon).exp();
        let weights = &weights / weights.sum();

        let column_sums = ((&current - &transforms) / epsilon).exp() / weights.len() as f64;
        let errors = (column_sums - &weights).abs().sum_axis(Axis(1)) + noise;
        let error = errors
            .iter()
            .zip(self.shares.iter().chain([&1.0]))
            .map(|(error, share)| error * share)
            .sum();
        let mut potentials = transforms + level;
        if let Some(mut h) = potentials.rows_mut().into_iter().nth(count) {
            h.zip_mut_with(&current.row(count), |new, old| *new = new.midpoint(*old));
        }
        Ok(Step { potentials, rows: (rows, epsilon), weights, error })
    }
}
