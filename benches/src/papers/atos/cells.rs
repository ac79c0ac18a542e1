//! Figure 3: time against quality in matching single cells, beside entropic Gromov–Wasserstein.

use std::time::Instant;

use anyhow::{Result, ensure};
use ot_core::ndarray::Array2;
use ot_problems::GromovWasserstein;
use ot_solve::SinkhornDivergence;
use ot_solve::prelude::*;

use crate::alignments::Cells;
use crate::baselines::entropic_gw;
use crate::context::Context;
use crate::report::{Axis, Cell, Claim, Plot, Section, Series, Table};

const SCORES: [&str; 2] = ["FOSCTTM", "Sinkhorn divergence"];
/// The paper's ρ₀, which it tuned to its bone-marrow cells, and one that suits ours.
const PUBLISHED_SCALE: f64 = 0.00025;
const TUNED_SCALE: f64 = 0.025;
const EPSILONS: [f64; 5] = [2e-2, 1e-2, 5e-3, 2e-3, 1e-3];
/// That of the divergence, between features of unit length.
const BLUR: f64 = 0.01;

/// One run, with its [`SCORES`].
struct Point {
    seconds: f64,
    scores: [f64; 2],
}

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    section.heading("Single cells");
    let cells = match super::data(context, section, "singlecell")? {
        Some(data) => Cells::snare(&data)?,
        None => Cells::synthetic(context.size([30, 200, 1000]))?,
    };
    section.note(format!(
        "Two measurements of {} are matched by the hop counts of their neighbour graphs; the paper \
         has a larger set of bone-marrow cells. ATOS trades time for quality by its gradients, and \
         entropic GW by its ε. The latter uses our gradient and a warm-started Acc-Sinkhorn, and \
         stops when a step moves 0.1% of the mass, so it is a harder rival than the paper's. Each \
         point is one run. Both scores are of the cells as the plan translates them, and lower is \
         better; the divergence has ε = {BLUR}.",
        cells.name
    ));
    let [x, y] = cells.spaces()?;
    let loss = GromovWasserstein::new(x, y);
    let problem = Problem::of_loss(loss.clone())?;
    let mut table = Table::new(
        "Time and quality",
        &[&["method", "gradients", "seconds"], &SCORES[..]].concat(),
    );
    let mut measure =
        |name: &str, solve: &dyn Fn() -> Result<(Array2<f64>, u64)>| -> Result<Point> {
            let started = Instant::now();
            let (plan, gradients) = solve()?;
            let seconds = started.elapsed().as_secs_f64();
            let scores = [cells.foscttm(&plan)?, divergence(&cells, &plan)?];
            table.push(&[&name, &gradients, &seconds, &Cell::fixed(scores[0], 4), &scores[1]]);
            Ok(Point { seconds, scores })
        };

    let mut fronts = Vec::new();
    let published = |scale| (format!("ATOS, τ = 2, ρ₀ = {scale}"), Atos::paper(2, scale));
    let forms: [(_, &[u64]); 3] = [
        (published(PUBLISHED_SCALE), &[25, 200]),
        (published(TUNED_SCALE), &[10, 25, 50, 100, 200]),
        (("ATOS, default".to_owned(), Atos::new()), &[10, 20, 30, 50, 100]),
    ];
    for ((name, solver), limits) in forms {
        let points = limits.iter().map(|&limit| {
            measure(&name, &|| {
                let solution = solver.clone().max_iterations(limit).solve(&problem)?;
                Ok((solution.plan().to_dense()?, solution.iterations()))
            })
        });
        let points: Vec<Point> = points.collect::<Result<_>>()?;
        fronts.push((name, points));
    }
    let entropic = EPSILONS.map(|epsilon| {
        measure(&format!("entropic GW, ε = {epsilon}"), &|| {
            entropic_gw::solve(&loss, epsilon, 1e-3, 200)
        })
    });
    fronts.push(("entropic GW".to_owned(), entropic.into_iter().collect::<Result<_>>()?));
    section.table(table);

    let rival = &fronts[3].1;
    let budget = rival.iter().map(|point| point.seconds).fold(0.0, f64::max);
    for (k, score) in SCORES.into_iter().enumerate() {
        let mut plot =
            Plot::new(format!("{score} on {}", cells.name), Axis::log("seconds"), Axis::log(score));
        for (name, points) in &fronts {
            plot.push(Series::line(
                name,
                points.iter().map(|point| (point.seconds, point.scores[k])),
            ));
        }
        section.plot(plot);
        let best = |points: &mut dyn Iterator<Item = &Point>| {
            points.filter(|at| at.seconds <= budget).map(|at| at.scores[k]).fold(f64::NAN, f64::min)
        };
        for (form, fronts) in [("published", &fronts[..2]), ("default", &fronts[2..3])] {
            let ours = best(&mut fronts.iter().flat_map(|front| &front.1));
            section.claim(Claim::at_most(
                format!(
                    "In the same time, ATOS matches cells better than entropic GW. The {form} \
                     form's best {score} over entropic GW's, within the latter's longest run, on \
                     {}",
                    cells.name
                ),
                match ours.is_nan() {
                    true => Cell::text("no run that short"),
                    false => Cell::ratio(ours / best(&mut rival.iter())),
                },
                Cell::ratio(1.0),
            ));
        }
    }
    Ok(())
}

fn divergence(cells: &Cells, plan: &Array2<f64>) -> Result<f64> {
    let (translated, targets) = cells.translate(plan);
    let problem = Problem::uniform(Cost::points(&translated, targets, Metric::SquaredEuclidean)?)?;
    let divergence = SinkhornDivergence::new().compute(&problem.entropic(BLUR)?)?;
    ensure!(divergence.is_converged(), "a divergence ended as {}", divergence.status());
    Ok(divergence.value())
}
