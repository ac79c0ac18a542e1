//! Sparse plans and their potentials, between a prepared problem and the original one.

use super::Prepared;
use crate::cost::CostReader;
use crate::numeric::SparseMatrix;
use crate::run::Run;
use crate::run::budget::Budget;
use crate::run::stop::unless_stopped;
use crate::sweep::Price;
use crate::{Cost, Result, Status};

/// The targets that idle sources would send to, and the potentials of every original point.
type Extended = (Vec<(usize, u32)>, Vec<f64>, Vec<f64>);

impl<'a, K> Prepared<'a, K> {
    /// The plan of the user's warm start, if there is one, for this problem's points at its own mass.
    #[doc(hidden)]
    pub fn warm_entries(&self, run: &Run) -> Option<SparseMatrix> {
        Some(self.prepared_plan(run.warm_start()?.plan.as_deref()?, 1.0))
    }

    /// The same at mass 1.
    #[doc(hidden)]
    pub fn warm_shares(&self, run: &Run) -> Option<SparseMatrix> {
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

    /// The `plan`, times `mass`, on the original points.
    pub(crate) fn deal(&self, plan: &SparseMatrix, mass: f64) -> SparseMatrix {
        let (a, b) = (self.original.source_weights(), self.original.target_weights());
        if self.rows.is_identity() && self.columns.is_identity() {
            return plan.nonzeros_times(mass);
        }
        let flip = |entries: Vec<_>| entries.into_iter().map(|(p, q, mass)| (q, p, mass)).collect();
        let entries = plan.entries().map(|(i, j, share)| (i, j, share * mass));
        let entries = flip(self.columns.deal(flip(self.rows.deal(entries.collect(), a)), b));
        SparseMatrix::from_entries((a.len(), b.len()), entries)
    }

    /// Completes the potentials of a `plan` on the original points. If the solve expires first, its
    /// `status` says so.
    pub(crate) fn extended(
        &self,
        run: &Run,
        status: Status,
        plan: &SparseMatrix,
        (f, g): (&[f64], &[f64]),
    ) -> Result<(Status, Extended)> {
        let stopped = match unless_stopped(self.extend_potentials(run, plan, (f, g)))? {
            Ok(extended) => return Ok((status, extended)),
            Err(stopped) => stopped,
        };
        // Potentials this low are feasible beside any others, where no cost is negative.
        let below =
            |others: &[f64], len| vec![-others.iter().fold(0.0, |top: f64, x| top.max(*x)); len];
        let f = self.rows.expand(f, &below(g, plan.shape().0));
        let g = self.columns.expand(g, &below(&f, plan.shape().1));
        Ok((stopped, (Vec::new(), f, g)))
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
