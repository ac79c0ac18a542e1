//! Badly conditioned barycenters, against closed forms and their optimality conditions.

use std::time::{Duration, Instant};

use ot_barycenter::ndarray::{Array1, Array2, Axis, stack};
use ot_barycenter::ot_core::prelude::*;
use ot_barycenter::{Barycenter, Barycenters};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

fn grid(shape: &[usize]) -> Cost<'static> {
    Cost::grid(shape, Metric::SquaredEuclidean).unwrap()
}

fn measure(n: usize, weight: impl FnMut(usize) -> f64) -> Array1<f64> {
    let weights = Array1::from_shape_fn(n, weight);
    &weights / weights.sum()
}

fn rough(n: usize, seed: u64) -> Array1<f64> {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
    measure(n, |_| generator.random::<f64>().powi(3))
}

fn peak() -> Array1<f64> {
    measure(100, |i| (-(i as f64 - 20.0).abs() / 2.0).exp() + 1e-6)
}

fn disc(side: usize, (x, y): (usize, usize), radius: f64) -> Array1<f64> {
    let offset = |i: usize| ((i / side).abs_diff(x) as f64).hypot((i % side).abs_diff(y) as f64);
    measure(side * side, |i| f64::from(offset(i) < radius))
}

fn disc_and_rectangle(side: usize) -> [Array1<f64>; 2] {
    let is_inside = |i| (side / 2..side - 2).contains(&(i / side)) && i % side > side / 3;
    [
        disc(side, (side / 3, side / 3), side as f64 / 4.5),
        measure(side * side, |i| is_inside(i).into()),
    ]
}

fn between(method: &Barycenters, cost: &Cost, [a, b]: &[Array1<f64>; 2]) -> Barycenter {
    method.compute(cost, &stack![Axis(0), *a, *b]).unwrap()
}

fn debiased(epsilon: f64) -> Barycenters {
    Barycenters::new(epsilon).debiased(true)
}

#[track_caller]
fn assert_finds(found: &Barycenter, expected: &Array1<f64>, tolerance: f64) {
    let distance = (found.weights() - expected).abs().sum();
    assert!(found.is_converged() && distance <= tolerance, "{}, {distance:e}", found.status());
}

#[test]
fn a_measure_is_its_own_debiased_barycenter() {
    for epsilon in [1e-3, 0.1, 1.0, 5.0, 8.0] {
        for h in [peak(), rough(100, 1)] {
            let found = between(&debiased(epsilon), &grid(&[100]), &[h.clone(), h.clone()]);
            assert_finds(&found, &h, 1e-6);
            assert!(found.iterations() < 1000);
        }
    }
}

#[test]
fn translates_have_a_translate_between_them() {
    let gaussian = |mean: f64| measure(140, |i| (-(i as f64 - mean).powi(2) / 32.0).exp());
    let method = debiased(8.0).shares(&[3.0, 1.0]).tolerance(1e-7);
    let found = between(&method, &grid(&[140]), &[gaussian(40.0), gaussian(100.0)]);
    assert_finds(&found, &gaussian(55.0), 1e-7);

    let discs = [disc(16, (4, 4), 3.5), disc(16, (10, 12), 3.5)];
    for epsilon in [1e-3, 0.1, 5.0] {
        let found = between(&debiased(epsilon), &grid(&[16, 16]), &discs);
        assert_finds(&found, &disc(16, (7, 8), 3.5), 1e-6);
    }
}

#[test]
fn what_rounding_hides_is_stalled_soon() {
    for (epsilon, tolerance) in [(12.0, 1e-7), (20.0, 1e-3), (100.0, 1e-3), (5.0, 1e-14)] {
        let method = debiased(epsilon).tolerance(tolerance);
        let found = between(&method, &grid(&[100]), &[peak(), peak()]);
        assert_eq!(found.status(), Status::Stalled, "at {epsilon}");
        assert!(found.iterations() < 200 && (found.weights() - peak()).abs().sum() < 0.1);
    }
}

/// The gradient of the mean divergence is least, and level, wherever the barycenter has mass.
#[test]
fn a_disc_and_a_rectangle_meet_the_optimality_conditions() {
    let (cost, measures, epsilon) = (grid(&[14, 14]), disc_and_rectangle(14), 5.0);
    let found = between(&debiased(epsilon), &cost, &measures);
    assert!(found.is_converged());
    let b = found.weights();
    let kernel =
        Array2::from_shape_fn((196, 196), |(i, j)| (-cost.get(i, j).unwrap() / epsilon).exp());
    let potential = |a: &Array1<f64>| {
        let mut blurred = Array1::ones(196);
        for _ in 0..300 {
            blurred = kernel.dot(&(a / kernel.dot(&(b / blurred))));
        }
        -blurred.ln()
    };
    let gradient = (potential(&measures[0]) + potential(&measures[1])) / 2.0 - potential(b);
    let gap = gradient.dot(b) - gradient.fold(f64::INFINITY, |least, &g| least.min(g));
    assert!(gap < 1e-8, "{gap:e}");
}

/// As ε falls, each quantile goes to the mean of the measures' own. On even cells that is a cell.
#[test]
fn at_a_small_epsilon_quantiles_are_averaged() {
    let n = 300;
    let measures = [2, 3]
        .map(|seed| rough(n, seed))
        .map(|h| measure(2 * n, |i| h[i / 2] * f64::from(i % 2 == 0)));
    let (mut left, mut expected) = (measures.clone(), Array1::zeros(2 * n));
    let (mut i, mut j) = (0, 0);
    while i < 2 * n && j < 2 * n {
        let mass = left[0][i].min(left[1][j]);
        expected[(i + j) / 2] += mass;
        left[0][i] -= mass;
        left[1][j] -= mass;
        *(if left[0][i] == 0.0 { &mut i } else { &mut j }) += 2;
    }
    for epsilon in [0.03, 1e-3] {
        for is_debiased in [false, true] {
            let method = Barycenters::new(epsilon).debiased(is_debiased).max_iterations(1000);
            assert_finds(
                &between(&method.tolerance(1e-8), &grid(&[2 * n]), &measures),
                &expected,
                1e-5,
            );
        }
    }
}

#[test]
fn rough_images_converge_at_a_small_epsilon() {
    let measures = stack![Axis(0), rough(196, 4), rough(196, 5), rough(196, 6)];
    for epsilon in [0.1, 1e-3] {
        for is_debiased in [false, true] {
            let method = Barycenters::new(epsilon).debiased(is_debiased).max_iterations(1000);
            let found = method.compute(&grid(&[14, 14]), &measures).unwrap();
            assert!(found.is_converged(), "{} at {epsilon}, {is_debiased}", found.status());
        }
    }
}

#[test]
fn limits_leave_a_measure_and_no_claim() {
    let (cost, measures) = (grid(&[64, 64]), disc_and_rectangle(64));
    for (method, status) in [
        (debiased(5.0).max_iterations(1), Status::IterationLimit),
        (debiased(5.0).time_limit(Duration::from_millis(500)), Status::TimeLimit),
    ] {
        let started = Instant::now();
        let found = between(&method, &cost, &measures);
        assert!(found.status() == status && started.elapsed() < Duration::from_secs(5));
        assert!((found.weights().sum() - 1.0).abs() < 1e-12);
    }
    let cramped = between(&debiased(5.0).memory_limit(20_000), &grid(&[100]), &[peak(), peak()]);
    assert!(cramped.status() == Status::Stalled && (cramped.weights() - peak()).abs().sum() < 0.1);
}

#[test]
fn points_that_coincide_share_their_weight() {
    let points = Array2::from_shape_fn((30, 1), |(i, _)| (i % 20) as f64);
    let cost = Cost::points(&points, &points, Metric::SquaredEuclidean).unwrap();
    let h = rough(30, 7);
    let expected = measure(30, |i| match i {
        10..20 => h[i],
        _ => h[i % 20].midpoint(h[i % 20 + 20]),
    });
    assert_finds(&between(&debiased(2.0), &cost, &[h.clone(), h.clone()]), &expected, 1e-6);
}

#[test]
fn an_extreme_epsilon_gives_a_measure_or_an_error() {
    for epsilon in [1e-320, 1e-300, 1e-30, 1e-14, 1e30, 1e300] {
        for is_debiased in [false, true] {
            let measures = stack![Axis(0), rough(12, 8), rough(12, 9)];
            match Barycenters::new(epsilon).debiased(is_debiased).compute(&grid(&[12]), &measures) {
                Ok(found) => assert!((found.weights().sum() - 1.0).abs() < 1e-9, "at {epsilon:e}"),
                Err(error) => assert!(error.to_string().contains("the entropic weight"), "{error}"),
            }
        }
    }
}
