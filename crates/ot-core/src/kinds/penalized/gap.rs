//! Proof that a sparse plan of a penalized or a quadratic problem is nearly optimal.
//!
//! With no regulariser, any plan that keeps the exact side is feasible, and so are the potentials of
//! a price sweep. With the quadratic one, any potentials are, and the dual objective is
//! Σ ψ(f) + Σ ψ(g) − Σ [fᵢ + gⱼ − Cᵢⱼ]₊² / 2E.

use super::prepare::Ruled;
use super::rule::Rule;
use crate::cost::CostReader;
use crate::numeric::polytope::marginal_error;
use crate::numeric::{SparseMatrix, accurate_sum};
use crate::run::Run;
use crate::solution::Parts;
use crate::sweep::{Price, Sweeps};
use crate::{Error, Penalty, Plan, Result, Solution, Status};

/// The rounding error of an objective, as a share of the magnitude of its terms.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

/// The best plan and the best potentials that a solver has found.
#[derive(Debug)]
#[doc(hidden)]
pub struct DualityGap<'p, 'a> {
    problem: &'p Ruled<'a>,
    /// The highest g that leaves each f above its floor.
    ceilings: Vec<f64>,
    primal: Option<Primal>,
    dual: Option<Dual>,
}

#[derive(Debug)]
struct Primal {
    plan: SparseMatrix,
    cost: f64,
    objective: f64,
    /// The objective with |C| in place of C.
    magnitude: f64,
    /// The L1 error of the exact sides, over the mass.
    violation: f64,
    /// The charges of a plan that pays nothing and keeps all the weights but for rounding, or else 0.
    /// Its true objective is 0, to which no relative gap can be proved.
    noise: f64,
}

#[derive(Debug)]
struct Dual {
    f: Vec<f64>,
    g: Vec<f64>,
    bound: f64,
    magnitude: f64,
}

impl<'p, 'a> DualityGap<'p, 'a> {
    /// A gap with neither bound yet.
    pub fn new(problem: &'p Ruled<'a>) -> Self {
        let ceilings = problem.rules[1].iter().map(|rule| rule.ceiling).collect();
        Self { problem, ceilings, primal: None, dual: None }
    }

    /// Fails if the objective has no least value. It must come before any potentials are offered.
    pub fn check_bounded(&mut self, sweeps: &dyn Sweeps) -> Result<()> {
        let [rows, columns] = &self.problem.rules;
        if rows[0].floor().is_infinite() {
            return Ok(());
        }
        let highest = sweeps.column_minima(&vec![rows[0].floor(); rows.len()])?;
        if highest.iter().any(|&highest| highest < columns[0].floor()) {
            return Err(Error::input(
                "the objective is unbounded: a cost is under −(ρ₁ + ρ₂), so mass made there pays",
            ));
        }
        self.ceilings.iter_mut().zip(highest).for_each(|(ceiling, g)| *ceiling = ceiling.min(g));
        Ok(())
    }

    /// With no regulariser, scales `plan` to an exact side and keeps it if it is the best so far.
    /// With one, keeps it in any case.
    pub fn offer_plan(&mut self, mut plan: SparseMatrix) {
        let (weight, rules) = (self.problem.regularization, &self.problem.rules);
        let exact = (0..2).find(|&side| rules[side][0].penalty == Penalty::Exact);
        if let Some(side) = exact.filter(|_| weight == 0.0) {
            let sums = <[Vec<f64>; 2]>::from(plan.sums());
            let scaled = |(i, j, mass): (usize, usize, f64)| {
                let k = [i, j][side];
                (i, j, mass / sums[side][k] * rules[side][k].weight)
            };
            plan = SparseMatrix::from_entries(plan.shape(), plan.entries().map(scaled).collect());
        }
        let mut reader = CostReader::new(self.problem.prepared.cost());
        let paid: Vec<f64> = plan.entries().map(|(i, j, mass)| mass * reader.entry(i, j)).collect();
        let (rows, columns) = plan.sums();
        let points = || rules.iter().flatten().zip(rows.iter().chain(&columns));
        let charges = accurate_sum(points().map(|(rule, &sum)| rule.charge(sum)))
            + accurate_sum(plan.entries().map(|entry| weight / 2.0 * entry.2 * entry.2))
            + self.problem.left_out();
        let errors = points().filter(|point| point.0.penalty == Penalty::Exact);
        let violation = errors.map(|(rule, sum)| (rule.weight - sum).abs()).sum::<f64>()
            / self.problem.mass(exact.unwrap_or(0));
        let cost = accurate_sum(paid.iter().copied());
        let (objective, magnitude) =
            (cost + charges, paid.iter().map(|paid| paid.abs()).sum::<f64>() + charges);
        let drift: f64 = points().map(|(rule, sum)| (rule.weight - sum).abs()).sum();
        let is_free = weight == 0.0 && paid.iter().all(|&paid| paid == 0.0);
        let is_kept = drift <= ROUNDING * 1e3 * self.problem.mass(0);
        let noise = if is_free && is_kept { charges - self.problem.left_out() } else { 0.0 };
        // A huge ρ makes much even of rounding, and that is no longer an objective of 0.
        let is_slight = noise > 0.0
            && noise <= 1e-9 * self.problem.mass(0) * self.problem.prepared.largest_cost();
        let noise = if is_slight { noise } else { 0.0 };
        // Any feasible plan is better than one that is not.
        let rank = |violation: f64, objective| (violation > ROUNDING * 1e3, objective);
        let is_better = |best: &Primal| {
            weight > 0.0 || rank(violation, objective) <= rank(best.violation, best.objective)
        };
        if objective.is_finite() && self.primal.as_ref().is_none_or(is_better) {
            self.primal = Some(Primal { plan, cost, objective, magnitude, violation, noise });
        }
    }

    /// Measures potentials against the whole cost. With no regulariser, they are first made
    /// feasible, and kept only if they raise the bound.
    pub fn offer_potentials(&mut self, sweeps: &dyn Sweeps, f: &[f64], g: &[f64]) -> Result<()> {
        let (weight, [rows, columns]) = (self.problem.regularization, &self.problem.rules);
        let (mut f, mut g, mut excess) = (f.to_vec(), g.to_vec(), 0.0);
        if weight > 0.0 {
            let pairs = sweeps.price(&Price::pairs(&g).below(&f))?.pairs;
            let pressures = pairs.entries().map(|(i, j, cost)| f[i] - (cost - g[j]));
            excess = accurate_sum(pressures.map(|it| it * (it / weight))) / 2.0;
        } else {
            for (g, ceiling) in g.iter_mut().zip(&self.ceilings) {
                *g = g.min(*ceiling).max(columns[0].floor());
            }
            f = sweeps.price(&Price::minima(&g))?.minima;
            f.iter_mut().zip(rows).for_each(|(f, rule)| *f = f.min(rule.ceiling).max(rule.floor()));
        }
        let points = || rows.iter().chain(columns).zip(f.iter().chain(&g));
        let terms = || points().map(|(rule, &u)| rule.dual(u));
        let size =
            |(rule, &u): (&Rule, &f64)| rule.dual(u).abs().max(rule.demand(u).0.abs() * u.abs());
        let magnitude = points().map(size).sum::<f64>() + excess;
        let bound = accurate_sum(terms()) - excess + self.problem.left_out()
            - 4.0 * f64::EPSILON * magnitude;
        if bound.is_finite() && self.dual.as_ref().is_none_or(|it| weight > 0.0 || bound > it.bound)
        {
            self.dual = Some(Dual { f, g, bound, magnitude });
        }
        Ok(())
    }

    /// Takes the plan of the warm start, with the c-transform of its potentials, if they prove more.
    pub fn try_warm_start(&mut self, run: &Run, sweeps: &dyn Sweeps) -> Result<()> {
        let prepared = &self.problem.prepared;
        let start = prepared.warm_entries(run).zip(prepared.warm_potentials(run));
        let Some((plan, g)) = start else { return Ok(()) };
        let (mut other, f) = (Self::new(self.problem), sweeps.price(&Price::minima(&g))?.minima);
        other.offer_plan(plan);
        // No pair may be left with a pressure from rounding, which a tiny E would magnify.
        let top = g.iter().fold(0.0, |top: f64, g| top.max(g.abs()));
        let f: Vec<f64> = f.iter().map(|f| f - 16.0 * f64::EPSILON * (f.abs() + top)).collect();
        other.offer_potentials(sweeps, &f, &g)?;
        if other.error().total_cmp(&self.error().abs()).is_lt() {
            *self = other;
        }
        Ok(())
    }

    /// What the tolerance bounds: the gap beyond rounding, over the size of the objective. With the
    /// quadratic regulariser, it is the marginal error or a tenth of that gap, if that is more.
    pub fn error(&self) -> f64 {
        let (Some(primal), Some(dual)) = (&self.primal, &self.dual) else { return f64::INFINITY };
        // Potentials that dwarf the objective excuse little, unless there is next to none.
        let rounding = ROUNDING * (primal.magnitude + dual.magnitude);
        let is_nil = primal.magnitude - primal.noise <= ROUNDING * rounding;
        let excuse = if is_nil { rounding } else { rounding.min(1e-9 * primal.magnitude) };
        let gap = (primal.objective - dual.bound).abs() - excuse - primal.noise;
        match self.problem.regularization > 0.0 {
            true => (gap / primal.magnitude / 10.0).max(primal.violation),
            false if primal.violation > ROUNDING * 1e3 => f64::INFINITY,
            false if gap <= 0.0 => 0.0,
            false => gap / primal.objective.abs(),
        }
    }

    /// The solution of the original problem, which is converged exactly if the [`error`](Self::error)
    /// meets the tolerance. If no plan was offered, it has the simplest one.
    pub fn finish(mut self, run: &Run, stopped: Option<Status>) -> Result<Solution<'a>> {
        let (prepared, weight) = (&self.problem.prepared, self.problem.regularization);
        let (m, n) = prepared.cost().shape();
        if self.primal.as_ref().is_none_or(|it| weight == 0.0 && it.violation > ROUNDING * 1e3) {
            self.offer_plan(self.simplest_plan());
        }
        let (error, is_exact) = (self.error(), weight == 0.0);
        let status = Status::after_check(error <= run.tolerance(), stopped);
        let Some(primal) = self.primal else {
            return Err(Error::unsupported(
                "the objective overflows; the costs or ρ are too large",
            ));
        };
        let bound = self.dual.as_ref().map(|dual| dual.bound);
        let (f, g) = self.dual.map_or((vec![0.0; m], vec![0.0; n]), |dual| (dual.f, dual.g));
        let plan = prepared.deal(&primal.plan, 1.0);
        let (status, (idle, mut f, mut g)) = prepared.extended(run, status, &plan, (&f, &g))?;
        for (side, potentials) in [&mut f, &mut g].into_iter().enumerate() {
            for k in self.problem.reductions()[side].dropped() {
                // A point with weight is left out only if it has no allowed partner.
                let rule = &self.problem.original[side][k];
                let is_lone = rule.weight > 0.0 && rule.ceiling.is_finite();
                potentials[k] =
                    if is_lone { rule.ceiling } else { potentials[k].min(rule.ceiling) };
            }
        }
        let (problem, (rows, columns)) = (&prepared.original, plan.sums());
        let potentials = if is_exact { (f, g) } else { problem.centred(f, g) };
        let mut parts = Parts::new(run, status, Plan::sparse(plan, idle), potentials);
        (parts.cost, parts.objective) = (primal.cost, primal.objective);
        if is_exact {
            parts.lower_bound = bound.map(|bound| bound.min(primal.objective));
        } else {
            parts.dual_objective = bound;
        }
        let (a, b) = (problem.source_weights(), problem.target_weights());
        (parts.marginal_error, parts.mass) =
            (marginal_error((&rows, &columns), a, b), accurate_sum(rows));
        Ok(parts.into())
    }

    /// Each point of an exact side with one allowed partner, and no other entry.
    fn simplest_plan(&self) -> SparseMatrix {
        let (cost, rules) = (self.problem.prepared.cost(), &self.problem.rules);
        let ((m, n), mut reader, mut entries) = (cost.shape(), CostReader::new(cost), Vec::new());
        if let Some(side) = (0..2).find(|&side| rules[side][0].penalty == Penalty::Exact) {
            let mut pairs = vec![(0, 0); rules[side].len()];
            if cost.may_forbid() {
                (0..m).for_each(|i| reader.allowed(i, |j, _| pairs[[i, j][side]] = (i, j)));
            } else {
                let len = pairs.len();
                pairs
                    .iter_mut()
                    .enumerate()
                    .for_each(|(k, pair)| *pair = (k * m / len, k * n / len));
            }
            entries
                .extend(pairs.iter().zip(&rules[side]).map(|(&(i, j), rule)| (i, j, rule.weight)));
        }
        SparseMatrix::from_entries((m, n), entries)
    }
}
