//! Entropic transport with penalties in place of the marginal constraints.

pub(crate) mod check;
pub(crate) mod penalty;
mod prepare;
pub(crate) mod semi_dual;

use ndarray::AsArray;

use crate::{Cost, Error, Penalty, Problem, Real, Result};

/// The kind of a problem that minimises ⟨C, P⟩ + ε KL(P | a ⊗ b), plus a [`Penalty`] for row sums
/// that differ from a and another for column sums that differ from b.
#[derive(Clone, Debug)]
pub struct Unbalanced {
    epsilon: f64,
    penalties: (Penalty, Penalty),
}

impl<'a> Problem<'a, Unbalanced> {
    /// Unbalanced transport between weights of any two masses, with the entropic weight `epsilon`
    /// and the source's and the target's penalty. If both are exact, the masses must be equal.
    ///
    /// ```
    /// # use ot_core::{ndarray::array, prelude::*};
    /// let cost = Cost::owned(array![[0.0, 2.0], [2.0, 0.0]])?;
    /// let penalties = (Penalty::Exact, Penalty::kl(10.0));
    /// let problem = Problem::unbalanced(cost, &[0.2, 0.8], &[2.0, 1.0], 0.02, penalties)?;
    /// assert_eq!(problem.penalties().1.rho(), 10.0);
    /// # Ok::<(), ot_core::Error>(())
    /// ```
    pub fn unbalanced<'w, T: Real>(
        cost: Cost<'a>,
        source_weights: impl AsArray<'w, T>,
        target_weights: impl AsArray<'w, T>,
        epsilon: f64,
        penalties: (Penalty, Penalty),
    ) -> Result<Self> {
        let kind = Unbalanced::new(epsilon, penalties)?;
        let is_balanced = penalties == (Penalty::Exact, Penalty::Exact);
        Self::checked(cost, (source_weights.into(), target_weights.into()), kind, is_balanced)
    }

    /// The weight ε of the entropic term, in units of cost.
    pub fn epsilon(&self) -> f64 {
        self.kind.epsilon
    }

    /// The source's penalty, and the target's.
    pub fn penalties(&self) -> (Penalty, Penalty) {
        self.kind.penalties
    }
}

impl Unbalanced {
    pub(crate) fn new(epsilon: f64, penalties: (Penalty, Penalty)) -> Result<Self> {
        let epsilon = Error::check_positive("the entropic weight ε", epsilon)?;
        if penalties.0.is_norm() || penalties.1.is_norm() {
            return Err(Error::unsupported(
                "an L2 or total-variation penalty needs a problem made by `Problem::penalized`",
            ));
        }
        penalties.0.check("the source's penalty weight ρ", epsilon)?;
        penalties.1.check("the target's penalty weight ρ", epsilon)?;
        Ok(Self { epsilon, penalties })
    }
}
