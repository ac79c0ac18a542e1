//! The dual of an entropic problem whose points each have a [`Rule`], and its check.
//!
//! It is a function of g, with f the best for g. A partial problem is stated with f ≤ 0 and g ≤ λ,
//! where λ is the price of its mass, so that a row responds to its own softmin alone.

use super::prepare::Ruled;
use super::rule::Rule;
use crate::numeric::{RunningSum, accurate_sum, increasing_root};
use crate::plan::Responding;
use crate::run::Run;
use crate::run::stages::{Shortfall, WITHIN_NOISE};
use crate::solution::Parts;
use crate::sweep::{Softmin, SoftminSweep, Softmins, Sweeps};
use crate::{Error, Penalty, Plan, Result, Solution, Status};

/// That dual, on one resident cost.
#[doc(hidden)]
pub struct Scaling<'s> {
    sweeps: &'s dyn Sweeps,
    sweep: Box<dyn SoftminSweep + 's>,
    rules: [&'s [Rule]; 2],
    /// The weights over their mass, as sweeps take them; and that mass.
    sides: [(Vec<f64>, f64); 2],
    moved: Option<f64>,
}

/// The plan of some potentials g, from one sweep.
#[derive(Debug)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Scaled {
    /// The potentials g.
    pub g: Vec<f64>,
    /// The best f for them.
    pub f: Vec<f64>,
    /// The best g for that f.
    pub next: Vec<f64>,
    /// The dual objective, negated and less a constant.
    pub value: f64,
    /// How far truncation and rounding may have moved it.
    pub uncertainty: f64,
    /// The L1 distance between the column sums and those under `next`, over the plan's mass.
    pub residual: f64,
    /// The residual that rounding may hide.
    pub noise: f64,
    sums: [Vec<f64>; 2],
    cost: f64,
    /// The objective less the dual objective.
    gap: f64,
}

impl<'s> Scaling<'s> {
    /// The dual of `problem`, whose cost is `sweeps`.
    pub fn new(problem: &'s Ruled, sweeps: &'s dyn Sweeps) -> Result<Self> {
        Self::of_rows(problem, sweeps, [&problem.rules[0], &problem.rules[1]])
    }

    fn of_rows(problem: &Ruled, sweeps: &'s dyn Sweeps, rules: [&'s [Rule]; 2]) -> Result<Self> {
        let sides = rules.map(|rules| {
            let mass = accurate_sum(rules.iter().map(|rule| rule.weight));
            (rules.iter().map(|rule| rule.weight / mass).collect::<Vec<_>>(), mass)
        });
        let sweep = sweeps.softmin(&sides[0].0, &sides[1].0)?;
        Ok(Self { sweeps, sweep, rules, sides, moved: problem.moved })
    }

    /// The g that a sweep takes, since its weights have mass 1.
    fn heavier(&self, side: usize, potentials: &[f64], epsilon: f64) -> Vec<f64> {
        potentials.iter().map(|u| u + epsilon * self.sides[side].1.ln()).collect()
    }

    /// A point to start from, for the potentials `g` of a solution.
    pub fn start(&mut self, mut g: Vec<f64>, epsilon: f64) -> Result<Vec<f64>> {
        if let Some(moved) = self.moved {
            let (offset, mut sums) = (self.heavier(1, &g, epsilon), Softmins::default());
            let request =
                Softmin::exact(&offset, epsilon).accuracy(1e-3).responding(Penalty::Exact);
            self.sweep.sweep(&request, &mut sums)?;
            let price = price_of(moved, self.rules[0], &sums.row_potentials, epsilon);
            g.iter_mut().for_each(|g| *g += price);
        }
        Ok(self.feasible(g))
    }

    /// The nearest `g` at which the dual is finite, and no worse.
    pub fn feasible(&self, mut g: Vec<f64>) -> Vec<f64> {
        if self.moved.is_none() {
            g.iter_mut()
                .zip(self.rules[1])
                .for_each(|(g, it)| *g = g.clamp(it.floor(), it.ceiling));
        }
        g
    }

    /// Evaluates the dual, to the `accuracy` of a [`Softmin`].
    pub fn evaluate(&mut self, g: &[f64], epsilon: f64, accuracy: f64) -> Result<Scaled> {
        let ([rows, columns], source_mass) = (self.rules, self.sides[0].1);
        let g = &self.feasible(g.to_vec())[..];
        let swept = self.responding_sweep(&self.heavier(1, g, epsilon), epsilon, accuracy)?;
        let softmins = || rows.iter().zip(&swept.row_potentials);
        let f: Vec<f64> = softmins().map(|(rule, &s)| rule.potential(s, epsilon)).collect();
        let sent: Vec<f64> = softmins().map(|(rule, &s)| rule.mass(s, epsilon)).collect();
        let received: Vec<f64> = swept.column_sums.iter().map(|sum| sum * source_mass).collect();
        let mass = accurate_sum(sent.iter().copied());

        let read = |((g, sum), rule): ((&f64, &f64), &Rule)| g - epsilon * (sum / rule.weight).ln();
        let mut softmins: Vec<f64> = g.iter().zip(&received).zip(columns).map(read).collect();
        let mut next = self.best(&softmins, epsilon);
        // A column that truncation has all but emptied cannot say how far it should rise.
        let reach = -epsilon * accuracy.max(1e-30).ln() / 2.0;
        let is_lost = |(k, g): (usize, &f64)| {
            let is_read =
                softmins[k].is_finite() || (received[k] == 0.0 && columns[k].ceiling.is_finite());
            !(is_read && next[k] - g <= reach)
        };
        if g.iter().enumerate().any(is_lost) {
            let f = self.heavier(0, &f, epsilon);
            softmins = self.sweeps.column_softmins(&f, &self.sides[0].0, epsilon)?;
            next = self.best(&softmins, epsilon);
        }

        let highest =
            |g: &[f64]| self.moved.map_or(0.0, |_| g.iter().fold(f64::MIN, |x, &g| x.max(g)));
        let (price, next_price) = (highest(g), highest(&next));
        let (mut error, mut gaps, mut terms) = (0.0, Vec::new(), Vec::new());
        for (j, rule) in columns.iter().enumerate() {
            let (u, sum) = (g[j] - price, received[j]);
            error += (sum - rule.mass(softmins[j] - next_price, epsilon)).abs();
            terms.push(rule.dual(u));
            gaps.push(rule.charge(sum) + u * sum - rule.dual(u));
        }
        terms.extend(rows.iter().zip(&f).map(|(rule, &f)| rule.dual(f)));
        terms.push(price * self.moved.unwrap_or(0.0));
        gaps.push(price * (mass - self.moved.unwrap_or(0.0)));
        let size =
            |masses: &[f64], u: &[f64]| masses.iter().zip(u).map(|(p, u)| p * u.abs()).sum::<f64>();
        let unit = self.moved.unwrap_or(mass.max(1e-6 * source_mass.min(self.sides[1].1)));
        let exponents = (size(&sent, &swept.row_potentials) + size(&received, g)) / epsilon;
        let rounding = f64::EPSILON * (mass + exponents);
        Ok(Scaled {
            value: epsilon * mass - accurate_sum(terms.iter().copied()),
            uncertainty: epsilon * (accuracy * mass + 2.0 * rounding)
                + 2.0 * f64::EPSILON * terms.iter().map(|term| term.abs()).sum::<f64>(),
            // Of a number and NaN, `min` and `max` return the number.
            residual: (error / unit).min(f64::INFINITY),
            noise: (rounding / unit).max(0.0),
            cost: swept.cost.unwrap_or(f64::NAN) * source_mass,
            gap: accurate_sum(gaps),
            sums: [sent, received],
            g: g.to_vec(),
            f,
            next,
        })
    }

    /// A sweep whose rows follow their rules. A back end that cannot do that in one pass takes two.
    fn responding_sweep(&mut self, g: &[f64], epsilon: f64, accuracy: f64) -> Result<Softmins> {
        let (rows, mut sums) = (self.rules[0], Softmins::default());
        let response = |i: usize, softmin: f64| rows[i].response(softmin, epsilon);
        let request = Softmin::exact(g, epsilon).responding(Penalty::Exact);
        if !self.sweep.sweep_with(&request.clone().accuracy(accuracy), &response, &mut sums)? {
            self.sweep.sweep(&request.clone().accuracy(accuracy), &mut sums)?;
            let shares = self.sides[0].0.iter().zip(&sums.row_potentials).enumerate();
            let masses = shares.map(|(i, (a, &s))| (a * response(i, s)).clamp(1e-300, 1e300));
            let mut second = self.sweeps.softmin(&masses.collect::<Vec<_>>(), &self.sides[1].0)?;
            second.sweep(&request, &mut sums)?;
        }
        Ok(sums)
    }

    /// The best g for columns with these softmins.
    fn best(&self, softmins: &[f64], epsilon: f64) -> Vec<f64> {
        let price = self.moved.map_or(0.0, |mass| price_of(mass, self.rules[1], softmins, epsilon));
        let columns = self.rules[1].iter().zip(softmins);
        columns.map(|(rule, softmin)| price + rule.potential(softmin - price, epsilon)).collect()
    }
}

/// The least λ at which points move the mass `moved`, each min(1, exp((λ − softmin) / ε)) of its weight.
fn price_of(moved: f64, rules: &[Rule], softmins: &[f64], epsilon: f64) -> f64 {
    let finite = || softmins.iter().copied().filter(|softmin| softmin.is_finite());
    let (low, high) = (finite().fold(f64::MAX, f64::min), finite().fold(f64::MIN, f64::max));
    if moved >= (1.0 - 1e-14) * accurate_sum(rules.iter().map(|rule| rule.weight)) {
        return high.max(low);
    }
    let excess = |price: f64| {
        let masses = || rules.iter().zip(softmins).map(|(it, s)| (it.mass(s - price, epsilon), *s));
        let (mut total, mut open) = (RunningSum::default(), 0.0);
        for (mass, softmin) in masses() {
            total.add(mass);
            open += if softmin > price { mass } else { 0.0 };
        }
        (total.value() - moved, open / epsilon)
    };
    increasing_root(excess, (low.midpoint(high), (high - low).abs() / 4.0 + epsilon), 1e-15 * moved)
}

impl Scaled {
    /// The objective, and the dual objective.
    fn objectives(&self, problem: &Ruled) -> (f64, f64) {
        let [a, b] =
            problem.original.each_ref().map(|it| accurate_sum(it.iter().map(|it| it.weight)));
        let dual = problem.regularization * a * b + problem.left_out() - self.value;
        // A penalty on the mere rounding of the column sums would be noise, times ρ.
        let gap = if self.residual <= WITHIN_NOISE * self.noise { 0.0 } else { self.gap };
        (dual + gap, dual)
    }

    /// What an exact sweep lacks to prove that the residual meets `tolerance`, and the relative
    /// duality gap ten times that.
    pub fn shortfall(&self, problem: &Ruled, tolerance: f64) -> Option<Shortfall> {
        if self.residual + self.noise > tolerance {
            return Some(Shortfall::Residual);
        }
        let (objective, dual) = self.objectives(problem);
        let size = self.cost.abs() + (dual - self.cost).abs();
        let excess = (objective - dual).abs() / (10.0 * tolerance * size);
        (excess > 1.0).then(|| Shortfall::Objective(self.residual / excess))
    }

    /// The solution of the original problem, which is converged exactly if there is no shortfall.
    pub fn finish<'a>(
        self,
        problem: &Ruled<'a>,
        run: &Run,
        stopped: Option<Status>,
    ) -> Result<Solution<'a>> {
        let (prepared, epsilon) = (&problem.prepared, problem.regularization);
        let status =
            Status::after_check(self.shortfall(problem, run.tolerance()).is_none(), stopped);
        let heavier = |side, u: &[f64]| -> Vec<f64> {
            u.iter().map(|u| u + epsilon * problem.mass(side).ln()).collect()
        };
        let rows = (&prepared.rows.representatives[..], prepared.a());
        let softmins = [
            prepared.dropped_row_softmins(run, &heavier(1, &self.g), epsilon)?,
            prepared.dropped_column_softmins(run, rows, &heavier(0, &self.f), epsilon)?,
        ];
        let price = self.price(problem);
        let [f, g] = [(0, &self.f, 0.0), (1, &self.g, price)].map(|(side, potentials, price)| {
            let dropped = problem.reductions()[side].dropped().into_iter().zip(&softmins[side]);
            let best = |(k, s): (usize, &f64)| {
                price + problem.original[side][k].potential(s - price, epsilon)
            };
            problem.reductions()[side].expand(potentials, &dropped.map(best).collect::<Vec<_>>())
        });
        let ratios: Vec<f64> =
            self.sums[0].iter().zip(&problem.rules[0]).map(|(p, it)| p / it.weight).collect();
        let masses = problem.original[0].iter().zip(prepared.original_sources(&ratios));
        let shares =
            run.backend().softmax_rows(prepared.original.cost(), offsets(problem, &g), epsilon);
        let plan =
            Plan::implicit(shares, masses.map(|(it, ratio)| it.weight * ratio).collect(), g.len());
        let f = f.iter().map(|f| f + price).collect();
        let potentials = (f, g.iter().map(|g| g - price).collect());
        self.figures(problem, &problem.rules[0], Parts::new(run, status, plan, potentials))
    }

    /// The solution at `g` in linear time, with figures from a few evenly spread rows.
    pub fn estimate<'a>(
        problem: &Ruled<'a>,
        run: &Run,
        g: &[f64],
        stopped: Status,
    ) -> Result<Solution<'a>> {
        let (prepared, epsilon) = (&problem.prepared, problem.regularization);
        let mut rows = prepared.spread_rows();
        let share = problem.mass(0) / rows.len() as f64;
        let standing_for = |draws: &[usize]| {
            let (rule, weight) = (problem.rules[0][draws[0]], share * draws.len() as f64);
            let factor =
                if let Penalty::L2 { .. } = rule.penalty { rule.weight / weight } else { 1.0 };
            Rule { weight, penalty: rule.penalty.times(factor), ..rule }
        };
        let rules: Vec<Rule> = rows.chunk_by(usize::eq).map(standing_for).collect();
        rows.dedup();
        let sweeps =
            run.load_lazily(&prepared.cost().select(&rows, &Vec::from_iter(0..g.len())))?;
        let mut dual = Scaling::of_rows(problem, &*sweeps, [&rules, &problem.rules[1]])?;
        let at = dual.evaluate(g, epsilon, 0.0)?;

        let (whole, price) = (prepared.original.cost(), at.price(problem));
        let g: Vec<f64> =
            prepared.original_targets(&g.iter().map(|g| g - price).collect::<Vec<_>>());
        let shares = run.backend().softmax_rows(whole, offsets(problem, &g), epsilon);
        let kept =
            problem.original[0].iter().zip(prepared.rows.kept(prepared.original.source_weights()));
        let all =
            kept.map(|(rule, weight)| Rule { weight, ceiling: rule.ceiling + price, ..*rule });
        let plan = Plan::responding(
            shares,
            Responding::new(whole, all.collect(), offsets(problem, &g), epsilon),
        );
        let mut parts = Parts::new(run, stopped, plan, (Vec::new(), g));
        parts.is_estimate = true;
        at.figures(problem, &rules, parts)
    }

    fn price(&self, problem: &Ruled) -> f64 {
        problem.moved.map_or(0.0, |_| self.g.iter().fold(f64::MIN, |top, &g| top.max(g)))
    }

    fn figures<'a>(
        &self,
        problem: &Ruled,
        rows: &[Rule],
        mut parts: Parts<'a>,
    ) -> Result<Solution<'a>> {
        let ((objective, dual), original) = (self.objectives(problem), &problem.prepared.original);
        if !objective.is_finite() {
            return Err(Error::unsupported(
                "the plan's mass overflows: the costs or the warm start are too far below zero for this ρ and ε",
            ));
        }
        let points = rows.iter().chain(&problem.rules[1]).zip(self.sums.iter().flatten());
        let errors = points.map(|(rule, sum)| (rule.weight - sum).abs() - rule.weight);
        let weights = original.source_weights().iter().chain(original.target_weights());
        parts.marginal_error =
            accurate_sum(errors.chain(weights.copied())).max(0.0) / original.mass();
        (parts.cost, parts.objective, parts.dual_objective) = (self.cost, objective, Some(dual));
        (parts.mass, parts.residual) =
            (accurate_sum(self.sums[0].iter().copied()), Some(self.residual));
        Ok(parts.into())
    }
}

/// g + ε log b for the original targets; −∞ for those that were left out.
fn offsets(problem: &Ruled, g: &[f64]) -> Vec<f64> {
    let b = problem.prepared.columns.kept(problem.prepared.original.target_weights());
    g.iter().zip(b).map(|(g, b)| g + problem.regularization * b.ln()).collect()
}

impl std::fmt::Debug for Scaling<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Scaling({} × {})", self.rules[0].len(), self.rules[1].len())
    }
}
