//! Every registered solver passes the suite, and the suite rejects solvers that are wrong.

use ot_conformance::{Make, Suite, Verdict};
use ot_core::internal::Parts;
use ot_core::toolkit::{Defaults, Run as Driver};
use ot_cpu::Cpu;
use ot_solve::prelude::*;
use ot_solve::{Named, Registered, Result, registry};

/// The suite for one kind of problem.
type Run<K> = fn(Make<K>, Precision, f64) -> Verdict;

fn assert_conforms<K>(
    name: &str,
    run: Run<K>,
    solver: impl Solver<K> + Configure + Clone + 'static,
    accuracies: &[(Precision, f64)],
) {
    for &(precision, tolerance) in accuracies {
        let verdict =
            run(&|options| Box::new(solver.clone().options(options)), precision, tolerance);
        verdict.unwrap_or_else(|failures| panic!("{name} fails {failures}"));
    }
}

fn in_both(double: f64, single: f64) -> [(Precision, f64); 2] {
    [(Precision::Double, double), (Precision::Single, single)]
}

fn registered<K>(kind: fn(&Registered) -> Option<Named<K>>) -> Vec<(&'static str, Named<K>)> {
    registry().iter().filter_map(|entry| Some((entry.name(), kind(entry)?))).collect()
}

#[test]
fn exact_solvers_conform() {
    for (name, solver) in registered(Registered::exact) {
        assert_conforms(name, Suite::exact, solver, &in_both(1e-6, 1e-3));
    }
}

#[test]
fn entropic_solvers_conform() {
    for (name, solver) in registered(Registered::entropic) {
        assert_conforms(name, Suite::entropic, solver, &in_both(1e-7, 1e-4));
    }
}

#[test]
fn unbalanced_solvers_conform() {
    for (name, solver) in registered(Registered::unbalanced) {
        let accuracies = if name == "pasgd" { in_both(1e-3, 1e-2) } else { in_both(1e-7, 1e-4) };
        assert_conforms(name, Suite::unbalanced, solver, &accuracies);
    }
}

#[test]
fn nonlinear_solvers_conform() {
    for (name, solver) in registered(Registered::nonlinear) {
        assert_conforms(name, Suite::nonlinear, solver, &in_both(1e-7, 1e-3));
    }
}

#[test]
fn partial_solvers_conform() {
    for (name, solver) in registered(Registered::partial) {
        assert_conforms(name, Suite::partial, solver, &in_both(1e-7, 1e-4));
    }
}

#[test]
fn entropic_partial_solvers_conform() {
    for (name, solver) in registered(Registered::entropic_partial) {
        assert_conforms(name, Suite::entropic_partial, solver, &in_both(1e-7, 1e-4));
    }
}

#[test]
fn penalized_solvers_conform() {
    for (name, solver) in registered(Registered::penalized) {
        assert_conforms(name, Suite::penalized, solver, &in_both(1e-7, 1e-4));
    }
}

#[test]
fn entropic_penalized_solvers_conform() {
    for (name, solver) in registered(Registered::entropic_penalized) {
        assert_conforms(name, Suite::entropic_penalized, solver, &in_both(1e-7, 1e-4));
    }
}

#[test]
fn quadratic_solvers_conform() {
    for (name, solver) in registered(Registered::quadratic) {
        assert_conforms(name, Suite::quadratic, solver, &in_both(1e-7, 1e-4));
    }
}

#[test]
fn composite_solvers_conform() {
    for (name, solver) in registered(Registered::composite) {
        assert_conforms(name, Suite::composite, solver, &[(Precision::Double, 1e-6)]);
    }
}

#[test]
fn low_rank_solvers_conform() {
    for (name, solver) in registered(Registered::low_rank) {
        assert_conforms(name, Suite::low_rank, solver, &in_both(1e-5, 1e-4));
    }
    for (name, solver) in registered(Registered::low_rank_nonlinear) {
        assert_conforms(name, Suite::low_rank_nonlinear, solver, &in_both(1e-5, 1e-4));
    }
}

#[test]
fn simplex_and_auto_conform_at_rounding_error() {
    assert_conforms("simplex", Suite::exact, Simplex::new(), &[(Precision::Double, 0.0)]);
    assert_conforms("auto", Suite::exact, Auto::new(), &[(Precision::Double, 0.0)]);
}

#[test]
fn dense_drot_conforms() {
    assert_conforms("dense drot", Suite::exact, Drot::new().screening(false), &in_both(1e-6, 1e-3));
}

/// A solver whose answers are tampered with.
struct Faulty<S>(S, fn(&mut Parts));

impl<K, S: Solver<K>> Solver<K> for Faulty<S> {
    fn solve<'a>(&self, problem: &Problem<'a, K>) -> Result<Solution<'a>> {
        let mut parts = self.0.solve(problem)?.into();
        (self.1)(&mut parts);
        Ok(parts.into())
    }
}

/// A fault, and a word of the complaint that it must draw.
type Fault = (fn(&mut Parts), &'static str);

const SHARED_FAULTS: [Fault; 4] = [
    (|parts| parts.status = Status::Converged, "converged with"),
    (|parts| parts.cost *= 1.0 - 1e-8, "the cost is really"),
    (|parts| parts.marginal_error += 1e-9, "the marginal error is really"),
    (|parts| parts.target_potentials[0] += 1e-3, "the potentials"),
];

/// The suite must find the shared faults, and each of this kind's `own`.
fn assert_faults_are_found<K, S: Solver<K> + Configure + Clone + 'static>(
    run: Run<K>,
    solver: S,
    tolerance: f64,
    own: &[Fault],
) {
    for &(fault, complaint) in SHARED_FAULTS.iter().chain(own) {
        let verdict = run(
            &|options| Box::new(Faulty(solver.clone().options(options), fault)),
            Precision::Double,
            tolerance,
        );
        let failures = verdict.unwrap_err().to_string();
        assert!(failures.contains(complaint), "{complaint}: {failures}");
    }
}

#[test]
fn wrong_exact_solvers_are_rejected() {
    let flattering_bound: Fault =
        (|parts| parts.lower_bound = Some(parts.cost), "the lower bound is");
    assert_faults_are_found(Suite::exact, Simplex::new(), 1e-6, &[flattering_bound]);
}

#[test]
fn wrong_entropic_solvers_are_rejected() {
    let no_entropy: Fault = (|parts| parts.objective = parts.cost, "the objective is really");
    assert_faults_are_found(Suite::entropic, AccSinkhorn::new(), 1e-7, &[no_entropy]);
}

#[test]
fn wrong_unbalanced_solvers_are_rejected() {
    let own: [Fault; 3] = [
        (|parts| parts.objective += 1e-7, "the objective is really"),
        (|parts| parts.dual_objective = Some(parts.objective), "the dual objective is really"),
        (|parts| parts.residual = Some(0.0), "the residual is really"),
    ];
    assert_faults_are_found(Suite::unbalanced, Anag::new(), 1e-7, &own);
}

#[test]
fn wrong_nonlinear_solvers_are_rejected() {
    let flattering: Fault = (|parts| parts.objective *= 1.0 - 1e-9, "the objective is really");
    assert_faults_are_found(Suite::nonlinear, Atos::new(), 1e-6, &[flattering]);
}

#[test]
fn wrong_low_rank_solvers_are_rejected() {
    let flattering: &[Fault] =
        &[(|parts| parts.objective *= 1.0 - 1e-7, "the objective is really")];
    assert_faults_are_found(Suite::low_rank, Auto::new(), 1e-5, flattering);
}

/// A solver that checks its warm start like any other, and then does without it.
struct Cold<S>(S, Options);

impl<K: Sync, S: Solver<K> + Configure + Clone> Solver<K> for Cold<S> {
    fn solve<'a>(&self, problem: &Problem<'a, K>) -> Result<Solution<'a>> {
        const DEFAULTS: Defaults = Defaults::new("cold", &Cpu::new()).max_iterations(100_000);
        Driver::drive(DEFAULTS, &self.1, problem.cost(), |run| {
            let solver = self.0.clone().options(run.delegate());
            solver.tolerance(run.tolerance()).max_iterations(run.iterations_left()).solve(problem)
        })
    }
}

#[test]
fn a_solver_that_drops_its_warm_start_is_rejected_for_that_alone() {
    fn assert_rejected<K: Sync>(run: Run<K>, solver: impl Solver<K> + Configure + Clone + 'static) {
        let verdict =
            run(&|options| Box::new(Cold(solver.clone(), options)), Precision::Double, 1e-6);
        let report = verdict.unwrap_err().to_string();
        let failures: Vec<_> = report.lines().skip(1).collect();
        assert!(
            matches!(failures[..], [only] if only.starts_with("warm starts: it took")),
            "{report}"
        );
    }
    assert_rejected(Suite::exact, Simplex::new());
    assert_rejected(Suite::entropic, AccSinkhorn::new());
    assert_rejected(Suite::unbalanced, Anag::new());
    assert_rejected(Suite::nonlinear, Atos::new());
}
