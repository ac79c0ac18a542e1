//! Transport with the quadratic regulariser. It shares the [check](super::penalized::gap) of a
//! penalized problem.

use super::penalized::prepare::Ruled;
use super::penalized::rule::Rule;
use crate::prepare::{Prepared, Twins};
use crate::{Balanced, Error, Penalty, Problem, Result};

/// The kind of a problem that minimises ⟨C, P⟩ + (E/2) Σ P². Its plan is unique and sparse:
/// Pᵢⱼ = max(fᵢ + gⱼ − Cᵢⱼ, 0) / E.
#[derive(Clone, Debug)]
pub struct Quadratic {
    weight: f64,
}

impl<'a, K: Balanced> Problem<'a, K> {
    /// The same cost and weights, with the quadratic regulariser. Its `weight` E is in units of cost
    /// over mass.
    pub fn quadratic(&self, weight: f64) -> Result<Problem<'a, Quadratic>> {
        let weight = Error::check_positive("the quadratic weight E", weight)?;
        Ok(self.with_kind(Quadratic { weight }))
    }
}

impl Problem<'_, Quadratic> {
    /// The weight E of the quadratic term.
    pub fn quadratic_weight(&self) -> f64 {
        self.kind.weight
    }
}

impl<'a> Ruled<'a> {
    /// Prepares a quadratic problem, or says why it is infeasible.
    pub fn quadratic(problem: &Problem<'a, Quadratic>) -> Result<Self> {
        let prepared = Prepared::new(&problem.with_kind(()), Some(Twins::Keep));
        prepared.check_feasibility()?;
        Ok(Self::new(prepared, problem.kind.weight, |_, weight| Rule::new(weight, Penalty::Exact)))
    }
}
