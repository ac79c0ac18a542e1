//! The recommended form, and what both forms share.

use ot_conformance::{Suite, Verdict, verify};
use ot_core::{Entropic, Error};
use ot_pdasmd::Norm;
use ot_pdasmd::prelude::*;
use ot_problems::Generator;

use crate::random_problem;

#[test]
fn it_conforms_in_both_norms() -> Verdict {
    for norm in [Norm::Euclidean, Norm::Sup] {
        let make = |options| -> Box<dyn Solver<Entropic>> {
            Box::new(Pdasmd::new().norm(norm).options(options))
        };
        Suite::entropic(&make, Precision::Double, 1e-7)?;
        Suite::entropic(&make, Precision::Single, 1e-4)?;
    }
    Ok(())
}

#[test]
fn it_converges_with_any_batch_size() {
    let ends = [1, 2, 9, 100].map(|rows| {
        let solution = Pdasmd::new().batch_size(rows).solve(&random_problem(1.0, 0.02)).unwrap();
        assert!(solution.is_converged() && solution.iterations() < 300, "{rows}: {solution:?}");
        solution.target_potentials().to_vec()
    });
    assert!(ends[0] != ends[1] && ends[1] != ends[2], "the batch size changes nothing");
}

#[test]
fn any_epsilon_and_weights_give_an_honest_answer() -> Verdict {
    for exponent in 0..=8 {
        let problem = random_problem(8.0, 0.1_f64.powi(exponent));
        let solution = Pdasmd::new().tolerance(1e-6).max_iterations(500).solve(&problem)?;
        verify::entropic(&problem, &solution, 1e-6)?;
    }
    Ok(())
}

#[test]
fn an_unreachable_tolerance_stalls() {
    for (solver, most) in [(Pdasmd::new(), 200), (Pdasmd::paper(), 2048)] {
        let solution = solver.tolerance(1e-20).solve(&random_problem(0.5, 0.5)).unwrap();
        assert_eq!(solution.status(), Status::Stalled);
        assert!(solution.iterations() <= most, "{solution:?}");
    }
}

#[test]
fn the_seed_decides_the_bits_when_batches_run_in_parallel() {
    let cost = Cost::owned(Generator::new(1).uniform(600, 300)).unwrap();
    let problem = Problem::uniform(cost).unwrap().entropic(0.05).unwrap();
    for solver in [Pdasmd::new(), Pdasmd::paper()] {
        let plan = |seed, threads| {
            let solver = solver.clone().batch_size(500).max_iterations(2).seed(seed);
            solver.threads(threads).solve(&problem).unwrap().plan().to_dense().unwrap()
        };
        assert!(plan(1, 1) == plan(1, 3) && plan(1, 1) != plan(2, 1));
    }
}

#[test]
fn bad_batch_sizes_are_refused() {
    for solver in [Pdasmd::new(), Pdasmd::paper()] {
        for rows in [0, usize::MAX] {
            let outcome = solver.clone().batch_size(rows).solve(&random_problem(0.0, 1.0));
            assert!(matches!(outcome, Err(Error::Parameter { .. })), "{outcome:?}");
        }
    }
}
