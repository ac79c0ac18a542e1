//! Many rows and few columns.
//!
//! Under nearly optimal potentials, most rows prefer one column by far. The rows that are settled on
//! a column merge into one, which pays for any other column the least that one of them would. That
//! is a relaxation, so if no merged row moves, its plan is optimal. Otherwise fewer rows count as
//! settled, and it is solved again.

use ot_core::Result;
use ot_core::internal::{Blocks, RunningSum, accurate_sum, checkpoint, in_parallel};
use ot_core::toolkit::SparseMatrix;

use crate::dense::{Dense, Vertex};

/// With at most so many rows to a column, the simplex takes them all.
pub(crate) const FEW: usize = 48;
/// A sample keeps one in so many light rows.
const THINNING: usize = 4;

pub(crate) fn solve(problem: Dense) -> Result<Vertex> {
    let (m, n) = (problem.a.len(), problem.b.len());
    if m <= FEW * n {
        return problem.solve();
    }
    let mut g = problem.guess.map_or_else(|| sampled(problem), |guess| Ok(guess.to_vec()))?;
    // A sample misplaces about the root of the rows, for each column.
    let (mut open, mut pivots) = (3 * (m * n).isqrt(), 0);
    while open < m / 2 {
        checkpoint()?;
        let merged = Merged::new(problem, &g, open);
        let vertex =
            solve(Dense { costs: &merged.costs, a: &merged.a, b: problem.b, guess: None })?;
        pivots += vertex.pivots;
        if let Some(plan) = merged.whole_plan(problem, &vertex.plan) {
            return Ok(Vertex { plan, g: vertex.g, pivots });
        }
        // The relaxation's potentials stop where a merged row gives way, so they lie on the right side.
        (g, open) = (vertex.g, open * 3 / 2);
    }
    Dense { guess: Some(&g), ..problem }.solve()
}

/// The potentials of the heavy rows together with a sample of the others.
fn sampled(problem: Dense) -> Result<Vec<f64>> {
    let (m, n) = (problem.a.len(), problem.b.len());
    let (mut costs, mut a, mut carried) = (Vec::new(), Vec::new(), 0.0);
    for (i, (row, &weight)) in problem.costs.chunks(n).zip(problem.a).enumerate() {
        let is_heavy = weight * m as f64 > 2.0 * THINNING as f64;
        carried += if is_heavy { 0.0 } else { weight };
        if is_heavy || i % THINNING == 0 {
            a.push(if is_heavy { weight } else { std::mem::take(&mut carried) });
            costs.extend_from_slice(row);
        }
    }
    let mass = accurate_sum(a.iter().copied());
    a.iter_mut().for_each(|weight| *weight /= mass);
    Ok(solve(Dense { costs: &costs, a: &a, ..problem })?.g)
}

/// The open rows, and then one for each column that some rows are settled on.
struct Merged {
    costs: Vec<f64>,
    a: Vec<f64>,
    /// For each original row, its column if it is settled.
    settled: Vec<Option<u32>>,
    /// The column of each merged row.
    homes: Vec<usize>,
}

impl Merged {
    fn new(problem: Dense, g: &[f64], open: usize) -> Self {
        let (m, n) = (problem.a.len(), g.len());
        let blocks = problem.costs.chunks(Blocks::new(m, m * n).rows() * n);
        let choices = in_parallel(blocks, |block| {
            block.chunks(n).map(|row| choice(row, g)).collect::<Vec<_>>()
        })
        .concat();
        let mut leads: Vec<f64> = choices.iter().map(|choice| choice.1).collect();
        let (nearer, &mut threshold, _) = leads.select_nth_unstable_by(open, f64::total_cmp);
        let mut ties = nearer.iter().filter(|&&lead| lead == threshold).count();

        let mut merged = Self {
            costs: Vec::new(),
            a: Vec::new(),
            settled: Vec::with_capacity(m),
            homes: Vec::new(),
        };
        let (mut least, mut masses) = (vec![f64::INFINITY; n * n], vec![RunningSum::default(); n]);
        for ((row, &weight), (j, lead)) in problem.costs.chunks(n).zip(problem.a).zip(choices) {
            let is_open = lead < threshold || (lead == threshold && ties > 0);
            merged.settled.push((!is_open).then_some(j as u32));
            if is_open {
                ties -= usize::from(lead == threshold);
                merged.costs.extend_from_slice(row);
                merged.a.push(weight);
            } else {
                masses[j].add(weight);
                for (least, cost) in least[j * n..][..n].iter_mut().zip(row) {
                    *least = if cost - row[j] < *least { cost - row[j] } else { *least };
                }
            }
        }
        for j in (0..n).filter(|&j| masses[j].value() > 0.0) {
            merged.costs.extend_from_slice(&least[j * n..][..n]);
            merged.a.push(masses[j].value());
            merged.homes.push(j);
        }
        merged
    }

    /// The plan of the original rows, unless a merged one has moved.
    fn whole_plan(&self, problem: Dense, plan: &SparseMatrix) -> Option<SparseMatrix> {
        let mut merged = (self.a.len() - self.homes.len()..).zip(&self.homes);
        merged.all(|(i, &j)| plan.row(i).0 == [j as u32]).then(|| {
            let (m, n) = (problem.a.len(), problem.b.len());
            let (mut whole, mut next) = (SparseMatrix::with_capacity((m, n), m + n), 0);
            for (settled, &weight) in self.settled.iter().zip(problem.a) {
                match *settled {
                    Some(j) => whole.push(j as usize, weight),
                    None => plan.row_entries(next).for_each(|(j, mass)| whole.push(j, mass)),
                }
                next += usize::from(settled.is_none());
                whole.end_row();
            }
            whole
        })
    }
}

/// A row's cheapest column, and by how much it beats the next.
fn choice(row: &[f64], g: &[f64]) -> (usize, f64) {
    let (mut best, mut least, mut second) = (0, f64::INFINITY, f64::INFINITY);
    for (j, (cost, g)) in row.iter().zip(g).enumerate() {
        let price = cost - g;
        best = std::hint::select_unpredictable(price < least, j, best);
        let other = if price < least { least } else { price };
        (least, second) = (
            if price < least { price } else { least },
            if other < second { other } else { second },
        );
    }
    (best, second - least)
}
