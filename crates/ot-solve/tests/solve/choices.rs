//! What `Auto` picks, batches, and the ε-approximation.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use ot_conformance::verify;
use ot_core::Progress;
use ot_problems::Generator;
use ot_solve::prelude::*;
use ot_solve::{Approximation, Error, registry, solve};

use crate::clouds;

#[test]
fn a_coarse_start_is_used_where_there_is_geometry() {
    let points = clouds(1, (300, 260), 2);
    let hidden = Cost::owned(verify::matrix(&points)).unwrap();
    let random = Cost::owned(Generator::new(1).uniform(300, 260)).unwrap();
    let expected = [
        (points, "coarse-to-fine+simplex"),
        (Problem::uniform(hidden).unwrap(), "coarse-to-fine+simplex"),
        (Problem::uniform(random).unwrap(), "simplex"),
        (clouds(1, (3, 2000), 3), "coarse-to-fine+simplex"),
        (clouds(1, (20, 20), 2), "simplex"),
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
    assert_eq!(solution.status(), Status::Cancelled);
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
