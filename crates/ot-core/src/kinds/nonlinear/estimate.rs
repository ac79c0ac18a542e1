//! The answer of a non-linear solve that has no time or no room for a check.

use crate::cost::CostReader;
use crate::kinds::exact::rounding::round;
use crate::numeric::polytope::marginal_error;
use crate::numeric::{SparseMatrix, accurate_sum, zeros};
use crate::prepare::{Prepared, Twins};
use crate::run::Run;
use crate::run::stop::uninterrupted;
use crate::solution::Parts;
use crate::sweep::{Array, Workspace};
use crate::{Exact, Nonlinear, Plan, Problem, Result, Solution, Status};

/// The few heaviest entries in each row of `plan`, scaled to the row's weight in `a`.
pub fn heaviest_entries(
    workspace: &dyn Workspace,
    plan: &Array,
    a: &[f64],
) -> Result<SparseMatrix> {
    const PER_ROW: usize = 8;
    let (mut kept, mut width, mut weights) = (Vec::new(), 0, a.iter().enumerate());
    let mut heaviest: Vec<(usize, f64)> = Vec::new();
    workspace.visit_rows(plan, &mut |row| {
        let Some((i, weight)) = weights.next() else { return };
        width = row.len();
        let mut least = 0.0;
        for (j, &mass) in row.iter().enumerate() {
            if mass > least && mass.is_finite() {
                heaviest.insert(heaviest.partition_point(|entry| entry.1 >= mass), (j, mass));
                heaviest.truncate(PER_ROW);
                least = heaviest.get(PER_ROW - 1).map_or(0.0, |entry| entry.1);
            }
        }
        let total: f64 = heaviest.iter().map(|entry| entry.1).sum();
        kept.extend(heaviest.drain(..).map(|(j, mass)| (i, j, weight * (mass / total))));
    })?;
    Ok(SparseMatrix::from_entries((a.len(), width), kept))
}

/// Makes `draft`, or no plan at all, feasible without a gradient. Its loss is sampled if the loss
/// knows how, and else evaluated whole.
pub fn estimate_nonlinear(
    run: &Run,
    problem: &Problem<Nonlinear>,
    draft: Option<&SparseMatrix>,
    stopped: Status,
) -> Result<Solution<'static>> {
    let ((m, n), linear) = (problem.cost().shape(), problem.with_kind(Exact));
    let prepared = uninterrupted(|| Prepared::exact(&linear, Twins::Keep))?;
    let (rows, columns) = prepared.cost().shape();
    let none = SparseMatrix::from_entries((rows, columns), Vec::new());
    let mut reader = CostReader::new(problem.cost());
    let draft = draft.map(|draft| {
        let allowed = draft.entries().filter(|&(i, j, _)| reader.entry(i, j).is_finite());
        prepared
            .prepared_plan(&SparseMatrix::from_entries((m, n), allowed.collect()), problem.mass())
    });
    let potentials = (&vec![0.0; rows][..], &vec![0.0; columns][..]);
    let plan = round(&prepared, draft.as_ref().unwrap_or(&none), &none, potentials);
    let plan = prepared.original_plan(&plan).to_sparse();

    let cost = accurate_sum(plan.entries().map(|(i, j, mass)| mass * reader.entry(i, j)));
    let loss = uninterrupted(|| match problem.loss().sampled_value(&plan) {
        Some(value) => Ok(value),
        None => {
            let (mut dense, mut gradient) =
                (zeros("the plan", (m, n))?, zeros("its gradient", (m, n))?);
            plan.entries().for_each(|(i, j, mass)| dense[[i, j]] = mass);
            problem.loss().evaluate(dense.view(), gradient.view_mut())
        }
    })?;
    let (alpha, (sent, received)) = (problem.alpha().unwrap_or(1.0), plan.sums());
    // Any target will do as the image of a source that sends nothing.
    let idle = (0..m).filter(|&i| plan.row(i).0.is_empty()).map(|i| (i, 0)).collect();
    let mut parts =
        Parts::new(run, stopped, Plan::sparse(plan, idle), (vec![0.0; m], vec![0.0; n]));
    (parts.cost, parts.objective) = (cost, (1.0 - alpha) * cost + alpha * loss);
    parts.marginal_error =
        marginal_error((&sent, &received), problem.source_weights(), problem.target_weights());
    (parts.mass, parts.is_estimate) = (accurate_sum(sent), true);
    Ok(parts.into())
}
