//! Proof that entropic potentials meet the tolerance.

use crate::numeric::{accurate_sum, dot, l1_distance};
use crate::prepare::Prepared;
use crate::run::Run;
use crate::run::stages::{NEAR_NOISE, Shortfall, WITHIN_NOISE};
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

    /// Whether the marginal error meets `tolerance` by more than rounding could account for, and is
    /// small enough to vouch for the objective too.
    pub fn proves(&self, tolerance: f64) -> bool {
        self.shortfall(tolerance).is_none()
    }

    /// A misplaced mass r can move the objective by r times the scale of the costs, which matters
    /// where the objective is far below that scale.
    pub(crate) fn shortfall(&self, tolerance: f64) -> Option<Shortfall> {
        /// The multiples of the tolerance that the duality gap, and that worst case, must meet.
        const GAP: f64 = 10.0;
        const WORST_CASE: f64 = 1e3;
        if self.error + self.noise > tolerance {
            return Some(Shortfall::Residual);
        }
        let (cost, objective) = self.values();
        let allowed = tolerance * (cost.abs() + (objective - cost).abs());
        let scale = self.problem.known_scale().unwrap_or(0.0);
        let excess = (self.gap().abs() / GAP).max(self.error * scale / WORST_CASE) / allowed;
        (excess > 1.0 && !self.is_feasible()).then(|| Shortfall::Objective(self.error / excess))
    }

    /// Whether rounding alone could explain the marginal error.
    fn is_feasible(&self) -> bool {
        self.error <= WITHIN_NOISE * self.noise
    }

    /// The objective less the dual objective, ⟨Pᵀ1 − b, g⟩.
    fn gap(&self) -> f64 {
        let excesses = self.sums.column_sums.iter().zip(self.problem.b()).map(|(sum, b)| sum - b);
        accurate_sum(excesses.zip(&self.g).map(|(excess, g)| excess * g))
    }

    /// ⟨C, P⟩ and the objective.
    fn values(&self) -> (f64, f64) {
        // ε log(Pᵢⱼ / aᵢbⱼ) = fᵢ + gⱼ − Cᵢⱼ turns the objective into a sum over the marginals. The
        // rounding of the column sums, times g, could swamp a tiny one.
        let columns = if self.is_feasible() { self.problem.b() } else { &self.sums.column_sums };
        let objective = dot(self.problem.a(), &self.sums.row_potentials) + dot(columns, &self.g);
        let cost = self.sums.cost.unwrap_or(f64::NAN);
        // At a huge ε the entropic term is tiny, and smaller than the rounding of the potentials.
        let is_lost = objective - cost <= 64.0 * f64::EPSILON * self.problem.epsilon();
        (cost, if is_lost { cost } else { objective })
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
        self.problem.restore(run, status, (f, g), self.values(), self.error)
    }
}
