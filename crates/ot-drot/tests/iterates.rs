//! The iterates, against a transcription of the paper and against each other.

use ot_conformance::verify;
use ot_drot::ndarray::{Array1, Array2, Axis, array, aview1};
use ot_drot::prelude::*;
use ot_drot::{Error, Iterate};
use ot_problems::Generator;

fn clouds(m: usize, n: usize) -> Problem<'static> {
    let mut generator = Generator::new(m as u64);
    let cost =
        Cost::points(&generator.uniform(m, 2), &generator.uniform(n, 2), Metric::SquaredEuclidean);
    Problem::new(cost.unwrap(), &generator.weights(m, 0.5), &generator.weights(n, 0.5)).unwrap()
}

fn after(solver: &Drot, iterations: u64, problem: &Problem) -> Iterate {
    solver.clone().tolerance(0.0).max_iterations(iterations).last_iterate(problem).unwrap()
}

fn outer_sum(u: &Array1<f64>, v: &Array1<f64>) -> Array2<f64> {
    &u.view().insert_axis(Axis(1)) + v
}

#[test]
fn the_paper_form_is_algorithm_1() {
    let (m, n) = (13, 21);
    let problem = clouds(m, n);
    let (p, q) = (aview1(problem.source_weights()), aview1(problem.target_weights()));
    let largest = verify::matrix(&problem).fold(0.0, |top: f64, &c| top.max(c));
    let (c, rho) = (verify::matrix(&problem) / largest, 2.0 / (m + n) as f64);

    let mut x = &p.insert_axis(Axis(1)) * &q;
    let (mut phi, mut psi) = (Array1::zeros(m), Array1::zeros(n));
    let (mut a, mut b) = (x.sum_axis(Axis(1)) - p, x.sum_axis(Axis(0)) - q);
    let mut alpha = a.sum() / (m + n) as f64;
    for k in 1..=60 {
        let dual_residual =
            (outer_sum(&phi, &psi) / rho - &c).mapv(|v| v.max(0.0)).pow2().sum().sqrt();
        x = (x + outer_sum(&phi, &psi) - rho * &c).mapv(|v| v.max(0.0));
        let (r, s) = (x.sum_axis(Axis(1)) - p, x.sum_axis(Axis(0)) - q);
        let beta = r.sum() / (m + n) as f64;
        phi = (&a - 2.0 * &r + (2.0 * beta - alpha)) / n as f64;
        psi = (&b - 2.0 * &s + (2.0 * beta - alpha)) / m as f64;
        (a, b, alpha) = (a - &r, b - &s, alpha - beta);

        for solver in [Drot::paper(), Drot::paper().screening(true)] {
            let found = after(&solver, k, &problem);
            let differences = [
                (found.plan().to_dense().unwrap() - &x).abs().sum(),
                (&aview1(found.source_potentials()) / largest - &phi / rho).abs().sum(),
                (&aview1(found.target_potentials()) / largest - &psi / rho).abs().sum(),
                found.primal_residual() - (r.dot(&r) + s.dot(&s)).sqrt(),
                found.dual_residual() - dual_residual,
                found.gap() - ((&c * &x).sum() - (p.dot(&phi) + q.dot(&psi)) / rho).abs(),
            ];
            assert!(differences.iter().all(|d| d.abs() < 1e-12), "iteration {k}: {differences:?}");
        }
    }
}

#[test]
fn screening_changes_no_iterate() {
    let problem = clouds(400, 430);
    for iterations in [1, 7, 120, 500] {
        let [dense, screened] =
            [false, true].map(|on| after(&Drot::new().screening(on), iterations, &problem));
        let difference = dense.plan().to_dense().unwrap() - screened.plan().to_dense().unwrap();
        assert!(difference.abs().sum() < 1e-10, "iteration {iterations}");
        assert!((dense.dual_residual() - screened.dual_residual()).abs() < 1e-10);
    }
}

#[test]
fn the_paper_form_meets_its_own_rule_and_the_certificate() {
    let problem = clouds(20, 25);
    let last = Drot::paper().tolerance(1e-5).last_iterate(&problem).unwrap();
    assert!([last.primal_residual(), last.dual_residual(), last.gap()].iter().all(|&r| r <= 1e-5));
    let solution = Drot::paper().solve(&problem).unwrap();
    assert!(solution.is_converged());
    verify::exact(&problem, &solution, 1e-4).unwrap();
}

#[test]
fn the_dense_form_holds_one_array_and_the_screened_form_none() {
    let (m, n) = (1200, 1600);
    let (problem, array) = (clouds(m, n), (m * n * size_of::<f64>()) as u64);
    let solve = |is_screened, bytes| {
        Drot::new().screening(is_screened).memory_limit(bytes).max_iterations(3).solve(&problem)
    };
    assert!(solve(false, array + array / 4).is_ok());
    assert!(
        matches!(solve(false, array - 1), Err(Error::Memory { needed, .. }) if needed == array)
    );
    assert!(solve(true, array / 2).is_ok());
}

#[test]
fn a_bad_penalty_is_named() {
    let problem = Problem::uniform(Cost::owned(array![[1.0]]).unwrap()).unwrap();
    let error = Drot::new().scaled_step(0.0).solve(&problem).unwrap_err();
    assert_eq!(error.to_string(), "the step's scale is 0.0, but must be positive and finite");
}
