//! Non-linear problems with known answers.

use ot_core::ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis, array};
use ot_core::{
    Configure, Cost, Error, Loss, Metric, Nonlinear, Precision, Problem, Result, Solution,
};
use ot_problems::{
    Generator, GramRegistration, Graph, GromovWasserstein, InfoOt, Linear, Space, node_accuracy,
};

use crate::suite::{Check, Make, Suite, Verdict, ensure};
use crate::{behaviour, oracle, verify};

type Kind = Nonlinear<'static>;

const CHECKS: &[Check<Kind>] = &[
    ("no feasible plan", behaviour::infeasible),
    ("a linear loss", linear),
    ("a convex loss", convex),
    ("an impossible value", three_points),
    ("a shuffled isometric copy", isometry),
    ("identical inputs", identical),
    ("no diameter", no_diameter),
    ("other units", units),
    ("forbidden pairs and zero weights", forbidden),
    ("a gradient that is not a number", not_a_number),
];

/// ℓ(P) = ½ ‖P − T‖², on the host.
struct Nearness(Array2<f64>);

impl Loss for Nearness {
    fn shape(&self) -> (usize, usize) {
        self.0.dim()
    }

    fn evaluate(&self, plan: ArrayView2<f64>, mut gradient: ArrayViewMut2<f64>) -> Result<f64> {
        gradient.assign(&(&plan - &self.0));
        Ok(gradient.pow2().sum() / 2.0)
    }
}

fn pose(problem: Problem) -> Result<Problem<Kind>> {
    problem.fused(Nearness(Array2::zeros(problem.cost().shape())), 0.9)
}

impl Suite<'_, Kind> {
    /// Runs a non-linear solver, which must reach the relative gain `tolerance`, through every check.
    pub fn nonlinear(make: Make<Kind>, precision: Precision, tolerance: f64) -> Verdict {
        Suite { make, precision, tolerance, verify: verify::nonlinear, pose }.run(CHECKS)
    }

    fn minimise(&self, loss: impl Loss + 'static) -> Verdict<Solution<'static>> {
        self.solve(&Problem::of_loss(loss)?.with_precision(self.precision))
    }

    fn align(&self, x: &Array2<f64>, y: &Array2<f64>) -> Verdict<Solution<'static>> {
        self.minimise(GromovWasserstein::new(distances(x)?, distances(y)?))
    }

    fn near(&self, found: f64, expected: f64) -> Verdict {
        let allowed = 2.0 * self.tolerance * expected.abs();
        ensure!((found - expected).abs() <= allowed, "it found {found:e}, not {expected:e}");
        Ok(())
    }
}

fn distances(points: &Array2<f64>) -> Result<Space> {
    Space::distances(points, Metric::Euclidean)
}

fn linear(suite: &Suite<Kind>) -> Verdict {
    let costs = Generator::new(1).normal(6, 6);
    let optimum = oracle::brute_force(costs.view(), &[1; 6], &[1; 6]) / 6.0;
    suite.near(suite.minimise(Linear::new(Cost::owned(costs)?)?)?.objective(), optimum)
}

/// T differs from a plan P by u1ᵀ + 1vᵀ, less something where P is zero, so P is nearest to it.
fn convex(suite: &Suite<Kind>) -> Verdict {
    let mut generator = Generator::new(2);
    let signed = generator.normal(7, 9) / 20.0;
    let plan = signed.mapv(|entry| entry.max(0.0));
    let target = &signed + generator.normal(7, 1) / 50.0 + generator.normal(1, 9) / 50.0;
    let optimum = (&plan - &target).pow2().sum() / 2.0;
    let problem = Problem::of_loss(Nearness(target))?.with_precision(suite.precision);
    let solution =
        suite.solve(&problem.with_weights(&plan.sum_axis(Axis(1)), &plan.sum_axis(Axis(0)))?)?;
    let excess = solution.objective() / optimum - 1.0;
    ensure!(
        (-1e-12..=1.01 * suite.tolerance).contains(&excess),
        "it is {excess:e} above the optimum"
    );
    Ok(())
}

fn three_points(suite: &Suite<Kind>) -> Verdict {
    let solution = suite.align(&array![[0.0], [10.0], [30.0]], &array![[0.0], [10.0], [40.0]])?;
    suite.near(solution.objective(), 400.0 / 9.0)
}

fn isometry(suite: &Suite<Kind>) -> Verdict {
    let mut generator = Generator::new(3);
    let (y, order) = (generator.normal(25, 2) * array![2.0, 1.0], generator.permutation(25));
    let x = y.select(Axis(0), &order).dot(&array![[0.6, 0.0, 0.8], [0.8, 0.0, -0.6]]);
    let squared = |points| Space::distances(points, Metric::SquaredEuclidean);
    let solutions = [
        suite.align(&(&x + 5.0), &y)?,
        suite.minimise(GromovWasserstein::new(squared(&x)?, squared(&y)?))?,
        suite
            .minimise(GromovWasserstein::new(distances(&x)?, distances(&y)?).with_exponent(3.0)?)?,
    ];
    for solution in solutions {
        ensure!(node_accuracy(solution.plan(), &order)? == 1.0, "a point is mismatched");
        ensure!(solution.objective() <= 1e-6, "the value is {:e}", solution.objective());
    }
    Ok(())
}

/// A ring, a path and two isolated nodes: many symmetries, and no hint in the degrees.
fn identical(suite: &Suite<Kind>) -> Verdict {
    let ring = (0..8).map(|k| (k, (k + 1) % 8));
    let graph = Graph::new(13, ring.chain([(8, 9), (9, 10)]))?;
    let solutions = [
        suite.minimise(GromovWasserstein::new(graph.adjacency()?, graph.adjacency()?))?,
        suite.minimise(GromovWasserstein::new(graph.hops()?, graph.hops()?))?,
        suite.minimise(GramRegistration::new(graph.adjacency()?, graph.adjacency()?))?,
    ];
    ensure!(solutions.iter().all(|solution| solution.objective() <= 1e-20), "a value is not zero");
    Ok(())
}

fn no_diameter(suite: &Suite<Kind>) -> Verdict {
    let (heap, one, pair) = (Array2::ones((4, 2)), Array2::zeros((1, 3)), array![[0.0], [2.0]]);
    for (x, y, expected) in [(&heap, &one, 0.0), (&heap, &pair, 2.0), (&pair, &one, 2.0)] {
        suite.near(suite.align(x, y)?.objective(), expected)?;
        let information = suite.minimise(InfoOt::new(distances(x)?, distances(y)?))?.objective();
        ensure!(information.abs() <= 1e-12, "the information is {information:e}");
    }
    Ok(())
}

fn units(suite: &Suite<Kind>) -> Verdict {
    let mut generator = Generator::new(7);
    let (x, y) = (generator.normal(12, 2), generator.normal(12, 3));
    let plain = suite.align(&x, &y)?;
    let matches = |solution: &Solution| -> Vec<usize> {
        solution.plan().top_k(1).iter().map(|row| row[0].0).collect()
    };
    for scale in [1e-30, 7.0, 1e30] {
        let scaled = suite.align(&(&x * scale), &(&y * scale))?;
        ensure!(matches(&scaled) == matches(&plain), "a scale of {scale:e} changes a match");
        suite.near(scaled.objective(), plain.objective() * scale * scale)?;
    }
    Ok(())
}

fn forbidden(suite: &Suite<Kind>) -> Verdict {
    let mut generator = Generator::new(8);
    let (x, y, mut costs) =
        (generator.normal(9, 2), generator.normal(8, 2), generator.uniform(9, 8));
    costs
        .indexed_iter_mut()
        .filter(|((i, j), _)| (i + j) % 3 == 0)
        .for_each(|(_, c)| *c = f64::INFINITY);
    let weights = |len: usize| {
        Array1::from_shape_fn(len, |k| if k == 2 { 0.0 } else { 3.0 / (len - 1) as f64 })
    };
    let linear = Problem::new(
        Cost::owned(costs)?.with_precision(suite.precision),
        &weights(9),
        &weights(8),
    )?;
    for alpha in [0.0, 0.5, 1.0] {
        let problem =
            linear.fused(GromovWasserstein::new(distances(&x)?, distances(&y)?), alpha)?;
        let solution = suite.solve(&problem)?;
        ensure!(
            solution.plan().barycentric_map(&y)?.iter().all(|x| x.is_finite()),
            "the map has a hole"
        );
        suite.solve_with(suite.options().max_iterations(0), &problem)?;
    }
    Ok(())
}

fn not_a_number(suite: &Suite<Kind>) -> Verdict {
    let mut target = Array2::zeros((3, 4));
    target[[2, 1]] = f64::NAN;
    let outcome = suite.attempt(suite.options(), &Problem::of_loss(Nearness(target))?);
    let names_it = matches!(&outcome, Err(Error::Loss { fault, .. }) if fault.contains("(2, 1)"));
    ensure!(names_it, "it gave {outcome:?}");
    Ok(())
}
