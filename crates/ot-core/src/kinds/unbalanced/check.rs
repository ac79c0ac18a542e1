//! Proof that unbalanced potentials meet the tolerance, or an estimate where proof is out of reach.

use super::semi_dual::{Evaluation, Marginal, SemiDual};
use crate::numeric::{accurate_sum, dot, l1_distance};
use crate::prepare::Prepared;
use crate::run::Run;
use crate::run::stages::{Shortfall, WITHIN_NOISE};
use crate::run::stop::uninterrupted;
use crate::{Error, Penalty, Result, Solution, Status, Unbalanced};

/// The plan of some potentials g, measured in `f64`. Its f is the best for g.
#[derive(Debug)]
pub struct UnbalancedCheck<'p, 'a> {
    problem: &'p Prepared<'a, Unbalanced>,
    at: Evaluation,
    sources: Marginal,
    /// The indices of the sources, unless they are all.
    sample: Option<Vec<usize>>,
}

impl<'p, 'a> UnbalancedCheck<'p, 'a> {
    /// Measures the plan of `g` against the whole cost, with the problem's own semi-dual.
    pub fn new(
        problem: &'p Prepared<'a, Unbalanced>,
        dual: &mut SemiDual,
        g: &[f64],
    ) -> Result<Self> {
        let at = dual.evaluate(g, problem.epsilon(), 0.0)?;
        Ok(Self { problem, at, sources: dual.sources().clone(), sample: None })
    }

    /// Estimates the same from `rows`, which were drawn in proportion to their weights.
    #[doc(hidden)]
    pub fn estimate(
        problem: &'p Prepared<'a, Unbalanced>,
        run: &Run,
        mut rows: Vec<usize>,
        g: &[f64],
    ) -> Result<Self> {
        rows.sort_unstable();
        let share = |draws: &[usize]| draws.len() as f64 / rows.len() as f64;
        let shares: Vec<f64> = rows.chunk_by(usize::eq).map(share).collect();
        rows.dedup();
        let (mut sources, targets) = problem.marginals();
        sources = Marginal::new(&shares, sources.mass, sources.penalty);
        let sweeps =
            run.load_lazily(&problem.cost().select(&rows, &(0..g.len()).collect::<Vec<_>>()))?;
        let mut dual = SemiDual::new(&*sweeps, sources.clone(), targets)?;
        let at = dual.evaluate(g, problem.epsilon(), 0.0)?;
        Ok(Self { problem, at, sources, sample: Some(rows) })
    }

    /// The solution at `g` in linear time, with figures from a few evenly spread rows.
    #[doc(hidden)]
    pub fn hurried(
        problem: &'p Prepared<'a, Unbalanced>,
        run: &Run,
        g: &[f64],
        stopped: Status,
    ) -> Result<Solution<'a>> {
        let rows = problem.spread_rows();
        uninterrupted(|| Self::estimate(problem, run, rows, g)?.finish(run, Some(stopped)))
    }

    /// What was measured.
    pub fn evaluation(&self) -> &Evaluation {
        &self.at
    }

    /// The rows that were measured, with the weights that they stood for.
    #[doc(hidden)]
    pub fn sources(&self) -> &Marginal {
        &self.sources
    }

    /// Whether the residual and the relative duality gap are proven to meet `tolerance`, which an
    /// estimate never is.
    pub fn proves(&self, tolerance: f64) -> bool {
        self.shortfall(tolerance).is_none()
    }

    /// A residual r opens a gap of about ρ₂ r², which a huge ρ₂ makes large.
    #[doc(hidden)]
    pub fn shortfall(&self, tolerance: f64) -> Option<Shortfall> {
        /// The multiple of the tolerance that the gap must meet.
        const GAP: f64 = 10.0;
        if self.sample.is_some() || !self.at.meets(tolerance) {
            return Some(Shortfall::Residual);
        }
        let ((dual, gap), cost) = (self.dual_and_gap(), self.at.cost.unwrap_or(0.0));
        let excess = gap.abs() / (GAP * tolerance * (cost.abs() + (dual - cost).abs()));
        let order = if self.problem.original.penalties().1 == Penalty::Exact { 1.0 } else { 0.5 };
        (excess > 1.0).then(|| Shortfall::Objective(self.at.residual / excess.powf(order)))
    }

    /// The dual objective, and how far the objective lies above it.
    fn dual_and_gap(&self) -> (f64, f64) {
        let (at, (_, targets), (constant, _)) =
            (&self.at, self.problem.marginals(), self.problem.left_out());
        // A penalty on the mere rounding of the column sums would be noise, times ρ.
        let is_optimal = self.sample.is_none() && at.residual <= WITHIN_NOISE * at.noise;
        let gaps = (0..at.g.len()).filter(|_| !is_optimal).map(|j| column_gap(&targets, at, j));
        let (mut dual, gap) = (constant.0 + constant.1 - at.value, accurate_sum(gaps));

        // At a huge ε the entropic term is smaller than the rounding of ε times the masses.
        let (cost, mass) = (at.cost.unwrap_or(f64::NAN), at.log_mass.exp());
        let paid = dot(&at.row_sums, &at.f) + dot(&at.column_sums, &at.g);
        let entropic = constant.0 - at.epsilon * mass + paid - cost;
        if entropic.abs() <= 64.0 * f64::EPSILON * constant.0 {
            let terms = |side: &Marginal, potentials: &[f64]| {
                let terms = side.weights.iter().zip(potentials);
                accurate_sum(
                    terms.map(|(weight, &potential)| weight * side.penalty.dual_term(potential)),
                )
            };
            dual =
                cost + (terms(&self.sources, &at.f) + terms(&targets, &at.g) - paid) + constant.1;
        }
        (dual, gap)
    }

    /// The solution of the original problem. It is [`Status::Converged`] exactly if the check
    /// proves the tolerance, and else has the status `stopped`, or [`Status::Stalled`] if there is
    /// none.
    pub fn finish(self, run: &Run, stopped: Option<Status>) -> Result<Solution<'a>> {
        let status = Status::after_check(self.proves(run.tolerance()), stopped);
        let (at, (_, targets)) = (&self.at, self.problem.marginals());
        if !at.residual.is_finite() {
            return Err(Error::unsupported(
                "the plan's mass overflows: a KL penalty makes it grow as exp(−cost / ρ), and \
                 the costs or the warm start are too far from zero for this ρ and ε",
            ));
        }
        let mut parts =
            self.problem.restore(run, status, at, (&self.sources, self.sample.as_deref()))?;
        let ((dual, gap), (_, unmoved)) = (self.dual_and_gap(), self.problem.left_out());
        (parts.objective, parts.dual_objective) = (dual + gap, Some(dual));
        parts.cost = at.cost.unwrap_or(f64::NAN);
        parts.marginal_error = (unmoved
            + l1_distance(&at.row_sums, &self.sources.weights)
            + l1_distance(&at.column_sums, &targets.weights))
            / self.problem.original.mass();
        (parts.mass, parts.residual) = (at.log_mass.exp(), Some(at.residual));
        parts.is_estimate = self.sample.is_some();
        Ok(parts.into())
    }
}

/// Column j's share of the objective less the dual objective: the penalty of its sum, measured from
/// its demand. Summing the objective this way spares it the cancellation that a large ρ brings.
fn column_gap(targets: &Marginal, at: &Evaluation, j: usize) -> f64 {
    let (weight, sum, demand, g) = (targets.weights[j], at.column_sums[j], at.demands[j], at.g[j]);
    match targets.penalty {
        Penalty::Exact => (sum - demand) * g,
        Penalty::L2 { .. } | Penalty::TotalVariation { .. } => f64::NAN,
        Penalty::ChiSquared { rho } => rho * (sum - demand) * ((sum - demand) / weight) / 2.0,
        Penalty::Kl { rho } => match (sum / weight).ln() + g / rho {
            f64::NEG_INFINITY => rho * demand,
            log if log.abs() < 1.0 => rho * sum * (log + (-log).exp_m1()),
            log => rho * (sum * (log - 1.0) + demand),
        },
    }
}
