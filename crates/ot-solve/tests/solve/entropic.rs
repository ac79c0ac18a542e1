//! Entropic solvers at the edges: any ε, any weights, little memory.

use ot_conformance::verify;
use ot_problems::Generator;
use ot_solve::ndarray::Array1;
use ot_solve::prelude::*;
use ot_solve::{registry, solve};

use crate::clouds;

/// Costs of at most 1, with zero weights, weights over twelve orders, and perhaps forbidden pairs.
fn harsh(forbids: bool, precision: Precision) -> Problem<'static> {
    let (m, n, mut generator) = (37, 45, Generator::new(1));
    let mut costs = verify::matrix(&clouds(1, (m, n), 2)) / 2.0;
    let mut weights = |len| {
        let mut weights: Array1<f64> =
            generator.uniform(1, len).row(0).mapv(|u| 1e-12_f64.powf(u * u * u));
        (weights[3], weights[4], weights[5]) = (0.0, 1e-12, 1.0);
        &weights / weights.sum()
    };
    let (a, b) = (weights(m), weights(n));
    if forbids {
        costs.zip_mut_with(&generator.uniform(m, n), |cost, &u| {
            *cost = if u < 0.3 { f64::INFINITY } else { *cost }
        });
    }
    Problem::new(Cost::owned(costs).unwrap().with_precision(precision), &a, &b).unwrap()
}

#[test]
fn no_epsilon_gives_nan_or_a_false_convergence() {
    for (precision, tolerance) in [(Precision::Double, 1e-6), (Precision::Single, 1e-4)] {
        for (forbids, digits) in
            [false, true].into_iter().flat_map(|forbids| (0..=8).map(move |k| (forbids, k)))
        {
            let problem = harsh(forbids, precision).entropic(10_f64.powi(-digits)).unwrap();
            for (name, solver) in
                registry().iter().filter_map(|entry| Some((entry.name(), entry.entropic()?)))
            {
                let case = format!("{name} at 1e-{digits} in {precision:?}, forbidding: {forbids}");
                let must_converge = matches!(name, "auto" | "acc-sinkhorn");
                let solution = solver
                    .tolerance(tolerance)
                    .max_iterations(if must_converge { 5000 } else { 200 })
                    .solve(&problem)
                    .unwrap();
                verify::entropic(&problem, &solution, tolerance)
                    .unwrap_or_else(|fault| panic!("{case}: {fault}"));
                assert!(
                    solution.is_converged() || !must_converge,
                    "{case}: {:e}",
                    solution.marginal_error()
                );
            }
        }
    }
}

#[test]
fn every_route_of_the_sweep_gives_the_same_plan() {
    let mut generator = Generator::new(2);
    let (a, b) = (generator.weights(24 * 20, 1.0), generator.weights(24 * 20, 1.0));
    let grid =
        Problem::new(Cost::grid(&[24, 20], Metric::SquaredEuclidean).unwrap(), &a, &b).unwrap();
    let costs = verify::matrix(&grid);
    let rows = Cost::from_rows(costs.dim(), |i, row| {
        row.copy_from_slice(costs.row(i).as_slice().unwrap())
    })
    .unwrap();
    for epsilon in [20.0, 0.3] {
        let expected = solve(&grid.entropic(epsilon).unwrap()).unwrap().plan().to_dense().unwrap();
        for (cost, bytes) in [
            (grid.cost().clone(), 0),
            (Cost::dense(&costs).unwrap(), 1 << 30),
            (rows.clone(), 400_000),
        ] {
            let problem = Problem::new(cost, &a, &b).unwrap().entropic(epsilon).unwrap();
            let solution = Auto::new().memory_limit(bytes).solve(&problem).unwrap();
            assert!(solution.is_converged());
            assert!((solution.plan().to_dense().unwrap() - &expected).abs().sum() < 1e-4);
        }
    }
}

#[test]
fn single_precision_copes_with_points_far_from_the_origin() {
    let mut generator = Generator::new(3);
    let [x, y] = [(); 2].map(|()| generator.uniform(450, 1) * 100.0 + 1.7e9);
    let cost =
        Cost::points(&x, &y, Metric::SquaredEuclidean).unwrap().with_precision(Precision::Single);
    let problem = Problem::uniform(cost).unwrap().entropic(100.0).unwrap();
    assert!(AccSinkhorn::new().memory_limit(1000).solve(&problem).unwrap().is_converged());
}
