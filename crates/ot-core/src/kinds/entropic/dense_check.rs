//! Proof that an entropic plan which no potentials define meets the tolerance.

use super::check::EntropicCheck;
use crate::cost::CostReader;
use crate::numeric::polytope::marginal_error;
use crate::numeric::{RunningSum, dot};
use crate::run::Run;
use crate::{Result, Solution, Status};

/// A dense plan P, such as an average of plans, measured against the whole cost in `f64`.
///
/// Small marginal errors do not make such a plan optimal, so it is also held against the potentials
/// of an [`EntropicCheck`]. By weak duality, no plan with the marginals of P has an objective under
/// ⟨P1, f⟩ + ⟨Pᵀ1, g⟩. The gap to that bound is ε KL(P | Q), for Q the plan of the potentials.
#[derive(Debug)]
pub struct DenseCheck<'p, 'a> {
    dual: EntropicCheck<'p, 'a>,
    plan: &'p [f64],
    cost: f64,
    objective: f64,
    marginal_error: f64,
    /// The duality gap, in units of ε.
    gap: f64,
}

impl<'p, 'a> DenseCheck<'p, 'a> {
    /// Measures a row-major `plan` of mass 1 for the prepared problem, with no forbidden pair.
    pub fn new(dual: EntropicCheck<'p, 'a>, plan: &'p [f64]) -> Self {
        let (a, b, epsilon) = (dual.problem.a(), dual.problem.b(), dual.problem.epsilon());
        let (mut rows, mut columns) = (vec![0.0; a.len()], vec![0.0; b.len()]);
        let (mut cost, mut divergence) = (RunningSum::default(), RunningSum::default());
        let mut reader = CostReader::new(dual.problem.cost());
        for (i, row) in plan.chunks(b.len()).enumerate() {
            for (j, &mass) in row.iter().enumerate().filter(|entry| *entry.1 > 0.0) {
                rows[i] += mass;
                columns[j] += mass;
                cost.add(mass * reader.entry(i, j));
                divergence.add(mass * (mass / (a[i] * b[j])).ln());
            }
        }
        let (cost, objective) = (cost.value(), cost.value() + epsilon * divergence.value());
        let bound = dot(&rows, &dual.sums.row_potentials) + dot(&columns, &dual.g);
        let marginal_error = marginal_error((&rows, &columns), a, b);
        Self { dual, plan, cost, objective, marginal_error, gap: (objective - bound) / epsilon }
    }

    /// Whether the marginal error and the gap over ε both meet `tolerance`, by more than rounding
    /// could account for.
    pub fn proves(&self, tolerance: f64) -> bool {
        [self.marginal_error, self.gap].iter().all(|error| error + self.dual.noise <= tolerance)
    }

    /// The solution of the original problem, with a status as in [`EntropicCheck::finish`]. Its
    /// plan is a new array of the original shape, for which the caller should have reserved room.
    pub fn finish(self, run: &Run, stopped: Option<Status>) -> Result<Solution<'a>> {
        let status = Status::after_check(self.proves(run.tolerance()), stopped);
        let EntropicCheck { problem, sums, g, .. } = &self.dual;
        let (potentials, values) =
            ((&sums.row_potentials[..], &g[..]), (self.cost, self.objective));
        let implicit = problem.restore(run, status, potentials, values, self.marginal_error)?;
        problem.with_dense_plan(implicit, self.plan)
    }
}
