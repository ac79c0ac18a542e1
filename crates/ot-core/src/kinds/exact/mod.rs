//! Exact transport.

pub(crate) mod certificate;
mod prepare;
pub(crate) mod rounding;

use ndarray::AsArray;

use crate::numeric::allocate;
use crate::{Balanced, Cost, Problem, Real, Result};

/// The kind of a problem that minimises ⟨C, P⟩.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exact;

impl<'a> Problem<'a> {
    /// Exact transport between two weight vectors of equal mass. Weights may be zero.
    ///
    /// Masses within 1.5 parts in a million of each other count as equal, and the target weights
    /// are then scaled to the source's mass.
    pub fn new<'w, T: Real>(
        cost: Cost<'a>,
        source_weights: impl AsArray<'w, T>,
        target_weights: impl AsArray<'w, T>,
    ) -> Result<Self> {
        Self::checked(cost, (source_weights.into(), target_weights.into()), Exact, true)
    }

    /// The problem without its points of zero weight. It has the same objective, and is quicker to
    /// solve if there are many, since they then need no potentials.
    #[must_use]
    pub fn on_support(&self) -> Self {
        self.restricted()
    }

    /// Exact transport between uniform weights of mass 1.
    pub fn uniform(cost: Cost<'a>) -> Result<Self> {
        let uniform = |len: usize| {
            // Collecting cannot report failure, so the same room is asked for first.
            drop(allocate::<f64>("a vector of weights", len)?);
            Result::Ok(std::iter::repeat_n(1.0 / len as f64, len).collect())
        };
        let (m, n) = cost.shape();
        Ok(Self {
            cost,
            source_weights: uniform(m)?,
            target_weights: uniform(n)?,
            mass: 1.0,
            kind: Exact,
        })
    }
}

impl<'a, K: Balanced> Problem<'a, K> {
    /// The same cost and weights, with no regularisation.
    pub fn exact(&self) -> Problem<'a> {
        self.with_kind(Exact)
    }
}
