//! Turning iterates into bounds on the optimum.
//!
//! The paper's stopping quantities can be small while the cost is still far off, so they decide
//! nothing here.

use ot_core::internal::ROUNDING_BYTES;
use ot_core::sweep::{Price, Sweeps};
use ot_core::toolkit::{Budget, Certificate, Prepared, SparseMatrix, round};
use ot_core::{Error, Result};

use crate::splitting::Splitting;

pub(crate) struct Bounds<'p, 'a> {
    prepared: &'p Prepared<'a>,
    sweeps: &'p dyn Sweeps,
    pub(crate) certificate: Certificate<'p, 'a>,
    budget: Budget,
    updates: u64,
    /// The iterates circle the optimum, so a mean of the recent g gives a far better bound.
    mean_potentials: Vec<f64>,
    samples: u32,
}

impl<'p, 'a> Bounds<'p, 'a> {
    pub(crate) fn new(
        prepared: &'p Prepared<'a>,
        sweeps: &'p dyn Sweeps,
        budget: Budget,
    ) -> Result<Self> {
        let mut certificate = Certificate::new(prepared);
        // No iterate reaches an optimum of zero exactly, but the row and column minima may.
        let zeros = vec![0.0; prepared.b().len()];
        let f = certificate.price(sweeps, &Price::minima(&zeros))?.minima;
        certificate.tighten(sweeps, &f)?;
        Ok(Self {
            prepared,
            sweeps,
            certificate,
            budget,
            updates: 0,
            mean_potentials: zeros,
            samples: 0,
        })
    }

    /// Takes the iterate into a mean that weighs the k-th sample as k to a power.
    pub(crate) fn average(&mut self, splitting: &Splitting) {
        const POWER: f64 = 3.0;
        self.samples += 1;
        let weight = (POWER + 1.0) / (f64::from(self.samples) + POWER);
        let (_, g) = splitting.potentials();
        self.mean_potentials.iter_mut().zip(g).for_each(|(mean, g)| *mean += weight * (g - *mean));
    }

    /// Raises the lower bound and, if it might settle the matter, rounds the plan. Returns the gap.
    pub(crate) fn update(
        &mut self,
        splitting: &Splitting,
        tolerance: f64,
        is_last: bool,
    ) -> Result<f64> {
        /// Rounding costs far more than a sweep. It happens at least this often all the same.
        const ROUNDING_PERIOD: u64 = 6;
        let (_, latest) = splitting.potentials();
        let mut f = self.certificate.price(self.sweeps, &Price::minima(&latest))?.minima;
        if self.samples > 1 {
            f = self.certificate.price(self.sweeps, &Price::minima(&self.mean_potentials))?.minima;
        }
        let g = self.certificate.tighten(self.sweeps, &f)?;

        let estimate = splitting.corrected_cost();
        let is_close = estimate - self.certificate.lower_bound() <= tolerance * estimate.abs();
        let is_due = self.updates.is_multiple_of(ROUNDING_PERIOD);
        if is_last || is_close || is_due {
            match self.round(splitting, (&f, &g)) {
                // The iterates grow sparser, so a later one may fit.
                Err(Error::Memory { .. }) if !is_last => {}
                Err(Error::Memory { .. }) => self.round_hastily(splitting),
                outcome => outcome?,
            }
        }
        self.updates += 1;
        Ok(self.certificate.upper_bound() - self.certificate.lower_bound())
    }

    /// Rounds with no pass over the cost, in linear memory. An iterate that is still dense holds
    /// little worth keeping.
    pub(crate) fn round_hastily(&mut self, splitting: &Splitting) {
        const MOST_PER_POINT: usize = 16;
        let ((m, n), (f, g)) = (self.prepared.cost().shape(), splitting.potentials());
        let none = SparseMatrix::from_entries((m, n), Vec::new());
        let plan = splitting.plan().ok().filter(|plan| plan.len() <= MOST_PER_POINT * (m + n));
        self.certificate.offer_plan(round(
            self.prepared,
            plan.as_ref().unwrap_or(&none),
            &none,
            (&f, &g),
        ));
    }

    fn round(&mut self, splitting: &Splitting, (f, g): (&[f64], &[f64])) -> Result<()> {
        const SPARE_PAIRS_PER_ROW: usize = 8;
        let spare = self.sweeps.price(&Price::pairs(g).limit(SPARE_PAIRS_PER_ROW))?.pairs;
        let plan = splitting.plan()?;
        let _room =
            self.budget.reserve("rounding the plan", plan.len() + spare.len(), ROUNDING_BYTES)?;
        self.certificate.offer_plan(round(self.prepared, &plan, &spare, (f, g)));
        Ok(())
    }
}
