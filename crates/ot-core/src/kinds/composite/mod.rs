//! Non-linear problems with an entropic term, or with relaxed marginals, or both.

pub(crate) mod check;
pub(crate) mod tangent;

use ndarray::{ArrayView1, AsArray};

use super::penalized;
use crate::{Entropic, Error, Nonlinear, Penalty, Precision, Problem, Real, Result};

/// The kind of a problem that minimises the objective of a [`Nonlinear`] one plus convex terms. It
/// states entropic, partial, unbalanced and semi-relaxed Gromov–Wasserstein, fused or not.
///
/// Start from [`Problem::composite`], and chain the terms.
#[derive(Clone, Debug)]
pub struct Composite<'l> {
    smooth: Nonlinear<'l>,
    /// Zero if there is no entropic term.
    epsilon: f64,
    is_entropy_of_product: bool,
    marginals: Marginals,
}

/// What is asked of a plan's row and column sums.
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
#[allow(missing_docs, clippy::exhaustive_enums)]
pub enum Marginals {
    Exact,
    /// The mass to move, and whether it was given.
    Partial(f64, bool),
    /// The two weights ρ, of which one may be +∞.
    Penalized([f64; 2]),
    FreeTarget,
}

impl<'a, 'l> Problem<'a, Nonlinear<'l>> {
    /// The same problem, ready to take more terms.
    pub fn composite(&self) -> Problem<'a, Composite<'l>> {
        let (smooth, marginals) = (self.kind.clone(), Marginals::Exact);
        self.with_kind(Composite { smooth, epsilon: 0.0, is_entropy_of_product: false, marginals })
    }
}

impl<'a, 'l> Problem<'a, Composite<'l>> {
    /// Adds `epsilon` KL(P | a ⊗ b). Its plan is dense.
    pub fn with_entropy(mut self, epsilon: f64) -> Result<Self> {
        (self.kind.epsilon, self.kind.is_entropy_of_product) =
            (Entropic::new(epsilon)?.epsilon, false);
        Ok(self)
    }

    /// Adds `epsilon` KL(P ⊗ P | (a ⊗ b) ⊗ (a ⊗ b)) instead, as POT's fused unbalanced form does.
    pub fn with_product_entropy(self, epsilon: f64) -> Result<Self> {
        let mut problem = self.with_entropy(epsilon)?;
        problem.kind.is_entropy_of_product = true;
        Ok(problem)
    }

    /// Moves only `mass` between these weights, as [`Problem::partial`] does.
    pub fn with_partial_mass<'w, T: Real>(
        self,
        source_weights: impl AsArray<'w, T>,
        target_weights: impl AsArray<'w, T>,
        mass: Option<f64>,
    ) -> Result<Self> {
        let mut problem = self.between(source_weights.into(), target_weights.into(), false)?;
        problem.kind.marginals = Marginals::Partial(problem.checked_mass(mass)?, mass.is_some());
        Ok(problem)
    }

    /// Replaces the two constraints by ρ₁ KL(P1 ⊗ P1 | a ⊗ a) + ρ₂ KL(Pᵀ1 ⊗ Pᵀ1 | b ⊗ b), for these
    /// weights. A ρ of +∞ keeps its side exact.
    pub fn with_product_penalties<'w, T: Real>(
        self,
        source_weights: impl AsArray<'w, T>,
        target_weights: impl AsArray<'w, T>,
        rho: (f64, f64),
    ) -> Result<Self> {
        penalized::check((Penalty::kl(rho.0), Penalty::kl(rho.1)), None)?;
        let is_exact = rho == (f64::INFINITY, f64::INFINITY);
        let mut problem = self.between(source_weights.into(), target_weights.into(), is_exact)?;
        problem.kind.marginals =
            if is_exact { Marginals::Exact } else { Marginals::Penalized(rho.into()) };
        Ok(problem)
    }

    /// Keeps only the source's marginal. The target weights then count only in an entropic term.
    #[must_use]
    #[doc(alias = "semi_relaxed")]
    pub fn with_free_target(mut self) -> Self {
        self.kind.marginals = Marginals::FreeTarget;
        self
    }

    fn between<T: Real>(
        self,
        a: ArrayView1<T>,
        b: ArrayView1<T>,
        is_balanced: bool,
    ) -> Result<Self> {
        if (a.len(), b.len()) != self.cost.shape() {
            let ((m, n), rows, columns) = (self.cost.shape(), a.len(), b.len());
            let message = format!("there are {m} and {n} points, but {rows} and {columns} weights");
            return Err(Error::shape(message));
        }
        Self::checked(self.cost, (a.view(), b.view()), self.kind, is_balanced)
    }

    /// The smooth part, whose masses may differ.
    #[doc(hidden)]
    pub fn smooth(&self) -> Problem<'a, Nonlinear<'l>> {
        self.with_kind(self.kind.smooth.clone())
    }

    /// The same convex terms, with another smooth part and its weights.
    #[doc(hidden)]
    pub fn with_smooth<'b, 'm>(
        &self,
        other: &Problem<'b, Nonlinear<'m>>,
    ) -> Problem<'b, Composite<'m>> {
        let Composite { epsilon, is_entropy_of_product, marginals, .. } = self.kind;
        let smooth = other.kind.clone();
        other.with_kind(Composite { smooth, epsilon, is_entropy_of_product, marginals })
    }

    /// ε, whether it weighs the entropy of P ⊗ P, and the marginals.
    #[doc(hidden)]
    pub fn terms(&self) -> (f64, bool, Marginals) {
        (self.kind.epsilon, self.kind.is_entropy_of_product, self.kind.marginals)
    }

    /// The same problem in single precision.
    #[doc(hidden)]
    #[must_use]
    pub fn in_single(&self) -> Self {
        Self { cost: self.cost.clone().with_precision(Precision::Single), ..self.clone() }
    }
}
