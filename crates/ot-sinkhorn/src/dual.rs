//! The semi-dual objective, as the methods see it.
//!
//! With f the soft c-transform of g, J(g) = −⟨a, f⟩ − ⟨b, g⟩ is convex. Its gradient is Pᵀ1 − b,
//! whose L1 norm is the marginal error.

use ot_core::internal::{dot, l1_distance};
use ot_core::sweep::Softmins;

/// J at one point, from one softmin sweep.
pub(crate) struct Evaluation<'e> {
    pub(crate) g: &'e [f64],
    pub(crate) sums: &'e Softmins,
    pub(crate) a: &'e [f64],
    pub(crate) b: &'e [f64],
    pub(crate) epsilon: f64,
    /// How far truncation and rounding may have moved the value.
    pub(crate) uncertainty: f64,
}

impl Evaluation<'_> {
    pub(crate) fn value(&self) -> f64 {
        -dot(self.a, &self.sums.row_potentials) - dot(self.b, self.g)
    }

    pub(crate) fn gradient(&self) -> impl Iterator<Item = f64> {
        self.sums.column_sums.iter().zip(self.b).map(|(sum, b)| sum - b)
    }

    pub(crate) fn error(&self) -> f64 {
        l1_distance(&self.sums.column_sums, self.b)
    }

    /// The point that one Sinkhorn step leads to.
    pub(crate) fn sinkhorn_step(&self) -> &[f64] {
        &self.sums.next_column_potentials
    }
}
