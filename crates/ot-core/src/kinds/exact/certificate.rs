//! Proof that a plan is nearly optimal: its cost from above, and dual potentials from below.

use super::rounding::{round, serve_light_points};
use crate::cost::CostReader;
use crate::numeric::polytope::FEASIBLE;
use crate::numeric::{SparseMatrix, accurate_sum, dot, l1_distance};
use crate::plan::Deferred;
use crate::prepare::Prepared;
use crate::run::Run;
use crate::run::stop::checkpoint;
use crate::solution::Parts;
use crate::sweep::{Layout, Price, Prices, Sweeps, check};
use crate::{Error, Exact, Plan, Result, Solution, Status};

/// The best feasible plan and the best feasible potentials that a solver has found.
#[derive(Debug)]
pub struct Certificate<'p, 'a> {
    problem: &'p Prepared<'a, Exact>,
    primal: Option<Primal>,
    dual: Option<Dual>,
    allowance: f64,
    /// The mean size of the row minima, once they have been seen.
    row_minima: f64,
}

#[derive(Debug)]
struct Primal {
    plan: SparseMatrix,
    cost: f64,
    /// ⟨|C|, P⟩.
    magnitude: f64,
    /// The largest |Cᵢⱼ| that the plan pays.
    dearest: f64,
}

#[derive(Debug)]
struct Dual {
    f: Vec<f64>,
    g: Vec<f64>,
    /// ⟨a, f⟩ + ⟨b, g⟩, less its rounding error.
    bound: f64,
    /// ⟨a, |f|⟩ + ⟨b, |g|⟩.
    magnitude: f64,
}

/// The rounding error of the two sums, as a share of their magnitudes.
const ROUNDING: f64 = 32.0 * f64::EPSILON;
/// Potentials that dwarf the cost round badly. They may excuse only this share of ⟨|C|, P⟩, unless
/// the costs that the plan pays, or the row minima, make them that large.
const LARGEST_EXCUSE: f64 = 1e-9;

impl<'p, 'a> Certificate<'p, 'a> {
    /// A certificate with neither bound yet.
    pub fn new(problem: &'p Prepared<'a, Exact>) -> Self {
        Self { problem, primal: None, dual: None, allowance: 0.0, row_minima: 0.0 }
    }

    /// Lets a gap of `allowance`, in units of cost at mass 1, count as none.
    #[doc(hidden)]
    #[must_use]
    pub fn allowing(self, allowance: f64) -> Self {
        Self { allowance, ..self }
    }

    /// Keeps `plan` if it is feasible and no dearer than the best so far, and says if it did.
    pub fn offer_plan(&mut self, plan: SparseMatrix) -> bool {
        if check::sparse(self.problem.cost().shape(), &plan).is_err()
            || plan.entries().fold(false, |any, (_, _, mass)| any | (mass < 0.0))
        {
            return false;
        }
        let (rows, columns) = plan.sums();
        let error = l1_distance(&rows, self.problem.a()) + l1_distance(&columns, self.problem.b());
        if error.is_nan() || error > FEASIBLE {
            return false;
        }
        let plan = match &self.dual {
            Some(dual) => serve_light_points(self.problem, plan, (&dual.f, &dual.g)),
            None => plan,
        };
        let mut reader = CostReader::new(self.problem.cost());
        let mut paid = Vec::with_capacity(plan.len());
        plan.entries().for_each(|(i, j, mass)| paid.push((mass, reader.entry(i, j))));
        let cost = accurate_sum(paid.iter().map(|(mass, cost)| mass * cost));
        let is_kept = cost.is_finite() && self.primal.as_ref().is_none_or(|best| cost <= best.cost);
        if is_kept {
            let magnitude = paid.iter().map(|(mass, cost)| mass * cost.abs()).sum();
            let dearest = paid.iter().map(|(_, cost)| cost.abs()).fold(0.0, f64::max);
            self.primal = Some(Primal { plan, cost, magnitude, dearest });
        }
        is_kept
    }

    /// Runs a price sweep. Its minima and the request's potentials are dual feasible, so they are
    /// kept if they raise the lower bound.
    pub fn price(&mut self, sweeps: &dyn Sweeps, request: &Price) -> Result<Prices> {
        let prices = sweeps.price(request)?;
        self.offer_potentials(&prices.minima, request.column_potentials);
        Ok(prices)
    }

    /// Raises each gⱼ as far as `f` allows, keeps the pair if it raises the lower bound, and
    /// returns that g.
    pub fn tighten(&mut self, sweeps: &dyn Sweeps, f: &[f64]) -> Result<Vec<f64>> {
        let g = sweeps.column_minima(f)?;
        self.offer_potentials(f, &g);
        Ok(g)
    }

    /// Keeps potentials if they raise the lower bound. The caller vouches that fᵢ + gⱼ ≤ Cᵢⱼ for
    /// every pair; [`price`](Self::price) and [`tighten`](Self::tighten) need no such promise.
    #[doc(hidden)]
    pub fn offer_potentials(&mut self, f: &[f64], g: &[f64]) {
        let (a, b) = (self.problem.a(), self.problem.b());
        let magnitude = self.problem.magnitude(f, g);
        if g.iter().all(|&g| g == 0.0) {
            self.row_minima = magnitude;
        }
        let bound = dot(a, f) + dot(b, g) - 4.0 * f64::EPSILON * magnitude;
        if bound.is_finite() && self.dual.as_ref().is_none_or(|best| bound > best.bound) {
            self.dual = Some(Dual { f: f.to_vec(), g: g.to_vec(), bound, magnitude });
        }
    }

    /// Offers a vertex, and the target potentials that should prove it optimal.
    #[doc(hidden)]
    pub fn offer_vertex(
        &mut self,
        sweeps: &dyn Sweeps,
        plan: SparseMatrix,
        g: &[f64],
    ) -> Result<()> {
        // The free constant is chosen to keep both potentials small, and so their rounding.
        let mean = dot(self.problem.b(), g);
        self.price(sweeps, &Price::minima(&g.iter().map(|g| g - mean).collect::<Vec<_>>()))?;
        self.offer_plan(plan);
        if self.relative_gap() > 0.0 {
            self.price(sweeps, &Price::minima(&vec![0.0; g.len()]))?;
        }
        Ok(())
    }

    /// The best lower bound, for mass 1; −∞ while there is none.
    pub fn lower_bound(&self) -> f64 {
        self.dual.as_ref().map_or(f64::NEG_INFINITY, |dual| dual.bound)
    }

    /// The cost of the best plan, for mass 1; +∞ while there is none.
    pub fn upper_bound(&self) -> f64 {
        self.primal.as_ref().map_or(f64::INFINITY, |primal| primal.cost)
    }

    /// The gap beyond rounding error, over |cost|; +∞ while a bound is missing.
    pub fn relative_gap(&self) -> f64 {
        let (Some(primal), Some(dual)) = (&self.primal, &self.dual) else { return f64::INFINITY };
        let magnitude = primal.magnitude + dual.magnitude;
        let inherent = ROUNDING * 8.0 * (primal.dearest + self.row_minima);
        let rounding = (ROUNDING * magnitude).min(inherent.max(LARGEST_EXCUSE * primal.magnitude));
        // A cost well under the bound belongs to a plan that is not feasible after all.
        let shortfall = dual.bound - primal.cost - LARGEST_EXCUSE * magnitude;
        let gap = (primal.cost - dual.bound - rounding).max(shortfall) - self.allowance;
        if gap <= 0.0 { 0.0 } else { gap / primal.cost.abs() }
    }

    /// The solution of the original problem. It is [`Status::Converged`] exactly if the gap meets
    /// the tolerance, and else has the status `stopped`, or [`Status::Stalled`] if there is none.
    ///
    /// A solve that was stopped before it had a plan gets one here, in linear time.
    pub fn finish(mut self, run: &Run, stopped: Option<Status>) -> Result<Solution<'a>> {
        let ((m, n), cost) = (self.problem.cost().shape(), self.problem.cost());
        let (zeros, is_cut_short) = ((vec![0.0; m], vec![0.0; n]), checkpoint().is_err());
        if is_cut_short && self.primal.is_none() {
            let empty = SparseMatrix::from_entries((m, n), Vec::new());
            self.offer_plan(round(self.problem, &empty, &empty, (&zeros.0, &zeros.1)));
        }
        // No distance is negative.
        if self.dual.is_none() && matches!(cost.layout(), Layout::Points(_)) {
            self.offer_potentials(&zeros.0, &zeros.1);
        }
        let status = Status::after_check(self.relative_gap() <= run.tolerance(), stopped);
        let Some(primal) = self.primal.filter(|_| is_cut_short || self.dual.is_some()) else {
            return Err(Error::unsupported(format!(
                "{} found no finite bounds on the cost; the costs may be too large for f64",
                run.name()
            )));
        };
        let bounds = (self.dual.as_ref().map(|dual| dual.bound.min(primal.cost)), primal.cost);
        let (f, g) = self.dual.map_or(zeros, |dual| (dual.f, dual.g));
        self.problem.restore(run, status, &primal.plan, (&f, &g), bounds)
    }
}

/// The figures of a plan and of potentials that a solver knows to be feasible, at the problem's mass.
#[derive(Clone, Copy, Debug)]
#[allow(clippy::exhaustive_structs)]
pub struct Proof {
    /// ⟨C, P⟩, for costs that are not negative.
    pub cost: f64,
    /// ⟨a, f⟩ + ⟨b, g⟩.
    pub bound: f64,
    /// ⟨a, |f|⟩ + ⟨b, |g|⟩.
    pub magnitude: f64,
    /// The plan's marginal error.
    pub marginal_error: f64,
    /// The plan's mass.
    pub mass: f64,
}

/// The solution of a method in closed form, with every point in use, unless rounding spoils its proof.
pub fn vouched(
    run: &Run,
    answer: impl Deferred + 'static,
    proof: Proof,
) -> Option<Solution<'static>> {
    let Proof { cost, bound, magnitude, marginal_error, mass } = proof;
    let rounding = (ROUNDING * (cost + magnitude)).min(LARGEST_EXCUSE * cost);
    let bound = bound - 4.0 * f64::EPSILON * magnitude;
    ((cost - bound).abs() <= rounding && marginal_error <= 1e-12).then(|| {
        let mut parts = Parts::new(
            run,
            Status::Converged,
            Plan::deferred(Box::new(answer)),
            Default::default(),
        );
        (parts.cost, parts.objective, parts.lower_bound) = (cost, cost, Some(bound.min(cost)));
        (parts.marginal_error, parts.mass) = (marginal_error, mass);
        parts.into()
    })
}
