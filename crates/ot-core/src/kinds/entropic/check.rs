//! Proof that entropic potentials meet the tolerance.

use crate::numeric::{dot, l1_distance};
use crate::prepare::Prepared;
use crate::run::Run;
use crate::run::stages::NEAR_NOISE;
use crate::sweep::{Softmin, SoftminSweep, Softmins};
use crate::{Entropic, Error, Result, Solution, Status};

/// The plan of some potentials g, measured against the whole cost in `f64`.
///
/// Its f is the soft c-transform of g, so its row sums are exact.
#[derive(Debug)]
pub struct EntropicCheck<'p, 'a> {
    pub(super) problem: &'p Prepared<'a, Entropic>,
    pub(super) g: Vec<f64>,
    pub(super) sums: Softmins,
    error: f64,
    pub(super) noise: f64,
}

impl<'p, 'a> EntropicCheck<'p, 'a> {
    /// Measures the plan of `g` with one exact sweep.
    pub fn new(
        problem: &'p Prepared<'a, Entropic>,
        sweep: &mut dyn SoftminSweep,
        g: &[f64],
    ) -> Result<Self> {
        let mut sums = Softmins::default();
        sweep.sweep(&Softmin::exact(g, problem.epsilon()), &mut sums)?;
        let error = l1_distance(&sums.column_sums, problem.b());
        if !error.is_finite() {
            let expected = "large enough that cost / ε does not overflow";
            return Err(Error::parameter("the entropic weight ε", problem.epsilon(), expected));
        }
        let noise = Self::noise(problem, (&sums.row_potentials, g), problem.epsilon());
        Ok(Self { problem, g: g.to_vec(), sums, error, noise })
    }

    /// The marginal error that rounding the exponents (fᵢ + gⱼ − Cᵢⱼ) / ε in `f64` may hide.
    #[doc(hidden)]
    pub fn noise(problem: &Prepared<Entropic>, (f, g): (&[f64], &[f64]), epsilon: f64) -> f64 {
        f64::EPSILON * (1.0 + problem.magnitude(f, g) / epsilon)
    }

    /// The marginal error.
    pub fn marginal_error(&self) -> f64 {
        self.error
    }

    /// Whether the marginal error meets `tolerance` by more than rounding could account for.
    pub fn proves(&self, tolerance: f64) -> bool {
        self.error + self.noise <= tolerance
    }

    /// Whether the potentials have come near the rounding noise, and that is above `tolerance`.
    #[doc(hidden)]
    pub fn is_out_of_reach(&self, tolerance: f64) -> bool {
        tolerance < self.noise && self.error <= NEAR_NOISE * self.noise
    }

    /// The solution of the original problem. It is [`Status::Converged`] exactly if the check
    /// proves the tolerance, and else has the status `stopped`, or [`Status::Stalled`] if there is
    /// none.
    pub fn finish(self, run: &Run, stopped: Option<Status>) -> Result<Solution<'a>> {
        let status = Status::after_check(self.proves(run.tolerance()), stopped);
        let (f, g) = (&self.sums.row_potentials, &self.g);
        // ε log(Pᵢⱼ / aᵢbⱼ) = fᵢ + gⱼ − Cᵢⱼ turns the objective into a sum over the marginals.
        let objective = dot(self.problem.a(), f) + dot(&self.sums.column_sums, g);
        let cost = self.sums.cost.unwrap_or(f64::NAN);
        // At a huge ε the entropic term is tiny, and smaller than the rounding of the potentials.
        let is_lost = objective - cost <= 64.0 * f64::EPSILON * self.problem.epsilon();
        let objective = if is_lost { cost } else { objective };
        self.problem.restore(run, status, (f, g), (cost, objective), self.error)
    }
}
