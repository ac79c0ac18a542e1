//! The problems that the method takes: section 2.2 of the paper.

use ot_core::Result;

/// The norm in which the dual is smooth, and in which the proximal step is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Norm {
    /// ‖·‖∞, which gives PDASMD and its Õ(n²/ε) bound. Every coordinate moves equally far.
    Sup,
    /// ‖·‖₂, which gives PDASGD. Its bound is √n times worse, but it is usually the faster.
    Euclidean,
}

/// The dual φ(λ) = (1/m) Σᵢ φᵢ(λ) of minimising a strongly convex f(x) subject to Ax = b, where
/// each term φᵢ is convex and Lᵢ-smooth.
///
/// [`Descent`](crate::Descent) minimises it, and has an example.
pub trait FiniteSumDual {
    /// The length of x.
    fn primal_len(&self) -> usize;

    /// The constants L₁ … Lₘ in `norm`.
    fn smoothness(&self, norm: Norm) -> Vec<f64>;

    /// Writes ∇φ(λ).
    fn gradient(&mut self, lambda: &[f64], gradient: &mut [f64]) -> Result<()>;

    /// Writes the mean of (L̄/Lᵢ) ∇φᵢ(λ) over the terms in `batch`, where L̄ is the mean of all the
    /// Lᵢ. Terms may repeat, and are independent, so they may be evaluated in parallel.
    fn batch_gradient(
        &mut self,
        lambda: &[f64],
        batch: &[usize],
        gradient: &mut [f64],
    ) -> Result<()>;

    /// Adds `weight` · x(λ) to `sum`, where x(λ) is the x that attains the value φ(λ).
    fn add_primal(&mut self, lambda: &[f64], weight: f64, sum: &mut [f64]) -> Result<()>;
}
