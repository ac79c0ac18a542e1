//! The kinds of the five papers, and the divergence.

use ot_conformance::{oracle, verify};
use ot_problems::{GromovWasserstein, Space};
use ot_solve::SinkhornDivergence;
use ot_solve::ndarray::{Array1, Array2, Axis};
use ot_solve::prelude::*;

use super::{agrees, for_each_seed};

#[test]
fn exact() {
    for_each_seed(|draw| {
        let (m, n) = match draw.count(0, 3) {
            0 => (draw.count(1, 60), draw.count(1, 60)),
            1 => (draw.count(100, 900), draw.count(1, 4)),
            _ => [draw.count(1, 70); 2].into(),
        };
        let (dimension, scale, mass) =
            ([1, 2, 3, 24][draw.count(0, 3)], draw.scale(), draw.magnitude(-20.0, 20.0));
        let (offset, gap) = (draw.offset(9.0), draw.offset(6.0));
        let [x, y] = [m, n].map(|len| {
            let mut points = draw.points(len, dimension) + offset;
            points.axis_iter_mut(Axis(0)).step_by(2).for_each(|mut point| point += gap);
            points * scale
        });
        let metric =
            [Metric::SquaredEuclidean, Metric::Euclidean, Metric::CityBlock][draw.count(0, 2)];
        let (a, b) = (draw.weights(m, 12.0) * mass, draw.weights(n, 12.0) * mass);
        let problem = Problem::new(Cost::points(&x, &y, metric).unwrap(), &a, &b).unwrap();
        let solution = ot_solve::solve(&problem).map_err(|error| error.to_string())?;
        verify::exact(&problem, &solution, 0.0).map_err(|error| error.to_string())?;
        Ok(solution.is_converged())
    });
}

/// Σ p ln(p / q) − p + q.
fn divergence<'p>(
    p: impl IntoIterator<Item = &'p f64>,
    q: impl IntoIterator<Item = &'p f64>,
) -> f64 {
    p.into_iter().zip(q).map(|(&p, q)| if p > 0.0 { p * (p / q).ln() - p + q } else { *q }).sum()
}

/// The objective of the oracle's plan.
fn smooth(
    costs: &Array2<f64>,
    (a, b): (&Array1<f64>, &Array1<f64>),
    epsilon: f64,
    penalties: (Penalty, Penalty),
) -> f64 {
    let plan =
        oracle::unbalanced_plan(costs.view(), (&a.to_vec(), &b.to_vec()), epsilon, penalties);
    let charge = |penalty: Penalty, axis, weights: &Array1<f64>| match (
        penalty,
        plan.sum_axis(Axis(axis)),
    ) {
        (Penalty::Kl { rho, .. }, sums) => rho * divergence(&sums, weights),
        (Penalty::ChiSquared { rho, .. }, sums) => {
            rho / 2.0 * ((sums - weights).pow2() / weights).sum()
        }
        _ => 0.0,
    };
    let product = Array2::from_shape_fn(costs.dim(), |(i, j)| a[i] * b[j]);
    (&plan * costs).sum()
        + epsilon * divergence(&plan, &product)
        + charge(penalties.0, 1, a)
        + charge(penalties.1, 0, b)
}

#[test]
fn entropic() {
    for_each_seed(|draw| {
        let (m, n, scale, offset) =
            (draw.count(1, 7), draw.count(1, 7), draw.scale(), draw.offset(6.0));
        let (costs, a, b, epsilon) = (
            draw.points(m, n),
            draw.weights(m, 9.0),
            draw.weights(n, 9.0),
            draw.magnitude(-1.3, 3.0),
        );
        let expected = (smooth(&costs, (&a, &b), epsilon, Default::default()) + offset) * scale;
        let problem = Problem::new(Cost::owned((costs + offset) * scale).unwrap(), &a, &b).unwrap();
        let solution = ot_solve::solve(&problem.entropic(epsilon * scale).unwrap())
            .map_err(|error| error.to_string())?;
        agrees(solution.is_converged(), solution.objective(), expected, expected + 1e-6 * scale)
    });
}

#[test]
fn unbalanced() {
    for_each_seed(|draw| {
        let (m, n, scale, epsilon) =
            (draw.count(1, 5), draw.count(1, 5), draw.scale(), draw.magnitude(-1.0, 1.0));
        let costs = draw.points(m, n) + draw.offset(3.0);
        let [a, b] = [m, n].map(|len| draw.weights(len, 6.0) * draw.magnitude(-3.0, 3.0));
        let sides = [(); 2].map(|()| {
            ([Penalty::kl, Penalty::chi_squared][draw.count(0, 1)], draw.magnitude(-2.0, 1.0))
        });
        let penalties = |scale: f64| sides.map(|(penalty, rho)| penalty(rho * scale)).into();
        let expected = smooth(&costs, (&a, &b), epsilon, penalties(1.0)) * scale;
        let problem = Problem::unbalanced(
            Cost::owned(costs * scale).unwrap(),
            &a,
            &b,
            epsilon * scale,
            penalties(scale),
        )
        .unwrap();
        let solution = ot_solve::solve(&problem).map_err(|error| error.to_string())?;
        agrees(solution.is_converged(), solution.objective(), expected, expected)
    });
}

#[test]
fn sinkhorn_divergence() {
    for_each_seed(|draw| {
        let (n, scale, offset, epsilon) =
            (draw.count(1, 6), draw.scale(), draw.offset(6.0), draw.magnitude(-0.7, 2.0));
        let (x, a) = (draw.points(n, 2), draw.weights(n, 6.0));
        let y = &x + (draw.points(n, 2) + 1.0) * draw.between(-10.0, 0.0).round().exp2();
        let term = |x: &Array2<f64>, y: &Array2<f64>| {
            let costs =
                Array2::from_shape_fn((n, n), |(i, j)| (&x.row(i) - &y.row(j)).pow2().sum());
            smooth(&costs, (&a, &a), epsilon, Default::default())
        };
        let expected = (term(&x, &y) - term(&x, &x).midpoint(term(&y, &y))) * scale * scale;
        let cost = Cost::points(
            &((x + offset) * scale),
            &((y + offset) * scale),
            Metric::SquaredEuclidean,
        )
        .unwrap();
        let problem =
            Problem::new(cost, &a, &a).unwrap().entropic(epsilon * scale * scale).unwrap();
        let found =
            SinkhornDivergence::new().compute(&problem).map_err(|error| error.to_string())?;
        agrees(
            found.status() == Status::Converged,
            found.value(),
            expected,
            expected + 1e-6 * scale * scale,
        )
    });
}

#[test]
fn gromov_wasserstein() {
    for_each_seed(|draw| {
        let (n, scale, offset, gap) =
            (draw.count(2, 6), draw.scale(), draw.offset(10.0), draw.offset(8.0));
        let [a, b] = [(); 2].map(|()| {
            let x = draw.points(n, 1);
            let place = |i: usize| x[[i, 0]] + gap * (i % 2) as f64;
            Array2::from_shape_fn((n, n), |(i, k)| ((place(i) - place(k)).abs() + offset) * scale)
        });
        let loss = GromovWasserstein::new(Space::matrix(&a).unwrap(), Space::matrix(&b).unwrap());
        let solution =
            ot_solve::solve(&Problem::of_loss(loss).unwrap()).map_err(|error| error.to_string())?;
        let plan = solution.plan().to_dense().unwrap();
        let half_gradient = Array2::from_shape_fn((n, n), |(i, j)| {
            plan.indexed_iter()
                .map(|((k, l), mass)| (a[[i, k]] - b[[j, l]]).powi(2) * mass)
                .sum::<f64>()
        });
        // At a stationary plan, no other plan has a lower slope.
        let (value, least) = (
            (&half_gradient * &plan).sum(),
            oracle::brute_force(half_gradient.view(), &vec![1; n], &vec![1; n]) / n as f64,
        );
        agrees(true, solution.objective(), value, value)?;
        agrees(solution.is_converged(), value, least, value)
    });
}
