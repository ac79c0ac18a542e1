//! What the paper's form claims about its averaged plan.

use ot_conformance::{oracle, verify};
use ot_core::internal::DenseCheck;
use ot_core::sweep::Backend;
use ot_core::toolkit::{EntropicCheck, Prepared, Twins};
use ot_core::{Entropic, toolkit::Budget};
use ot_pdasmd::ndarray::{Axis, array, aview1};
use ot_pdasmd::prelude::*;
use ot_pdasmd::{Error, Norm};
use ot_problems::Generator;

use crate::random_problem;

/// Recomputes each figure from the plan.
fn assert_figures_are_true(problem: &Problem<Entropic>, solution: &Solution) {
    let (costs, plan) = (verify::matrix(problem), solution.plan().to_dense().unwrap());
    let (a, b) = (aview1(problem.source_weights()), aview1(problem.target_weights()));
    let (mut cost, mut divergence) = (0.0, problem.mass().powi(2) - plan.sum());
    for ((i, j), mass) in plan.indexed_iter().filter(|entry| *entry.1 != 0.0) {
        cost += mass * costs[[i, j]];
        divergence += mass * (mass / a[i] / b[j]).ln();
    }
    let missed =
        (plan.sum_axis(Axis(1)) - a).abs().sum() + (plan.sum_axis(Axis(0)) - b).abs().sum();
    for (claimed, truth) in [
        (solution.cost(), cost),
        (solution.objective(), cost + problem.epsilon() * divergence),
        (solution.marginal_error(), missed / problem.mass()),
        (solution.mass(), plan.sum()),
    ] {
        assert!((claimed - truth).abs() < 1e-11, "{claimed} is really {truth}");
    }
}

#[test]
fn figures_are_true_with_zero_weights_forbidden_pairs_and_reordered_points() {
    let mut generator = Generator::new(2);
    let (x, y) = (generator.uniform(40, 2), generator.uniform(35, 2));
    let (mut a, mut b) = (generator.weights(40, 0.5), generator.weights(35, 0.5));
    (a[3], b[20]) = (0.0, 0.0);
    let (a, b) = (3.0 * &a / a.sum(), 3.0 * &b / b.sum());
    let mut holed = generator.uniform(40, 35) - 2.0;
    holed.diag_mut().fill(f64::INFINITY);
    for cost in [Cost::points(&x, &y, Metric::Euclidean).unwrap(), Cost::owned(holed).unwrap()] {
        for precision in [Precision::Single, Precision::Double] {
            let problem = Problem::new(cost.clone().with_precision(precision), &a, &b).unwrap();
            let problem = problem.entropic(0.2).unwrap();
            for (limit, status) in [(0, Status::IterationLimit), (900, Status::Converged)] {
                let solver = Pdasmd::paper().tolerance(1e-2).max_iterations(limit);
                let solution = solver.solve(&problem).unwrap();
                assert_eq!(solution.status(), status);
                assert_figures_are_true(&problem, &solution);
            }
        }
    }
}

#[test]
fn it_reaches_the_plan_of_plain_sinkhorn() {
    let problem = random_problem(0.5, 0.2);
    let (a, b) = (problem.source_weights(), problem.target_weights());
    let expected = oracle::entropic_plan(verify::matrix(&problem).view(), a, b, 0.2);
    for norm in [Norm::Sup, Norm::Euclidean] {
        let solution = Pdasmd::paper().norm(norm).solve(&problem).unwrap();
        assert!(solution.is_converged(), "{solution:?}");
        assert!((solution.plan().to_dense().unwrap() - &expected).abs().sum() < 1e-3);
    }
}

#[test]
fn a_feasible_plan_that_is_not_optimal_is_not_proven() -> ot_pdasmd::Result<()> {
    let problem = Problem::uniform(Cost::owned(array![[0.0, 1.0], [1.0, 0.0]])?)?.entropic(1.0)?;
    let prepared = Prepared::entropic(&problem, Twins::Keep)?;
    let sweeps = ot_cpu::Cpu::new().load(prepared.cost(), &Budget::new(0))?;
    let mut sweep = sweeps.softmin(prepared.a(), prepared.b())?;
    for (stays, is_optimal) in [(0.5 / (1.0 + (-1.0_f64).exp()), true), (0.36, false)] {
        let potentials = EntropicCheck::new(&prepared, &mut *sweep, &[0.0; 2])?;
        let plan = [stays, 0.5 - stays, 0.5 - stays, stays];
        assert_eq!(DenseCheck::new(potentials, &plan).proves(1e-6), is_optimal);
    }
    Ok(())
}

#[test]
fn tiny_epsilon_and_uneven_weights_give_true_figures() {
    for epsilon in [1.0, 1e-4, 1e-8] {
        let problem = random_problem(8.0, epsilon);
        let solution = Pdasmd::paper().max_iterations(100).solve(&problem).unwrap();
        assert_figures_are_true(&problem, &solution);
        assert!(!solution.is_converged() || solution.marginal_error() <= 1e-4);
    }
}

#[test]
fn the_plan_counts_against_the_memory_limit() {
    let solve = |bytes| Pdasmd::paper().memory_limit(bytes).solve(&random_problem(0.0, 1.0));
    assert!(solve(16 * 9 * 7).is_ok());
    assert!(matches!(solve(16 * 9 * 7 - 1), Err(Error::Memory { .. })));
}
