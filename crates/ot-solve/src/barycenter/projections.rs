//! Iterative Bregman projections with Anderson acceleration.
//!
//! Each measure aₖ has a plan with potentials gₖ against uniform weights u on the support. A step
//! takes the soft c-transforms g̃ₖ, sets ε log(b/u) = h − Σ λₖ g̃ₖ, and moves each gₖ so that its
//! plan has the column sums b (Benamou et al., 2015). Plain barycenters have h = 0. Debiased ones
//! keep h at the potential of b against itself (Janati, Cuturi and Gramfort, 2020).

use ot_core::internal::{Plateau, rough_stages};
use ot_core::ndarray::{Array1, Array2, Axis, aview1};
use ot_core::sweep::{Softmin, SoftminSweep, Softmins};
use ot_core::toolkit::{EntropicCheck, Prepared, Run};
use ot_core::{Entropic, Result, Status};

use super::anderson::Anderson;

pub(super) struct Projections<'s> {
    /// One for each measure and, if debiased, a last one for the support against itself.
    problems: &'s [Prepared<'s, Entropic>],
    sweeps: Vec<Box<dyn SoftminSweep + 's>>,
    /// The gₖ, and then h.
    potentials: Array2<f64>,
    shares: Array1<f64>,
}

pub(super) struct Step {
    potentials: Array2<f64>,
    pub(super) weights: Array1<f64>,
    /// The marginal error, and what rounding may hide of it. Potentials that an extrapolation has
    /// made huge would otherwise equal their transforms, and seem to have no error.
    pub(super) error: f64,
}

impl<'s> Projections<'s> {
    pub(super) fn new(
        problems: &'s [Prepared<'s, Entropic>],
        sweeps: Vec<Box<dyn SoftminSweep + 's>>,
        shares: Array1<f64>,
        n: usize,
    ) -> Self {
        Self { potentials: Array2::zeros((sweeps.len(), n)), problems, sweeps, shares }
    }

    /// Lowers ε in stages to `last`, for costs that differ by `scale`.
    pub(super) fn anneal(
        &mut self,
        run: &mut Run,
        last: f64,
        scale: f64,
    ) -> Result<Option<Status>> {
        let (last, mut stopped) = ((last, run.tolerance()), run.record(0, f64::INFINITY));
        for (epsilon, tolerance) in rough_stages(scale, None, last).into_iter().chain([last]) {
            if matches!(stopped, None | Some(Status::Stalled)) {
                stopped = self.converge(run, epsilon, tolerance)?;
            }
        }
        Ok(stopped)
    }

    /// Iterates at one ε, and keeps the best potentials.
    fn converge(&mut self, run: &mut Run, epsilon: f64, tolerance: f64) -> Result<Option<Status>> {
        /// An extrapolation that multiplies the error by this much is undone.
        const SETBACK: f64 = 4.0;
        let (mut anderson, mut plateau, first) =
            (Anderson::default(), Plateau::new(2000), run.iterations());
        let (mut best, mut least_error) = (self.potentials.clone(), f64::INFINITY);
        let mut retreat: Option<Step> = None;
        let stopped = loop {
            let step = self.step(epsilon, (tolerance / 20.0).clamp(1e-16, 1e-3))?;
            if step.error < least_error {
                (best, least_error) = (self.potentials.clone(), step.error);
            }
            let stopped = run.record(1, step.error);
            if step.error <= 0.9 * tolerance || stopped.is_some() {
                break stopped;
            }
            if plateau.is_reached(run.iterations() - first, step.error) {
                break Some(Status::Stalled);
            }
            match retreat.take() {
                Some(last) if step.error.is_nan() || step.error > SETBACK * last.error => {
                    (self.potentials, anderson) = (last.potentials, Anderson::default());
                }
                _ if !step.error.is_finite() => break Some(Status::Stalled),
                // Weights of zero are fixed points of the debiased map, however wrong. Plain steps
                // move away from those, but an extrapolation would head for them.
                _ if self.sweeps.len() > self.shares.len() => self.potentials = step.potentials,
                _ => {
                    let residual =
                        (&step.potentials - &self.potentials) / epsilon * step.weights.sqrt();
                    self.potentials = anderson.extrapolate(&step.potentials, residual);
                    retreat = Some(step);
                }
            }
        };
        self.potentials = best;
        Ok(stopped)
    }

    /// Measures the current potentials, and finds the next.
    pub(super) fn step(&mut self, epsilon: f64, accuracy: f64) -> Result<Step> {
        let (count, mut sums) = (self.shares.len(), Softmins::default());
        let mut transforms = Array2::zeros(self.potentials.dim());
        let mut noise = Array1::zeros(self.sweeps.len());
        for (k, sweep) in self.sweeps.iter_mut().enumerate() {
            let g = self.potentials.row(k).to_vec();
            sweep.sweep(&Softmin::exact(&g, epsilon).accuracy(accuracy), &mut sums)?;
            noise[k] = EntropicCheck::noise(&self.problems[k], (&sums.row_potentials, &g), epsilon);
            transforms.row_mut(k).assign(&aview1(if k < count {
                &sums.next_column_potentials
            } else {
                &sums.row_potentials
            }));
        }

        // ε log(b/u).
        let mut level = Array1::zeros(transforms.ncols());
        for (k, potentials) in self.potentials.rows().into_iter().enumerate() {
            match self.shares.get(k) {
                Some(share) => level.scaled_add(-share, &transforms.row(k)),
                None => level += &potentials,
            }
        }
        let top = level.fold(f64::NEG_INFINITY, |top: f64, &level| top.max(level));
        let weights = ((&level - top) / epsilon).exp();
        let weights = &weights / weights.sum();

        let column_sums = ((&self.potentials - &transforms) / epsilon).exp() / weights.len() as f64;
        let errors = (column_sums - &weights).abs().sum_axis(Axis(1)) + noise;
        let error = errors
            .iter()
            .zip(self.shares.iter().chain([&1.0]))
            .map(|(error, share)| error * share)
            .sum();
        let mut potentials = transforms + level;
        if let Some(mut h) = potentials.rows_mut().into_iter().nth(count) {
            h.zip_mut_with(&self.potentials.row(count), |new, old| *new = new.midpoint(*old));
        }
        Ok(Step { potentials, weights, error })
    }
}
