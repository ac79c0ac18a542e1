//! The one judge of accuracy, for our answers and the peers' alike. It uses plain loops.

use ot_core::ndarray::{Array2, Axis, aview1};
use rayon::prelude::*;

use crate::workloads::{Geometry, Workload};

/// Beyond this many pairs, a check visits every k-th row and column in full.
const MOST_PAIRS: usize = 1 << 28;

/// The cost and the L1 marginal error of a plan; an infinite error if an entry is no mass.
pub(crate) fn plan(
    workload: &Workload,
    entries: impl Iterator<Item = (usize, usize, f64)>,
) -> (f64, f64) {
    let (mut rows, mut columns, mut cost) = (-&workload.a, -&workload.b, 0.0);
    for (i, j, mass) in entries.filter(|entry| entry.2 != 0.0) {
        rows[i] += if mass > 0.0 { mass } else { f64::INFINITY };
        columns[j] += mass;
        cost += mass * workload.cost(i, j);
    }
    (cost, rows.abs().sum() + columns.abs().sum())
}

/// The lower bound on the exact cost that the potentials g prove. Every pair is visited.
pub(crate) fn lower_bound(workload: &Workload, g: &[f64]) -> f64 {
    let transform =
        |i| (0..g.len()).map(|j| workload.cost(i, j) - g[j]).fold(f64::INFINITY, f64::min);
    let rows: Vec<f64> = (0..workload.a.len()).into_par_iter().map(transform).collect();
    workload.a.dot(&aview1(&rows)) + workload.b.dot(&aview1(g))
}

/// The exact cost between points of one coordinate, from their quantiles.
pub(crate) fn on_a_line(workload: &Workload) -> f64 {
    let Geometry::Points { x, y, .. } = &workload.geometry else { return f64::NAN };
    let [mut sources, mut targets] =
        [(x, &workload.a), (y, &workload.b)].map(|(points, weights)| {
            let mut atoms: Vec<(usize, f64)> = weights.iter().copied().enumerate().collect();
            atoms.sort_by(|p, q| points[[p.0, 0]].total_cmp(&points[[q.0, 0]]));
            atoms
        });
    let mut cost = 0.0;
    while let (Some((i, left)), Some((j, room))) = (sources.last_mut(), targets.last_mut()) {
        let moved = left.min(*room);
        (cost, *left, *room) = (cost + moved * workload.cost(*i, *j), *left - moved, *room - moved);
        if *left == 0.0 {
            sources.pop()
        } else {
            targets.pop()
        };
    }
    cost
}

/// The L1 marginal error of the entropic plan with these potentials; an estimate if it is large.
pub(crate) fn marginal_error(workload: &Workload, epsilon: f64, f: &[f64], g: &[f64]) -> f64 {
    let (a, b) = (&workload.a, &workload.b);
    // An odd stride does not fall into step with the rows of a grid.
    let stride = (f.len() * g.len()).div_ceil(MOST_PAIRS) | 1;
    let mass =
        |i: usize, j: usize| a[i] * b[j] * ((f[i] + g[j] - workload.cost(i, j)) / epsilon).exp();
    let row_error = |i| ((0..g.len()).map(|j| mass(i, j)).sum::<f64>() - a[i]).abs();
    let column_error = |j| ((0..f.len()).map(|i| mass(i, j)).sum::<f64>() - b[j]).abs();
    let rows: f64 = (0..f.len()).into_par_iter().step_by(stride).map(row_error).sum();
    (rows + (0..g.len()).into_par_iter().step_by(stride).map(column_error).sum::<f64>())
        * stride as f64
}

/// The L1 norm of the semi-dual's gradient at g, over the plan's mass, for KL penalties of weight ρ.
pub(crate) fn kl_residual(workload: &Workload, epsilon: f64, rho: f64, g: &[f64]) -> f64 {
    let (a, b) = (&workload.a, &workload.b);
    let term = |i: usize, j: usize| b[j] * ((g[j] - workload.cost(i, j)) / epsilon).exp();
    let factor =
        |i| a[i] * (0..g.len()).map(|j| term(i, j)).sum::<f64>().powf(-rho / (rho + epsilon));
    let factors: Vec<f64> = (0..a.len()).into_par_iter().map(factor).collect();
    let column = |j| factors.iter().enumerate().map(|(i, factor)| factor * term(i, j)).sum();
    let sums: Vec<f64> = (0..g.len()).into_par_iter().map(column).collect();
    let gradient = &aview1(&sums) - b * (&aview1(g) / -rho).exp();
    gradient.abs().sum() / sums.iter().sum::<f64>()
}

/// Σ (Aᵢₖ − Bⱼₗ)² Pᵢⱼ Pₖₗ for symmetric A and B, and the marginal error against uniform weights.
pub(crate) fn distortion([a, b]: &[Array2<f64>; 2], plan: &Array2<f64>) -> (f64, f64) {
    let (rows, columns) = (plan.sum_axis(Axis(1)), plan.sum_axis(Axis(0)));
    let squares = rows.dot(&a.pow2().dot(&rows)) + columns.dot(&b.pow2().dot(&columns));
    let error = [rows, columns].map(|sums| (&sums - 1.0 / sums.len() as f64).abs().sum());
    (squares - 2.0 * (a.dot(plan) * plan.dot(b)).sum(), error[0] + error[1])
}
