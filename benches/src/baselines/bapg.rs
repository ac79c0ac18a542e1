//! BAPG (Li et al., 2023) on graphs, with POT's iterates at a fraction of POT's cost.
//!
//! It tells what accuracy POT would reach where POT itself would take hours. Nodes with the same
//! neighbours keep equal rows or columns of the plan, so each such class is held once.

use ot_core::ndarray::{Array1, Array2, Axis, Zip};
use ot_problems::Graph;
use rayon::prelude::*;

use crate::alignments::{classes, neighbours};

/// POT's defaults, which are also the settings of the ATOS paper.
const EPSILON: f64 = 0.1;
const TOLERANCE: f64 = 1e-9;

/// The quotient of a graph by equal neighbourhoods.
struct Quotient {
    class_of: Vec<usize>,
    sizes: Array1<f64>,
    neighbours: Vec<Vec<usize>>,
}

impl Quotient {
    fn new(graph: &Graph) -> Self {
        let all = neighbours(graph);
        let class_of = classes(&all);
        let count = class_of.iter().max().map_or(0, |last| last + 1);
        let (mut sizes, mut neighbours) = (Array1::zeros(count), vec![Vec::new(); count]);
        for (near, &class) in all.iter().zip(&class_of) {
            sizes[class] += 1.0;
            neighbours[class] = near.iter().map(|&node| class_of[node]).collect();
            neighbours[class].sort_unstable();
            neighbours[class].dedup();
        }
        Self { class_of, sizes, neighbours }
    }
}

/// The heaviest target of each source after at most `limit` iterations, and how many were run.
pub(crate) fn matches(source: &Graph, target: &Graph, limit: usize) -> (Vec<usize>, usize) {
    let (x, y) = (Quotient::new(source), Quotient::new(target));
    let (p, q) = (&x.sizes / source.node_count() as f64, &y.sizes / target.node_count() as f64);
    let mut plan = Array2::from_shape_fn((p.len(), q.len()), |(i, j)| p[i] * q[j]);
    let (mut next, mut iterations) = (plan.clone(), 0);
    while iterations < limit {
        let before = (iterations % 10 == 0).then(|| plan.clone());
        for (axis, weights) in [(1, &p), (0, &q)] {
            ascend((&x, &y), &plan, &mut next);
            next *= &(weights / next.sum_axis(Axis(axis))).insert_axis(Axis(axis));
            std::mem::swap(&mut plan, &mut next);
        }
        iterations += 1;
        let change = |before: Array2<f64>| {
            x.sizes.recip().dot(&(before - &plan).pow2().dot(&y.sizes.recip()))
        };
        if before.map(change).is_some_and(|squares| squares.sqrt() <= TOLERANCE) {
            break;
        }
    }
    let heaviest = |&class: &usize| {
        let mass = |j: usize| plan[[class, y.class_of[j]]] / y.sizes[y.class_of[j]];
        (0..target.node_count()).rev().max_by(|&j, &l| mass(j).total_cmp(&mass(l))).unwrap_or(0)
    };
    (x.class_of.iter().map(heaviest).collect(), iterations)
}

/// `next` ← `plan` ∘ exp(4 A `plan` B / ε).
fn ascend((x, y): (&Quotient, &Quotient), plan: &Array2<f64>, next: &mut Array2<f64>) {
    /// Smaller masses never matter again, and would turn subnormal.
    const LOST: f64 = 1e-200;
    let rows: Vec<_> = next.rows_mut().into_iter().zip(plan.rows()).zip(&x.neighbours).collect();
    rows.into_par_iter().for_each(|((next, row), near)| {
        let mut sums = Array1::<f64>::zeros(row.len());
        near.iter().for_each(|&k| sums += &plan.row(k));
        Zip::from(next).and(row).and(&y.neighbours).for_each(|next, &mass, near| {
            let pull = || near.iter().map(|&l| sums[l]).sum::<f64>();
            *next = if mass > LOST { mass * (4.0 * pull() / EPSILON).exp() } else { 0.0 };
        });
    });
}

#[cfg(test)]
mod tests {
    use ot_problems::Generator;

    use super::*;

    #[test]
    fn it_picks_the_heaviest_entries_of_the_dense_iteration() -> ot_core::Result<()> {
        const STEPS: usize = 30;
        let mut generator = Generator::new(1);
        let source = generator.graph(30, 1)?;
        let (target, _) = generator.noisy_copy(&source, 3, 3)?;
        assert!(Quotient::new(&source).sizes.len() < 30, "the graph should have twins");
        let (a, b) = (source.adjacency()?.to_dense()?, target.adjacency()?.to_dense()?);
        let mut plan = Array2::from_elem((30, 33), 1.0 / 990.0);
        for (axis, len) in [(Axis(1), 30.0), (Axis(0), 33.0)].repeat(STEPS) {
            plan = &plan * (a.dot(&plan).dot(&b) * (4.0 / EPSILON)).exp();
            plan = &plan / (plan.sum_axis(axis) * len).insert_axis(axis);
        }
        for (row, j) in plan.rows().into_iter().zip(matches(&source, &target, STEPS).0) {
            assert!(row.iter().all(|mass| row[j] >= (1.0 - 1e-9) * mass));
        }
        Ok(())
    }
}
