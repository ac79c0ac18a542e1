//! The matrix of objectives among many small measures.

use std::path::Path;

use anyhow::{Result, ensure};
use ot_core::ndarray::{Array2, ArrayView2, Axis, concatenate};
use ot_problems::Space;
use ot_solve::prelude::*;
use ot_solve::{ConditionalGradient, Pairs, Pairwise};
use statrs::statistics::Statistics;

use super::inputs;
use crate::cases::gromov;
use crate::context::Context;
use crate::data;
use crate::experiments::racing::Ratios;
use crate::measure::Timing;
use crate::peers::{Job, Speedup};
use crate::report::{Cell, Claim, Section, Table};

pub(in crate::experiments) fn run(context: &Context, section: &mut Section) -> Result<()> {
    section.note(
        "The peer is a loop over POT, which builds the cost or each space once. The digits are 40 of \
         MNIST, each also moved a pixel in four directions. The shapes are like strokes of a pen, and \
         both sides align them by conditional gradient. An objective is ours over POT's, in \
         geometric mean.",
    );
    let (peers, count, mut ratios) =
        (context.peers(section), context.size([4, 40, 200]), Ratios::default());
    let mut table = Table::new("All pairs", &["workload", "ours", "POT", "ratio", "objective"]);
    let digits = digits(context.data(section, "mnist")?.as_deref(), count)?;
    let shapes: Vec<_> = (0..count as u64).map(|seed| inputs::shape(50, seed)).collect();
    let stacked =
        concatenate(Axis(0), &shapes.iter().map(|points| points.view()).collect::<Vec<_>>())?;

    let mut row = |name: String,
                   measures: ArrayView2<f64>,
                   method,
                   target,
                   (ours, pairwise): (Timing, Pairwise)| {
        ensure!(
            pairwise.statuses().all(|pair| matches!(pair.2, Ok(Status::Converged))),
            "a pair of {name} did not converge"
        );
        let Some(peers) = peers else {
            table.push(&[&name, &ours]);
            return Ok(());
        };
        let (peer, theirs) = peers.figures(&Job::pairs(measures, count)?, method)?;
        let above = pairwise.objectives().indexed_iter().filter(|((i, j), _)| i < j);
        let share = above.zip(theirs).map(|((_, ours), theirs)| ours / theirs).geometric_mean();
        table.push(&[
            &name,
            &ours,
            &peer,
            &ratios.push(&name, Speedup::between(&peer, &ours), target),
            &Cell::fixed(share, 6),
        ]);
        section.claim(Claim::within(
            format!("All pairs of {name}: objective over POT's"),
            Cell::fixed(share, 6),
            0.999..=1.001,
        ));
        Ok(())
    };
    let exact = Timing::of(|| {
        let cost = Cost::grid(&[28, 28], Metric::SquaredEuclidean)?;
        Pairs::symmetric(count).solve(&Auto::new(), |i, j| {
            Ok(Problem::new(cost.clone(), digits.row(i), digits.row(j))?.on_support())
        })
    })?;
    row(format!("{count} digits of 28 × 28"), digits.view(), "ot.emd2", 8.0, exact)?;
    let aligned = Timing::of(|| {
        let spaces = shapes
            .iter()
            .map(|points| Space::distances(points, Metric::Euclidean))
            .collect::<Result<Vec<_>, _>>()?;
        Pairs::symmetric(count).solve(&ConditionalGradient::with_solver(Auto::new()), |i, j| {
            gromov([spaces[i].clone(), spaces[j].clone()])
        })
    })?;
    row(
        format!("{count} shapes of 50 points, by GW"),
        stacked.view(),
        "ot.gromov_wasserstein2",
        5.0,
        aligned,
    )?;
    section.table(table);
    ratios.claim_each(section, "All pairs");
    Ok(())
}

/// A histogram of mass 1 in each row.
fn digits(mnist: Option<&Path>, count: usize) -> Result<Array2<f64>> {
    let mut all = Array2::zeros((count, 28 * 28));
    for (k, mut row) in all.rows_mut().into_iter().enumerate() {
        let image = match mnist {
            Some(folder) => {
                data::reader().matrix(folder.join(format!("digit{}_{}.csv", k % 10, k / 10 % 4)))?
            }
            None => inputs::scribble(k as u64),
        };
        let mut pixels: Vec<f64> = image.iter().map(|pixel| pixel / image.sum()).collect();
        pixels.rotate_left([0, 1, 28, 783, 756][k / 40 % 5]);
        row.assign(&ot_core::ndarray::aview1(&pixels));
    }
    Ok(all)
}
