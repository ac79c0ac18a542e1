//! Every registered solver passes the suite, and the suite rejects solvers that are wrong.

use ot_conformance::{Suite, Verdict};
use ot_core::internal::Parts;
use ot_core::{Entropic, Nonlinear, Result, Unbalanced};
use ot_solve::prelude::*;
use ot_solve::registry;

fn assert_passes(name: &str, verdict: Verdict) {
    if let Err(failures) = verdict {
        panic!("{name} fails {failures}");
    }
}

#[test]
fn exact_solvers_conform() {
    for entry in registry().iter().filter(|entry| entry.exact().is_some()) {
        let make = |options| Box::new(entry.exact().unwrap().options(options)) as Box<dyn Solver>;
        assert_passes(entry.name(), Suite::exact(&make, Precision::Double, 1e-6));
        assert_passes(entry.name(), Suite::exact(&make, Precision::Single, 1e-3));
    }
}

#[test]
fn entropic_solvers_conform() {
    for entry in registry().iter().filter(|entry| entry.entropic().is_some()) {
        let make = |options| {
            Box::new(entry.entropic().unwrap().options(options)) as Box<dyn Solver<Entropic>>
        };
        assert_passes(entry.name(), Suite::entropic(&make, Precision::Double, 1e-7));
        assert_passes(entry.name(), Suite::entropic(&make, Precision::Single, 1e-4));
    }
}

#[test]
fn unbalanced_solvers_conform() {
    for entry in registry().iter().filter(|entry| entry.unbalanced().is_some()) {
        let make = |options| {
            Box::new(entry.unbalanced().unwrap().options(options)) as Box<dyn Solver<Unbalanced>>
        };
        let (double, single) = if entry.name() == "pasgd" { (1e-3, 1e-2) } else { (1e-7, 1e-4) };
        assert_passes(entry.name(), Suite::unbalanced(&make, Precision::Double, double));
        assert_passes(entry.name(), Suite::unbalanced(&make, Precision::Single, single));
    }
}

#[test]
fn nonlinear_solvers_conform() {
    for entry in registry().iter().filter(|entry| entry.nonlinear().is_some()) {
        let make = |options| {
            Box::new(entry.nonlinear().unwrap().options(options)) as Box<dyn Solver<Nonlinear>>
        };
        assert_passes(entry.name(), Suite::nonlinear(&make, Precision::Double, 1e-7));
        assert_passes(entry.name(), Suite::nonlinear(&make, Precision::Single, 1e-3));
    }
}

#[test]
fn simplex_and_auto_conform_at_rounding_error() {
    assert_passes(
        "simplex",
        Suite::exact(&|o| Box::new(Simplex::new().options(o)), Precision::Double, 0.0),
    );
    assert_passes(
        "auto",
        Suite::exact(&|o| Box::new(Auto::new().options(o)), Precision::Double, 0.0),
    );
}

#[test]
fn dense_drot_conforms() {
    let make = |options| Box::new(Drot::new().screening(false).options(options)) as Box<dyn Solver>;
    assert_passes("dense drot", Suite::exact(&make, Precision::Double, 1e-6));
    assert_passes("dense drot", Suite::exact(&make, Precision::Single, 1e-3));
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

#[test]
fn wrong_exact_solvers_are_rejected() {
    let flattering_bound: Fault =
        (|parts| parts.lower_bound = Some(parts.cost), "the lower bound is");
    for (fault, complaint) in SHARED_FAULTS.into_iter().chain([flattering_bound]) {
        let make =
            |options| Box::new(Faulty(Simplex::new().options(options), fault)) as Box<dyn Solver>;
        let failures = Suite::exact(&make, Precision::Double, 1e-6).unwrap_err().to_string();
        assert!(failures.contains(complaint), "{complaint}: {failures}");
    }
}

#[test]
fn wrong_entropic_solvers_are_rejected() {
    let no_entropy: Fault = (|parts| parts.objective = parts.cost, "the objective is really");
    for (fault, complaint) in SHARED_FAULTS.into_iter().chain([no_entropy]) {
        let make = |options| {
            Box::new(Faulty(AccSinkhorn::new().options(options), fault))
                as Box<dyn Solver<Entropic>>
        };
        let failures = Suite::entropic(&make, Precision::Double, 1e-7).unwrap_err().to_string();
        assert!(failures.contains(complaint), "{complaint}: {failures}");
    }
}

#[test]
fn wrong_unbalanced_solvers_are_rejected() {
    let own: [Fault; 3] = [
        (|parts| parts.objective += 1e-7, "the objective is really"),
        (|parts| parts.dual_objective = Some(parts.objective), "the dual objective is really"),
        (|parts| parts.residual = Some(0.0), "the residual is really"),
    ];
    for (fault, complaint) in SHARED_FAULTS.into_iter().chain(own) {
        let make = |options| {
            Box::new(Faulty(Anag::new().options(options), fault)) as Box<dyn Solver<Unbalanced>>
        };
        let failures = Suite::unbalanced(&make, Precision::Double, 1e-7).unwrap_err().to_string();
        assert!(failures.contains(complaint), "{complaint}: {failures}");
    }
}

#[test]
fn wrong_nonlinear_solvers_are_rejected() {
    let flattering: Fault = (|parts| parts.objective *= 1.0 - 1e-9, "the objective is really");
    for (fault, complaint) in SHARED_FAULTS.into_iter().chain([flattering]) {
        let make = |options| {
            Box::new(Faulty(Atos::new().options(options), fault)) as Box<dyn Solver<Nonlinear>>
        };
        let failures = Suite::nonlinear(&make, Precision::Double, 1e-6).unwrap_err().to_string();
        assert!(failures.contains(complaint), "{complaint}: {failures}");
    }
}
