//! What every solver owes its caller, whatever the kind of problem.

use std::ops::ControlFlow;
use std::time::Duration;

use ot_core::ndarray::{Array2, array};
use ot_core::{Configure, Cost, Error, Metric, Options, Problem, Progress, Status, WarmStart};
use ot_problems::Generator;

use crate::suite::{Check, Suite, Verdict, ensure};
use crate::verify;

fn checks<K>() -> [Check<K>; 6] {
    [
        ("every kind of cost", every_cost),
        ("every metric", every_metric),
        ("limits", limits),
        ("warm starts", warm_starts),
        ("the same bits on any number of threads", repeatable),
        ("bad settings", bad_settings),
    ]
}

impl<K> Suite<'_, K> {
    /// Runs the checks of one kind, and then those of every kind.
    pub(crate) fn run(&self, own: &[Check<K>]) -> Verdict {
        let failure =
            |(name, check): &Check<K>| check(self).err().map(|error| format!("{name}: {error}"));
        let failures: Vec<String> = own.iter().chain(&checks()).filter_map(failure).collect();
        ensure!(failures.is_empty(), "in {:?} precision:\n{}", self.precision, failures.join("\n"));
        Ok(())
    }

    /// A problem with uneven weights, some of them zero.
    fn weighted<'a>(&self, cost: Cost<'a>) -> Verdict<Problem<'a, K>> {
        let (mut generator, (m, n)) = (Generator::new(4), cost.shape());
        let mut weights = |len| {
            let mut weights = generator.weights(len, 1.0);
            weights[len / 2] = 0.0;
            &weights / weights.sum()
        };
        let (a, b) = (weights(m), weights(n));
        Ok((self.pose)(Problem::new(cost.with_precision(self.precision), &a, &b)?)?)
    }

    fn clouds(
        &self,
        (m, n): (usize, usize),
        dimension: usize,
        metric: Metric,
    ) -> Verdict<Problem<'static, K>> {
        let mut generator = Generator::new(5);
        let scale = (dimension as f64).sqrt();
        let (x, y) =
            (generator.uniform(m, dimension) / scale, generator.uniform(n, dimension) / scale);
        self.weighted(Cost::points(&x, &y, metric)?)
    }
}

fn every_cost<K>(suite: &Suite<K>) -> Verdict {
    let cells = Array2::from_shape_fn((12, 2), |(k, axis)| [k / 4, k % 4][axis] as f64 / 4.0);
    let points = suite.weighted(Cost::points(&cells, &cells, Metric::CityBlock)?)?;
    let (costs, expected) = (verify::matrix(&points), suite.solve(&points)?.objective());
    let singles = costs.mapv(|cost| cost as f32);
    let fill =
        |i, row: &mut [f64]| row.iter_mut().zip(costs.row(i)).for_each(|(to, from)| *to = *from);
    let others = [
        Cost::dense(&costs)?,
        Cost::dense(&singles)?,
        Cost::sparse(costs.dim(), costs.indexed_iter().map(|((i, j), &cost)| (i, j, cost)))?,
        Cost::from_rows(costs.dim(), fill)?,
    ];
    suite.solve(&suite.weighted(Cost::grid(&[2, 3], Metric::CityBlock)?)?)?;
    for cost in others {
        let found = suite.solve(&suite.weighted(cost)?)?.objective();
        ensure!(
            (found - expected).abs() <= 10.0 * suite.tolerance + 1e-12,
            "{found} is not {expected}"
        );
    }
    Ok(())
}

fn every_metric<K>(suite: &Suite<K>) -> Verdict {
    for metric in [Metric::SquaredEuclidean, Metric::Euclidean, Metric::CityBlock, Metric::Cosine] {
        for dimension in [1, 3, 11] {
            suite.solve(&suite.clouds((19, 35), dimension, metric)?)?;
        }
    }
    Ok(())
}

pub(crate) fn infeasible<K>(suite: &Suite<K>) -> Verdict {
    let costs = array![[1.0, f64::INFINITY], [2.0, 3.0]];
    let problems = [
        Problem::new(Cost::dense(&costs)?, &[0.75, 0.25], &[0.5, 0.5])?,
        Problem::new(
            Cost::sparse((2, 2), [(0, 0, 1.0), (0, 1, 1.0)])?,
            &[1.0, 1e-12],
            &[0.5, 0.5],
        )?,
        Problem::new(
            Cost::sparse((2, 2), [(0, 0, 1.0), (1, 0, 1.0)])?,
            &[0.5, 0.5],
            &[1.0, 1e-12],
        )?,
    ];
    for problem in problems {
        let outcome = suite.attempt(suite.options(), &(suite.pose)(problem)?);
        ensure!(matches!(outcome, Err(Error::Infeasible { .. })), "it gave {outcome:?}");
    }
    Ok(())
}

fn limits<K>(suite: &Suite<K>) -> Verdict {
    let problem = suite.clouds((60, 50), 2, Metric::SquaredEuclidean)?;
    let limited = [
        (suite.options().max_iterations(0), Status::IterationLimit),
        (suite.options().max_iterations(1), Status::IterationLimit),
        (suite.options().time_limit(Duration::ZERO), Status::TimeLimit),
        (suite.options().observer(|_: &Progress| ControlFlow::Break(())), Status::Cancelled),
    ];
    for (options, expected) in limited {
        let status = suite.solve_with(options, &problem)?.status();
        ensure!(status == expected, "it ended as {status}, not {expected}");
    }
    let iterations = suite.solve_with(suite.options().max_iterations(3), &problem)?.iterations();
    ensure!(iterations <= 3, "it ran {iterations} iterations of 3");
    match suite.solve_with(suite.options().memory_limit(100), &problem) {
        Err(error) if matches!(error.downcast_ref(), Some(Error::Memory { .. })) => Ok(()),
        outcome => outcome.map(drop),
    }
}

/// Any start leads to the answer. A start at the answer saves over a quarter of the steps, or else
/// shows in the first plan: stale gradients may take as long to prove a plan as to find it.
fn warm_starts<K>(suite: &Suite<K>) -> Verdict {
    let problem = suite.clouds((30, 40), 2, Metric::SquaredEuclidean)?;
    let iterations_from = |start: WarmStart| -> Verdict<u64> {
        let warm = suite.solve_with(suite.options().warm_start(start), &problem)?;
        ensure!(warm.is_converged(), "it ended as {}", warm.status());
        Ok(warm.iterations())
    };
    let first = suite.solve(&problem)?;
    iterations_from(WarmStart::from_plan(first.plan()))?;
    // A solver may do less whenever it has a start, so a useless one also counts as cold.
    let useless = WarmStart::from_potentials(Generator::new(6).uniform(1, 40).row(0));
    let cold = first.iterations().min(iterations_from(useless)?);
    let warm = iterations_from((&first).into())?;
    let distance = |options: Options| -> Verdict<f64> {
        let start = suite.solve_with(options.max_iterations(0), &problem)?;
        Ok((start.plan().to_dense()? - first.plan().to_dense()?).abs().sum())
    };
    let is_near = 10.0 * distance(suite.options().warm_start(&first))? < distance(suite.options())?;
    ensure!(4 * warm < 3 * cold || is_near, "it took {warm} steps from its answer, {cold} cold");
    Ok(())
}

fn repeatable<K>(suite: &Suite<K>) -> Verdict {
    // Rows enough for four blocks of column sums. Two add up alike in either order.
    let problem = suite.clouds((1000, 140), 2, Metric::SquaredEuclidean)?;
    let bits = |threads| -> Verdict<_> {
        let solution =
            suite.solve_with(suite.options().max_iterations(20).threads(threads), &problem)?;
        Ok((solution.cost(), solution.target_potentials().to_vec(), solution.plan().to_dense()?))
    };
    ensure!(bits(1)? == bits(3)?, "one thread and three disagree");
    Ok(())
}

fn bad_settings<K>(suite: &Suite<K>) -> Verdict {
    let problem = suite.clouds((4, 5), 2, Metric::Euclidean)?;
    let bad = [
        Options::default().tolerance(f64::NAN),
        Options::default().tolerance(-1.0),
        Options::default().threads(0),
        Options::default().warm_start(WarmStart::from_potentials(&[0.0; 4])),
        Options::default().warm_start(WarmStart::from_potentials(&[f64::NAN; 5])),
    ];
    for options in bad {
        let outcome = suite.attempt(options.clone(), &problem);
        ensure!(
            matches!(outcome, Err(Error::Parameter { .. } | Error::Shape { .. })),
            "it took {options:?}"
        );
    }
    Ok(())
}
