//! The default solvers reach the optimality conditions, on ordinary problems and on awkward ones.

use ot_conformance::{oracle, verify};
use ot_core::Unbalanced;
use ot_problems::Generator;
use ot_uot::ndarray::{Array2, array};
use ot_uot::prelude::*;

use crate::{assert_close, assert_error, clouds, penalty_pairs};

#[track_caller]
fn solve<'a>(
    solver: &dyn Solver<Unbalanced>,
    problem: &Problem<'a, Unbalanced>,
    tolerance: f64,
) -> Solution<'a> {
    let solution = solver.solve(problem).unwrap();
    let context = (solution.solver(), problem.penalties(), problem.epsilon(), solution.residual());
    assert!(solution.is_converged(), "{context:?} ended as {}", solution.status());
    verify::unbalanced(problem, &solution, tolerance)
        .unwrap_or_else(|error| panic!("{context:?}: {error}"));
    solution
}

#[test]
fn every_pair_of_penalties_at_every_strength() {
    let mut generator = Generator::new(7);
    let strengths = [0.01, 0.3, 10.0, 1000.0];
    for rho in strengths.into_iter().flat_map(|source| strengths.map(|target| (source, target))) {
        for (unit, offset, mass, unevenness) in
            [(1.0, 0.0, 3.0, 0.0), (1e5, 0.0, 1e-3, 3.0), (1e-7, -0.5, 40.0, 1.5)]
        {
            let (x, y) = (generator.uniform(23, 2), generator.uniform(18, 2));
            let points = Problem::uniform(Cost::points(&x, &y, Metric::SquaredEuclidean).unwrap());
            let costs = (verify::matrix(&points.unwrap()) + offset) * unit;
            let (mut a, mut b) =
                (generator.weights(23, unevenness), generator.weights(18, unevenness) * mass);
            (a[5], b[0]) = (0.0, 0.0);
            for penalties in penalty_pairs((rho.0 * unit, rho.1 * unit)) {
                let cost = Cost::dense(&costs).unwrap();
                let problem = Problem::unbalanced(cost, &a, &b, 0.02 * unit, penalties).unwrap();
                let [fast, slow] = [&Anag::new() as &dyn Solver<_>, &TiSinkhorn::new()]
                    .map(|solver| solve(solver, &problem, 1e-6));
                assert!((fast.mass() / slow.mass() - 1.0).abs() < 1e-5, "{penalties:?}");
            }
        }
    }
}

#[test]
fn a_large_rho_gives_the_balanced_answer() {
    let mut generator = Generator::new(8);
    let (costs, a, b) =
        (generator.uniform(15, 12), generator.weights(15, 1.0), generator.weights(12, 1.0));
    let expected = oracle::entropic_plan(costs.view(), &a.to_vec(), &b.to_vec(), 0.05);
    let balanced =
        Problem::new(Cost::dense(&costs).unwrap(), &a, &b).unwrap().entropic(0.05).unwrap();
    let exact =
        solve(&Anag::new(), &balanced.relaxed((Penalty::Exact, Penalty::Exact)).unwrap(), 1e-6);
    for rho in [1e3, 1e6, 1e10] {
        for penalties in penalty_pairs((rho, rho)) {
            let solution = Anag::new().solve(&balanced.relaxed(penalties).unwrap()).unwrap();
            let distance = (solution.plan().to_dense().unwrap() - &expected).abs().sum();
            assert!(
                solution.is_converged() && distance < 1.0 / rho + 1e-5,
                "{penalties:?}: {distance}"
            );
            assert_close(&[solution.objective()], &[exact.objective()], 1.0 / rho + 1e-6);
        }
    }
}

#[test]
fn kl_plans_match_those_of_pot() {
    // From `ot.sinkhorn_unbalanced` of POT 0.9.7, with `stopThr=1e-15`.
    let expected = array![
        [0.107921645414, 0.181967421729, 0.001327414573, 0.000001470535],
        [0.002200489504, 0.104004626328, 0.021267374102, 0.000660436079],
        [0.000026986506, 0.035754300180, 0.204945207729, 0.178403331687],
    ];
    let costs = Array2::from_shape_fn((3, 4), |(i, j)| (i as f64 / 2.0 - j as f64 / 3.0).powi(2));
    let (a, b, penalties) =
        ([0.5, 0.2, 0.9], [0.1, 0.3, 0.2, 0.15], (Penalty::kl(0.5), Penalty::kl(2.0)));
    let problem =
        Problem::unbalanced(Cost::dense(&costs).unwrap(), &a[..], &b[..], 0.1, penalties).unwrap();
    let options = ot_core::Options::default().tolerance(1e-13);
    let solvers: [&dyn Solver<_>; 3] = [
        &Anag::new().options(options.clone()),
        &TiSinkhorn::paper().options(options.clone()),
        &UnbalancedSinkhorn::paper().options(options),
    ];
    for solver in solvers {
        let plan = solve(solver, &problem, 1e-12).plan().to_dense().unwrap();
        assert_close(plan.as_slice().unwrap(), &expected, 2e-12);
    }
}

#[test]
fn uneven_weights_and_a_small_epsilon_take_few_steps() {
    for penalties in penalty_pairs((100.0, 100.0)) {
        let problem = clouds((150, 130), 1.5, 0.003, penalties);
        let steps = solve(&Anag::new(), &problem, 1e-6).iterations();
        assert!(steps < 250, "{penalties:?} took {steps}");
    }
}

#[test]
fn single_precision_reaches_a_tolerance_beyond_it() {
    let problem = clouds((40, 50), 1.0, 0.02, (Penalty::kl(1.0), Penalty::chi_squared(1.0)));
    let (cost, a, b) = (problem.cost().clone(), problem.source_weights(), problem.target_weights());
    let single = Problem::unbalanced(
        cost.with_precision(Precision::Single),
        a,
        b,
        0.02,
        problem.penalties(),
    );
    solve(&Anag::new().tolerance(1e-11), &single.unwrap(), 1e-11);
}

#[test]
fn a_tolerance_beyond_rounding_stalls_soon() {
    for penalties in penalty_pairs((1.0, 1.0)) {
        let solution =
            Anag::new().tolerance(0.0).solve(&clouds((20, 30), 1.0, 0.05, penalties)).unwrap();
        assert_eq!(solution.status(), Status::Stalled);
        assert!(
            solution.iterations() < 1000 && solution.residual().unwrap() < 1e-12,
            "{solution:?}"
        );
    }
}

#[test]
fn a_start_whose_plan_overflows_is_no_obstacle() {
    let problem = clouds((10, 12), 1.0, 0.01, (Penalty::kl(0.01), Penalty::Exact));
    for start in [-1e3, 1e3] {
        solve(&Anag::new().warm_start(WarmStart::from_potentials(&[start; 12])), &problem, 1e-6);
    }
}

#[test]
fn bad_problems_name_their_fault() {
    let pose = |cost: f64, b: f64, penalties| {
        Problem::unbalanced(Cost::owned(array![[cost]])?, &[1.0], &[b], 0.01, penalties)
    };
    let (kl, exact) = (Penalty::kl, Penalty::Exact);
    assert_error(pose(0.0, 1.0, (kl(0.0), exact)), "source's penalty weight ρ is 0.0");
    assert_error(
        pose(0.0, 1.0, (exact, Penalty::chi_squared(-1.0))),
        "target's penalty weight ρ is -1.0",
    );
    assert_error(pose(0.0, 1.0, (kl(f64::NAN), exact)), "ρ is NaN");
    assert_error(pose(0.0, 2.0, (exact, kl(f64::INFINITY))), "the masses differ");
    let solve = |cost| Anag::new().solve(&pose(cost, 1.0, (kl(0.01), kl(0.01)))?);
    assert_error(solve(-1000.0), "the plan's mass overflows");
    assert_error(solve(f64::INFINITY), "every pair of points with mass is forbidden");
}

/// Under KL penalties a constant in the costs only scales the plan.
#[test]
fn a_plan_of_tiny_mass_has_the_right_shape() {
    let mut generator = Generator::new(11);
    let (costs, y) = (generator.uniform(9, 7), generator.uniform(7, 2));
    let (a, b) = (generator.weights(9, 1.0), generator.weights(7, 1.0));
    let penalties = (Penalty::kl(0.1), Penalty::kl(0.2));
    for solver in [&Anag::new() as &dyn Solver<_>, &TiSinkhorn::new()] {
        let [near, far @ ..] = [0.0, 15.0, 1000.0].map(|offset| {
            let cost = Cost::owned(&costs + offset).unwrap();
            let solution =
                solver.solve(&Problem::unbalanced(cost, &a, &b, 0.01, penalties).unwrap());
            let solution = solution.unwrap();
            assert!(solution.is_converged(), "{offset}: {solution:?}");
            solution.plan().barycentric_map(&y).unwrap()
        });
        far.iter().for_each(|map| assert_close(map.as_slice().unwrap(), &near, 1e-4));
    }
}

#[test]
fn a_truncated_kernel_does_not_hold_up_a_starved_column() {
    let cost = Cost::owned(array![[-4.2, -4.9, -4.9, -4.6, -4.5]]).unwrap();
    let penalties = (Penalty::chi_squared(0.1), Penalty::chi_squared(0.01));
    let problem = Problem::unbalanced(cost, &[1.0], &[0.2; 5], 1e-3, penalties).unwrap();
    for solver in [&Anag::new() as &dyn Solver<_>, &TiSinkhorn::new()] {
        assert!(solve(solver, &problem, 1e-6).iterations() < 5000);
    }
}
