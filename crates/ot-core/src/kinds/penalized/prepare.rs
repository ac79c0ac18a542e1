//! Preparing a problem in which each point has a [`Rule`] for its mass.

use ndarray::aview1;

use super::rule::Rule;
use crate::numeric::accurate_sum;
use crate::prepare::reduction::Reduction;
use crate::prepare::{Prepared, Twins};
use crate::{Entropic, Penalized, Penalty, Problem, Result};

/// A prepared problem of any kind, with the rules of its points at their true masses.
#[derive(Debug)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Ruled<'a> {
    /// Its own weights serve only to order the points and to make coarse copies.
    pub prepared: Prepared<'a, ()>,
    /// Those of the prepared sources, and of the prepared targets.
    pub rules: [Vec<Rule>; 2],
    /// Those of the original points.
    pub(crate) original: [Vec<Rule>; 2],
    /// The weight of the entropic or the quadratic term; zero if there is none.
    pub regularization: f64,
    /// The mass that a partial problem moves.
    pub moved: Option<f64>,
}

impl<'a> Ruled<'a> {
    /// `rule` is given a side, 0 or 1, and a weight.
    pub(crate) fn new(
        prepared: Prepared<'a, ()>,
        regularization: f64,
        rule: impl Fn(usize, f64) -> Rule,
    ) -> Self {
        let weights = [prepared.original.source_weights(), prepared.original.target_weights()];
        let rules_of = |side, weights: &[f64]| weights.iter().map(|&w| rule(side, w)).collect();
        let rules = [(0, &prepared.rows), (1, &prepared.columns)]
            .map(|(side, reduction)| rules_of(side, &reduction.summed(weights[side])));
        let original = [0, 1].map(|side| rules_of(side, weights[side]));
        Self { prepared, rules, original, regularization, moved: None }
    }

    /// Prepares a problem with no entropic term.
    pub fn penalized(problem: &Problem<'a, Penalized>) -> Result<Self> {
        Self::of_penalties(problem, 0.0)
    }

    /// Prepares one with an entropic term.
    pub fn entropic_penalized(problem: &Problem<'a, Penalized<Entropic>>) -> Result<Self> {
        Self::of_penalties(problem, problem.epsilon())
    }

    fn of_penalties<R>(problem: &Problem<'a, Penalized<R>>, epsilon: f64) -> Result<Self> {
        let penalties = <[Penalty; 2]>::from(problem.marginal_penalties());
        let [a, b] =
            [(0, problem.source_weights()), (1, problem.target_weights())].map(|(k, w)| {
                let mut weights = aview1(w).to_owned();
                if epsilon == 0.0 && penalties[k].is_norm() {
                    weights += 1e-3 * weights.sum() / w.len() as f64;
                }
                weights.to_vec()
            });
        // Merged twins share their mass in proportion to their weights, which L2 does not ask for.
        let may_merge =
            epsilon > 0.0 && !penalties.iter().any(|it| matches!(it, Penalty::L2 { .. }));
        let twins = Some(if may_merge { Twins::Merge } else { Twins::Keep });
        let is_exact = penalties.map(|penalty| penalty == Penalty::Exact);
        let prepared = Prepared::partnered(&problem.with_kind(()), (&a, &b), twins, is_exact)?;
        Ok(Self::new(prepared, epsilon, |side, weight| Rule::new(weight, penalties[side])))
    }

    pub(crate) fn reductions(&self) -> [&Reduction; 2] {
        [&self.prepared.rows, &self.prepared.columns]
    }

    /// The charges for the points that were left out, which move nothing.
    pub(crate) fn left_out(&self) -> f64 {
        let sides = self.reductions().into_iter().zip(&self.original);
        accurate_sum(
            sides
                .flat_map(|(side, rules)| side.dropped().into_iter().map(|k| rules[k].charge(0.0))),
        )
    }

    /// The mass of the prepared points of one side.
    pub fn mass(&self, side: usize) -> f64 {
        accurate_sum(self.rules[side].iter().map(|rule| rule.weight))
    }
}
