//! Entropic problems with known answers. Most are of a kind that has broken some other library.

use ot_core::ndarray::{Array2, array, aview1};
use ot_core::{Cost, Entropic, Metric, Precision, Problem, Solution};
use ot_problems::Generator;

use crate::suite::{Check, Make, Suite, Verdict, ensure};
use crate::{behaviour, oracle, verify};

const CHECKS: &[Check<Entropic>] = &[
    ("zero weights", |suite| {
        let costs = Array2::from_shape_fn((3, 3), |(i, j)| (i as f64 - j as f64).powi(2));
        let solution = suite.dense(costs, &[0.5, 0.0, 0.5], &[0.0, 0.5, 0.5], 0.5)?;
        suite.is_near(solution.plan().to_dense()?[[0, 1]], 0.491_006_895)?;
        suite.is_near(solution.cost(), 0.535_972_42)?;
        let image = solution.plan().barycentric_map(&[0.0, 1.0, 2.0])?;
        ensure!((1.0..2.0).contains(&image[1]), "the point with no mass goes to {}", image[1]);
        Ok(())
    }),
    ("a kernel that underflows", |suite| {
        let solution =
            suite.dense(array![[1000.0, 1001.0], [1001.0, 1000.0]], &[0.5; 2], &[0.5; 2], 1.0)?;
        suite.is_near(solution.plan().to_dense()?[[1, 1]], 0.365_529_289)?;
        suite.is_near(solution.cost() - 1000.0, 0.268_941_421)
    }),
    ("a column far from every row", |suite| {
        let solution =
            suite.dense(array![[0.0, 1000.0], [1.0, 1000.0]], &[0.5; 2], &[0.5; 2], 1.0)?;
        suite.is_near(solution.plan().to_dense()?[[0, 0]], 0.5 / (1.0 + (-0.5_f64).exp()))
    }),
    ("forbidden pairs", |suite| {
        let costs = array![[1.0, f64::INFINITY], [2.0, 3.0]];
        suite.is_near(suite.dense(costs, &[0.25, 0.75], &[0.5; 2], 0.5)?.cost(), 2.25)
    }),
    ("a few huge costs", |suite| {
        for huge in [1e9, 1e18, 1e30] {
            let costs = array![[0.0, 1.0, huge], [1.0, 0.0, huge], [huge, huge, 1.0]];
            let solution = suite.dense(costs, &[0.25, 0.25, 0.5], &[0.25, 0.25, 0.5], 1.0)?;
            suite.is_near(solution.cost(), 0.5 + 0.5 * 0.268_941_421)?;
        }
        Ok(())
    }),
    ("one row or column", |suite| {
        let (row, weights) = (array![[1.0, 5.0, 2.0]], [0.5, 0.25, 0.25]);
        suite.is_near(suite.dense(row.t().to_owned(), &weights, &[1.0], 0.5)?.cost(), 2.25)?;
        suite.is_near(suite.dense(row, &[1.0], &weights, 0.5)?.cost(), 2.25)
    }),
    ("no feasible plan", behaviour::infeasible),
    ("the same plan as plain Sinkhorn, in any units", same_plan),
];

pub(crate) fn pose(problem: Problem) -> ot_core::Result<Problem<Entropic>> {
    problem.entropic(0.05)
}

impl Suite<'_, Entropic> {
    /// Runs an entropic solver, which must reach the marginal error `tolerance`, through every check.
    pub fn entropic(make: Make<Entropic>, precision: Precision, tolerance: f64) -> Verdict {
        Suite { make, precision, tolerance, verify: verify::entropic, pose }.run(CHECKS)
    }

    fn dense(
        &self,
        costs: Array2<f64>,
        a: &[f64],
        b: &[f64],
        epsilon: f64,
    ) -> Verdict<Solution<'static>> {
        self.solve(
            &Problem::new(Cost::owned(costs)?.with_precision(self.precision), a, b)?
                .entropic(epsilon)?,
        )
    }

    fn is_near(&self, value: f64, expected: f64) -> Verdict {
        ensure!(
            (value - expected).abs() <= 10.0 * self.tolerance + 1e-8,
            "{value} is not {expected}"
        );
        Ok(())
    }
}

fn same_plan(suite: &Suite<Entropic>) -> Verdict {
    let mut generator = Generator::new(3);
    let (x, y) = (generator.uniform(21, 2), generator.uniform(18, 2));
    let (a, b) = (generator.weights(21, 1.0).to_vec(), generator.weights(18, 1.0).to_vec());
    let costs = verify::matrix(&Problem::uniform(Cost::points(&x, &y, Metric::SquaredEuclidean)?)?);
    let expected = oracle::entropic_plan(costs.view(), &a, &b, 0.05);
    for (scale, shift, mass) in
        [(1.0, 0.0, 1.0), (1e-16, 0.0, 1.0), (1e12, 0.0, 1e-9), (1.0, -100.0, 300.0)]
    {
        let heavier = |weights: &[f64]| (&aview1(weights) * mass).to_vec();
        let solution =
            suite.dense(&costs * scale + shift, &heavier(&a), &heavier(&b), 0.05 * scale)?;
        suite.is_near((solution.plan().to_dense()? / mass - &expected).abs().sum(), 0.0)?;
    }
    Ok(())
}
