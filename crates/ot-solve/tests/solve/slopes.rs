//! The gradients of the relaxed and the non-linear kinds, against central differences.

use ot_problems::{Generator, GromovWasserstein, KlGromovWasserstein, Space};
use ot_solve::ndarray::{Array, Array1, Array2, Dimension, Ix1};
use ot_solve::prelude::*;
use ot_solve::{
    CostGradients, Differentiable, Gaussian, Gradients, Result, Sliced, point_gradients_under,
    weight_gradients,
};

use crate::kinds::{gromov, spaces};

/// Holds `gradients` to the change of `value` along one direction from `at`.
#[track_caller]
fn assert_slope<D: Dimension>(
    at: [&Array<f64, D>; 2],
    gradients: &Gradients<D>,
    value: impl Fn(&Array<f64, D>, &Array<f64, D>) -> f64,
) {
    const STEP: f64 = 1e-5;
    // Each side keeps its sum.
    let [u, v] = at.map(|it| {
        let (mut wave, mut k) = (it.clone(), 0.0_f64);
        wave.map_inplace(|x| (*x, k) = ((k * k).sin(), k + 1.0));
        &wave - wave.sum() / wave.len() as f64
    });
    let moved = |step: f64| value(&(at[0] + &(&u * step)), &(at[1] + &(&v * step)));
    let (found, expected) = (
        (gradients.sources() * &u).sum() + (gradients.targets() * &v).sum(),
        (moved(STEP) - moved(-STEP)) / (2.0 * STEP),
    );
    assert!((found - expected).abs() <= 2e-3 * expected.abs(), "{found} is not {expected}");
}

fn inputs() -> ([Array2<f64>; 2], [Array1<f64>; 2]) {
    let mut generator = Generator::new(1);
    (
        [generator.normal(7, 2), generator.normal(6, 2)],
        [generator.weights(7, 0.3), generator.weights(6, 0.3)],
    )
}

fn closely<K>(problem: &Problem<'static, K>) -> Solution<'static>
where
    Auto: Solver<K>,
{
    Auto::new().tolerance(1e-10).solve(problem).unwrap()
}

#[track_caller]
fn assert_weight_gradients<K>(
    scale: f64,
    pose: impl Fn(Cost<'static>, &Array1<f64>, &Array1<f64>) -> Result<Problem<'static, K>>,
) where
    Auto: Solver<K>,
    Problem<'static, K>: Differentiable,
{
    let ([x, y], [a, b]) = inputs();
    let (b, pose) = (b * scale, |a: &_, b: &_| {
        pose(Cost::points(&x, &y, Metric::SquaredEuclidean).unwrap(), a, b).unwrap()
    });
    let gradients: Gradients<Ix1> =
        weight_gradients(&pose(&a, &b), &closely(&pose(&a, &b))).unwrap();
    assert_slope([&a, &b], &gradients, |a, b| closely(&pose(a, b)).objective());
}

#[test]
fn weights_of_the_convex_kinds() {
    assert_weight_gradients(1.0, |cost, a, b| Problem::new(cost, a, b)?.quadratic(5.0));
    for mass in [Some(0.6), None] {
        assert_weight_gradients(1.4, |cost, a, b| Problem::partial(cost, a, b, mass));
        assert_weight_gradients(1.4, |cost, a, b| {
            Problem::partial(cost, a, b, mass)?.with_entropy(0.3)
        });
    }
    for penalties in [
        (Penalty::kl(1.0), Penalty::l2(9.0)),
        (Penalty::total_variation(0.8), Penalty::chi_squared(2.0)),
    ] {
        assert_weight_gradients(1.4, |cost, a, b| Problem::penalized(cost, a, b, penalties));
        assert_weight_gradients(1.4, |cost, a, b| {
            Problem::penalized(cost, a, b, penalties)?.with_entropy(0.3)
        });
    }
}

#[test]
fn weights_of_gromov_wasserstein() {
    let whole = || gromov(spaces(2, (7, 6)));
    assert_weight_gradients(1.0, |_, a, b| {
        whole().with_weights(a, b)?.composite().with_entropy(0.1)
    });
    assert_weight_gradients(1.0, |_, a, b| {
        whole().with_weights(a, b)?.composite().with_free_target().with_entropy(0.1)
    });
    assert_weight_gradients(1.4, |_, a, b| {
        whole().composite().with_partial_mass(a, b, Some(0.6))?.with_entropy(0.1)
    });
    assert_weight_gradients(1.4, |_, a, b| {
        whole().composite().with_product_penalties(a, b, (0.3, 0.5))?.with_product_entropy(0.1)
    });
}

#[test]
fn spaces_of_gromov_wasserstein() {
    let [x, y] = spaces(3, (7, 6)).map(|it| it.to_dense().unwrap() + 0.5);
    let spaces =
        |x: &Array2<f64>, y: &Array2<f64>| (Space::matrix(x).unwrap(), Space::matrix(y).unwrap());
    let solved = |loss: Box<dyn Loss>| {
        closely(&Problem::of_loss(loss).unwrap().composite().with_entropy(0.1).unwrap())
    };
    for exponent in [2.0, 3.0] {
        let loss = |(x, y)| GromovWasserstein::new(x, y).with_exponent(exponent).unwrap();
        let gradients = loss(spaces(&x, &y))
            .space_gradients(solved(Box::new(loss(spaces(&x, &y)))).plan())
            .unwrap();
        assert_slope([&x, &y], &gradients, |x, y| solved(Box::new(loss(spaces(x, y)))).objective());
    }
    let loss = |(x, y)| KlGromovWasserstein::new(x, y).unwrap();
    let gradients = loss(spaces(&x, &y))
        .space_gradients(solved(Box::new(loss(spaces(&x, &y)))).plan())
        .unwrap();
    assert_slope([&x, &y], &gradients, |x, y| solved(Box::new(loss(spaces(x, y)))).objective());
}

#[test]
fn the_cost_alone_under_entropy() {
    let ([x, y], [a, b]) = inputs();
    for metric in [Metric::SquaredEuclidean, Metric::Euclidean, Metric::Cosine] {
        let pose = |x: &Array2<f64>, y: &Array2<f64>, a: &Array1<f64>, b: &Array1<f64>| {
            Problem::new(Cost::points(x, y, metric).unwrap(), a, b).unwrap().entropic(0.4).unwrap()
        };
        let gradients =
            CostGradients::new(&pose(&x, &y, &a, &b), &closely(&pose(&x, &y, &a, &b))).unwrap();
        assert_slope([&a, &b], gradients.weights(), |a, b| closely(&pose(&x, &y, a, b)).cost());
        assert_slope([&x, &y], &gradients.points(&x, &y, metric).unwrap(), |x, y| {
            closely(&pose(x, y, &a, &b)).cost()
        });
    }
}

#[test]
fn points_under_a_power_and_on_a_circle() {
    let ([x, y], [a, b]) = inputs();
    let [s, t] =
        [&x, &y].map(|it| it.column(0).to_owned().insert_axis(ot_solve::ndarray::Axis(1)) * 3.0);
    for (x, y) in [(&x, &y), (&s, &t)] {
        let pose = |x: &Array2<f64>, y: &Array2<f64>| {
            let cost = Cost::points(x, y, Metric::Euclidean).unwrap().powered(2.7).unwrap();
            Problem::new(cost.on_circle(4.0).unwrap_or(cost), &a, &b).unwrap()
        };
        let gradients = point_gradients_under(&closely(&pose(x, y)), pose(x, y).cost()).unwrap();
        assert_slope([x, y], &gradients, |x, y| closely(&pose(x, y)).cost());
    }
}

#[test]
fn sliced_and_gaussian_distances() {
    let ([x, y], [a, b]) = inputs();
    let sliced = |x: &Array2<f64>, y: &Array2<f64>, a: &Array1<f64>, b: &Array1<f64>| {
        let problem =
            Problem::new(Cost::points(x, y, Metric::SquaredEuclidean).unwrap(), a, b).unwrap();
        Sliced::new().projections(5).compute(&problem).unwrap()
    };
    let (points, weights) = sliced(&x, &y, &a, &b).gradients().unwrap();
    assert_slope([&x, &y], &points, |x, y| sliced(x, y, &a, &b).value());
    assert_slope([&a, &b], &weights, |a, b| sliced(&x, &y, a, b).value());

    let gaussian = |x: &Array2<f64>, y: &Array2<f64>, a: &Array1<f64>, b: &Array1<f64>| {
        Gaussian::fit_weighted(x, a)
            .unwrap()
            .transport_to(&Gaussian::fit_weighted(y, b).unwrap())
            .unwrap()
    };
    let (points, weights) = gaussian(&x, &y, &a, &b).gradients((&x, &a), (&y, &b)).unwrap();
    assert_slope([&x, &y], &points, |x, y| gaussian(x, y, &a, &b).cost());
    assert_slope([&a, &b], &weights, |a, b| gaussian(&x, &y, a, b).cost());
}
