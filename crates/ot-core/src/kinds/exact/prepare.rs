//! Preparing an exact problem, and the way back.

use crate::numeric::polytope::marginal_error;
use crate::numeric::{SparseMatrix, accurate_sum};
use crate::prepare::flow::DUST;
use crate::prepare::{Prepared, Twins};
use crate::run::Run;
use crate::solution::Parts;
use crate::{Exact, Plan, Problem, Result, Solution, Status};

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
        self.warm_shares(run)
    }

    /// A plan for the prepared problem, feasible or not, on the original points and mass.
    #[doc(hidden)]
    pub fn original_plan(&self, plan: &SparseMatrix) -> Plan<'static> {
        Plan::sparse(self.deal(plan, self.original.mass()), Vec::new())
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
        let (plan, mass) = (self.deal(plan, self.original.mass()), self.original.mass());

        let (status, (idle, f, g)) = self.extended(run, status, &plan, (f, g))?;
        let (rows, columns) = plan.sums();
        let mut parts =
            Parts::new(run, status, Plan::sparse(plan, idle), self.original.centred(f, g));
        (parts.cost, parts.objective) = (cost * mass, cost * mass);
        parts.lower_bound = lower_bound.map(|bound| bound * mass);
        parts.marginal_error = marginal_error((&rows, &columns), a, b);
        parts.mass = accurate_sum(rows);
        Ok(parts.into())
    }
}
