//! A partial problem as an exact one, with a dummy source and a dummy target; and the way back.
//!
//! The dummies take what is not moved, for nothing. The pair of the two is dear enough never to be
//! used, so the [`Certificate`](crate::toolkit::Certificate) of the exact problem proves this one.

use crate::cost::CostReader;
use crate::kinds::penalized::prepare::Ruled;
use crate::kinds::penalized::rule::Rule;
use crate::numeric::polytope::marginal_error;
use crate::numeric::{SparseMatrix, accurate_sum};
use crate::prepare::{Prepared, Twins};
use crate::run::Run;
use crate::run::stop::unless_stopped;
use crate::solution::Parts;
use crate::sweep::Price;
use crate::{Entropic, Error, Partial, Plan, Problem, Result, Solution, WarmStart};

/// What is left over by rounding alone, as a share of a side's mass.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

impl<'a> Ruled<'a> {
    /// Prepares a partial problem. Whether it is feasible shows once it is [bordered](Self::bordered).
    pub fn partial<R>(problem: &Problem<'a, Partial<R>>) -> Result<Self> {
        let weights = (problem.source_weights(), problem.target_weights());
        let twins = Some(Twins::Merge);
        let prepared = Prepared::partnered(&problem.with_kind(()), weights, twins, [false; 2])?;
        let mut ruled = Self::new(prepared, 0.0, |_, weight| Rule::at_most(weight));
        let (moved, most) = (problem.moved_mass(), ruled.mass(0).min(ruled.mass(1)));
        ruled.moved = Some(moved.min(most));
        if moved > most * (1.0 + 1e3 * ROUNDING) {
            return Err(unreachable(moved));
        }
        Ok(ruled)
    }

    /// Prepares one with an entropic term, or says why it is infeasible.
    pub fn entropic_partial(problem: &Problem<'a, Partial<Entropic>>) -> Result<Self> {
        let ruled = Self { regularization: problem.epsilon(), ..Self::partial(problem)? };
        if problem.cost().may_forbid() {
            Prepared::unarranged(&ruled.with_corner(0.0)?).map_err(|error| ruled.explain(error))?;
        }
        Ok(ruled)
    }

    /// Restates an error of the bordered problem.
    pub fn explain(&self, error: Error) -> Error {
        match (error, self.moved) {
            (Error::Infeasible { .. }, Some(moved)) => unreachable(moved),
            (error, _) => error,
        }
    }

    /// The exact problem. The sweeps of its cost come from [`Run::load`], and serve only to price.
    pub fn bordered(&self, run: &Run) -> Result<Problem<'a>> {
        let (cost, zeros) = (self.prepared.cost(), vec![0.0; self.rules[1].len()]);
        // Mass on the dummies' own pair is as much more on the real ones, which must not pay.
        let least = match cost.power() {
            Some(_) => 0.0,
            None => unless_stopped(run.load(cost).and_then(|it| it.price(&Price::minima(&zeros))))?
                .map_or(-1e100, |prices| prices.minima.into_iter().fold(0.0, f64::min)),
        };
        let (m, n) = cost.shape();
        let sample = (0..8).filter_map(|k| cost.get(k * m / 8, (5 * k + 3) % 8 * n / 8));
        let typical = sample.map(f64::abs).filter(|cost| cost.is_normal()).reduce(f64::min);
        self.with_corner(typical.unwrap_or(1.0) - 2.0 * least)
    }

    fn with_corner(&self, corner: f64) -> Result<Problem<'a>> {
        let moved = self.moved.unwrap_or_default();
        let [mut a, mut b] =
            self.rules.each_ref().map(|rules| rules.iter().map(|it| it.weight).collect::<Vec<_>>());
        let [unsent, unreceived] = [0, 1].map(|side| {
            Some(self.mass(side) - moved).filter(|&rest| rest > ROUNDING * self.mass(side))
        });
        a.extend(unreceived);
        b.extend(unsent);
        // Where pairs are forbidden, the dummies' own is too: the exact problem is then feasible
        // only if this one is.
        let corner = if self.prepared.cost().may_forbid() { f64::INFINITY } else { corner };
        let cost = self.prepared.cost().bordered((unreceived.is_some(), unsent.is_some()), corner);
        Problem::new(cost, &a, &b)
    }

    /// The start of the `bordered` problem, from potentials `g` of the prepared targets and perhaps a
    /// plan of the original points.
    pub fn bordered_start(
        &self,
        run: &Run,
        bordered: &Problem,
        g: Option<Vec<f64>>,
    ) -> Result<Option<WarmStart>> {
        let Some(mut g) = g.or_else(|| self.prepared.warm_potentials(run)) else { return Ok(None) };
        let (m, n) = self.prepared.cost().shape();
        g.iter_mut().for_each(|g| *g = g.min(0.0));
        if bordered.target_weights().len() > n {
            // The price of the mass is that of the dearest source that it takes.
            let sweeps = run.load_lazily(self.prepared.cost());
            let Ok(prices) = unless_stopped(sweeps.and_then(|it| it.price(&Price::minima(&g))))?
            else {
                return Ok(None);
            };
            let mut rows: Vec<_> = prices.minima.into_iter().zip(&self.rules[0]).collect();
            rows.sort_unstable_by(|p, q| p.0.total_cmp(&q.0));
            let mut left = self.moved.unwrap_or_default() * (1.0 - ROUNDING);
            let last = rows.iter().position(|row| {
                left -= row.1.weight;
                left <= 0.0
            });
            g.push(-rows[last.unwrap_or(m - 1)].0);
        }
        let mut start = WarmStart::from_potentials(&g);
        if let Some(plan) = self.prepared.warm_entries(run) {
            let ((rows, columns), shape) = (plan.sums(), bordered.cost().shape());
            let rest = |rule: &Rule, sum: f64| {
                Some(rule.weight - sum).filter(|rest| *rest > 1e-9 * rule.weight)
            };
            let unsent = (0..m)
                .filter(|_| shape.1 > n)
                .filter_map(|i| Some((i, n, rest(&self.rules[0][i], rows[i])?)));
            let unreceived = (0..n)
                .filter(|_| shape.0 > m)
                .filter_map(|j| Some((m, j, rest(&self.rules[1][j], columns[j])?)));
            let entries = plan.entries().chain(unsent).chain(unreceived).collect();
            start.plan = Some(SparseMatrix::from_entries(shape, entries).into());
        }
        Ok(Some(start))
    }

    /// The potentials of the prepared points, from a solution of the bordered problem.
    pub fn inner_potentials(&self, solution: &Solution) -> (Vec<f64>, Vec<f64>) {
        let (m, n) = self.prepared.cost().shape();
        let (f, g) = (&solution.source_potentials()[..m], &solution.target_potentials()[..n]);
        let top = g.iter().fold(f64::MIN, |top, &g| top.max(g));
        (f.iter().map(|f| f + top).collect(), g.iter().map(|g| g - top).collect())
    }

    /// The solution of the original problem, from that of the bordered one.
    pub fn unbordered(&self, run: &Run, solution: Solution) -> Result<Solution<'a>> {
        let (prepared, (m, n)) = (&self.prepared, self.prepared.cost().shape());
        let (f, g) = self.inner_potentials(&solution);
        let mut entries: Vec<_> = solution.plan().entries().collect();
        // A plan that was cut short may use the dummies' own pair, and then moves too much.
        let excess = entries.last().filter(|it| (it.0, it.1) == (m, n)).map_or(0.0, |it| it.2);
        entries.retain(|&(i, j, _)| i < m && j < n);
        let moved = self.moved.unwrap_or_default();
        let (mut parts, share) = (Parts::from(solution), moved / (moved + excess));
        let plan = prepared.deal(&SparseMatrix::from_entries((m, n), entries), share);
        let (status, (idle, mut all_f, mut all_g)) =
            prepared.extended(run, parts.status, &plan, (&f, &g))?;

        let price = f.iter().fold(f64::MIN, |top, &f| top.max(f));
        for (side, potentials, ceiling) in [(0, &mut all_f, price), (1, &mut all_g, 0.0)] {
            for k in self.reductions()[side].dropped() {
                let is_lone = self.original[side][k].weight > 0.0;
                potentials[k] = if is_lone { ceiling } else { potentials[k].min(ceiling) };
            }
        }
        let (problem, (rows, columns)) = (&prepared.original, plan.sums());
        if excess > 0.0 {
            let mut reader = CostReader::new(problem.cost());
            parts.cost = accurate_sum(plan.entries().map(|(i, j, mass)| mass * reader.entry(i, j)));
        }
        let (a, b) = (problem.source_weights(), problem.target_weights());
        (parts.marginal_error, parts.mass) =
            (marginal_error((&rows, &columns), a, b), accurate_sum(rows));
        parts.objective = parts.cost;
        parts.lower_bound = parts.lower_bound.map(|bound| bound.min(parts.cost));
        let Parts {
            solver, iterations, cost, objective, lower_bound, marginal_error, mass, ..
        } = parts;
        let fresh = Parts::new(run, status, Plan::sparse(plan, idle), (all_f, all_g));
        Ok(Parts {
            solver,
            iterations,
            cost,
            objective,
            lower_bound,
            marginal_error,
            mass,
            ..fresh
        }
        .into())
    }
}

fn unreachable(mass: f64) -> Error {
    Error::input(format!(
        "the problem is infeasible: the allowed pairs cannot carry the mass {mass:?}"
    ))
}
