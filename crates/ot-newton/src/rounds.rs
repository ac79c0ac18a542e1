//! Rounds of Newton steps on the candidates, each followed by a pricing of all pairs.
//!
//! A round has *settled* when pricing finds little and the springs hold little. The weight E then
//! falls: to a quadratic problem's own, or else towards zero, about an anchor that follows the plan.

use ot_core::internal::{DualityGap, Ruled, checkpoint};
use ot_core::sweep::{Price, Sweeps};
use ot_core::toolkit::{CostReader, Run, SparseMatrix};
use ot_core::{Result, Status};

use crate::arcs::{Arc, Arcs};
use crate::dual::Dual;

/// The candidates that a row gets beyond those in use.
const SPARE_PAIRS: usize = 6;
/// Each settled round divides E by this.
const COOLING: f64 = 4.0;
const STEPS_PER_ROUND: usize = 12;
/// The error that a stage before the last settles at.
const ROUGH: f64 = 1e-2;

pub(crate) struct Rounds<'r, 'p, 'a> {
    problem: &'p Ruled<'a>,
    sweeps: &'r dyn Sweeps,
    gap: &'r mut DualityGap<'p, 'a>,
    dual: Dual,
    /// The mass that errors are shares of.
    mass: f64,
    radius: f64,
    most_radius: f64,
    /// The error that this stage settles at.
    aim: f64,
}

impl<'r, 'p, 'a> Rounds<'r, 'p, 'a> {
    pub(crate) fn new(
        run: &Run,
        problem: &'p Ruled<'a>,
        sweeps: &'r dyn Sweeps,
        gap: &'r mut DualityGap<'p, 'a>,
    ) -> Result<Self> {
        let (prepared, own) = (&problem.prepared, problem.regularization);
        let ((m, n), mass) = (prepared.cost().shape(), problem.mass(0).midpoint(problem.mass(1)));
        gap.check_bounded(sweeps)?;
        let mut g = match prepared.warm_potentials(run) {
            Some(g) => g,
            None => sweeps.column_minima(&sweeps.price(&Price::minima(&vec![0.0; n]))?.minima)?,
        };
        g.iter_mut().zip(&problem.rules[1]).for_each(|(g, rule)| *g = g.min(rule.ceiling));
        // A heavy row must reach as many columns as it fills.
        let allowances: Vec<usize> =
            prepared.a().iter().map(|a| (2.0 * a * n as f64) as usize).collect();
        let prices = sweeps.price(&Price::pairs(&g).limit(SPARE_PAIRS).allowing(&allowances))?;
        let dearest = |i| {
            prices
                .pairs
                .row_entries(i)
                .map(|(j, cost)| cost - g[j] - prices.minima[i])
                .fold(0.0, f64::max)
        };
        let mut spans: Vec<f64> = (0..m).map(dearest).collect();
        let (median, scale) =
            (*spans.select_nth_unstable_by(m / 2, f64::total_cmp).1, prepared.scale(sweeps)?);
        let span = median.min(scale).max(0.1 * scale / (m + n) as f64);

        let mut arcs = Arcs::new((m, n), run.budget())?;
        arcs.merge(&prices.pairs, |_| true, |_| ())?;
        let f = prices.minima.iter().zip(&problem.rules[0]).map(|(f, rule)| f.min(rule.ceiling));
        let smooth = span / 4.0 * m.max(n) as f64 / mass;
        let dual = Dual::new(
            arcs,
            &problem.rules,
            f.chain(g).collect(),
            if own > 0.0 { own } else { smooth },
        );
        let radius = 4.0 * span.max(own * mass / m.min(n) as f64);
        let mut rounds = Self {
            problem,
            sweeps,
            gap,
            dual,
            mass,
            radius,
            most_radius: 1e4 * radius,
            aim: ROUGH,
        };
        if own > 0.0 {
            rounds.dual.mixes = true;
            rounds.choose_first_weight(smooth)?;
        } else {
            rounds.follow_warm_plan(run)?;
        }
        Ok(rounds)
    }

    /// Starts a quadratic problem at its own E only if the first potentials are near its answer.
    fn choose_first_weight(&mut self, smooth: f64) -> Result<()> {
        self.dual.recentre(1e12 * self.radius, 0.0);
        self.dual.relax(0..self.dual.rows, 0.0);
        self.offer()?;
        if self.dual.gradient().0.abs().sum() > 0.1 * self.mass {
            self.dual.weight = self.dual.weight.max(smooth);
        }
        Ok(())
    }

    fn follow_warm_plan(&mut self, run: &Run) -> Result<()> {
        let Some(plan) = self.problem.prepared.warm_entries(run) else {
            return self.offer_potentials();
        };
        let mut reader = CostReader::new(self.problem.prepared.cost());
        let priced = plan.entries().map(|(i, j, _)| (i, j, reader.entry(i, j))).collect();
        self.dual.arcs.merge(
            &SparseMatrix::from_entries(plan.shape(), priced),
            |_| true,
            |_| (),
        )?;
        for arc in &mut self.dual.arcs.all {
            let (columns, masses) = plan.row(arc.row as usize);
            arc.anchor = columns
                .binary_search(&(arc.column - self.dual.rows as u32))
                .map_or(0.0, |k| masses[k]);
        }
        self.gap.offer_plan(plan);
        self.offer_potentials()
    }

    fn offer(&mut self) -> Result<()> {
        let mass = if self.problem.regularization > 0.0 { Dual::mass } else { Dual::wanted_mass };
        self.gap.offer_plan(self.dual.arcs.plan(|arc| mass(&self.dual, arc)));
        self.offer_potentials()
    }

    fn offer_potentials(&mut self) -> Result<()> {
        let (f, g) = self.dual.u.split_at(self.dual.rows);
        self.gap.offer_potentials(self.sweeps, f, g)
    }

    /// Goes on until the gap meets the tolerance, or says why it stopped.
    pub(crate) fn run(mut self, run: &mut Run) -> Result<Option<Status>> {
        /// The rounds that may pass with no settling, and the settled ones with no gain.
        const PATIENCE: (usize, usize) = (200, 8);
        let (mut stopped, mut is_settled) = (run.record(0, f64::INFINITY), false);
        let (mut best, mut unsettled, mut fruitless) = (f64::INFINITY, 0, 0);
        while stopped.is_none() && self.gap.error() > run.tolerance() {
            let (residual, noise, limit) = self.solve_candidates(run);
            let unmet = self.price(is_settled).and_then(|missing| checkpoint().map(|()| missing));
            let Ok(missing) = unmet else {
                self.gap.offer_plan(self.dual.arcs.plan(|arc| self.dual.mass(arc)));
                return unmet.map(|_| None);
            };
            let (held, enough) = (self.dual.held() / self.mass, self.aim.max(4.0 * noise));
            is_settled = residual.max(held).max(missing) <= enough;
            if held > enough / 4.0 && missing <= held.max(enough) {
                self.radius *= 4.0;
            }
            // With no pair missing, a quadratic problem's springs only hold it back.
            if self.dual.weight == self.problem.regularization && missing <= 1e-3 * held.min(ROUGH)
            {
                self.radius = (self.radius * 64.0).min(self.most_radius).max(self.radius);
            }
            (stopped, unsettled) = (limit, if is_settled { 0 } else { unsettled + 1 });
            let is_annealing =
                self.dual.weight > self.problem.regularization && self.problem.regularization > 0.0;
            // So small an E is lost in the rounding of the potentials.
            let is_blind =
                self.problem.regularization > 0.0 && noise > (1e2 * run.tolerance()).max(1e-5);
            let is_hopeless = is_blind || unsettled > PATIENCE.0;
            if (is_settled && !is_annealing) || stopped.is_some() || is_hopeless {
                self.offer()?;
                let has_gained = self.gap.error() < 0.7 * best;
                (best, fruitless) =
                    if has_gained { (self.gap.error(), 0) } else { (best, fruitless + 1) };
            }
            if is_hopeless || fruitless > PATIENCE.1 + 20 * usize::from(noise < 1e-3 * self.aim) {
                return Ok(stopped.or(Some(Status::Stalled)));
            }
            if is_settled {
                self.next_stage(run.tolerance(), noise);
            }
        }
        Ok(stopped)
    }

    /// Takes steps towards the aim. Returns the residual, its noise, and the limit that ended them.
    fn solve_candidates(&mut self, run: &mut Run) -> (f64, f64, Option<Status>) {
        let nodes = self.dual.u.len();
        if self.problem.regularization == 0.0 {
            self.dual.shift(self.radius, 0.1 * self.aim * self.mass);
        }
        self.dual.recentre(self.radius, 1e-3 * self.mass / nodes as f64);
        let (mut steps, mut last) = (0, f64::INFINITY);
        loop {
            // Newton's steps need no help while they gain fast.
            let unaided = (steps > 0).then(|| self.dual.gradient());
            let unaided = unaided.filter(|it| it.0.abs().sum() / self.mass < 0.2 * last);
            let (gradient, noise) = unaided.unwrap_or_else(|| {
                self.dual.relax(0..nodes, 0.01 * self.aim);
                self.dual.gradient()
            });
            let (residual, noise) = (gradient.abs().sum() / self.mass, noise / self.mass);
            let stopped = run.record(1, self.gap.error().min(residual.max(self.aim)));
            (steps, last) = (steps + 1, residual);
            if stopped.is_some()
                || residual <= self.aim.max(4.0 * noise) / 2.0
                || steps > STEPS_PER_ROUND
            {
                return (residual, noise, stopped);
            }
            self.dual.step(&gradient, 0.01 * self.aim);
        }
    }

    /// Adds each row's cheapest pairs, and if it may `prune`, drops the others that carry nothing.
    /// Returns the share of the mass that the new ones would carry.
    fn price(&mut self, prune: bool) -> Result<f64> {
        let (allowances, ceilings): (Vec<_>, Vec<_>) =
            (0..self.dual.rows).map(|i| self.reach(i)).unzip();
        let Dual { arcs, u, weight, rows, .. } = &mut self.dual;
        let request =
            Price::pairs(&u[*rows..]).limit(SPARE_PAIRS).allowing(&allowances).below(&ceilings);
        let (pressure, mut missing) = (|arc: &_| Dual::pressure(u, *weight, arc), 0.0);
        let is_near = |arc: &Arc| {
            let i = arc.row as usize;
            pressure(arc) > 1.5 * (u[i] - ceilings[i])
        };
        arcs.merge(
            &self.sweeps.price(&request)?.pairs,
            |arc| (!prune && is_near(arc)) || arc.anchor > 0.0 || pressure(arc) > 0.0,
            |arc| missing += pressure(arc).max(0.0),
        )?;
        Ok(missing / *weight / self.mass)
    }

    /// The pairs to list in a row beyond the spare ones, and the most that they may cost. A price is
    /// quicker to go by than a count, and a wide row of a quadratic problem knows its own.
    fn reach(&self, i: usize) -> (usize, f64) {
        let Dual { arcs, u, weight, .. } = &self.dual;
        let pressures = arcs.of_row(i).iter().map(|arc| Dual::pressure(u, *weight, arc));
        let (in_use, top) = pressures
            .fold((0, 0.0), |(count, top), it| (count + usize::from(it > 0.0), it.max(top)));
        match self.problem.regularization > 0.0 && in_use > SPARE_PAIRS {
            true => (4 * in_use, u[i] + 0.4 * top),
            false => (in_use * 3 / 2, f64::INFINITY),
        }
    }

    fn next_stage(&mut self, tolerance: f64, noise: f64) {
        let own = self.problem.regularization;
        if own == 0.0 {
            self.dual.anchor();
            self.aim /= COOLING;
            // A smaller E magnifies the rounding of the potentials.
            if noise * 100.0 < self.aim {
                self.dual.weight /= COOLING;
            }
        } else if self.dual.weight > own {
            self.dual.weight = own.max(self.dual.weight / COOLING);
        } else {
            self.aim = (self.aim / 10.0).min(tolerance / 4.0);
        }
    }
}
