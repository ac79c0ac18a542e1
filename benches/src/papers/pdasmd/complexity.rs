//! Figure 1: operations against n, and against the batch size.

use anyhow::Result;
use rayon::prelude::*;

use super::images::{Images, pixel_costs};
use super::methods::{Instance, Method};
use crate::context::Context;
use crate::papers::curves::Curve;
use crate::report::{Axis, Cell, Claim, Plot, Section, Table};
use crate::statistics::Estimate;

const METHODS: [Method; 8] = [
    Method::Pdasmd(1),
    Method::Pdasgd,
    Method::DefaultPdasmd,
    Method::Sinkhorn,
    Method::StochasticSinkhorn,
    Method::Apdagd,
    Method::Aam,
    Method::Apdrcd,
];

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    let (accuracy, pairs) = context.size([(0.5, 1), (0.1, 2), (0.1, 5)]);
    let sides: &[usize] = context.size([&[3, 4, 5], &[4, 6, 8, 10], &[6, 8, 10, 12, 16]]);
    let batched: &[usize] = context.size([&[4], &[8], &[8, 12]]);
    section.note(format!(
        "Every method follows the paper's Algorithm 3 to a plan within ε = {accuracy} of the \
         optimum: it solves a smoothed problem to a marginal error of ε/16, and its rounded plan \
         is checked against the simplex. Costs are city-block distances between pixels, the \
         largest being 1. An operation is one entry of a kernel or plan that enters a sum; work on \
         vectors is not counted. Figures are medians over {pairs} pairs of images (the paper: 5). \
         The paper's text gives neither its ε nor how it counts, so only slopes and orders \
         compare. Its plots of time against the batch size are left out."
    ));
    let mut kinds = vec![Images::Squares];
    if let Some(folder) = context.data(section, "mnist")? {
        kinds.push(Images::digits(&folder)?);
    }
    for images in kinds {
        section.heading(format!("Operations on {}", images.name()));
        let study = Study { images, accuracy, pairs };
        study.against_size(sides, section)?;
        study.against_batch(batched, section)?;
    }
    Ok(())
}

struct Study {
    images: Images,
    accuracy: f64,
    pairs: usize,
}

impl Study {
    /// The median for each method.
    fn operations(&self, side: usize, methods: &[Method]) -> Result<Vec<Estimate>> {
        let instance =
            |pair| Instance::new(pixel_costs(side), self.images.pair(pair, side)?, self.accuracy);
        let instances: Vec<Instance> = (0..self.pairs).map(instance).collect::<Result<_>>()?;
        let median = |&method: &Method| {
            let counts =
                instances.par_iter().enumerate().map(|(k, at)| at.operations(method, k as u64));
            Ok(Estimate::median(&counts.collect::<Result<Vec<_>>>()?))
        };
        methods.par_iter().map(median).collect()
    }

    fn against_size(&self, sides: &[usize], section: &mut Section) -> Result<()> {
        let (name, mut curves) = (self.images.name(), METHODS.map(|_| Curve::default()));
        for &side in sides {
            for (curve, count) in curves.iter_mut().zip(self.operations(side, &METHODS)?) {
                curve.0.push(((side * side) as f64, count));
            }
        }
        let largest = format!("operations at n = {}", sides[sides.len() - 1].pow(2));
        let mut table = Table::new(format!("Against n, on {name}"), &["method", &largest, "slope"]);
        let mut plot =
            Plot::new(format!("Operations on {name}"), Axis::log("n"), Axis::log("operations"));
        for (method, curve) in METHODS.iter().zip(&curves) {
            table.push(&[&method.name(), &Cell::scientific(curve.last()), &curve.slope(0.0)]);
            plot.push(curve.series(method.name()));
        }
        section.plot(plot.reference_slope("n²", 2.0));
        section.table(table);
        section.claim(Claim::within(
            format!("PDASMD's operations grow as n², up to logarithms. Their slope on {name}"),
            curves[0].slope(0.0),
            1.75..=2.25,
        ));
        let rivals = [Method::Aam, Method::Sinkhorn, Method::StochasticSinkhorn];
        let of_rivals = METHODS.iter().zip(&curves).filter(|(method, _)| rivals.contains(method));
        section.claim(Claim::at_least(
            format!(
                "In practice AAM, Sinkhorn and Stochastic Sinkhorn need fewer operations than \
                 PDASMD. Its count over the largest of theirs, on {name}"
            ),
            Cell::ratio(curves[0].last() / of_rivals.map(|at| at.1.last()).fold(0.0, f64::max)),
            Cell::ratio(1.0),
        ));
        Ok(())
    }

    fn against_batch(&self, sides: &[usize], section: &mut Section) -> Result<()> {
        let name = self.images.name();
        let title = format!("Batches on {name}");
        let mut plot = Plot::new(title, Axis::log("batch size"), Axis::log("operations"));
        let mut claims = Vec::new();
        for &side in sides {
            let n = side * side;
            let batches = [1, 2, 4, 8, 16, 32].into_iter().filter(|&batch| batch <= n);
            let counts =
                self.operations(side, &batches.clone().map(Method::Pdasmd).collect::<Vec<_>>())?;
            let curve = Curve(batches.map(|batch| batch as f64).zip(counts).collect());
            plot.push(curve.series(format!("n = {n}")));
            claims.push(Claim::within(
                format!(
                    "PDASMD's operations grow as the root of the batch size. Their slope on {name} \
                     with n = {n}"
                ),
                curve.slope(0.0),
                0.4..=0.6,
            ));
        }
        section.plot(plot.reference_slope("√B", 0.5));
        claims.into_iter().for_each(|claim| section.claim(claim));
        Ok(())
    }
}
