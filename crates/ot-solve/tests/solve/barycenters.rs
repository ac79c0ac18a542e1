//! Barycenters, against plain Bregman projections and the closed form for Gaussians.

use ot_conformance::verify;
use ot_problems::Generator;
use ot_solve::Barycenters;
use ot_solve::ndarray::{Array1, Array2, Axis, array, stack};
use ot_solve::prelude::*;

use crate::clouds;

#[test]
fn the_plain_barycenter_is_that_of_bregman_projections() {
    let (problem, epsilon, shares) = (clouds(1, (23, 17), 2), 0.03, [0.5, 0.3, 0.2]);
    let mut measures = Generator::new(2).uniform(3, 23).mapv(|u| (u - 0.2).max(0.0));
    measures /= &measures.sum_axis(Axis(1)).insert_axis(Axis(1));
    let kernel = (verify::matrix(&problem) / -epsilon).exp();
    let (mut v, mut expected) = (Array2::<f64>::ones((3, 17)), Array1::zeros(17));
    for _ in 0..5000 {
        let transformed = (&measures / &v.dot(&kernel.t())).dot(&kernel);
        expected = Array1::from(shares.to_vec()).dot(&transformed.ln()).exp();
        v = &expected / &transformed;
    }
    let found = Barycenters::new(epsilon)
        .shares(&shares)
        .tolerance(1e-10)
        .compute(problem.cost(), &measures)
        .unwrap();
    assert_eq!(found.status(), Status::Converged);
    assert!((found.weights() - expected).abs().sum() < 1e-8);
}

#[test]
fn gaussians_are_blurred_by_half_of_epsilon_unless_debiased() {
    let positions = Array1::range(0.0, 120.0, 1.0);
    let gaussian = |mean: f64| ((&positions - mean).pow2() / -32.0).exp();
    let measures = stack(Axis(0), &[gaussian(30.0).view(), gaussian(90.0).view()]).unwrap();
    let line = Cost::grid(&[120], Metric::SquaredEuclidean).unwrap();
    for (epsilon, is_debiased, variance) in
        [(8.0, false, 20.0), (8.0, true, 16.0), (2.0, true, 16.0)]
    {
        let method = Barycenters::new(epsilon).shares(&[3.0, 1.0]).debiased(is_debiased);
        let found = method.compute(&line, &measures).unwrap();
        assert_eq!(found.status(), Status::Converged, "{epsilon} {is_debiased}");
        assert!((found.weights().dot(&positions) - 45.0).abs() < 1e-3);
        assert!((found.weights().dot(&(&positions - 45.0).pow2()) - variance).abs() < 1e-2);
    }
}

#[test]
fn bad_input_is_named() {
    let (line, good) = (Cost::grid(&[2], Metric::CityBlock).unwrap(), array![[1.0, 3.0]]);
    let outcomes = [
        (Barycenters::new(0.0).compute(&line, &good), "the entropic weight ε is 0.0"),
        (Barycenters::new(1.0).compute(&line, &array![[3.0, -1.0]]), "weight 1 is -1"),
        (Barycenters::new(1.0).compute(&line, &array![[1.0, 1.0, 1.0]]), "3 source"),
        (
            Barycenters::new(1.0).shares(&[1.0, 1.0]).compute(&line, &good),
            "1 measures and 2 shares",
        ),
        (Barycenters::new(1.0).shares(&[-1.0]).compute(&line, &good), "the list of shares"),
        (
            Barycenters::new(1.0).debiased(true).compute(clouds(1, (2, 2), 2).cost(), &good),
            "from one cloud to itself",
        ),
    ];
    for (outcome, expected) in outcomes {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn rounding_at_a_tiny_epsilon_does_not_pass_for_convergence() {
    let mut generator = Generator::new(11);
    let measures = generator.uniform(2, 4);
    let cost = Cost::owned(generator.uniform(4, 4).mapv(|u| (5.0 * u).floor())).unwrap();
    let at = |epsilon| Barycenters::new(epsilon).max_iterations(3000).compute(&cost, &measures);
    // With whole costs, the barycenter has reached its limit by this ε.
    let limit = at(1e-4).unwrap();
    assert!(limit.is_converged());
    for power in 20..56 {
        let found = at(2_f64.powi(-power)).unwrap();
        let distance = (found.weights() - limit.weights()).abs().sum();
        assert!(!found.is_converged() || distance < 1e-5, "at 2^-{power}, off by {distance}");
    }
}
