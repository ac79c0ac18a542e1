//! Sinkhorn and Acc-Sinkhorn: against transcriptions of the paper, and where the problem is hard.

use ot_conformance::verify;
use ot_problems::Generator;
use ot_sinkhorn::ndarray::{Array1, Array2, Axis, array, aview1};
use ot_sinkhorn::ot_core::Entropic;
use ot_sinkhorn::prelude::*;

/// The paper's notation, in which ε = 1 and P = diag(eᵘ) K diag(eᵛ).
struct Paper {
    problem: Problem<'static, Entropic>,
    kernel: Array2<f64>,
}

impl Paper {
    fn new() -> Self {
        let mut generator = Generator::new(1);
        let cost = Cost::points(
            &generator.uniform(14, 2),
            &generator.uniform(19, 2),
            Metric::SquaredEuclidean,
        );
        let problem =
            Problem::new(cost.unwrap(), &generator.weights(14, 1.0), &generator.weights(19, 1.0));
        let problem = problem.unwrap().entropic(0.01).unwrap();
        Self { kernel: (verify::matrix(&problem) / -0.01).exp(), problem }
    }

    /// Equation 10.
    fn plan(&self, v: &Array1<f64>) -> Array2<f64> {
        let u = &aview1(self.problem.source_weights()) / &self.kernel.dot(&v.exp());
        &self.kernel * &u.insert_axis(Axis(1)) * v.exp()
    }

    /// Equations 11 and 16.
    fn sinkhorn(&self, v: &Array1<f64>) -> Array1<f64> {
        let step = (&aview1(self.problem.target_weights()) / &self.plan(v).sum_axis(Axis(0))).ln();
        v + &step - step.mean().unwrap()
    }

    fn assert_iterate(&self, solver: impl Solver<Entropic> + Configure, k: u64, v: &Array1<f64>) {
        let solution = solver.tolerance(0.0).max_iterations(k).solve(&self.problem).unwrap();
        let difference = (solution.plan().to_dense().unwrap() - self.plan(v)).abs().sum();
        assert!(difference < 1e-11, "iteration {k}: {difference:e}");
    }
}

#[test]
fn the_paper_form_of_sinkhorn_is_equations_10_and_11() {
    let (paper, mut v) = (Paper::new(), Array1::zeros(19));
    for k in 1..=30 {
        v = paper.sinkhorn(&v);
        paper.assert_iterate(Sinkhorn::paper(), k, &v);
    }
}

#[test]
fn the_paper_form_of_acc_sinkhorn_is_algorithms_1_and_2() {
    let paper = Paper::new();
    for (mu_0, m_0) in [(0.05, 3), (0.02, u64::MAX)] {
        let (mut x, mut w) = (Array1::zeros(19), Array1::<f64>::zeros(19));
        let (mut mu, mut m, mut k) = (mu_0, m_0.min(40), 0);
        while k < 40 {
            let alpha = f64::sqrt(2.0 * mu);
            for _ in 0..m {
                x = (&w + paper.sinkhorn(&x)) / (1.0 + alpha);
                w = (w + (alpha * alpha - 2.0) * &x + 2.0 * paper.sinkhorn(&x)) / (1.0 + alpha);
                k += 1;
                paper.assert_iterate(AccSinkhorn::paper().homotopy(mu_0, m_0), k, &x);
            }
            (mu, m) = (mu / 2.0, (2_f64.sqrt() * m as f64) as u64 + 1);
        }
    }
}

/// The costs between two clouds, scaled so that the largest is 1.
fn normalised(x: &Array2<f64>, y: &Array2<f64>) -> Array2<f64> {
    let costs = verify::matrix(
        &Problem::uniform(Cost::points(x, y, Metric::SquaredEuclidean).unwrap()).unwrap(),
    );
    &costs / costs.fold(0.0, |top: f64, &c| top.max(c))
}

#[test]
fn momentum_alone_takes_a_fraction_of_sinkhorns_steps() {
    let mut generator = Generator::new(2);
    let costs = normalised(&generator.uniform(300, 3).pow2(), &generator.uniform(300, 3));
    let problem = Problem::uniform(Cost::dense(&costs).unwrap()).unwrap().entropic(1e-4).unwrap();
    let fast = AccSinkhorn::new().newton_after(u64::MAX).tolerance(2e-3).solve(&problem).unwrap();
    let slow = Sinkhorn::paper().tolerance(2e-3).solve(&problem).unwrap();
    assert!(fast.is_converged() && slow.is_converged());
    assert!(fast.iterations() <= 239 && 10 * fast.iterations() <= slow.iterations());
}

#[test]
fn the_safeguard_survives_a_cold_start_with_wild_weights() {
    let mut generator = Generator::new(3);
    let costs = normalised(&generator.uniform(200, 3), &generator.uniform(200, 3));
    let (a, b) = (generator.weights(200, 4.0), generator.weights(200, 4.0));
    let problem =
        Problem::new(Cost::dense(&costs).unwrap(), &a, &b).unwrap().entropic(1e-3).unwrap();
    let cold = WarmStart::from_potentials(&[0.0; 200]);
    let solution = AccSinkhorn::new()
        .newton_after(u64::MAX)
        .warm_start(cold)
        .max_iterations(1500)
        .solve(&problem);
    assert!(solution.unwrap().is_converged());
}

#[test]
fn a_near_permutation_reaches_1e_minus_9() {
    let mut generator = Generator::new(4);
    let x = generator.normal(150, 40);
    let cost = Cost::points(&x, &(generator.normal(150, 40) * 1.5 + &x), Metric::Cosine).unwrap();
    for epsilon in [2e-2, 1e-2, 1e-3] {
        let problem = Problem::uniform(cost.clone()).unwrap().entropic(epsilon).unwrap();
        let solution =
            AccSinkhorn::new().tolerance(1e-9).max_iterations(600).solve(&problem).unwrap();
        assert!(solution.is_converged(), "ε = {epsilon}: {:e}", solution.marginal_error());
        verify::entropic(&problem, &solution, 1e-9).unwrap();
    }
}

#[test]
fn an_allowed_pair_that_no_plan_can_use_is_driven_to_zero() {
    let costs = array![[1.0, f64::INFINITY], [2.0, 3.0]];
    let problem = Problem::uniform(Cost::dense(&costs).unwrap()).unwrap().entropic(1.0).unwrap();
    let solution = AccSinkhorn::new().tolerance(1e-9).solve(&problem).unwrap();
    assert!(solution.is_converged() && (solution.cost() - 2.0).abs() < 1e-8);
}

#[test]
fn a_tolerance_out_of_reach_stalls_promptly() {
    let mut generator = Generator::new(5);
    let costs = normalised(&generator.uniform(80, 2), &generator.uniform(90, 2));
    for (precision, epsilon, tolerance) in [
        (Precision::Single, 1e-2, 1e-12),
        (Precision::Double, 1e-2, 0.0),
        (Precision::Double, 1e-8, 1e-13),
    ] {
        let cost = Cost::dense(&costs).unwrap().with_precision(precision);
        let problem = Problem::uniform(cost).unwrap().entropic(epsilon).unwrap();
        let solution = AccSinkhorn::new().tolerance(tolerance).solve(&problem).unwrap();
        assert_eq!(solution.status(), Status::Stalled);
        assert!(solution.iterations() < 2000 && solution.marginal_error() < 1e-6, "{solution:?}");
    }
}
