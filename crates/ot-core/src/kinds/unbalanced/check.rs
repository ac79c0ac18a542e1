//! Proof that unbalanced potentials meet the tolerance, or an estimate where proof is out of reach.

use super::semi_dual::{Evaluation, Marginal, SemiDual};
use crate::numeric::{accurate_sum, l1_distance};
use crate::prepare::Prepared;
use crate::run::Run;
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

    /// What was measured.
    pub fn evaluation(&self) -> &Evaluation {
        &self.at
    }

    /// The rows that were measured, with the weights that they stood for.
    #[doc(hidden)]
    pub fn sources(&self) -> &Marginal {
        &self.sources
    }

    /// Whether the residual is proven to meet `tolerance`, which an estimate never is.
    pub fn proves(&self, tolerance: f64) -> bool {
        self.sample.is_none() && self.at.meets(tolerance)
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
        let (constant, unmoved) = self.problem.left_out();
        let dual = constant - at.value;
        let gaps = (0..at.g.len()).map(|j| column_gap(&targets, at, j));
        (parts.objective, parts.dual_objective) = (dual + accurate_sum(gaps), Some(dual));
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
        Penalty::ChiSquared { rho } => rho * (sum - demand) * ((sum - demand) / weight) / 2.0,
        Penalty::Kl { rho } => match (sum / weight).ln() + g / rho {
            f64::NEG_INFINITY => rho * demand,
            log if log.abs() < 1.0 => rho * sum * (log + (-log).exp_m1()),
            log => rho * (sum * (log - 1.0) + demand),
        },
    }
}
