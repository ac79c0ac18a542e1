//! From the answer to a prepared problem to the solution of the original one.

use super::{Prepared, Reduction};
use crate::internal::{Parts, accurate_sum, allocate, dot, marginal_error};
use crate::sweep::{Price, Softmin, Softmins};
use crate::toolkit::{Run, SparseMatrix};
use crate::{Entropic, Exact, Plan, Result, Solution, Status};

/// Source and target potentials.
type Potentials<'v> = (&'v [f64], &'v [f64]);

impl<'a> Prepared<'a, Exact> {
    /// A plan for the prepared problem, feasible or not, on the original points and mass.
    #[doc(hidden)]
    pub fn original_plan(&self, plan: &SparseMatrix) -> Plan<'static> {
        Plan::sparse(self.deal(plan), Vec::new())
    }

    fn deal(&self, plan: &SparseMatrix) -> SparseMatrix {
        let (a, b) = (self.original.source_weights(), self.original.target_weights());
        let flip = |entries: Vec<_>| entries.into_iter().map(|(p, q, mass)| (q, p, mass)).collect();
        let entries = plan.entries().map(|(i, j, share)| (i, j, share * self.original.mass()));
        let entries = flip(self.columns.deal(flip(self.rows.deal(entries.collect(), a)), b));
        SparseMatrix::from_entries((a.len(), b.len()), entries)
    }

    pub(in crate::toolkit) fn restore(
        &self,
        run: &Run,
        status: Status,
        plan: &SparseMatrix,
        (f, g): Potentials,
        (lower_bound, cost): (f64, f64),
    ) -> Result<Solution<'a>> {
        let whole = self.original.cost();
        let (a, b) = (self.original.source_weights(), self.original.target_weights());
        let (plan, mass) = (self.deal(plan), self.original.mass());

        // A source that sends nothing takes the c-transform, and notes the target that attains it.
        let (all_rows, kept) = (0..a.len(), &self.columns.representatives);
        let silent: Vec<usize> = all_rows.clone().filter(|&i| plan.row(i).0.is_empty()).collect();
        let (mut idle, mut dropped_f) = (Vec::new(), Vec::new());
        if !silent.is_empty() {
            let prices =
                run.load(&whole.select(&silent, kept))?.price(&Price::pairs(g).limit(1))?;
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
                run.load(&rest)?.column_minima(&f)?
            }
        };
        let g = self.columns.expand(g, &dropped_g);

        let (rows, columns) = plan.sums();
        let mut parts = self.parts(run, status, Plan::sparse(plan, idle), f, g);
        (parts.cost, parts.objective) = (cost * mass, cost * mass);
        parts.lower_bound = Some(lower_bound * mass);
        parts.marginal_error = marginal_error((&rows, &columns), a, b);
        parts.mass = accurate_sum(rows);
        Ok(parts.into())
    }
}

impl<'a> Prepared<'a, Entropic> {
    pub(in crate::toolkit) fn restore(
        &self,
        run: &Run,
        status: Status,
        (f, g): Potentials,
        (cost, objective): (f64, f64),
        marginal_error: f64,
    ) -> Result<Solution<'a>> {
        let (whole, epsilon, mass) = (self.original.cost(), self.epsilon(), self.original.mass());

        // A point with no mass takes the soft c-transform of the other side.
        let rows = (&self.rows.representatives[..], self.a());
        let dropped_f = self.dropped_row_softmins(run, g, epsilon)?;
        let dropped_g = self.dropped_column_softmins(run, rows, f, epsilon)?;
        let (f, g) = (self.rows.expand(f, &dropped_f), self.columns.expand(g, &dropped_g));

        let b = self.original.target_weights();
        let offsets = g.iter().zip(b).map(|(g, b)| g + epsilon * (b / mass).ln()).collect();
        let shares = run.backend().softmax_rows(whole, offsets, epsilon);
        let plan = Plan::implicit(shares, self.original.source_weights().to_vec(), b.len());

        // a ⊗ b has the mass squared, so the plan's density against it is 1/mass times as large.
        let shift = epsilon * mass.ln();
        let mut parts = self.parts(run, status, plan, f.iter().map(|f| f - shift).collect(), g);
        parts.cost = cost * mass;
        parts.objective = mass * (objective - shift + epsilon * (mass - 1.0));
        parts.marginal_error = marginal_error;
        Ok(parts.into())
    }

    /// Gives `solution` a dense plan of the prepared problem, on the original points and mass.
    pub(in crate::toolkit) fn with_dense_plan(
        &self,
        solution: Solution<'a>,
        plan: &[f64],
    ) -> Result<Solution<'a>> {
        let mass = self.original.mass();
        // Twins share the mass of their prepared point in proportion to their weights.
        let shares = |side: &Reduction, weights: &[f64]| -> Vec<_> {
            let share = |k| side.position(k).map(|p| (p, weights[k] / mass / side.weights[p]));
            (0..weights.len()).map(share).collect()
        };
        let rows = shares(&self.rows, self.original.source_weights());
        let columns = shares(&self.columns, self.original.target_weights());
        let mut entries = allocate("the dense plan", rows.len().saturating_mul(columns.len()))?;
        for row in &rows {
            entries.extend(columns.iter().map(|&column| match row.zip(column) {
                Some(((i, p), (j, q))) => plan[i * self.b().len() + j] * p * q * mass,
                None => 0.0,
            }));
        }
        let mut parts = Parts::from(solution);
        parts.mass = accurate_sum(entries.iter().copied());
        parts.plan = Plan::dense((rows.len(), columns.len()), entries);
        Ok(parts.into())
    }
}

impl<'a, K> Prepared<'a, K> {
    /// Potentials for the prepared problem, on the original points. Points with no mass get zero.
    #[doc(hidden)]
    pub fn original_potentials(&self, f: &[f64], g: &[f64]) -> (Vec<f64>, Vec<f64>) {
        (self.rows.expand(f, &[]), self.columns.expand(g, &[]))
    }

    /// The softmin of `g`, over the prepared targets, for each source that was left out.
    pub(super) fn dropped_row_softmins(
        &self,
        run: &Run,
        g: &[f64],
        epsilon: f64,
    ) -> Result<Vec<f64>> {
        let (whole, dropped) = (self.original.cost(), self.rows.dropped());
        if dropped.is_empty() {
            return Ok(Vec::new());
        }
        let sweeps = run.load(&whole.select(&dropped, &self.columns.representatives))?;
        let (every_row, mut sums) = ((0..dropped.len()).collect::<Vec<_>>(), Softmins::default());
        // A sample spares the sums over columns, but on a grid the whole sweep is quicker still.
        let request = Softmin::exact(g, epsilon);
        let request = if whole.is_grid() { request } else { request.sample(&every_row) };
        sweeps.softmin(&vec![1.0; dropped.len()], self.b())?.sweep(&request, &mut sums)?;
        Ok(sums.row_potentials)
    }

    /// The softmin of `f`, over the original `rows` with weights `a`, for each target left out.
    pub(super) fn dropped_column_softmins(
        &self,
        run: &Run,
        (rows, a): (&[usize], &[f64]),
        f: &[f64],
        epsilon: f64,
    ) -> Result<Vec<f64>> {
        let dropped = self.columns.dropped();
        if dropped.is_empty() {
            return Ok(Vec::new());
        }
        run.load(&self.original.cost().select(rows, &dropped))?.column_softmins(f, a, epsilon)
    }

    /// A solution with balanced potentials, whose figures are still to be filled in.
    fn parts(
        &self,
        run: &Run,
        status: Status,
        plan: Plan<'a>,
        mut f: Vec<f64>,
        mut g: Vec<f64>,
    ) -> Parts<'a> {
        let mass = self.original.mass();
        let lead =
            dot(self.original.source_weights(), &f) - dot(self.original.target_weights(), &g);
        f.iter_mut().for_each(|f| *f -= lead / mass / 2.0);
        g.iter_mut().for_each(|g| *g += lead / mass / 2.0);
        self.blank_parts(run, status, plan, f, g)
    }

    /// The same, with the potentials as they are.
    pub(super) fn blank_parts(
        &self,
        run: &Run,
        status: Status,
        plan: Plan<'a>,
        f: Vec<f64>,
        g: Vec<f64>,
    ) -> Parts<'a> {
        Parts {
            solver: run.name().to_owned(),
            status,
            iterations: run.iterations(),
            plan,
            source_potentials: f,
            target_potentials: g,
            cost: f64::NAN,
            objective: f64::NAN,
            lower_bound: None,
            dual_objective: None,
            marginal_error: f64::NAN,
            residual: None,
            mass: self.original.mass(),
            is_estimate: false,
        }
    }
}
