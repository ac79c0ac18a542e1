//! Table 2 and Figure 3: carrying labelled moons over to a rotated copy.

use anyhow::{Result, ensure};
use ot_core::ndarray::{self, Array1, Array2, Slice, array};
use ot_problems::Generator;
use ot_solve::prelude::*;
use rayon::prelude::*;
use statrs::statistics::Statistics;

use super::classifier::Classifier;
use crate::context::Context;
use crate::report::{Axis, Cell, Claim, Plot, Section, Series, Table, ToCell};
use crate::statistics::Estimate;

/// Degrees, and the paper's errors for PDASMD and for Sinkhorn.
const PUBLISHED: [(u64, [f64; 2]); 7] = [
    (10, [0.022, 0.0]),
    (20, [0.054, 0.007]),
    (30, [0.043, 0.054]),
    (40, [0.169, 0.102]),
    (50, [0.221, 0.221]),
    (70, [0.317, 0.398]),
    (90, [0.488, 0.508]),
];
const NOISE: f64 = 0.1;
const EPSILON: f64 = 0.1;
const TOLERANCE: f64 = 1e-2;

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    let (n, tests, repeats) = context.size([(16, 50, 1), (60, 500, 3), (300, 2000, 10)]);
    section.heading("Domain adaptation");
    section.note(format!(
        "{n} labelled points on two moons move to their barycentres among {n} on rotated moons. A \
         support vector machine learns from them, and is tested on {tests} more. Errors are means \
         over {repeats} draws (the paper: 300, 2000 and 10). The paper leaves the rest open: here \
         the noise is {NOISE}, the cost is the squared distance, ε = {EPSILON}, the marginal error \
         is {TOLERANCE}, and the machine has a Gaussian kernel and C = 1. The paper quotes its \
         Sinkhorn column from another study."
    ));
    let columns = [
        "degrees",
        "no transport",
        "PDASMD",
        "Sinkhorn",
        "the paper's PDASMD",
        "the paper's Sinkhorn",
    ];
    let mut table = Table::new("Classification error", &columns);
    let (mut excesses, mut leads) = (Vec::new(), Vec::new());
    for (degrees, published) in PUBLISHED {
        let draws =
            (0..repeats).into_par_iter().map(|seed| Moons::new(n, tests, degrees, seed)?.errors());
        let draws: Vec<[f64; 3]> = draws.collect::<Result<_>>()?;
        let errors = [0, 1, 2].map(|k| draws.iter().map(|draw| draw[k]).mean());
        let cells = errors.iter().chain(&published).map(|&error| Cell::fixed(error, 3));
        table.push_cells([degrees.to_cell()].into_iter().chain(cells).collect());
        match degrees {
            ..=50 => excesses.push(errors[1] - published[0]),
            _ => leads.extend(draws.iter().map(|draw| draw[2] - draw[1])),
        }
    }
    section.table(table);
    section.plot(Moons::new(n, tests, 30, 0)?.plot("Two moons, rotated by 30°")?);
    section.claim(Claim::at_most(
        "PDASMD adapts two moons to rotations of up to 50°, with errors of 0.02 to 0.22. Our \
         largest excess over the paper's error",
        Cell::fixed(excesses.max(), 3),
        Cell::fixed(0.05, 3),
    ));
    section.claim(Claim::at_least(
        "Beyond 50°, PDASMD adapts better than Sinkhorn, by 0.02 to 0.08. Its mean lead when both \
         solve the same problem",
        Estimate::mean(&leads),
        Cell::fixed(0.02, 3),
    ));
    Ok(())
}

struct Moons {
    source: Array2<f64>,
    target: Array2<f64>,
    tests: Array2<f64>,
}

impl Moons {
    fn new(n: usize, tests: usize, degrees: u64, seed: u64) -> Result<Self> {
        let (sine, cosine) = (degrees as f64).to_radians().sin_cos();
        let (rotation, mut generator) =
            (array![[cosine, sine], [-sine, cosine]], Generator::new(seed));
        let source = generator.two_moons(n, NOISE)?;
        let target = generator.two_moons(n, NOISE)?.dot(&rotation);
        let tests = generator.two_moons(tests, NOISE)?.dot(&rotation);
        Ok(Self { source, target, tests })
    }

    fn moved(&self, solver: impl Solver<ot_core::Entropic> + Configure) -> Result<Array2<f64>> {
        let cost = Cost::points(&self.source, &self.target, Metric::SquaredEuclidean)?;
        let solver = solver.tolerance(TOLERANCE).max_iterations(100_000);
        let solution = solver.solve(&Problem::uniform(cost)?.entropic(EPSILON)?)?;
        ensure!(solution.is_converged(), "`{}` ended as {}", solution.solver(), solution.status());
        Ok(solution.plan().barycentric_map(&self.target)?)
    }

    /// With no transport, with PDASMD and with Sinkhorn.
    fn errors(&self) -> Result<[f64; 3]> {
        let labels =
            |points: &Array2<f64>| Array1::from_shape_fn(points.nrows(), |k| [1.0, -1.0][k % 2]);
        let sets =
            [self.source.clone(), self.moved(Pdasmd::paper())?, self.moved(Sinkhorn::paper())?];
        Ok(sets.map(|points| {
            Classifier::train(points, &labels(&self.source))
                .error(&self.tests, &labels(&self.tests))
        }))
    }

    fn plot(&self, title: &str) -> Result<Plot> {
        let moved = self.moved(Pdasmd::paper())?;
        let moon = |first| moved.slice_axis(ndarray::Axis(0), Slice::new(first, None, 2));
        let mut plot = Plot::new(title, Axis::linear("x"), Axis::linear("y"));
        for (name, points) in [
            ("target", self.target.view()),
            ("upper moon, moved", moon(0)),
            ("lower moon, moved", moon(1)),
        ] {
            plot.push(Series::scatter(name, points.rows().into_iter().map(|at| (at[0], at[1]))));
        }
        Ok(plot)
    }
}
