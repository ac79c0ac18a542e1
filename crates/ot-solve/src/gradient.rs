//! Gradients of a solution's objective, from its potentials and plan (the envelope theorem).

use ot_core::ndarray::{
    Array, Array1, Array2, ArrayView2, AsArray, Axis, Dimension, Ix1, Ix2, aview1,
};
use ot_core::{
    Cost, Entropic, Error, Metric, Penalty, Plan, Problem, Real, Result, Solution, Unbalanced,
};

/// The gradient of one value with respect to the sources' data, and to the targets'.
#[derive(Clone, Debug)]
pub struct Gradients<D: Dimension> {
    pub(crate) sources: Array<f64, D>,
    pub(crate) targets: Array<f64, D>,
}

impl<D: Dimension> Gradients<D> {
    /// One entry or row per source.
    pub fn sources(&self) -> &Array<f64, D> {
        &self.sources
    }

    /// One entry or row per target.
    pub fn targets(&self) -> &Array<f64, D> {
        &self.targets
    }
}

/// The problems that have [`weight_gradients`]: exact, entropic and unbalanced ones.
pub trait Differentiable: sealed::Sealed {}

impl Differentiable for Problem<'_> {}
impl Differentiable for Problem<'_, Entropic> {}
impl Differentiable for Problem<'_, Unbalanced> {}

mod sealed {
    use ot_core::{Entropic, Penalty, Problem, Unbalanced};

    pub trait Sealed {
        /// ε and the penalties, with which any kind is a case of unbalanced transport.
        fn terms(&self) -> (f64, (Penalty, Penalty));
    }

    impl Sealed for Problem<'_> {
        fn terms(&self) -> (f64, (Penalty, Penalty)) {
            (0.0, Default::default())
        }
    }

    impl Sealed for Problem<'_, Entropic> {
        fn terms(&self) -> (f64, (Penalty, Penalty)) {
            (self.epsilon(), Default::default())
        }
    }

    impl Sealed for Problem<'_, Unbalanced> {
        fn terms(&self) -> (f64, (Penalty, Penalty)) {
            (self.epsilon(), self.penalties())
        }
    }
}

/// The gradient of the objective with respect to the weights. If both marginals are kept exactly,
/// it holds along changes that keep the two masses equal, and else along any.
///
/// The gradient with respect to the cost needs no function: it is the [plan](Solution::plan). Where
/// an exact problem has several optima, each of these is one subgradient of many.
pub fn weight_gradients<'a, K>(
    problem: &Problem<'a, K>,
    solution: &Solution,
) -> Result<Gradients<Ix1>>
where
    Problem<'a, K>: Differentiable,
{
    check_shape(solution.plan(), "the problem", problem.cost())?;
    let (epsilon, (source, target)) = sealed::Sealed::terms(problem);
    let side = |potentials: &[f64], penalty: Penalty, others: &[f64]| {
        // KL(P | a ⊗ b) depends on the weights directly too.
        let other_mass = aview1(others).sum();
        aview1(potentials)
            .mapv(|p| penalty.dual_term(p) + epsilon * (other_mass - penalty.ratio(p)))
    };
    Ok(Gradients {
        sources: side(solution.source_potentials(), source, problem.target_weights()),
        targets: side(solution.target_potentials(), target, problem.source_weights()),
    })
}

fn check_shape(plan: &Plan, name: &str, cost: &Cost) -> Result<()> {
    let ((m, n), (rows, columns)) = (plan.shape(), cost.shape());
    if (m, n) == (rows, columns) {
        return Ok(());
    }
    Err(Error::shape(format!("the plan is {m} × {n}, but {name} is {rows} × {columns}")))
}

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
            (Gradients { sources, targets }, cost, size)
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
            (Gradients { sources, targets }, solution.mass() - (x * pull).sum(), solution.mass())
        }
        Metric::Euclidean => pair_by_pair(plan, &x, &y, |difference| {
            let length = difference.dot(difference).sqrt();
            *difference /= length.max(f64::MIN_POSITIVE);
            length
        }),
        Metric::CityBlock => pair_by_pair(plan, &x, &y, |difference| {
            let length = difference.fold(0.0, |sum, d| sum + d.abs());
            difference.mapv_inplace(|d| if d == 0.0 { 0.0 } else { d.signum() });
            length
        }),
        _ => return Err(Error::unsupported(format!("the metric {metric:?} has no gradient"))),
    };
    // The user's own matrix of these distances may have been rounded to `f32`.
    let solved = solution.cost();
    if !solution.is_estimate() && (cost - solved).abs() > 1e-4 * solved.abs() + 1e-6 * size {
        return Err(Error::input(format!(
            "the plan costs {cost:e} between these points under the metric {metric:?}, but was \
             solved at the cost {solved:e}; pass the points and the metric of the problem"
        )));
    }
    Ok(gradients)
}

/// For a cost of x − y alone. `slope` replaces that difference by the cost's gradient there, and
/// returns the cost.
fn pair_by_pair(
    plan: &Plan,
    x: &Array2<f64>,
    y: &Array2<f64>,
    slope: impl Fn(&mut Array1<f64>) -> f64,
) -> (Gradients<Ix2>, f64, f64) {
    let (mut sources, mut targets) = (Array2::zeros(x.dim()), Array2::zeros(y.dim()));
    let (mut difference, mut cost) = (Array1::zeros(x.ncols()), 0.0);
    for (i, j, mass) in plan.entries() {
        difference.assign(&x.row(i));
        difference -= &y.row(j);
        cost += mass * slope(&mut difference);
        sources.row_mut(i).scaled_add(mass, &difference);
        targets.row_mut(j).scaled_add(-mass, &difference);
    }
    (Gradients { sources, targets }, cost, cost)
}
