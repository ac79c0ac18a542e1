//! Plans of low non-negative rank, and the proof that one is stationary.
//!
//! A plan is Q diag(1/g) Rᵀ, where Q couples a to the masses g of r *hubs*, and R couples b to them.
//! To first order, the best move sends each point to the hub of least slope, under prices h that
//! balance the two sides at every hub. Any h bounds the gain of that move.

use ndarray::{Array1, Array2, Axis};

use crate::numeric::polytope::marginal_error;
use crate::numeric::{accurate_sum, dot};
use crate::run::Run;
use crate::solution::Parts;
use crate::sweep::Layout;
use crate::{Error, Exact, Nonlinear, Plan, Problem, Result, Solution, Status};

/// The kind of a problem of kind `K`, exact or non-linear, over the plans of a given non-negative
/// rank. It is not convex.
#[derive(Clone, Debug)]
pub struct LowRank<K = Exact> {
    rank: usize,
    whole: K,
}

impl<'a> Problem<'a> {
    /// The same problem, over plans Q diag(1/g) Rᵀ whose factors have `rank` columns.
    pub fn low_rank(&self, rank: usize) -> Result<Problem<'a, LowRank>> {
        self.of_rank(rank)
    }
}

impl<'a, 'l> Problem<'a, Nonlinear<'l>> {
    /// The same problem, over plans Q diag(1/g) Rᵀ whose factors have `rank` columns. The loss must
    /// be Gromov–Wasserstein with the square.
    pub fn low_rank(&self, rank: usize) -> Result<Problem<'a, LowRank<Nonlinear<'l>>>> {
        self.of_rank(rank)
    }
}

impl<'a, K: Clone> Problem<'a, K> {
    fn of_rank(&self, rank: usize) -> Result<Problem<'a, LowRank<K>>> {
        let (m, n) = self.cost.shape();
        if !(1..=m.min(n)).contains(&rank) {
            let expected = "from 1 to the number of points on the smaller side";
            return Err(Error::parameter("the rank", rank, expected));
        }
        let is_whole =
            matches!(self.cost.layout(), Layout::Sparse(it) if it.len() == m.saturating_mul(n));
        if self.cost.may_forbid() && !is_whole {
            return Err(Error::unsupported("a plan of low rank needs every pair to be allowed"));
        }
        Ok(self.with_kind(LowRank { rank, whole: self.kind.clone() }))
    }
}

impl<'a, K: Clone> Problem<'a, LowRank<K>> {
    /// The most non-negative rank of a plan.
    pub fn rank(&self) -> usize {
        self.kind.rank
    }

    /// The same problem, over all plans.
    pub fn full_rank(&self) -> Problem<'a, K> {
        self.with_kind(self.kind.whole.clone())
    }
}

/// A plan of low rank at mass 1, with its objective and slopes at the problem's own mass.
#[derive(Clone, Debug)]
#[doc(hidden)]
#[allow(clippy::exhaustive_structs)]
pub struct Factored {
    /// Q and R, with a row for each hub.
    pub factors: [Array2<f64>; 2],
    /// The gradient for each of them, in the same layout.
    pub slopes: [Array2<f64>; 2],
    /// ⟨C, P⟩.
    pub cost: f64,
    /// The objective.
    pub objective: f64,
    /// Its rounding error.
    pub noise: f64,
}

impl Factored {
    /// The least slope of each source and of each target, with `prices` added for the sources and
    /// taken off for the targets.
    fn potentials(&self, prices: &[f64]) -> [Array1<f64>; 2] {
        [(0, 1.0), (1, -1.0)].map(|(side, sign)| {
            let mut least = Array1::from_elem(self.slopes[side].ncols(), f64::INFINITY);
            for (slopes, price) in self.slopes[side].outer_iter().zip(prices) {
                least.zip_mut_with(&slopes, |least, slope| {
                    let priced = slope + sign * price;
                    *least = if priced < *least { priced } else { *least };
                });
            }
            least
        })
    }

    /// The most that any move could gain to first order, over the size of the objective.
    pub fn relative_gap<K>(&self, problem: &Problem<K>, prices: &[f64]) -> f64 {
        let [f, g] = self.potentials(prices).map(|potentials| potentials.to_vec());
        let bound = (dot(problem.source_weights(), &f) + dot(problem.target_weights(), &g))
            / problem.mass();
        let hubs =
            (0..2).flat_map(|k| self.factors[k].outer_iter().zip(self.slopes[k].outer_iter()));
        let gain = accurate_sum(hubs.map(|(masses, slopes)| masses.dot(&slopes))) - bound;
        let gain = gain.max(0.0) + self.noise;
        if gain == 0.0 { 0.0 } else { gain / self.objective.abs() }
    }

    /// The solution, which is converged exactly if its marginal error and its relative gap meet the
    /// tolerance.
    pub fn finish<K>(
        self,
        run: &Run,
        problem: &Problem<K>,
        prices: &[f64],
        stopped: Option<Status>,
    ) -> Solution<'static> {
        let (gap, mass) = (self.relative_gap(problem, prices), problem.mass());
        let [f, g] = self.potentials(prices).map(|potentials| (potentials / mass).to_vec());
        let [q, r] = self.factors.map(|factor| factor * mass);
        let hubs = (q.sum_axis(Axis(1)) + r.sum_axis(Axis(1))) / 2.0;
        let plan = Plan::factored(q, hubs, r);
        let (rows, columns) = (plan.source_marginal().to_vec(), plan.target_marginal().to_vec());
        let error =
            marginal_error((&rows, &columns), problem.source_weights(), problem.target_weights());
        let status = Status::after_check(gap.max(error) <= run.tolerance(), stopped);
        let mut parts = Parts::new(run, status, plan, problem.centred(f, g));
        (parts.cost, parts.objective, parts.residual) = (self.cost, self.objective, Some(gap));
        (parts.marginal_error, parts.mass) = (error, accurate_sum(rows));
        parts.into()
    }
}
