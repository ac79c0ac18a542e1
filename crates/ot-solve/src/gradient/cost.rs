//! Gradients of ⟨C, P⟩ alone, where P is an entropic plan.
//!
//! That is not what was minimised, so the plan's own change counts. Differentiating the marginal
//! constraints gives one linear system, for the u and v whose sums uᵢ + vⱼ best fit Cᵢⱼ under P.

use ot_core::internal::conjugate_gradients;
use ot_core::ndarray::{Array1, Array2, ArrayView2, AsArray, Ix1, Ix2, aview1};
use ot_core::toolkit::CostReader;
use ot_core::{Cost, Entropic, Error, Gradients, Metric, Plan, Problem, Real, Result, Solution};

use super::check_shape;
use super::points::{Law, pair_by_pair};

/// The gradients of an entropic solution's [cost](Solution::cost), which leaves out the entropic term.
///
/// ```
/// use ot_solve::{CostGradients, ndarray::array, prelude::*};
///
/// let (x, y) = (array![[0.0], [1.0]], array![[0.5], [2.0]]);
/// let problem = Problem::uniform(Cost::points(&x, &y, Metric::SquaredEuclidean)?)?.entropic(0.5)?;
/// let gradients = CostGradients::new(&problem, &ot_solve::solve(&problem)?)?;
/// let pull = gradients.points(&x, &y, Metric::SquaredEuclidean)?;
/// assert!((pull.sources().sum() + 1.5).abs() < 1e-5); // twice the distance between the means
/// # Ok::<(), ot_solve::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct CostGradients<'a> {
    problem: Problem<'a, Entropic>,
    plan: Plan<'a>,
    /// u and v.
    fit: Gradients<Ix1>,
}

impl<'a> CostGradients<'a> {
    /// Solves the linear system, by conjugate gradients. Each step makes two passes over the cost, and
    /// a small ε takes many steps.
    pub fn new(problem: &Problem<'a, Entropic>, solution: &Solution<'a>) -> Result<Self> {
        let (plan, cost, (m, n)) = (solution.plan(), problem.cost(), problem.cost().shape());
        check_shape(plan, "the problem", cost)?;
        let (mut reader, mut paid) = (CostReader::new(cost), [Array1::zeros(m), Array1::zeros(n)]);
        for (i, j, mass) in plan.entries() {
            let cost = mass * reader.entry(i, j);
            (paid[0][i], paid[1][j]) = (paid[0][i] + cost, paid[1][j] + cost);
        }
        let (rows, columns) = (plan.source_marginal(), plan.target_marginal());
        let per_unit = |values: &Array1<f64>, masses: &Array1<f64>| {
            values / &masses.mapv(|it| if it > 0.0 { it } else { f64::INFINITY })
        };
        let back = |u: &Array1<f64>| plan.apply_transposed(u).unwrap_or_default();
        let forth = |v: &Array1<f64>| per_unit(&plan.apply(v).unwrap_or_default(), &rows);
        // A slight ridge settles the parts of a plan that exchange no mass.
        let apply = |v: &Array1<f64>| v * &columns * (1.0 + 1e-12) - back(&forth(v));
        let mut right = &paid[1] - back(&per_unit(&paid[0], &rows));
        right -= &(&columns * (right.sum() / columns.sum()));
        let is_lost = right.abs().sum() <= 1e-14 * paid[1].abs().sum();
        let (mut v, is_solved) = conjugate_gradients(
            apply,
            |r| per_unit(r, &columns),
            right,
            (1e-9, if is_lost { 0 } else { 4 * n + 100 }),
        );
        if !(is_solved || is_lost) {
            return Err(Error::unsupported(
                "ε is too small to differentiate the plan; the gradients of exact transport are close",
            ));
        }
        let mut u = per_unit(&paid[0], &rows) - forth(&v);

        // A point with no weight takes the fit that a little would have.
        let (f, g, epsilon) =
            (solution.source_potentials(), solution.target_potentials(), problem.epsilon());
        let mut misfit = |i: usize, j: usize, weight: f64, other: f64| match reader.entry(i, j) {
            cost if weight > 0.0 && cost.is_finite() => {
                weight * ((f[i] + g[j] - cost) / epsilon).exp() * (cost - other)
            }
            _ => 0.0,
        };
        let (a, b) = (aview1(problem.source_weights()), aview1(problem.target_weights()));
        (0..m)
            .filter(|&i| a[i] == 0.0)
            .for_each(|i| u[i] = (0..n).map(|j| misfit(i, j, b[j], v[j])).sum());
        (0..n)
            .filter(|&j| b[j] == 0.0)
            .for_each(|j| v[j] = (0..m).map(|i| misfit(i, j, a[i], u[i])).sum());
        Ok(Self { problem: problem.clone(), plan: plan.clone(), fit: Gradients::new(u, v) })
    }

    /// The gradient with respect to the weights, along changes that keep the two masses equal.
    pub fn weights(&self) -> &Gradients<Ix1> {
        &self.fit
    }

    /// The (source, target, slope) of the gradient with respect to the cost, where the plan is not zero.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let (mut reader, u, v) =
            (CostReader::new(self.problem.cost()), self.fit.sources(), self.fit.targets());
        let epsilon = self.problem.epsilon();
        self.plan.entries().map(move |(i, j, mass)| {
            (i, j, mass * (1.0 + (u[i] + v[j] - reader.entry(i, j)) / epsilon))
        })
    }

    /// The gradient with respect to the points that the cost was made from.
    pub fn points<'p, T: Real>(
        &self,
        sources: impl AsArray<'p, T, Ix2>,
        targets: impl AsArray<'p, T, Ix2>,
        metric: Metric,
    ) -> Result<Gradients<Ix2>> {
        let (x, y): (ArrayView2<T>, ArrayView2<T>) = (sources.into(), targets.into());
        let (given, own) = (Cost::points(x, y, metric)?, self.problem.cost());
        check_shape(&self.plan, "the cost between the clouds", &given)?;
        let costs = (0..x.nrows())
            .filter_map(|i| given.get(i, i % y.nrows()).zip(own.get(i, i % y.nrows())));
        let (gap, size) =
            costs.fold((0.0, 0.0), |(gap, size), (p, q)| (gap + (p - q).abs(), size + p.abs()));
        if gap > 1e-4 * size {
            return Err(Error::input(
                "these points and this metric do not give the problem's cost",
            ));
        }
        let (x, y): (Array2<f64>, _) = (x.mapv(T::widen), y.mapv(T::widen));
        Ok(pair_by_pair(self.entries(), (&x, &y), Law::Metric(metric))?.0)
    }
}
