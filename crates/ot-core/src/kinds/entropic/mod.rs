//! Entropic transport.

pub(crate) mod check;
pub(crate) mod course;
pub(crate) mod dense_check;
pub(crate) mod map;
mod prepare;

use crate::{Balanced, Error, Penalty, Problem, Result, Unbalanced};

/// The kind of a problem that minimises ⟨C, P⟩ + ε KL(P | a ⊗ b).
#[derive(Clone, Debug)]
pub struct Entropic {
    pub(crate) epsilon: f64,
}

impl Entropic {
    pub(crate) fn new(epsilon: f64) -> Result<Self> {
        Ok(Self { epsilon: Error::check_positive("the entropic weight ε", epsilon)? })
    }
}

impl<'a, K: Balanced> Problem<'a, K> {
    /// The same cost and weights, regularised with weight `epsilon` in units of cost.
    pub fn entropic(&self, epsilon: f64) -> Result<Problem<'a, Entropic>> {
        Ok(self.with_kind(Entropic::new(epsilon)?))
    }
}

impl<'a> Problem<'a, Entropic> {
    /// The same cost, weights and ε, with penalties in place of the two constraints.
    pub fn relaxed(&self, penalties: (Penalty, Penalty)) -> Result<Problem<'a, Unbalanced>> {
        Ok(self.with_kind(Unbalanced::new(self.epsilon(), penalties)?))
    }

    /// The weight ε of the entropic term, in units of cost.
    pub fn epsilon(&self) -> f64 {
        self.kind.epsilon
    }
}
