//! Gradients with respect to the weights.

use ot_core::internal::Marginals;
use ot_core::ndarray::{Array1, Ix1, aview1};
use ot_core::toolkit::CostReader;
use ot_core::{
    Composite, Entropic, Error, Exact, Gradients, LowRank, Nonlinear, Partial, Penalized, Penalty,
    Problem, Quadratic, Result, Solution, Unbalanced,
};

use super::check_shape;

/// The problems that have [`weight_gradients`]: those of every kind.
pub trait Differentiable: sealed::Sealed {}

pub(crate) mod sealed {
    use super::{Array1, Result, Solution};

    pub trait Sealed {
        /// The ε of a plan of the form a b exp((f + g − C) / ε); zero for any other.
        fn entropic_weight(&self) -> f64 {
            0.0
        }

        /// The gradient for each side.
        fn slopes(&self, solution: &Solution) -> Result<[Array1<f64>; 2]> {
            Ok(super::potentials(solution))
        }
    }
}
use sealed::Sealed;

/// The gradient of the objective with respect to the weights. If both marginals are kept exactly,
/// it holds along changes that keep the two masses equal, and else along any.
///
/// The gradient with respect to the cost needs no function: it is the [plan](Solution::plan). Where
/// a problem has several optima, each of these is one subgradient of many; where it is not convex,
/// they are those of the stationary value that was found.
pub fn weight_gradients<'a, K>(
    problem: &Problem<'a, K>,
    solution: &Solution,
) -> Result<Gradients<Ix1>>
where
    Problem<'a, K>: Differentiable,
{
    check_shape(solution.plan(), "the problem", problem.cost())?;
    let [sources, targets] = problem.slopes(solution)?;
    Ok(Gradients::new(sources, targets))
}

impl Differentiable for Problem<'_> {}
impl Differentiable for Problem<'_, Entropic> {}
impl Differentiable for Problem<'_, Unbalanced> {}
impl Differentiable for Problem<'_, Quadratic> {}
impl Differentiable for Problem<'_, Partial> {}
impl Differentiable for Problem<'_, Partial<Entropic>> {}
impl Differentiable for Problem<'_, Penalized> {}
impl Differentiable for Problem<'_, Penalized<Entropic>> {}
impl Differentiable for Problem<'_, Nonlinear<'_>> {}
impl Differentiable for Problem<'_, Composite<'_>> {}
impl<K> Differentiable for Problem<'_, LowRank<K>> {}

impl Sealed for Problem<'_, Exact> {}
impl Sealed for Problem<'_, Quadratic> {}
impl Sealed for Problem<'_, Nonlinear<'_>> {}
impl<K> Sealed for Problem<'_, LowRank<K>> {}

impl Sealed for Problem<'_, Partial> {
    fn slopes(&self, solution: &Solution) -> Result<[Array1<f64>; 2]> {
        Ok(partial(self, solution, self.has_fixed_mass()))
    }
}

impl Sealed for Problem<'_, Penalized> {
    fn slopes(&self, solution: &Solution) -> Result<[Array1<f64>; 2]> {
        Ok(penalized(solution, self.marginal_penalties()))
    }
}

impl Sealed for Problem<'_, Entropic> {
    fn entropic_weight(&self) -> f64 {
        self.epsilon()
    }

    fn slopes(&self, solution: &Solution) -> Result<[Array1<f64>; 2]> {
        self.relaxed(Default::default())?.slopes(solution)
    }
}

impl Sealed for Problem<'_, Unbalanced> {
    fn entropic_weight(&self) -> f64 {
        self.epsilon()
    }

    /// Here each point's ratio follows from its potential, with no pass over the plan.
    fn slopes(&self, solution: &Solution) -> Result<[Array1<f64>; 2]> {
        let ([f, g], [a, b], (source, target)) =
            (potentials(solution), masses(self), self.penalties());
        Ok([(f, source, b), (g, target, a)].map(|(potentials, penalty, other)| {
            potentials.mapv(|p| penalty.dual_term(p) + self.epsilon() * (other - penalty.ratio(p)))
        }))
    }
}

/// A kind with an entropic term, given the slopes that it would have without.
macro_rules! with_entropy {
    ($($kind:ty: $slopes:expr;)+) => {$(
        impl Sealed for Problem<'_, $kind> {
            fn entropic_weight(&self) -> f64 {
                self.epsilon()
            }

            fn slopes(&self, solution: &Solution) -> Result<[Array1<f64>; 2]> {
                let slopes: fn(&Self, &Solution) -> [Array1<f64>; 2] = $slopes;
                Ok(entropic(self, solution, self.epsilon(), slopes(self, solution)))
            }
        }
    )+};
}

with_entropy! {
    Penalized<Entropic>: |problem, solution| penalized(solution, problem.marginal_penalties());
    Partial<Entropic>: |problem, solution| partial(problem, solution, problem.has_fixed_mass());
}

impl Sealed for Problem<'_, Composite<'_>> {
    fn slopes(&self, solution: &Solution) -> Result<[Array1<f64>; 2]> {
        let ((epsilon, is_product, marginals), mass, masses) =
            (self.terms(), solution.mass(), masses(self));
        let mut slopes = match marginals {
            Marginals::Partial(_, is_fixed) => partial(self, solution, is_fixed),
            _ => potentials(solution),
        };
        let sums = [solution.plan().source_marginal(), solution.plan().target_marginal()];
        for (side, weights) in
            [self.source_weights(), self.target_weights()].into_iter().enumerate()
        {
            let rho =
                if let Marginals::Penalized(rho) = marginals { rho[side] } else { f64::INFINITY };
            let is_bound = matches!(marginals, Marginals::Partial(..))
                || (marginals, side) == (Marginals::FreeTarget, 1);
            for ((slope, &weight), sum) in slopes[side].iter_mut().zip(weights).zip(&sums[side]) {
                if weight == 0.0 && is_bound && epsilon > 0.0 {
                    return Err(Error::unsupported(
                        "this problem has no gradient for a weight of zero",
                    ));
                }
                let ratio =
                    if weight > 0.0 { sum / weight } else { (-*slope / (2.0 * mass * rho)).exp() };
                if rho.is_finite() {
                    *slope = 2.0 * rho * (masses[side] - mass * ratio);
                }
                let other = masses[1 - side];
                *slope += epsilon
                    * if is_product {
                        2.0 * (masses[side] * other * other - mass * ratio)
                    } else {
                        other - ratio
                    };
            }
        }
        Ok(slopes)
    }
}

fn potentials(solution: &Solution) -> [Array1<f64>; 2] {
    [solution.source_potentials(), solution.target_potentials()].map(|it| aview1(it).to_owned())
}

fn masses<K>(problem: &Problem<K>) -> [f64; 2] {
    [problem.source_weights(), problem.target_weights()].map(|weights| aview1(weights).sum())
}

fn penalized(solution: &Solution, (source, target): (Penalty, Penalty)) -> [Array1<f64>; 2] {
    let [f, g] = potentials(solution);
    [(f, source), (g, target)].map(|(potentials, penalty)| match penalty {
        Penalty::L2 { .. } => potentials,
        _ => potentials.mapv(|potential| penalty.dual_term(potential)),
    })
}

/// More weight on a point is worth its potential's distance from its bound. If the mass is not
/// fixed, more on the smaller side also means more to move.
fn partial<K>(problem: &Problem<K>, solution: &Solution, is_fixed: bool) -> [Array1<f64>; 2] {
    let ([f, g], [a, b]) = (potentials(solution), masses(problem));
    let price = f.fold(f64::MIN, |top, &f| top.max(f));
    let mut slopes = [f - price, g];
    if !is_fixed {
        slopes[usize::from(b < a)] += price;
    }
    slopes
}

/// Adds what KL(P | a ⊗ b) owes to the weights directly.
fn entropic<K>(
    problem: &Problem<K>,
    solution: &Solution,
    epsilon: f64,
    mut slopes: [Array1<f64>; 2],
) -> [Array1<f64>; 2] {
    let (weights, masses) = ([problem.source_weights(), problem.target_weights()], masses(problem));
    let (mut reader, [f, g]) = (CostReader::new(problem.cost()), potentials(solution));
    let sums = [solution.plan().source_marginal(), solution.plan().target_marginal()];
    for (side, slopes) in slopes.iter_mut().enumerate() {
        for (k, slope) in slopes.iter_mut().enumerate() {
            // A point with no weight has the ratio that a little would have.
            let others = weights[1 - side].iter().enumerate().filter(|it| *it.1 > 0.0);
            let densities = others.map(|(l, weight)| {
                let (i, j) = if side == 0 { (k, l) } else { (l, k) };
                weight * ((f[i] + g[j] - reader.entry(i, j)) / epsilon).exp()
            });
            let ratio = if weights[side][k] > 0.0 {
                sums[side][k] / weights[side][k]
            } else {
                densities.sum()
            };
            *slope += epsilon * (masses[1 - side] - ratio);
        }
    }
    slopes
}
