//! Figure 3a: the time of an iteration against n.

use std::time::Instant;

use anyhow::{Result, ensure};
use ot_core::Options;
use ot_solve::prelude::*;

use super::gaussian_costs;
use crate::baselines::scaling::Scaling;
use crate::context::Context;
use crate::measure::Timing;
use crate::papers::curves::{Curve, Trace};
use crate::report::{Axis, Cell, Claim, Plot, Section, Table};

const METHODS: [&str; 3] = ["DROT as published", "plain Sinkhorn", "our Sinkhorn"];
/// Large enough that no entry of the kernel is subnormal, which would slow it down.
const ETA: f32 = 0.02;

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    let sizes: &[usize] =
        context.size([&[20, 40, 80], &[100, 300, 1000, 2000], &[100, 300, 1000, 3000, 10_000]]);
    let repeats = context.size([2, 3, 5]);
    section.heading("Time per iteration");
    section.note(format!(
        "The median of {repeats} runs in `f32` on one CPU thread, without the set-up. The paper's \
         figure is from a GPU, and goes up to n = 20,000. DROT makes two and a half passes over an \
         n × n array in an iteration, plain Sinkhorn two, and ours one. Plain Sinkhorn has only \
         the vector instructions that every CPU of its kind has, and the library has all of this \
         one's."
    ));
    let mut table = Table::new("Time per iteration", &[&["n"], &METHODS[..]].concat());
    let mut curves = METHODS.map(|_| Curve::default());
    for &n in sizes {
        let costs = gaussian_costs(n, 5.0, 1)?.mapv(|cost| cost as f32);
        let problem = Problem::uniform(Cost::dense(&costs)?)?;
        let iterations = (400_000_000 / (n * n)).clamp(10, 100) as u64;
        let options = Options::default().threads(1).tolerance(0.0).max_iterations(iterations);
        let mut timings = METHODS.map(|_| Timing(Vec::new()));
        for _ in 0..repeats {
            let drot = Drot::paper().options(options.clone());
            let drot = Trace::of(drot, |drot| drot.last_iterate(&problem))?.0;

            let (mut scaling, started) = (Scaling::new(&costs, ETA), Instant::now());
            ensure!(scaling.run(f64::NEG_INFINITY, iterations), "plain Sinkhorn broke down");
            let plain = started.elapsed().as_secs_f64() / iterations as f64;

            let ours = Sinkhorn::paper().options(options.clone());
            let ours = Trace::of(ours, |ours| ours.solve(&problem.entropic(ETA.into())?))?.0;
            let seconds = [drot.seconds_per_iteration(), plain, ours.seconds_per_iteration()];
            timings.iter_mut().zip(seconds).for_each(|(timing, seconds)| timing.0.push(seconds));
        }
        table.push(&[&n, &timings[0], &timings[1], &timings[2]]);
        for (curve, timing) in curves.iter_mut().zip(&timings) {
            curve.0.push((n as f64, timing.estimate()));
        }
    }
    let mut plot = Plot::new("Time per iteration", Axis::log("n"), Axis::log("seconds"));
    curves.iter().zip(METHODS).for_each(|(curve, method)| plot.push(curve.series(method)));
    section.plot(plot.reference_slope("n²", 2.0));
    section.table(table);
    section.claim(Claim::at_most(
        "On large problems, an iteration of DROT takes about as long as one of plain Sinkhorn. The \
         ratio at the largest n, on a CPU",
        Cell::ratio(curves[0].last() / curves[1].last()),
        Cell::ratio(1.25),
    ));
    Ok(())
}
