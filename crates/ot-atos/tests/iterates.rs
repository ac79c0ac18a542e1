//! The solver's iterates against a transcription of the paper, and its modes and rules.

use std::sync::Mutex;

use ot_atos::ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis};
use ot_atos::prelude::*;
use ot_atos::{Error, Result};
use ot_conformance::{Suite, verify};
use ot_problems::{Generator, GromovWasserstein, Space, node_accuracy};

/// ℓ(P) = ½ ⟨P, A P B⟩ + ⟨C, P⟩, which notes each plan that it is asked about.
struct Spy {
    matrices: [Array2<f64>; 3],
    seen: Mutex<Vec<Array2<f64>>>,
}

impl Spy {
    /// A and B are positive definite, so the loss is convex.
    fn new(seed: u64) -> Self {
        let mut generator = Generator::new(seed);
        let [a, b] = [6, 19].map(|len| {
            let root = generator.normal(len, 2);
            root.dot(&root.t()) / len as f64 + Array2::<f64>::eye(len)
        });
        Self { matrices: [a, b, generator.normal(6, 19) / 20.0], seen: Mutex::default() }
    }

    fn gradient(&self, plan: &Array2<f64>) -> Array2<f64> {
        let [a, b, c] = &self.matrices;
        a.dot(plan).dot(b) + c
    }

    fn problem(&self) -> Problem<'_, Nonlinear<'_>> {
        let mut generator = Generator::new(0);
        let (a, b) = (generator.weights(6, 1.0), generator.weights(19, 1.0));
        Problem::of_loss(self).unwrap().with_weights(&a, &b).unwrap()
    }
}

impl Loss for &Spy {
    fn shape(&self) -> (usize, usize) {
        self.matrices[2].dim()
    }

    fn evaluate(&self, plan: ArrayView2<f64>, mut gradient: ArrayViewMut2<f64>) -> Result<f64> {
        self.seen.lock().unwrap().push(plan.to_owned());
        gradient.assign(&self.gradient(&plan.to_owned()));
        Ok(((&gradient + &self.matrices[2]) * plan).sum() / 2.0)
    }
}

/// Equation 12.
fn project(x: Array2<f64>, p: &Array1<f64>, q: &Array1<f64>) -> Array2<f64> {
    let (m, n) = (p.len() as f64, q.len() as f64);
    let (r, s) = (x.sum_axis(Axis(1)) - p, x.sum_axis(Axis(0)) - q);
    let delta = r.sum() / (m + n);
    x - ((r - delta) / n).insert_axis(Axis(1)) - (s - delta) / m
}

/// The plans of equation 6 at which gradients are taken, or of equation 11 if they run in parallel.
fn transcription(spy: &Spy, tau: usize, scale: f64, is_parallel: bool) -> Vec<Array2<f64>> {
    let problem = spy.problem();
    let [p, q] =
        [problem.source_weights(), problem.target_weights()].map(|w| Array1::from(w.to_vec()));
    let mut gamma = p.view().insert_axis(Axis(1)).dot(&q.view().insert_axis(Axis(0)));
    let mut stale = spy.gradient(&gamma);
    let rho = scale / (25.0 * (1.0 + stale.abs().fold(0.0, |top: f64, &g| top.max(g))));
    let mut y = project(&gamma - &stale * rho, &p, &q);
    let mut points = Vec::new();
    for _ in 0..12 {
        let snapshot = gamma.clone();
        for step in 1..=tau {
            gamma = y.clamp(0.0, 1.0);
            if step == tau {
                points.push(if is_parallel { snapshot.clone() } else { gamma.clone() });
                stale = spy.gradient(points.last().unwrap());
            }
            y = &y + project(&gamma * 2.0 - &y - &stale * rho, &p, &q) - &gamma;
        }
    }
    points
}

#[test]
fn the_compact_recursion_is_equation_6() {
    // The last scale makes the plan swing to the upper clip.
    for (tau, scale) in [(1, 2.0), (2, 1.0), (5, 0.5), (2, 2000.0)] {
        for is_parallel in [false, true] {
            let spy = Spy::new(1);
            let solver = Atos::paper(tau, scale).max_iterations(12);
            let solver = if is_parallel { solver.parallel(tau) } else { solver };
            solver.solve(&spy.problem()).unwrap();
            let expected = transcription(&spy, tau, scale, is_parallel);
            assert_eq!(expected.iter().flatten().any(|&mass| mass == 1.0), scale > 100.0);
            // The first two plans seen are the start, for its value and for its gradient.
            for (found, expected) in spy.seen.lock().unwrap()[2..14].iter().zip(expected) {
                let error = (found - &expected).abs().sum();
                assert!(error <= 1e-14 * (scale + 10.0), "{error:e} at τ = {tau}");
            }
        }
    }
}

/// The optimum by projected gradient descent, with Dykstra's method for each projection.
fn optimum(spy: &Spy) -> f64 {
    let problem = spy.problem();
    let [p, q] =
        [problem.source_weights(), problem.target_weights()].map(|w| Array1::from(w.to_vec()));
    let mut plan = Array2::zeros((6, 19));
    for _ in 0..150 {
        let (mut x, mut clipped) = (&plan - spy.gradient(&plan) * 0.2, Array2::zeros((6, 19)));
        for _ in 0..400 {
            let signed = project(x, &p, &q) + &clipped;
            x = signed.clamp(0.0, 1.0);
            clipped = signed - &x;
        }
        plan = x;
    }
    ((spy.gradient(&plan) + &spy.matrices[2]) * plan).sum() / 2.0
}

#[test]
fn a_convex_loss_reaches_its_optimum_in_every_mode() {
    let spy = Spy::new(2);
    let (problem, optimum) = (spy.problem(), optimum(&spy));
    for mode in [Atos::new().synchronous(), Atos::new().stale(3), Atos::new().parallel(2)] {
        for solver in [mode.clone(), mode.convex_step()] {
            let solution = solver.solve(&problem).unwrap();
            verify::nonlinear(&problem, &solution, 1e-6).unwrap();
            assert!(solution.is_converged(), "{solver:?} ended as {}", solution.status());
            assert!((solution.objective() / optimum - 1.0).abs() <= 1e-6);
        }
    }
}

#[test]
fn the_non_convex_step_descends_further_the_longer_it_may_run() {
    let spy = Spy::new(3);
    let values = [0, 30, 1000].map(|gradients| {
        let solver = Atos::new().non_convex_step().max_iterations(gradients);
        solver.solve(&spy.problem()).unwrap().objective()
    });
    assert!(values.is_sorted_by(|earlier, later| earlier > later), "{values:?}");
}

#[test]
fn every_mode_conforms() {
    for mode in [Atos::new().synchronous(), Atos::new().stale(8), Atos::new().parallel(4)] {
        let make = |options: Options| {
            Box::new(mode.clone().options(options)) as Box<dyn Solver<Nonlinear>>
        };
        if let Err(failures) = Suite::nonlinear(&make, Precision::Double, 1e-5) {
            panic!("{mode:?} fails {failures}");
        }
    }
}

/// A wall that the first gradients know nothing of: ℓ(P) = ⟨C, P⟩ + 10⁴ Σ [Pᵢⱼ − cap]₊².
struct Wall(Array2<f64>);

impl Loss for Wall {
    fn shape(&self) -> (usize, usize) {
        self.0.dim()
    }

    fn evaluate(&self, plan: ArrayView2<f64>, mut gradient: ArrayViewMut2<f64>) -> Result<f64> {
        let excess = plan.mapv(|mass| (mass - 0.03).max(0.0));
        gradient.assign(&(&self.0 + &excess * 2e4));
        Ok((&self.0 * &plan).sum() + 1e4 * excess.pow2().sum())
    }
}

#[test]
fn the_default_recovers_where_a_fixed_step_diverges() {
    // Each source fills its three cheapest targets to the cap and (3 − cost) / 2·10⁴ beyond, and
    // gives the rest to the fourth.
    let costs = Array2::from_shape_fn((10, 10), |(i, j)| ((i + j) % 10) as f64);
    let (problem, optimum) = (Problem::of_loss(Wall(costs)).unwrap(), 10.0 * (0.12 - 14.0 / 4e4));
    let adaptive = Atos::new().solve(&problem).unwrap();
    assert!((adaptive.objective() - optimum).abs() < 1e-5, "{}", adaptive.objective());
    let fixed = Atos::paper(2, 2.0).max_iterations(2000).solve(&problem).unwrap();
    assert!(!fixed.is_converged() && fixed.objective() > 2.0 * optimum);
    assert!(fixed.marginal_error() < 1e-12);
}

fn clusters(len: usize) -> Problem<'static, Nonlinear<'static>> {
    let mut generator = Generator::new(1);
    let mut space = || {
        Space::distances(&generator.gaussian_clusters(len, 5, 1.0).unwrap(), Metric::Euclidean)
            .unwrap()
    };
    Problem::of_loss(GromovWasserstein::new(space(), space())).unwrap()
}

#[test]
fn restarts_find_a_better_basin_and_a_warm_start_keeps_it() {
    let problem = clusters(40);
    let restarted = |seed| Atos::new().restarts(8).seed(seed).solve(&problem).unwrap();
    let (once, best) = (Atos::new().solve(&problem).unwrap(), restarted(5));
    assert!(best.objective() < 0.9 * once.objective());
    assert_eq!(restarted(5).plan().to_dense(), best.plan().to_dense());
    assert_ne!(restarted(6).iterations(), best.iterations());

    let blurred = best.plan().to_dense().unwrap() * 50.0 + 0.01;
    let warm = Atos::new().warm_start(WarmStart::from_matrix(&blurred)).solve(&problem).unwrap();
    assert!((warm.objective() / best.objective() - 1.0).abs() < 1e-3);
}

#[test]
fn a_large_problem_completes_unless_a_tolerance_is_asked_for() {
    let problem = clusters(300);
    let brief = Atos::new().stop_early(true).solve(&problem).unwrap();
    let thorough = Atos::new().tolerance(1e-3).solve(&problem).unwrap();
    verify::nonlinear(&problem, &brief, 1e-6).unwrap();
    assert_eq!((brief.status(), thorough.status()), (Status::Completed, Status::Converged));
    assert!(thorough.objective() < brief.objective() && brief.residual() > thorough.residual());
}

#[test]
fn a_copy_that_is_large_enough_to_be_sketched_is_recovered() {
    let mut generator = Generator::new(2);
    let (y, order) =
        (generator.gaussian_clusters(300, 5, 1.0).unwrap(), generator.permutation(300));
    let space = |points: &Array2<f64>| Space::distances(points, Metric::Euclidean).unwrap();
    let loss = GromovWasserstein::new(space(&-y.select(Axis(0), &order)), space(&y));
    let solution = Atos::new().solve(&Problem::of_loss(loss).unwrap()).unwrap();
    assert_eq!(node_accuracy(solution.plan(), &order), Ok(1.0));
    assert!(solution.is_converged() && solution.objective() < 1e-9, "{}", solution.objective());
}

#[test]
fn bad_settings_are_errors() {
    for solver in [Atos::new().stale(0), Atos::paper(2, f64::NAN), Atos::paper(2, -1.0)] {
        assert!(matches!(solver.solve(&clusters(5)), Err(Error::Parameter { .. })));
    }
}
