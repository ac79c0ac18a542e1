//! Preparing an exact problem, and the way back.

use crate::cost::CostReader;
use crate::numeric::polytope::marginal_error;
use crate::numeric::{SparseMatrix, accurate_sum};
use crate::prepare::flow::DUST;
use crate::prepare::{Prepared, Twins};
use crate::run::Run;
use crate::run::budget::Budget;
use crate::run::stop::unless_stopped;
use crate::solution::Parts;
use crate::sweep::Price;
use crate::{Cost, Exact, Plan, Problem, Result, Solution, Status};

/// The targets that idle sources would send to, and the potentials of every original point.
type Extended = (Vec<(usize, u32)>, Vec<f64>, Vec<f64>);

impl<'a> Prepared<'a, Exact> {
    /// Prepares an exact problem, or says why it is infeasible.
    pub fn exact(problem: &Problem<'a>, twins: Twins) -> Result<Self> {
        Self::feasible(Self::new(problem, Some(twins)))
    }

    /// The same, for a solver that has no use for merged twins or for a spatial order.
    #[doc(hidden)]
    pub fn unarranged(problem: &Problem<'a>) -> Result<Self> {
        Self::feasible(Self::new(problem, None))
    }

    fn feasible(mut prepared: Self) -> Result<Self> {
        let Some(flow) = prepared.check_feasibility()? else { return Ok(prepared) };
        let mut plan = flow.plan();
        // A plan must exist exactly, not just up to the rounding of the weights.
        if flow.unsent().min(flow.unreceived()) > DUST / 4.0 {
            let (rows, columns) = plan.sums();
            let mass = accurate_sum(rows.iter().copied());
            (prepared.rows.weights, prepared.columns.weights) = [rows, columns]
                .map(|sums| {
                    let mass = accurate_sum(sums.iter().copied());
                    sums.iter().map(|sum| (sum / mass).max(f64::MIN_POSITIVE)).collect()
                })
                .into();
            let scaled = plan.entries().map(|(i, j, moved)| (i, j, moved / mass));
            plan = SparseMatrix::from_entries(plan.shape(), scaled.collect());
        }
        prepared.witness = Some(plan);
        Ok(prepared)
    }

    /// The plan of the user's warm start, if there is one, for this problem's points and at mass 1.
    pub fn warm_plan(&self, run: &Run) -> Option<SparseMatrix> {
        let plan = run.warm_start()?.plan.as_deref()?;
        Some(self.prepared_plan(plan, plan.entries().map(|entry| entry.2).sum()))
    }

    /// A plan on the original points, for this problem's points and divided by `mass`. Entries on
    /// forbidden pairs are left out.
    #[doc(hidden)]
    pub fn prepared_plan(&self, plan: &SparseMatrix, mass: f64) -> SparseMatrix {
        let mut reader = CostReader::new(&self.cost);
        let entries = plan.entries().filter_map(|(i, j, moved)| {
            let (i, j) = (self.rows.position(i)?, self.columns.position(j)?);
            reader.entry(i, j).is_finite().then_some((i, j, moved / mass))
        });
        SparseMatrix::from_entries(self.cost.shape(), entries.collect())
    }

    /// A plan for the prepared problem, feasible or not, on the original points and mass.
    #[doc(hidden)]
    pub fn original_plan(&self, plan: &SparseMatrix) -> Plan<'static> {
        Plan::sparse(self.deal(plan), Vec::new())
    }

    fn deal(&self, plan: &SparseMatrix) -> SparseMatrix {
        let (a, b) = (self.original.source_weights(), self.original.target_weights());
        if self.rows.is_identity() && self.columns.is_identity() {
            return plan.nonzeros_times(self.original.mass());
        }
        let flip = |entries: Vec<_>| entries.into_iter().map(|(p, q, mass)| (q, p, mass)).collect();
        let entries = plan.entries().map(|(i, j, share)| (i, j, share * self.original.mass()));
        let entries = flip(self.columns.deal(flip(self.rows.deal(entries.collect(), a)), b));
        SparseMatrix::from_entries((a.len(), b.len()), entries)
    }

    pub(super) fn restore(
        &self,
        run: &Run,
        status: Status,
        plan: &SparseMatrix,
        (f, g): (&[f64], &[f64]),
        (lower_bound, cost): (Option<f64>, f64),
    ) -> Result<Solution<'a>> {
        let (a, b) = (self.original.source_weights(), self.original.target_weights());
        let (plan, mass) = (self.deal(plan), self.original.mass());

        let (status, (idle, f, g)) =
            match unless_stopped(self.extend_potentials(run, &plan, (f, g)))? {
                Ok(extended) => (status, extended),
                Err(stopped) => {
                    // Potentials this low are feasible beside any others, where no cost is negative.
                    let below = |others: &[f64], len| {
                        vec![-others.iter().fold(0.0, |top: f64, x| top.max(*x)); len]
                    };
                    let f = self.rows.expand(f, &below(g, a.len()));
                    let g = self.columns.expand(g, &below(&f, b.len()));
                    (stopped, (Vec::new(), f, g))
                }
            };
        let (rows, columns) = plan.sums();
        let mut parts =
            Parts::new(run, status, Plan::sparse(plan, idle), self.original.centred(f, g));
        (parts.cost, parts.objective) = (cost * mass, cost * mass);
        parts.lower_bound = lower_bound.map(|bound| bound * mass);
        parts.marginal_error = marginal_error((&rows, &columns), a, b);
        parts.mass = accurate_sum(rows);
        Ok(parts.into())
    }

    fn extend_potentials(
        &self,
        run: &Run,
        plan: &SparseMatrix,
        (f, g): (&[f64], &[f64]),
    ) -> Result<Extended> {
        let whole = self.original.cost();
        // One pass does not repay storing the cost, so there is only room for a pair in each row.
        let room = Budget::new(64 * whole.shape().0 as u64);
        let once = |part: &Cost<'a>| run.backend().load(part, &room);
        // A source that sends nothing takes the c-transform, and notes the target that attains it.
        let (all_rows, kept) = (0..whole.shape().0, &self.columns.representatives);
        let silent: Vec<usize> = all_rows.clone().filter(|&i| plan.row(i).0.is_empty()).collect();
        let (mut idle, mut dropped_f) = (Vec::new(), Vec::new());
        if !silent.is_empty() {
            let prices = once(&whole.select(&silent, kept))?.price(&Price::pairs(g).limit(1))?;
            idle.extend(prices.pairs.entries().map(|(k, j, _)| (silent[k], kept[j] as u32)));
            let minima = silent.iter().zip(prices.minima);
            dropped_f
                .extend(minima.filter(|(i, _)| self.rows.position(**i).is_none()).map(|p| p.1));
        }
        let f = self.rows.expand(f, &dropped_f);
        let dropped_g = match self.columns.dropped() {
            dropped if dropped.is_empty() => Vec::new(),
            dropped => {
                let rest = whole.select(&all_rows.collect::<Vec<_>>(), &dropped);
                once(&rest)?.column_minima(&f)?
            }
        };
        Ok((idle, f, self.columns.expand(g, &dropped_g)))
    }
}
