//! PASGD on a finite source.

use ot_conformance::verify;
use ot_uot::prelude::*;

use crate::{assert_close, assert_error, clouds, penalty_pairs};

#[test]
fn the_published_gap_falls_as_one_over_t() {
    let problem = clouds((200, 20), 0.0, 0.2, (Penalty::kl(1.0), Penalty::chi_squared(1.0)));
    let optimum = Anag::new().tolerance(1e-12).solve(&problem).unwrap();
    // From the optimum there is no transient, and what is left is the noise that the rate is about.
    let gap = |steps, seed| {
        let solver = Pasgd::paper().batch_size(4).warm_start(&optimum).seed(seed);
        let solution = solver.tolerance(0.0).max_iterations(steps).solve(&problem).unwrap();
        optimum.objective() - solution.dual_objective().unwrap()
    };
    let [early, late] = [200, 3200].map(|steps| (0..24).map(|seed| gap(steps, seed)).sum::<f64>());
    let slope = (late / early).ln() / 16.0_f64.ln();
    assert!((-1.25..-0.8).contains(&slope), "{slope}");
}

#[test]
fn the_default_converges_for_every_pair_of_penalties() {
    for penalties in [0.01, 1.0, 1000.0].into_iter().flat_map(|rho| penalty_pairs((rho, rho))) {
        let problem = clouds((300, 40), 1.0, 0.02, penalties);
        let solution = Pasgd::new().solve(&problem).unwrap();
        assert!(
            solution.is_converged() && !solution.is_estimate(),
            "{penalties:?}: {:?}",
            solution.residual()
        );
        verify::unbalanced(&problem, &solution, 1e-3).unwrap();
    }
}

#[test]
fn an_unchecked_answer_is_labelled_and_its_plan_is_still_true() {
    let whole = clouds((3000, 60), 0.5, 0.05, (Penalty::chi_squared(0.5), Penalty::kl(0.5)));
    let (mut a, mut b) = (whole.source_weights().to_vec(), whole.target_weights().to_vec());
    (a[7], b[7]) = (0.0, 0.0);
    let problem =
        Problem::unbalanced(whole.cost().clone(), &a, &b, 0.05, whole.penalties()).unwrap();
    let solver = Pasgd::new().most_checked_pairs(0).tolerance(0.5);
    let estimate = solver.clone().max_iterations(60).solve(&problem).unwrap();
    assert!(estimate.is_estimate());
    assert_eq!((estimate.status(), estimate.iterations()), (Status::Completed, 60));

    let checked = Anag::new().warm_start(&estimate).max_iterations(0).solve(&problem).unwrap();
    assert_close(estimate.source_potentials(), checked.source_potentials(), 1e-12);
    let marginal = estimate.plan().source_marginal().to_vec();
    assert_close(&marginal, &checked.plan().source_marginal(), 1e-14);
    let figures = |s: &Solution| [s.objective(), s.cost(), s.mass(), s.target_potentials()[7]];
    assert_close(&figures(&estimate), &figures(&checked), 2e-3);
    assert!(checked.residual().unwrap() < 0.01 && estimate.residual().unwrap() < 0.02);

    let cut_short = solver.time_limit(std::time::Duration::ZERO).solve(&problem).unwrap();
    assert_eq!(cut_short.status(), Status::TimeLimit);
}

#[test]
fn the_seed_decides_the_draws() {
    let problem = clouds((50, 20), 1.0, 0.1, (Penalty::kl(1.0), Penalty::chi_squared(1.0)));
    let g = |seed| {
        Pasgd::paper()
            .seed(seed)
            .max_iterations(5)
            .solve(&problem)
            .unwrap()
            .target_potentials()
            .to_vec()
    };
    assert_eq!(g(1), g(1));
    assert_ne!(g(1), g(2));
}

#[test]
fn bad_settings_are_named() {
    let problem = clouds((5, 4), 0.0, 0.1, (Penalty::kl(1.0), Penalty::kl(0.01)));
    assert_error(Pasgd::new().batch_size(0).solve(&problem), "the batch size is 0");
    assert_error(Pasgd::new().step_sizes(|_| f64::NAN).solve(&problem), "a step size is NaN");
    assert_error(Pasgd::new().step_sizes(|_| 1e9).solve(&problem), "overflow");
}
