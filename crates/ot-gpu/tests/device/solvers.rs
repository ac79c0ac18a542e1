//! The solvers on a device: the conformance suite, and the CPU's answers.

use ot_conformance::Suite;
use ot_core::{Entropic, Error, Exact, Options, Unbalanced};
use ot_problems::{GromovWasserstein, Space};
use ot_solve::prelude::*;

use crate::compare::{assert_close, clouds, weights};
use crate::{assert_passes, gpu};

fn ragged() -> Problem<'static> {
    let cost = clouds((67, 131), 3, Metric::SquaredEuclidean);
    Problem::new(cost, &weights(67, 1), &weights(131, 2)).unwrap()
}

/// Solves on the device and on the CPU, and compares the plans in L1.
fn assert_same_plan<K>(
    make: impl Fn(Options) -> Box<dyn Solver<K>>,
    options: Options,
    problem: &Problem<K>,
    tolerance: f64,
) {
    let [found, expected] =
        [options.clone().on(&gpu()), options].map(|o| make(o).solve(problem).unwrap());
    assert_eq!(found.status(), expected.status());
    let difference = found.plan().to_dense().unwrap() - expected.plan().to_dense().unwrap();
    assert_close(
        &[difference.abs().sum(), found.objective()],
        &[0.0, expected.objective()],
        tolerance,
    );
}

fn conforms_exactly<S: Solver + Configure + Clone + 'static>(solver: S, tolerance: f64) {
    let gpu = gpu();
    let make = |options| Box::new(solver.clone().options(options).on(&gpu)) as Box<dyn Solver>;
    assert_passes(Suite::exact(&make, Precision::Double, tolerance));
    assert_passes(Suite::exact(&make, Precision::Single, 1e-3));
}

fn conforms_entropically<S: Solver<Entropic> + Configure + Clone + 'static>(solver: S) {
    let (gpu, make) =
        (gpu(), |options| Box::new(solver.clone().options(options)) as Box<dyn Solver<Entropic>>);
    let on_device = |options: Options| make(options.on(&gpu));
    assert_passes(Suite::entropic(&on_device, Precision::Double, 1e-7));
    assert_passes(Suite::entropic(&on_device, Precision::Single, 1e-4));
    assert_same_plan(
        make,
        Options::default().tolerance(1e-6),
        &ragged().entropic(0.2).unwrap(),
        1e-5,
    );
}

fn conforms_unbalanced<S: Solver<Unbalanced> + Configure + Clone + 'static>(
    solver: S,
    (double, single): (f64, f64),
) {
    let (gpu, make) =
        (gpu(), |options| Box::new(solver.clone().options(options)) as Box<dyn Solver<Unbalanced>>);
    let on_device = |options: Options| make(options.on(&gpu));
    assert_passes(Suite::unbalanced(&on_device, Precision::Double, double));
    assert_passes(Suite::unbalanced(&on_device, Precision::Single, single));
    let problem =
        ragged().entropic(0.2).unwrap().relaxed((Penalty::chi_squared(2.0), Penalty::kl(1.0)));
    assert_same_plan(make, Options::default().tolerance(double), &problem.unwrap(), 1e-5);
}

#[test]
fn drot_conforms() {
    conforms_exactly(Drot::new(), 1e-6);
}

#[test]
fn screened_drot_conforms() {
    conforms_exactly(Drot::new().screening(true), 1e-6);
}

#[test]
fn drot_has_the_iterates_of_the_cpu() {
    for solver in [Drot::paper(), Drot::new().screening(false)] {
        let solver = solver.tolerance(0.0).max_iterations(300);
        let [found, expected] =
            [solver.clone().on(&gpu()), solver].map(|s| s.last_iterate(&ragged()).unwrap());
        assert_close(
            &found.plan().to_dense().unwrap(),
            &expected.plan().to_dense().unwrap(),
            1e-12,
        );
        assert_close(found.target_potentials(), expected.target_potentials(), 1e-9);
        assert!(found.plan().nnz() > 131);
    }
}

#[test]
fn auto_conforms() {
    conforms_exactly(Auto::new(), 0.0);
    let make = |options| Box::new(Auto::new().options(options)) as Box<dyn Solver<Exact>>;
    assert_same_plan(make, Options::default(), &ragged(), 1e-12);
}

#[test]
fn the_further_kinds_have_the_plans_of_the_cpu() {
    fn check<K>(problem: &Problem<K>)
    where
        Auto: Solver<K>,
    {
        let make = |options| Box::new(Auto::new().options(options)) as Box<dyn Solver<K>>;
        assert_same_plan(make, Options::default().tolerance(1e-9), problem, 1e-3);
    }
    let cost = || clouds((67, 131), 3, Metric::SquaredEuclidean);
    let (a, b) = (weights(67, 1), weights(131, 2));
    let partial = Problem::partial(cost(), &a, &b, Some(0.7)).unwrap();
    let penalties = (Penalty::l2(100.0), Penalty::kl(1.0));
    let penalized = Problem::penalized(cost(), &a, &b, penalties).unwrap();
    check(&partial);
    check(&partial.with_entropy(0.2).unwrap());
    check(&penalized);
    check(&penalized.with_entropy(0.2).unwrap());
    check(&ragged().quadratic(100.0).unwrap());

    let mut generator = ot_problems::Generator::new(3);
    let [x, y] =
        [21, 18].map(|len| Space::distances(&generator.uniform(len, 2), Metric::Euclidean));
    let gromov =
        Problem::of_loss(GromovWasserstein::new(x.unwrap(), y.unwrap())).unwrap().composite();
    let (a, b) = (weights(21, 1), weights(18, 2));
    check(&gromov.clone().with_entropy(0.05).unwrap());
    check(&gromov.clone().with_partial_mass(&a, &b, Some(0.7)).unwrap());
    check(
        &gromov
            .clone()
            .with_product_penalties(&a, &b, (0.5, 0.5))
            .unwrap()
            .with_entropy(0.05)
            .unwrap(),
    );
    check(&gromov.with_free_target());
}

#[test]
fn sinkhorn_conforms() {
    conforms_entropically(Sinkhorn::new());
}

#[test]
fn acc_sinkhorn_conforms() {
    conforms_entropically(AccSinkhorn::new());
}

#[test]
fn pdasmd_conforms() {
    conforms_entropically(Pdasmd::new());
}

#[test]
fn anag_conforms() {
    conforms_unbalanced(Anag::new(), (1e-7, 1e-4));
}

#[test]
fn the_unbalanced_sinkhorn_conforms() {
    conforms_unbalanced(TiSinkhorn::new(), (1e-7, 1e-4));
}

#[test]
fn pasgd_conforms() {
    conforms_unbalanced(Pasgd::new(), (1e-3, 1e-2));
}

#[test]
fn a_solver_that_would_iterate_on_the_cpu_refuses() {
    let outcome = Greenkhorn::new().on(&gpu()).solve(&ragged().entropic(0.1).unwrap());
    assert!(matches!(outcome, Err(Error::Unsupported { .. })));
}

#[test]
fn solves_on_several_threads_share_a_device() {
    let problems = [0.05, 0.1, 0.2, 0.4].map(|epsilon| ragged().entropic(epsilon).unwrap());
    let solver = Auto::new().on(&gpu());
    for (together, problem) in
        solver.clone().threads(3).solve_batch(&problems).into_iter().zip(&problems)
    {
        assert_eq!(together.unwrap().cost(), solver.solve(problem).unwrap().cost());
    }
}
