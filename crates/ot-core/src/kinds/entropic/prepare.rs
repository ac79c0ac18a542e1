//! Preparing an entropic problem, and the way back.

use crate::numeric::{accurate_sum, allocate};
use crate::prepare::coarse::Regularized;
use crate::prepare::reduction::Reduction;
use crate::prepare::{Prepared, Twins};
use crate::run::Run;
use crate::solution::Parts;
use crate::{Entropic, Plan, Problem, Result, Solution, Status};

impl<'a> Prepared<'a, Entropic> {
    /// Prepares an entropic problem, or says why it is infeasible.
    pub fn entropic(problem: &Problem<'a, Entropic>, twins: Twins) -> Result<Self> {
        let prepared = Self::new(problem, Self::smooth_rule(problem, problem.epsilon(), twins));
        prepared.check_feasibility()?;
        Ok(prepared)
    }

    /// The g at which the papers start: the column scalings b exp(g/ε) are all one there.
    #[doc(hidden)]
    pub fn unit_scalings(&self) -> Vec<f64> {
        self.b().iter().map(|b| -self.epsilon() * b.ln()).collect()
    }

    /// The entropic weight ε.
    pub fn epsilon(&self) -> f64 {
        self.original.epsilon()
    }

    pub(super) fn restore(
        &self,
        run: &Run,
        status: Status,
        (f, g): (&[f64], &[f64]),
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
        let potentials = self.original.centred(f.iter().map(|f| f - shift).collect(), g);
        let mut parts = Parts::new(run, status, plan, potentials);
        (parts.cost, parts.mass) = (cost * mass, mass);
        parts.objective = mass * (objective - shift + epsilon * (mass - 1.0));
        parts.marginal_error = marginal_error;
        Ok(parts.into())
    }

    /// Gives `solution` a dense plan of the prepared problem, on the original points and mass.
    pub(super) fn with_dense_plan(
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

impl Regularized for Entropic {
    fn prepare<'a>(problem: &Problem<'a, Self>) -> Result<Prepared<'a, Self>> {
        Prepared::entropic(problem, Twins::Merge)
    }

    fn epsilon(problem: &Problem<Self>) -> f64 {
        problem.epsilon()
    }

    fn balanced<'a>(problem: &Problem<'a, Self>) -> Result<Problem<'a>> {
        Ok(problem.exact())
    }

    fn restated<'a>(
        _: &Problem<Self>,
        copy: Problem<'a, Entropic>,
        _: f64,
    ) -> Result<Problem<'a, Self>> {
        Ok(copy)
    }
}
