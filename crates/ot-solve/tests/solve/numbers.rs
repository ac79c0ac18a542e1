//! Objectives that are differences of large terms.

use ot_problems::{Generator, Graph, GromovWasserstein, Laplacian, Space};
use ot_solve::ndarray::{Array2, array};
use ot_solve::prelude::*;
use ot_solve::{point_gradients, registry};

use crate::clouds;

#[track_caller]
fn assert_converged_to(solution: &Solution, expected: f64, tolerance: f64) {
    let (solver, found) = (solution.solver(), solution.objective());
    assert!(solution.is_converged(), "{solver} ended as {}", solution.status());
    assert!((found / expected - 1.0).abs() <= tolerance, "{solver} found {found}, not {expected}");
}

fn align(
    solver: impl Solver<ot_solve::ot_core::Nonlinear<'static>>,
    a: &Array2<f64>,
    b: &Array2<f64>,
) -> Solution<'static> {
    let loss = GromovWasserstein::new(Space::matrix(a).unwrap(), Space::matrix(b).unwrap());
    solver.solve(&Problem::of_loss(loss).unwrap()).unwrap()
}

#[test]
fn a_common_offset_changes_no_alignment() {
    let mut generator = Generator::new(1);
    let [a, b] = [(); 2].map(|()| (generator.uniform(8, 8) * 64.0).floor() / 64.0);
    for offset in [1e8, -1e12] {
        for solver in registry().iter().filter_map(|entry| entry.nonlinear()) {
            let shifted = align(&solver, &(&a + offset), &(&b + offset));
            assert_converged_to(&shifted, align(&solver, &a, &b).objective(), 1e-9);
        }
        let (a, b) = (array![[0.0, 1.0], [1.0, 0.0]], array![[0.0, 2.0], [2.0, 0.0]]);
        assert_converged_to(&align(Auto::new(), &(a + offset), &(b + offset)), 0.5, 1e-12);
    }
}

#[test]
fn far_clusters_are_aligned_within_themselves() {
    let line =
        |points: [f64; 6]| Array2::from_shape_fn((6, 6), |(i, k)| (points[i] - points[k]).abs());
    let far = 1e8;
    let (a, b) = (
        line([0.0, 1.0, 4.0, far, far + 2.0, far + 9.0]),
        line([far + 9.5, 4.0, far, 0.0, far + 2.0, 1.0]),
    );
    // One point is out by a half against each of the five others, in both orders.
    assert_converged_to(&align(Auto::new(), &a, &b), 10.0 * 0.25 / 36.0, 1e-9);
}

#[test]
fn a_far_origin_gives_no_wrong_laplacian_penalty() {
    let mut generator = Generator::new(2);
    let (x, y) = (generator.normal(12, 2), generator.normal(12, 2));
    let graph = Graph::nearest_neighbors(&x, 3, Metric::Euclidean).unwrap();
    let linear = Problem::uniform(Cost::points(&x, &y, Metric::SquaredEuclidean).unwrap()).unwrap();
    let [near, far] = [0.0, 1e8].map(|offset| {
        ot_solve::solve(
            &linear.fused(Laplacian::on_sources(&graph, &(&y + offset)).unwrap(), 0.9).unwrap(),
        )
        .unwrap()
    });
    assert!(near.is_converged() && far.objective() >= near.objective() * (1.0 - 1e-5));
    assert!(!far.is_converged() || far.objective() <= near.objective() * (1.0 + 1e-5));
}

#[test]
fn a_huge_rho_gives_the_limit() {
    let problem = clouds(3, (20, 20), 2).entropic(0.01).unwrap();
    for (precision, source, target, tolerance) in
        [(Precision::Double, 1e20, 1e20, 1e-5), (Precision::Single, 1.0, 1e12, 1e-3)]
    {
        let (cost, a, b) = (
            problem.cost().clone().with_precision(precision),
            problem.source_weights(),
            problem.target_weights(),
        );
        let solve = |source, target| {
            ot_solve::solve(
                &Problem::unbalanced(
                    cost.clone(),
                    a,
                    b,
                    0.01,
                    (Penalty::kl(source), Penalty::kl(target)),
                )
                .unwrap(),
            )
            .unwrap()
        };
        let limit = solve(if source > 1.0 { f64::INFINITY } else { source }, f64::INFINITY);
        assert_converged_to(&solve(source, target), limit.objective(), tolerance);
    }
}

#[test]
fn a_grid_against_itself_at_a_tiny_epsilon_costs_its_entropy() {
    let counts = (Generator::new(0).uniform(1, 900) * 3.0 + 1.0).floor().row(0).to_owned();
    let weights = &counts / counts.sum();
    let problem =
        Problem::new(Cost::grid(&[30, 30], Metric::SquaredEuclidean).unwrap(), &weights, &weights)
            .unwrap();
    let solution = ot_solve::solve(&problem.entropic(1e-8).unwrap()).unwrap();
    assert_converged_to(&solution, -1e-8 * weights.dot(&weights.ln()), 1e-5);
}

#[test]
fn a_mass_that_underflows_leaves_only_the_penalties() {
    let (kl, chi) = (Penalty::kl(1.0), Penalty::chi_squared(1.0));
    for (penalties, charge) in
        [((chi, kl), 1.5), ((kl, chi), 1.5), ((chi, chi), 1.0), ((kl, kl), 2.0)]
    {
        for epsilon in [1e-3, 0.1] {
            let problem = Problem::unbalanced(
                Cost::owned(array![[1000.0]]).unwrap(),
                &[1.0],
                &[1.0],
                epsilon,
                penalties,
            )
            .unwrap();
            let solution = ot_solve::solve(&problem).unwrap();
            assert_converged_to(&solution, charge + epsilon, 1e-9);
            assert!(solution.mass() < 1e-100);
        }
    }
}

#[test]
fn a_light_target_may_have_a_huge_negative_cost() {
    let problem =
        Problem::new(Cost::owned(array![[-1e15, 1.0, 2.0]]).unwrap(), &[1.0], &[1e-12, 0.5, 0.5])
            .unwrap();
    for solver in registry().iter().filter_map(|entry| entry.exact()) {
        assert_converged_to(&solver.solve(&problem).unwrap(), -998.5, 1e-9);
    }
}

#[test]
fn gradients_under_another_metric_are_refused() {
    let mut generator = Generator::new(4);
    let (x, y) = (generator.normal(6, 2), generator.normal(7, 2));
    let solution = ot_solve::solve(
        &Problem::uniform(Cost::points(&x, &y, Metric::SquaredEuclidean).unwrap()).unwrap(),
    )
    .unwrap();
    assert!(point_gradients(&solution, &x, &y, Metric::SquaredEuclidean).is_ok());
    for metric in [Metric::Euclidean, Metric::CityBlock, Metric::Cosine] {
        let error = point_gradients(&solution, &x, &y, metric).unwrap_err();
        assert!(error.to_string().contains("the metric of the problem"), "{error}");
    }
}
