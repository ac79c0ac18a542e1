//! Figure 4: how sparse the plan between two quantised palettes is.

use anyhow::{Result, bail};
use ot_core::ndarray::{Array1, Array2, Axis};
use ot_solve::prelude::*;
use rayon::prelude::*;

use crate::checker;
use crate::context::Context;
use crate::report::{Cell, Claim, Section, Table};
use crate::workloads::{Geometry, Workload};

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    let (colours, count) = context.size([(20, 200), (250, 5000), (750, 30_000)]);
    section.heading("Sparsity of a colour transfer");
    context.peers(section);
    let pixels = context.pictures.pixels((count, count), 1);
    section.note(format!(
        "Two sets of {} are each reduced by k-means to {colours} weighted colours (the paper: \
         750). The paper does not say when it stops here, so its form runs to the limit of its \
         Figure 2 and to ten times that.",
        pixels.name
    ));
    let Geometry::Points { x, y, .. } = &pixels.geometry else { bail!("pixels are points") };
    let [(x, a), (y, b)] = [x, y].map(|pixels| k_means(pixels, colours));
    let palettes = Workload { geometry: Geometry::Points { x, y, side: None }, a, b, ..pixels };
    let problem = palettes.problem()?;
    let exact = ot_solve::solve(&problem)?;

    let columns = ["method", "iterations", "non-zeros", "zeros", "marginal error", "error in cost"];
    let mut table = Table::new("The plan between two palettes", &columns);
    let mut describe = |method: &str, iterations: u64, plan: &Plan| {
        let (cost, error) = checker::plan(&palettes, plan.entries());
        let zeros = 1.0 - plan.nnz() as f64 / (colours * colours) as f64;
        let zeros = Cell::number(zeros, format_args!("{:.2}%", 100.0 * zeros));
        let errors = [error, (cost / exact.cost() - 1.0).abs()].map(Cell::scientific);
        table.push(&[&method, &iterations, &plan.nnz(), &zeros, &errors[0], &errors[1]]);
        zeros
    };
    let mut zeros = Cell::default();
    for limit in [1000, 10_000] {
        let iterate = Drot::paper().max_iterations(limit).last_iterate(&problem)?;
        zeros = describe("DROT as published", iterate.iterations(), iterate.plan());
    }
    let default = Drot::new().solve(&problem)?;
    describe("DROT, default", default.iterations(), default.plan());
    describe("simplex", exact.iterations(), exact.plan());
    section.table(table);
    section.claim(Claim::at_least(
        format!("About 99% of DROT's plan between 750 colours is zero. The share with {colours}"),
        zeros,
        Cell::number(0.985, "98.5%"),
    ));
    Ok(())
}

/// Lloyd's method from the first `k` points: the centres, and the share of the points at each.
fn k_means(points: &Array2<f64>, k: usize) -> (Array2<f64>, Array1<f64>) {
    const ROUNDS: usize = 10;
    let (mut centres, mut counts) =
        (points.slice_axis(Axis(0), (..k).into()).to_owned(), Array1::zeros(k));
    for _ in 0..ROUNDS {
        let nearest = |i| {
            let gap = |c, axis| points[[i, axis]] - centres[[c, axis]];
            let distance = |c| (0..points.ncols()).map(|axis| gap(c, axis).powi(2)).sum::<f64>();
            let closest = (0..k).map(|c| (distance(c), c)).min_by(|p, q| p.0.total_cmp(&q.0));
            closest.map_or(0, |closest| closest.1)
        };
        let owners: Vec<usize> = (0..points.nrows()).into_par_iter().map(nearest).collect();
        counts.fill(0.0);
        for (point, c) in points.axis_iter(Axis(0)).zip(owners) {
            counts[c] += 1.0;
            centres.row_mut(c).zip_mut_with(&point, |mean, x| *mean += (x - *mean) / counts[c]);
        }
    }
    (centres, counts / points.nrows() as f64)
}

#[cfg(test)]
mod tests {
    use ot_core::ndarray::array;

    #[test]
    fn k_means_parts_two_groups() {
        let (centres, shares) = super::k_means(&array![[0.0], [1.0], [2.0], [10.0]], 2);
        assert_eq!((centres, shares), (array![[1.0], [10.0]], array![0.75, 0.25]));
    }
}
