//! What `Auto` picks, batches, and the ε-approximation.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use ot_conformance::verify;
use ot_core::Progress;
use ot_problems::Generator;
use ot_solve::ndarray::Array2;
use ot_solve::prelude::*;
use ot_solve::{Approximation, Error, registry, solve};

use crate::clouds;

#[test]
fn a_coarse_start_is_used_where_there_is_geometry() {
    let points = clouds(1, (400, 360), 2);
    let hidden = Cost::owned(verify::matrix(&points)).unwrap();
    let random = Cost::owned(Generator::new(1).uniform(400, 360)).unwrap();
    let expected = [
        (points, "coarse-to-fine+simplex"),
        (Problem::uniform(hidden).unwrap(), "coarse-to-fine+simplex"),
        (Problem::uniform(random).unwrap(), "simplex"),
        (clouds(1, (3, 2000), 3), "skinny-simplex"),
        (clouds(1, (20, 20), 2), "dense-simplex"),
        (clouds(1, (700, 500), 1), "sorting"),
    ];
    for (problem, solver) in expected {
        let (solution, (m, n)) = (solve(&problem).unwrap(), problem.cost().shape());
        assert_eq!(solution.solver(), solver);
        assert!(solution.is_converged() && solution.plan().nnz() < m + n);
        verify::exact(&problem, &solution, 0.0).unwrap();
    }
}

#[test]
fn a_coarse_entropic_start_gives_the_same_plan() {
    for epsilon in [1e-2, 1e-5] {
        let problem = clouds(2, (600, 520), 2).entropic(epsilon).unwrap();
        let (chained, alone) =
            (solve(&problem).unwrap(), AccSinkhorn::new().solve(&problem).unwrap());
        assert_eq!(chained.solver(), "coarse-to-fine+acc-sinkhorn");
        assert!(chained.is_converged() && (chained.objective() - alone.objective()).abs() < 1e-6);
        verify::entropic(&problem, &chained, 1e-6).unwrap();
    }
}

#[test]
fn grids_of_any_shape_start_from_halved_ones() {
    let mut generator = Generator::new(8);
    for (shape, metric) in
        [(&[33, 21][..], Metric::SquaredEuclidean), (&[2, 17, 18], Metric::CityBlock)]
    {
        let mut histogram = || {
            let heights =
                generator.uniform(1, shape.iter().product()).row(0).mapv(|u| (u - 0.3).max(0.0));
            &heights / heights.sum()
        };
        let problem =
            Problem::new(Cost::grid(shape, metric).unwrap(), &histogram(), &histogram()).unwrap();
        for epsilon in [10.0, 0.1] {
            let problem = problem.entropic(epsilon).unwrap();
            let solution = solve(&problem).unwrap();
            assert!(solution.is_converged() && solution.solver() == "coarse-to-fine+acc-sinkhorn");
            verify::entropic(&problem, &solution, 1e-6).unwrap();
        }
    }
}

#[test]
fn one_cancellation_at_a_coarse_level_ends_the_solve() {
    let is_first = AtomicBool::new(true);
    let once = move |_: &Progress| {
        if is_first.swap(false, Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let problem = clouds(3, (400, 400), 2);
    let solution = Auto::new().observer(once).solve(&problem).unwrap();
    assert_eq!(
        (solution.solver(), solution.status()),
        ("coarse-to-fine+simplex", Status::Cancelled)
    );
    verify::exact(&problem, &solution, 0.0).unwrap();
}

#[test]
fn a_batch_gives_each_problem_its_own_result() {
    let mut problems: Vec<_> =
        (0..40).map(|seed| clouds(seed, (10 + seed as usize, 17), 2)).collect();
    problems[7] = Problem::uniform(Cost::sparse((2, 2), [(0, 0, 1.0)]).unwrap()).unwrap();
    let results = Auto::new().solve_batch(&problems);
    assert!(results.len() == 40 && matches!(results[7], Err(Error::Infeasible { .. })));
    for (problem, result) in problems.iter().zip(results) {
        assert_eq!(
            result.map(|solution| solution.cost()),
            solve(problem).map(|solution| solution.cost())
        );
    }
}

#[test]
fn every_entropic_solver_approximates_exact_transport_to_within_epsilon() {
    for (problem, epsilon) in [
        (clouds(4, (20, 31), 2), 0.1),
        (clouds(5, (25, 12), 3), 0.01),
        (clouds(6, (1, 1), 1), 50.0),
    ] {
        let optimum = solve(&problem).unwrap().cost();
        for solver in registry().iter().filter_map(|entry| entry.entropic()) {
            let solution = Approximation::new(solver, epsilon).solve(&problem).unwrap();
            assert!(solution.is_converged(), "{solution:?}");
            assert!(solution.gap().unwrap() <= epsilon && solution.cost() - optimum <= epsilon);
            verify::exact(&problem, &solution, epsilon / optimum).unwrap();
        }
    }
}

#[test]
fn outliers_do_not_spoil_a_coarse_entropic_start() {
    let mut generator = Generator::new(7);
    let mut blocks = generator.uniform(600, 600);
    blocks
        .indexed_iter_mut()
        .filter(|((i, j), _)| i / 150 != j / 150)
        .for_each(|(_, cost)| *cost = 1e18);
    let (mut x, mut y) = (generator.uniform(601, 2), generator.uniform(601, 2));
    (x[[0, 0]], y[[0, 0]]) = (1e7, 1e7);
    // Random blocks have no geometry, and may go without a coarse start.
    for (cost, has_geometry) in
        [(Cost::dense(&blocks), false), (Cost::points(&x, &y, Metric::SquaredEuclidean), true)]
    {
        let problem = Problem::uniform(cost.unwrap()).unwrap().entropic(0.01).unwrap();
        let (chained, alone) =
            (solve(&problem).unwrap(), AccSinkhorn::new().solve(&problem).unwrap());
        assert!(chained.is_converged() && chained.iterations() <= alone.iterations());
        assert!(!has_geometry || chained.solver() == "coarse-to-fine+acc-sinkhorn");
    }
}

#[test]
fn repeated_points_merge_in_any_dimension() {
    let one_hot =
        |step: usize| Array2::from_shape_fn((3000, 20), |(i, k)| f64::from(i * step % 20 == k));
    let cost = Cost::points(&one_hot(1), &one_hot(2), Metric::SquaredEuclidean).unwrap();
    let solution = solve(&Problem::uniform(cost).unwrap()).unwrap();
    assert!((solution.cost() - 1.0).abs() < 1e-12 && solution.iterations() < 200);
}
