//! Gradients against finite differences, and the Sinkhorn divergence.

use ot_problems::Generator;
use ot_solve::ndarray::{Array1, Array2, Axis, Ix1, Ix2};
use ot_solve::prelude::*;
use ot_solve::{Gradients, SinkhornDivergence, point_gradients, weight_gradients};

const METRICS: [Metric; 5] = [
    Metric::SquaredEuclidean,
    Metric::Euclidean,
    Metric::CityBlock,
    Metric::Cosine,
    Metric::Correlation,
];

#[derive(Clone)]
struct Input {
    points: [Array2<f64>; 2],
    weights: [Array1<f64>; 2],
}

impl Input {
    fn new(seed: u64, mass: f64) -> Self {
        let mut generator = Generator::new(seed);
        Self {
            points: [7, 9].map(|len| generator.normal(len, 3)),
            weights: [7, 9].map(|len| generator.weights(len, 0.5) * mass),
        }
    }

    fn problem(&self, metric: Metric) -> Problem<'static> {
        let cost = Cost::points(&self.points[0], &self.points[1], metric).unwrap();
        Problem::new(cost, &self.weights[0], &self.weights[1]).unwrap()
    }
}

fn slope(value: impl Fn(f64) -> f64) -> f64 {
    (value(1e-6) - value(-1e-6)) / 2e-6
}

/// Compares slopes along a direction that moves every point and weight, and changes the mass.
fn check(evaluate: impl Fn(&Input) -> (f64, Gradients<Ix1>, Gradients<Ix2>)) {
    let (at, towards) = (Input::new(1, 2.0), Input::new(2, 1.0));
    let (_, weights, points) = evaluate(&at);
    let predicted = weights.sources().dot(&towards.weights[0])
        + weights.targets().dot(&towards.weights[1])
        + (points.sources() * &towards.points[0]).sum()
        + (points.targets() * &towards.points[1]).sum();
    let measured = slope(|t| {
        let points = [0, 1].map(|k| &at.points[k] + t * &towards.points[k]);
        evaluate(&Input {
            points,
            weights: [0, 1].map(|k| &at.weights[k] + t * &towards.weights[k]),
        })
        .0
    });
    assert!((predicted - measured).abs() < 1e-5, "{predicted} against {measured}");
}

fn solution(problem: &Problem<'static>, epsilon: f64) -> Solution<'static> {
    let entropic = || Auto::new().tolerance(1e-12).solve(&problem.entropic(epsilon)?);
    if epsilon == 0.0 { Auto::new().solve(problem) } else { entropic() }.unwrap()
}

#[test]
fn gradients_of_the_objective() {
    for (metric, epsilon) in METRICS.into_iter().flat_map(|metric| [(metric, 0.0), (metric, 0.4)]) {
        check(|input| {
            let problem = input.problem(metric);
            let solution = solution(&problem, epsilon);
            let points =
                point_gradients(&solution, &input.points[0], &input.points[1], metric).unwrap();
            let weights = match problem.entropic(epsilon) {
                Ok(entropic) => weight_gradients(&entropic, &solution),
                Err(_) => weight_gradients(&problem, &solution),
            };
            (solution.objective(), weights.unwrap(), points)
        });
    }
}

#[test]
fn the_plan_is_the_gradient_for_the_cost() {
    let (input, mut generator) = (Input::new(3, 2.0), Generator::new(4));
    let (costs, direction) = (generator.uniform(7, 9), generator.normal(7, 9));
    for epsilon in [0.0, 0.1] {
        let at = |t: f64| {
            let cost = Cost::owned(&costs + t * &direction).unwrap();
            solution(&Problem::new(cost, &input.weights[0], &input.weights[1]).unwrap(), epsilon)
        };
        let predicted = (at(0.0).plan().to_dense().unwrap() * &direction).sum();
        assert!((predicted - slope(|t| at(t).objective())).abs() < 1e-5);
    }
}

#[test]
fn gradients_of_the_divergence() {
    for metric in METRICS {
        check(|input| {
            let problem = input.problem(metric).entropic(0.4).unwrap();
            let divergence = SinkhornDivergence::new().tolerance(1e-12).compute(&problem).unwrap();
            let points =
                divergence.point_gradients(&input.points[0], &input.points[1], metric).unwrap();
            (divergence.value(), divergence.weight_gradients(), points)
        });
    }
}

#[test]
fn the_divergence_of_a_translation_is_its_squared_length() {
    let mut generator = Generator::new(5);
    let (x, weights) = (generator.uniform(150, 2), generator.weights(150, 1.0));
    let order = generator.permutation(150);
    for (shift, epsilon) in [(0.0, 1e-1), (0.0, 1e-5), (0.3, 1e-1), (0.3, 1e-4)] {
        let cost = Cost::points(&x, &(x.select(Axis(0), &order) + shift), Metric::SquaredEuclidean)
            .unwrap();
        let problem = Problem::new(cost, &weights, &weights.select(Axis(0), &order))
            .unwrap()
            .entropic(epsilon)
            .unwrap();
        let divergence = SinkhornDivergence::new().tolerance(1e-9).compute(&problem).unwrap();
        assert_eq!(divergence.status(), Status::Converged);
        assert!((divergence.value() - 2.0 * shift * shift).abs() < 1e-8, "{}", divergence.value());
    }
}

#[test]
fn a_tiny_divergence_is_resolved_at_the_default_tolerance() {
    let x = Generator::new(6).uniform(60, 2);
    for epsilon in [0.1, 1e16] {
        let cost = Cost::points(&x, &(&x + 1e-4), Metric::SquaredEuclidean).unwrap();
        let problem = Problem::uniform(cost).unwrap().entropic(epsilon).unwrap();
        let value = SinkhornDivergence::new().compute(&problem).unwrap().value();
        assert!((value - 2e-8).abs() < 1e-11, "{value}");
    }
}

#[test]
fn the_solution_of_another_problem_is_refused() {
    let (problem, other) = (crate::clouds(0, (3, 4), 2), crate::clouds(0, (4, 3), 2));
    let error = weight_gradients(&problem, &solution(&other, 0.0)).unwrap_err();
    assert_eq!(error.to_string(), "the plan is 4 × 3, but the problem is 3 × 4");
}
