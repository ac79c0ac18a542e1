//! From a nearly feasible plan to a feasible one that is still sparse.

use crate::cost::CostReader;
use crate::numeric::SparseMatrix;
use crate::prepare::Prepared;
use crate::prepare::flow::{DUST, Flow};
use crate::run::stop::checkpoint;

/// About the bytes that [`round`] takes for each entry that it is given.
pub const ROUNDING_BYTES: usize = 80;

/// Makes the marginals of `plan` those of `problem`, at little extra cost.
///
/// Rows and columns with too much mass are scaled down, as Altschuler, Weed and Rigollet do. Their
/// dense rank-one fill is replaced by a flow: the missing mass moves along the plan's own support,
/// then over the `spare` pairs (which hold costs) in order of reduced cost Cᵢⱼ − fᵢ − gⱼ, and only
/// then over any allowed pair. Once the solve has expired, it takes linear time and cares less for
/// the cost.
pub fn round(
    problem: &Prepared,
    plan: &SparseMatrix,
    spare: &SparseMatrix,
    (f, g): (&[f64], &[f64]),
) -> SparseMatrix {
    let mut flow = shrink(plan, problem.a(), problem.b());
    flow.saturate();
    let is_done = |flow: &Flow| flow.unsent().min(flow.unreceived()) <= DUST;
    if is_done(&flow) {
        return flow.plan();
    }

    let is_late = checkpoint().is_err();
    let is_new =
        |&(i, j, _): &(usize, usize, f64)| plan.row(i).0.binary_search(&(j as u32)).is_err();
    let reduced = |(i, j, cost): (usize, usize, f64)| (cost - f[i] - g[j], i, j);
    let mut spare: Vec<_> =
        spare.entries().take_while(|_| !is_late).filter(is_new).map(reduced).collect();
    spare.sort_by(|p, q| p.0.total_cmp(&q.0));
    let (mut rest, mut batch) = (&spare[..], f.len().div_ceil(8));
    while !rest.is_empty() && !is_done(&flow) && checkpoint().is_ok() {
        let cheapest;
        (cheapest, rest) = rest.split_at(batch.min(rest.len()));
        cheapest.iter().for_each(|&(_, i, j)| flow.add(i, j, 0.0));
        flow.saturate();
        batch *= 2;
    }

    if !is_done(&flow) {
        fill_greedily(&mut flow, problem, g);
    }
    if !is_done(&flow) {
        flow.saturate_over(problem.cost(), &|_, _, _| true, DUST);
    }
    match &problem.witness {
        Some(witness) if !is_done(&flow) && checkpoint().is_err() => witness.clone(),
        _ => flow.plan(),
    }
}

/// Gives its weight to each point so light that it was lost in the rounding of the others'. No
/// marginal error shows the loss, but a point that is far enough away can dominate the cost.
pub(super) fn serve_light_points(
    problem: &Prepared,
    plan: SparseMatrix,
    (f, g): (&[f64], &[f64]),
) -> SparseMatrix {
    /// Such a share of a weight is more than the rounding of the sums.
    const LIGHT: f64 = 1e-12;
    let (a, b, (rows, columns)) = (problem.a(), problem.b(), plan.sums());
    let is_off = |sum: f64, weight: f64| (sum - weight).abs() > LIGHT * weight;
    let weights = a.iter().chain(b);
    if !rows.iter().chain(&columns).zip(weights).any(|(&sum, &weight)| is_off(sum, weight)) {
        return plan;
    }
    let rescaled = |(i, j, mass): (usize, usize, f64)| {
        let (sum, weight) = if a[i] <= b[j] { (rows[i], a[i]) } else { (columns[j], b[j]) };
        (i, j, if is_off(sum, weight) { mass * (weight / sum) } else { mass })
    };
    let mut entries: Vec<_> = plan.entries().map(rescaled).collect();

    // A point with no entry takes its cheapest partner among those that have some.
    let mut reader = CostReader::new(problem.cost());
    let mut cheapest_rows: Vec<_> =
        (0..b.len()).filter(|&j| columns[j] == 0.0).map(|j| (j, f64::INFINITY, 0)).collect();
    for i in 0..a.len() {
        if rows[i] > 0.0 {
            for (j, least, row) in &mut cheapest_rows {
                let price = reader.entry(i, *j) - f[i];
                if price < *least {
                    (*least, *row) = (price, i);
                }
            }
        } else {
            let mut cheapest = (f64::INFINITY, None);
            reader.allowed(i, |j, cost| {
                if columns[j] > 0.0 && cost - g[j] < cheapest.0 {
                    cheapest = (cost - g[j], Some(j));
                }
            });
            entries.extend(cheapest.1.map(|j| (i, j, a[i])));
        }
    }
    entries.extend(
        cheapest_rows.into_iter().filter(|found| found.1.is_finite()).map(|(j, _, i)| (i, j, b[j])),
    );
    SparseMatrix::from_entries(plan.shape(), entries)
}

fn shrink(plan: &SparseMatrix, a: &[f64], b: &[f64]) -> Flow {
    let factors = |weights: &[f64], sums: Vec<f64>| -> Vec<f64> {
        weights.iter().zip(sums).map(|(weight, sum)| (weight / sum).min(1.0)).collect()
    };
    let row_factors = factors(a, plan.sums().0);
    let mut column_sums = vec![0.0; b.len()];
    plan.entries().for_each(|(i, j, mass)| column_sums[j] += mass * row_factors[i]);
    let column_factors = factors(b, column_sums);
    let mut flow = Flow::new(a, b);
    // Dust is the solver's noise, and says nothing about where a light point should go.
    for (i, j, mass) in plan.entries().filter(|entry| entry.2 > DUST) {
        flow.add(i, j, mass * row_factors[i] * column_factors[j]);
    }
    flow
}

/// Sends each open row straight to its cheapest open columns, looking a bounded way ahead.
fn fill_greedily(flow: &mut Flow, problem: &Prepared, g: &[f64]) {
    let mut lookahead = 512;
    let (m, n) = problem.cost().shape();
    let mut reader = CostReader::new(problem.cost());
    let mut columns: Vec<usize> = (0..n).rev().filter(|&j| flow.open[m + j] > 0.0).collect();
    for i in 0..m {
        if i % 64 == 0 && checkpoint().is_err() {
            lookahead = 8;
        }
        while flow.open[i] > DUST / m as f64 {
            let window = columns.len().saturating_sub(lookahead)..columns.len();
            let prices = window.map(|k| (reader.entry(i, columns[k]) - g[columns[k]], k));
            let allowed = prices.filter(|price| price.0 < f64::INFINITY);
            let Some((_, k)) = allowed.min_by(|p, q| p.0.total_cmp(&q.0)) else { break };
            flow.add(i, columns[k], f64::INFINITY);
            if flow.open[m + columns[k]] == 0.0 {
                columns.remove(k);
            }
        }
    }
}
