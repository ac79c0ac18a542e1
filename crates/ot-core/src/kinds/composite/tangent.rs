//! The convex problem that a composite one is, to first order, about a plan.
//!
//! With m the mass of p and H = Σ p log(p/w), KL(p ⊗ p | w ⊗ w) has the gradient of 2m KL(p | w) + 2H Σp.
//! So each term on a product becomes a plain one, and a constant that is added to the cost.

use ndarray::aview1;

use super::Marginals;
use crate::cost::CostReader;
use crate::kinds::penalized::rule::Rule;
use crate::numeric::{SparseMatrix, accurate_sum, dot};
use crate::plan::Responding;
use crate::run::Run;
use crate::solution::Parts;
use crate::sweep::Price;
use crate::{
    Cost, Entropic, Error, Partial, Penalized, Penalty, Plan, Problem, Result, Side, Solution,
    Status, Unbalanced,
};

/// A linear problem whose cost is the gradient.
#[derive(Debug)]
#[doc(hidden)]
#[allow(missing_docs, clippy::exhaustive_enums)]
pub enum Tangent {
    Exact(Problem<'static>),
    Entropic(Problem<'static, Entropic>),
    Partial(Problem<'static, Partial>),
    EntropicPartial(Problem<'static, Partial<Entropic>>),
    Penalized(Problem<'static, Penalized>),
    Unbalanced(Problem<'static, Unbalanced>),
    /// With a free target each row is on its own, and this is the answer.
    Solved(Solution<'static>),
}

impl Tangent {
    /// `marginals` and `epsilon` are those of the tangent, in the unit of its `cost`.
    pub(super) fn new(
        run: &Run,
        cost: Cost<'static>,
        (a, b): (&[f64], &[f64]),
        marginals: Marginals,
        epsilon: f64,
    ) -> Result<Self> {
        let is_entropic = epsilon > 0.0;
        Ok(match marginals {
            Marginals::Exact if is_entropic => {
                Self::Entropic(Problem::new(cost, a, b)?.entropic(epsilon)?)
            }
            Marginals::Exact => Self::Exact(Problem::new(cost, a, b)?),
            Marginals::Partial(mass, _) => match Problem::partial(cost, a, b, Some(mass))? {
                problem if is_entropic => Self::EntropicPartial(problem.with_entropy(epsilon)?),
                problem => Self::Partial(problem),
            },
            Marginals::Penalized(rho) => match rho.map(Penalty::kl).into() {
                kl if is_entropic => {
                    Self::Unbalanced(Problem::unbalanced(cost, a, b, epsilon, kl)?)
                }
                kl => Self::Penalized(Problem::penalized(cost, a, b, kl)?),
            },
            Marginals::FreeTarget => Self::Solved(row_by_row(run, &cost, (a, b), epsilon)?),
        })
    }
}

fn row_by_row(
    run: &Run,
    cost: &Cost<'static>,
    (a, b): (&[f64], &[f64]),
    epsilon: f64,
) -> Result<Solution<'static>> {
    if cost.may_forbid() {
        let mut reader = CostReader::new(cost);
        let mut is_lone = |i: usize| {
            (0..b.len()).all(|j| reader.entry(i, j).is_infinite() || (epsilon > 0.0 && b[j] == 0.0))
        };
        let points: Vec<usize> = (0..a.len()).filter(|&i| a[i] > 0.0 && is_lone(i)).collect();
        if !points.is_empty() {
            let mass = accurate_sum(points.iter().map(|&i| a[i]));
            return Err(Error::Infeasible { side: Side::Source, points, mass, reachable: 0.0 });
        }
    }
    let (g, mass) = (vec![0.0; b.len()], aview1(a).sum());
    let (plan, f) = if epsilon > 0.0 {
        let offsets: Vec<f64> = b.iter().map(|b| epsilon * b.ln()).collect();
        let shares = run.backend().softmax_rows(cost, offsets.clone(), epsilon);
        let rules = Rule::of_each(a.iter().copied(), Penalty::Exact);
        let plan = Plan::responding(shares, Responding::new(cost, rules, offsets, epsilon));
        let f = plan.deferred_potentials(Side::Source).unwrap_or_default().to_vec();
        (plan, f)
    } else {
        let prices = run.load(cost)?.price(&Price::pairs(&g).limit(1))?;
        let entries = prices.pairs.entries().map(|(i, j, _)| (i, j, a[i])).collect();
        let f = prices.minima.iter().map(|&f| if f.is_finite() { f } else { 0.0 }).collect();
        (Plan::sparse(SparseMatrix::from_entries(cost.shape(), entries), Vec::new()), f)
    };
    let bound = dot(a, &f) + epsilon * mass * (aview1(b).sum() - 1.0);
    let mut parts = Parts::new(run, Status::Converged, plan, (f, g));
    (parts.lower_bound, parts.mass) = (Some(bound), mass);
    Ok(parts.into())
}
