//! Solves that expire inside a pass, or run out of room to finish.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use ot_conformance::verify;
use ot_problems::{Generator, GromovWasserstein, Space};
use ot_solve::ndarray::{Array2, Axis};
use ot_solve::ot_core::{Nonlinear, Options, Progress};
use ot_solve::prelude::*;
use ot_solve::registry;

use crate::clouds;

/// Cancels at the first chance, but only answers once the solver's grace is over.
fn expiring() -> Options {
    let has_waited = AtomicBool::new(false);
    Options::default().observer(move |_: &Progress| {
        if !has_waited.swap(true, Relaxed) {
            std::thread::sleep(Duration::from_millis(450));
        }
        ControlFlow::Break(())
    })
}

fn assert_feasible<K>(problem: &Problem<K>, solution: &Solution) -> Array2<f64> {
    let plan = solution.plan().to_dense().unwrap();
    for (axis, weights) in [(1, problem.source_weights()), (0, problem.target_weights())] {
        let sums = plan.sum_axis(Axis(axis));
        assert!(
            sums.iter().zip(weights).all(|(sum, weight)| (sum - weight).abs() < 1e-12),
            "{}",
            solution.solver()
        );
    }
    plan
}

#[test]
fn an_expired_exact_solve_has_a_feasible_plan_and_no_false_bound() {
    let problem = clouds(1, (90, 70), 3);
    let optimum = ot_solve::solve(&problem).unwrap().cost();
    for solver in registry().iter().filter_map(|entry| entry.exact()) {
        let solution = solver.options(expiring()).solve(&problem).unwrap();
        let cost = (assert_feasible(&problem, &solution) * verify::matrix(&problem)).sum();
        assert_eq!(solution.status(), Status::Cancelled);
        assert!((solution.cost() - cost).abs() < 1e-12 && solution.lower_bound() <= Some(optimum));
    }
}

#[test]
fn an_expired_entropic_solve_says_that_its_figures_are_estimates() {
    let problem = clouds(2, (300, 200), 2).entropic(0.05).unwrap();
    let relaxed = problem.relaxed((Penalty::kl(1.0), Penalty::kl(1.0))).unwrap();
    let solver = || Auto::new().options(expiring());
    for solution in [solver().solve(&problem).unwrap(), solver().solve(&relaxed).unwrap()] {
        assert!(solution.status() == Status::Cancelled && solution.is_estimate());
        let cost = (solution.plan().to_dense().unwrap() * verify::matrix(&problem)).sum();
        assert!((solution.cost() / cost - 1.0).abs() < 0.05, "{} for {cost}", solution.cost());
    }
}

fn alignment(n: usize) -> Problem<'static, Nonlinear<'static>> {
    let mut generator = Generator::new(3);
    let [x, y] =
        [2, 3].map(|d| Space::distances(&generator.normal(n, d), Metric::Euclidean).unwrap());
    Problem::of_loss(GromovWasserstein::new(x, y)).unwrap()
}

fn assert_near_its_loss(problem: &Problem<Nonlinear>, solution: &Solution) {
    let plan = assert_feasible(problem, solution);
    let loss = problem.loss().evaluate(plan.view(), plan.clone().view_mut()).unwrap();
    let allowed = if solution.is_estimate() { 0.1 } else { 1e-9 };
    assert!(
        (solution.objective() / loss - 1.0).abs() <= allowed,
        "{} for {loss}",
        solution.objective()
    );
}

#[test]
fn an_expired_alignment_has_a_feasible_plan() {
    let problem = alignment(60);
    for solver in registry().iter().filter_map(|entry| entry.nonlinear()) {
        let solution = solver.options(expiring()).solve(&problem).unwrap();
        assert_eq!(solution.status(), Status::Cancelled);
        assert_near_its_loss(&problem, &solution);
    }
}

#[test]
fn an_alignment_that_has_room_to_start_has_room_to_finish() {
    let (problem, mut finished) = (alignment(200), 0);
    for arrays in 6..16 {
        let solver = Auto::new().memory_limit(arrays * 200 * 208 * 8);
        if solver.clone().max_iterations(0).solve(&problem).is_ok() {
            let solution = solver.max_iterations(2).solve(&problem).unwrap();
            assert_eq!(solution.status(), Status::IterationLimit);
            assert_near_its_loss(&problem, &solution);
            finished += 1;
        }
    }
    assert!(finished >= 4, "{finished}");
}
