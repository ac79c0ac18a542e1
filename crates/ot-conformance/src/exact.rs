//! Exact problems with known answers. Most are of a kind that has broken some other library.

use ot_core::ndarray::{Array2, ArrayView2, Axis, ShapeBuilder, Slice, array, aview1};
use ot_core::{Configure, Cost, Exact, Metric, Precision, Problem, Solution};
use ot_problems::Generator;

use crate::suite::{Check, Make, Suite, Verdict, ensure};
use crate::{behaviour, oracle, verify};

const INF: f64 = f64::INFINITY;

const CHECKS: &[Check<Exact>] = &[
    ("no feasible plan", behaviour::infeasible),
    ("masses that differ by rounding", rounded_masses),
    ("blocks that balance only up to rounding", rounded_blocks),
    ("integer costs", |suite| {
        let plan = suite.dense(array![[3.0, 1.0], [2.0, 5.0]], &[0.25, 0.75], &[0.5, 0.5], 2.5)?;
        suite.is_near(&plan, array![[0.0, 0.25], [0.5, 0.25]].view())
    }),
    ("a few huge costs", huge_costs),
    ("a huge cost that must be paid", |suite| {
        suite
            .dense(array![[1.0, 1e12], [2.0, 3.0]], &[0.75, 0.25], &[0.5, 0.5], 0.25e12 + 1.25)
            .map(drop)
    }),
    ("a light point that is far away", |suite| {
        for light in [1e-15, 1e-25] {
            let costs = array![[1.0, 2.0], [1e30, 2e30]];
            let optimum = 1.5 + light * 1e30;
            suite.dense(costs.t().to_owned(), &[0.5, 0.5], &[1.0, light], optimum)?;
            suite.dense(costs, &[1.0, light], &[0.5, 0.5], optimum)?;
        }
        Ok(())
    }),
    ("potentials far larger than the optimum", |suite| {
        suite.uniform(array![[0.0, -1.0], [2.0, 0.0]], 0.0)?;
        let (cost, excess) = (Cost::owned(array![[0.0, 1.0], [1.0, 0.0]])?, 2_f64.powi(-27));
        let problem = Problem::new(cost, &[0.5 + excess, 0.5 - excess], &[0.5, 0.5])?;
        suite.finds(&problem, excess, 1e-6).map(drop)
    }),
    ("negative costs", |suite| suite.uniform(three_by_three() - 10.0, -25.0 / 3.0)),
    ("tiny costs", |suite| suite.uniform(three_by_three() * 1e-16, 5.0 / 3.0 * 1e-16)),
    ("forbidden pairs", |suite| {
        let plan = suite.dense(array![[1.0, INF], [2.0, 3.0]], &[0.25, 0.75], &[0.5, 0.5], 2.25)?;
        suite.is_near(&plan, array![[0.25, 0.0], [0.25, 0.5]].view())
    }),
    ("stopped early", stopped_early),
    ("strided arrays", strided_arrays),
    ("all ties", |suite| {
        suite.uniform(Array2::from_elem((40, 30), 7.0), 7.0)?;
        suite.uniform(Array2::zeros((5, 9)), 0.0)?;
        suite.uniform(
            Array2::from_shape_fn((50, 50), |(i, j)| 0.1 * i as f64 + 0.3 * j as f64),
            0.4 * 24.5,
        )
    }),
    ("one row or column", |suite| {
        let row = Array2::from_shape_fn((1, 41), |(_, j)| j as f64);
        suite.uniform(row.t().to_owned(), 20.0)?;
        suite.uniform(row, 20.0)?;
        suite.uniform(array![[-3.0]], -3.0)
    }),
    ("one repeated point", repeated_point),
    ("an optimum at or near zero", near_zero),
    ("brute force", brute_force),
];

impl Suite<'_, Exact> {
    /// Runs an exact solver, which must reach the relative gap `tolerance`, through every check.
    pub fn exact(make: Make<Exact>, precision: Precision, tolerance: f64) -> Verdict {
        Suite { make, precision, tolerance, verify: verify::exact, pose: |problem| Ok(problem) }
            .run(CHECKS)
    }

    fn reaches<'a>(
        &self,
        cost: Cost<'a>,
        a: &[f64],
        b: &[f64],
        optimum: f64,
    ) -> Verdict<Solution<'a>> {
        self.finds(&Problem::new(cost.with_precision(self.precision), a, b)?, optimum, 1e-12)
    }

    /// The solution must bracket `optimum`, which is known to the relative error `known_to`.
    fn finds<'a>(
        &self,
        problem: &Problem<'a>,
        optimum: f64,
        known_to: f64,
    ) -> Verdict<Solution<'a>> {
        let (solution, slack) = (self.solve(problem)?, known_to * optimum.abs());
        let (cost, bound) = (solution.cost(), solution.lower_bound().unwrap_or(f64::NAN));
        ensure!(bound <= optimum + slack, "the bound {bound:e} exceeds the optimum {optimum:e}");
        let allowed = self.tolerance * cost.abs() + slack;
        ensure!(
            (-slack..=allowed).contains(&(cost - optimum)),
            "the cost is {cost:e}, not {optimum:e}"
        );
        Ok(solution)
    }

    fn dense(
        &self,
        costs: Array2<f64>,
        a: &[f64],
        b: &[f64],
        optimum: f64,
    ) -> Verdict<Array2<f64>> {
        Ok(self.reaches(Cost::owned(costs)?, a, b, optimum)?.plan().to_dense()?)
    }

    fn uniform(&self, costs: Array2<f64>, optimum: f64) -> Verdict {
        let cost = Cost::owned(costs)?.with_precision(self.precision);
        self.finds(&Problem::uniform(cost)?, optimum, 1e-12).map(drop)
    }

    fn is_near(&self, plan: &Array2<f64>, expected: ArrayView2<f64>) -> Verdict {
        ensure!(
            (plan - &expected).abs().sum() <= 10.0 * self.tolerance + 1e-14,
            "the plan is {plan}"
        );
        Ok(())
    }
}

fn three_by_three() -> Array2<f64> {
    array![[4.0, 1.0, 3.0], [2.0, 0.0, 5.0], [3.0, 2.0, 2.0]]
}

fn rounded_masses(suite: &Suite<Exact>) -> Verdict {
    let costs = Array2::from_shape_fn((10, 4), |(i, j)| (i as f64 / 9.0 - j as f64 / 3.0).abs());
    let cost = Cost::owned(costs)?.with_precision(suite.precision);
    suite.finds(&Problem::new(cost, &[0.1_f32; 10], &[0.25; 4])?, 7.0 / 90.0, 1e-7).map(drop)
}

fn rounded_blocks(suite: &Suite<Exact>) -> Verdict {
    let costs = array![[1.0, INF], [2.0, INF], [INF, 3.0]];
    suite.dense(costs.clone(), &[0.1, 0.2, 0.7], &[0.3, 0.7], 2.6)?;
    suite.dense(costs.mapv(|c| c.min(1e30)), &[0.1, 0.2, 0.7], &[0.3, 0.7], 2.6)?;
    let cost = Cost::owned(costs)?.with_precision(suite.precision);
    suite.finds(&Problem::new(cost, &[0.1_f32, 0.2, 0.7], &[0.3, 0.7])?, 2.6, 1e-7).map(drop)
}

fn huge_costs(suite: &Suite<Exact>) -> Verdict {
    for huge in [1e9, 1e18, 1e30, f64::MAX] {
        let costs = array![
            [4.0, 1.0, 3.0, huge],
            [2.0, 0.0, 5.0, huge],
            [3.0, 2.0, 2.0, huge],
            [huge, huge, huge, 1.0]
        ];
        suite.uniform(costs, 1.5)?;

        // Here they are nearly all the entries.
        let blocks = |(i, j): (usize, usize)| {
            if i / 3 == j / 3 { three_by_three()[[i % 3, j % 3]] } else { huge }
        };
        suite.uniform(Array2::from_shape_fn((60, 60), blocks), 5.0 / 3.0)?;
    }
    Ok(())
}

fn stopped_early(suite: &Suite<Exact>) -> Verdict {
    let x = Array2::from_shape_fn((50, 1), |(i, _)| i as f64 / 50.0);
    let y = Array2::from_shape_fn((50, 1), |(j, _)| (7 * j % 50) as f64 / 50.0 + 0.5);
    let problem = Problem::uniform(
        Cost::points(&x, &y, Metric::SquaredEuclidean)?.with_precision(suite.precision),
    )?;
    let solution = suite.solve_with(suite.options().max_iterations(5), &problem)?;
    ensure!(solution.cost() >= 0.25 - 1e-14, "a cost of {} is below the optimum", solution.cost());
    suite.finds(&problem, 0.25, 1e-12).map(drop)
}

fn strided_arrays(suite: &Suite<Exact>) -> Verdict {
    let by_column = Array2::from_shape_vec((2, 3).f(), vec![1.0, 6.0, 7.0, 2.0, 3.0, 4.0])?;
    let transposed = array![[1.0, 6.0], [7.0, 2.0], [3.0, 4.0]];
    let inside = array![[9.0, 9.0, 9.0], [1.0, 7.0, 3.0], [6.0, 2.0, 4.0], [9.0, 9.0, 9.0]];
    let (a, b) = (array![0.4, 9.0, 0.6], array![0.5, 0.3, 0.2]);
    let every = |step| Slice::new(0, None, step);
    let (a, b) = (a.slice_axis(Axis(0), every(2)), b.slice_axis(Axis(0), every(-1)));
    let costs = [
        Cost::dense(&by_column)?,
        Cost::dense(transposed.t())?,
        Cost::owned(by_column.clone())?,
        Cost::owned(inside.slice_axis_move(Axis(0), (1..3).into()))?,
    ];
    for cost in costs {
        let problem = Problem::new(cost.with_precision(suite.precision), a, b)?;
        suite.finds(&problem, 2.6, 1e-12)?;
    }
    Ok(())
}

fn repeated_point(suite: &Suite<Exact>) -> Verdict {
    let (x, y) = (Array2::from_elem((70, 2), 1.0), Generator::new(1).uniform(45, 2));
    let mean = (&y - 1.0).pow2().sum() / 45.0;
    for (x, y, optimum) in [(&x, &y, mean), (&y, &x, mean), (&x, &x, 0.0)] {
        let cost = Cost::points(x, y, Metric::SquaredEuclidean)?.with_precision(suite.precision);
        suite.finds(&Problem::uniform(cost)?, optimum, 1e-12)?;
    }
    Ok(())
}

fn near_zero(suite: &Suite<Exact>) -> Verdict {
    let mut generator = Generator::new(2);
    for dimension in [1, 2] {
        let (x, weights) =
            (generator.uniform(150, dimension), generator.weights(150, 1.0).to_vec());
        for shift in [0.0, 1e-7] {
            let y = &x + shift;
            let optimum = (&x - &y).pow2().t().dot(&aview1(&weights)).sum();
            suite.reaches(
                Cost::points(&x, &y, Metric::SquaredEuclidean)?,
                &weights,
                &weights,
                optimum,
            )?;
        }
    }
    Ok(())
}

fn brute_force(suite: &Suite<Exact>) -> Verdict {
    let (supply, demand) = ([3, 0, 1, 2, 4], [2, 2, 1, 0, 3, 2]);
    let weights = |counts: &[usize]| counts.iter().map(|&count| count as f64).collect::<Vec<_>>();
    for seed in 0..10 {
        let costs = Generator::new(seed).normal(5, 6);
        let optimum = oracle::brute_force(costs.view(), &supply, &demand);
        suite.dense(costs, &weights(&supply), &weights(&demand), optimum)?;
    }
    Ok(())
}
