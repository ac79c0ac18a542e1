//! Gradients with respect to the points.

use ot_core::internal::Power;
use ot_core::ndarray::{Array1, Array2, ArrayView1, ArrayView2, AsArray, Axis, Ix2};
use ot_core::{Cost, Error, Gradients, Metric, Real, Result, Solution};

use super::check_shape;

/// The gradient of the objective with respect to the points that the cost was made from.
///
/// Where the metric has a corner, as at a distance of zero, its slope counts as zero. Points or a
/// metric under which the plan does not have the solution's cost are an error.
pub fn point_gradients<'p, T: Real>(
    solution: &Solution,
    sources: impl AsArray<'p, T, Ix2>,
    targets: impl AsArray<'p, T, Ix2>,
    metric: Metric,
) -> Result<Gradients<Ix2>> {
    let (x, y): (ArrayView2<T>, ArrayView2<T>) = (sources.into(), targets.into());
    let plan = solution.plan();
    check_shape(plan, "the cost between the clouds", &Cost::points(x, y, metric)?)?;
    let (mut x, mut y) = (x.mapv(T::widen), y.mapv(T::widen));
    let column = |values: Array1<f64>| values.insert_axis(Axis(1));
    // Each arm also gives ⟨C, P⟩ under this metric, and the size of the terms that it is made of.
    let (gradients, cost, size) = match metric {
        Metric::SquaredEuclidean => {
            // About a far origin, the two terms of each gradient would cancel.
            let origin = y.sum_axis(Axis(0)) / y.nrows() as f64;
            (x, y) = (x - &origin, y - &origin);
            let (x_masses, y_masses) =
                (&x * column(plan.source_marginal()), &y * column(plan.target_marginal()));
            let size = (&x * &x_masses).sum() + (&y * &y_masses).sum();
            let sources = 2.0 * (x_masses - plan.apply(&y)?);
            let targets = 2.0 * (y_masses - plan.apply_transposed(&x)?);
            let cost = ((&x * &sources).sum() + (&y * &targets).sum()) / 2.0;
            (Gradients::new(sources, targets), cost, size)
        }
        Metric::Cosine | Metric::Correlation => {
            let [x_lengths, y_lengths] = [&mut x, &mut y].map(|points| {
                if metric == Metric::Correlation {
                    *points -= &column(points.sum_axis(Axis(1)) / points.ncols() as f64);
                }
                let lengths = column(points.pow2().sum_axis(Axis(1)).sqrt());
                *points /= &lengths;
                lengths
            });
            // Only the part of the pull that turns a point changes its cosine.
            let turning = |unit: &Array2<f64>, pull: &Array2<f64>| {
                unit * &column((unit * pull).sum_axis(Axis(1))) - pull
            };
            let pull = plan.apply(&y)?;
            let sources = turning(&x, &pull) / x_lengths;
            let targets = turning(&y, &plan.apply_transposed(&x)?) / y_lengths;
            (Gradients::new(sources, targets), solution.mass() - (x * pull).sum(), solution.mass())
        }
        _ => {
            let (gradients, cost) = pair_by_pair(plan.entries(), (&x, &y), Law::Metric(metric))?;
            (gradients, cost, cost)
        }
    };
    check_cost(solution, (cost, size), &format!("the metric {metric:?}")).map(|()| gradients)
}

/// As [`point_gradients`], for the points of `cost` itself. That may be any power of the Euclidean or
/// the city-block distance, or of the arc on a circle.
pub fn point_gradients_under(solution: &Solution, cost: &Cost) -> Result<Gradients<Ix2>> {
    check_shape(solution.plan(), "the cost", cost)?;
    let Some((points, power)) = cost.power() else {
        return Err(Error::unsupported("this cost is no power of a distance between points"));
    };
    let d = points.dimension();
    let [x, y] = [points.sources(), points.targets()]
        .map(|it| Array2::from_shape_fn((it.len() / d, d), |(i, k)| it[i * d + k]));
    if power.period.is_none() && points.metric() == Metric::SquaredEuclidean {
        return point_gradients(solution, &x, &y, points.metric());
    }
    let (gradients, cost) =
        pair_by_pair(solution.plan().entries(), (&x, &y), Law::Power(points.metric(), power))?;
    check_cost(solution, (cost, cost), "this cost").map(|()| gradients)
}

/// `size` is that of the terms that `cost` is made of.
fn check_cost(solution: &Solution, (cost, size): (f64, f64), under: &str) -> Result<()> {
    // The user's own matrix of these distances may have been rounded to `f32`.
    let solved = solution.cost();
    if !solution.is_estimate() && (cost - solved).abs() > 1e-4 * solved.abs() + 1e-6 * size {
        return Err(Error::input(format!(
            "the plan costs {cost:e} between these points under {under}, but was \
             solved at the cost {solved:e}; pass the points and the metric of the problem"
        )));
    }
    Ok(())
}

/// How the cost of a pair follows from its points.
#[derive(Clone, Copy)]
pub(super) enum Law {
    Metric(Metric),
    Power(Metric, Power),
}

/// The gradient of Σ mass · C(xᵢ, yⱼ) over the `entries`, whose masses may have any sign; and that sum.
pub(super) fn pair_by_pair(
    entries: impl Iterator<Item = (usize, usize, f64)>,
    (x, y): (&Array2<f64>, &Array2<f64>),
    law: Law,
) -> Result<(Gradients<Ix2>, f64)> {
    let (Law::Metric(metric) | Law::Power(metric, _)) = law;
    let (mut sources, mut targets) = (Array2::zeros(x.dim()), Array2::zeros(y.dim()));
    let (mut slopes, mut total) = ([Array1::zeros(x.ncols()), Array1::zeros(x.ncols())], 0.0);
    for (i, j, mass) in entries {
        let distance = differentiate(metric, [x.row(i), y.row(j)], &mut slopes)?;
        let (cost, slope) = match law {
            Law::Metric(_) => (distance, 1.0),
            Law::Power(_, power) => (power.of(distance), power.slope(distance)),
        };
        total += mass * cost;
        sources.row_mut(i).scaled_add(mass * slope, &slopes[0]);
        targets.row_mut(j).scaled_add(mass * slope, &slopes[1]);
    }
    Ok((Gradients::new(sources, targets), total))
}

/// The distance between two points. Sets its `slopes` for each of them.
fn differentiate(
    metric: Metric,
    points: [ArrayView1<f64>; 2],
    slopes: &mut [Array1<f64>; 2],
) -> Result<f64> {
    let [own, other] = slopes;
    own.assign(&points[0]);
    *own -= &points[1];
    let distance = match metric {
        Metric::SquaredEuclidean => {
            *own *= 2.0;
            own.dot(own) / 4.0
        }
        Metric::Euclidean => {
            let length = own.dot(own).sqrt();
            *own /= length.max(f64::MIN_POSITIVE);
            length
        }
        Metric::CityBlock => {
            let length = own.fold(0.0, |sum, d| sum + d.abs());
            own.mapv_inplace(|d| if d == 0.0 { 0.0 } else { d.signum() });
            length
        }
        Metric::Cosine | Metric::Correlation => {
            let [(x, p), (y, q)] = points.map(|point| {
                let centred = &point
                    - if metric == Metric::Cosine { 0.0 } else { point.sum() / point.len() as f64 };
                let length = centred.dot(&centred).sqrt();
                (centred / length, length)
            });
            let cosine = x.dot(&y);
            (*own, *other) = ((&x * cosine - &y) / p, (y * cosine - x) / q);
            return Ok(1.0 - cosine);
        }
        _ => return Err(Error::unsupported(format!("the metric {metric:?} has no gradient"))),
    };
    other.zip_mut_with(own, |other, own| *other = -own);
    Ok(distance)
}
