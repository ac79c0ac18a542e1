//! Transport with any penalties in place of the marginal constraints, and with or without entropy.

pub(crate) mod gap;
pub(crate) mod prepare;
pub(crate) mod rule;
pub(crate) mod scaling;

use ndarray::AsArray;

use crate::{Cost, Entropic, Error, Exact, Penalty, Problem, Real, Result};

/// The kind of a problem that minimises ⟨C, P⟩, plus a [`Penalty`] for row sums that differ from a
/// and another for column sums that differ from b. Its plan is sparse.
///
/// A `Penalized<Entropic>` one adds ε KL(P | a ⊗ b). That is [`Unbalanced`](crate::Unbalanced)
/// transport, but for any penalty; with KL and χ² alone, that kind has more and faster solvers.
#[derive(Clone, Debug)]
pub struct Penalized<R = Exact> {
    pub(crate) penalties: (Penalty, Penalty),
    pub(crate) regularizer: R,
}

impl<'a> Problem<'a, Penalized> {
    /// Unbalanced transport with no entropic term, between weights of any two masses, with the
    /// source's and the target's penalty. At most one may be exact.
    ///
    /// ```
    /// # use ot_core::{ndarray::array, prelude::*};
    /// let cost = Cost::owned(array![[0.0, 2.0], [2.0, 0.0]])?;
    /// let tv = Penalty::total_variation(0.5);
    /// let problem = Problem::penalized(cost, &[0.2, 0.8], &[2.0, 1.0], (tv, tv))?;
    /// assert_eq!(problem.with_entropy(0.01)?.epsilon(), 0.01);
    /// # Ok::<(), ot_core::Error>(())
    /// ```
    pub fn penalized<'w, T: Real>(
        cost: Cost<'a>,
        source_weights: impl AsArray<'w, T>,
        target_weights: impl AsArray<'w, T>,
        penalties: (Penalty, Penalty),
    ) -> Result<Self> {
        if penalties == (Penalty::Exact, Penalty::Exact) {
            let expected = "finite on one side at least; `Problem::new` keeps both sides exact";
            return Err(Error::parameter("the penalty weight ρ", f64::INFINITY, expected));
        }
        check(penalties, None)?;
        let kind = Penalized { penalties, regularizer: Exact };
        Self::checked(cost, (source_weights.into(), target_weights.into()), kind, false)
    }

    /// The same problem, plus `epsilon` KL(P | a ⊗ b).
    pub fn with_entropy(&self, epsilon: f64) -> Result<Problem<'a, Penalized<Entropic>>> {
        let (regularizer, penalties) = (Entropic::new(epsilon)?, self.kind.penalties);
        check(penalties, Some(epsilon))?;
        Ok(self.with_kind(Penalized { penalties, regularizer }))
    }
}

impl Problem<'_, Penalized<Entropic>> {
    /// The weight ε of the entropic term, in units of cost.
    pub fn epsilon(&self) -> f64 {
        self.kind.regularizer.epsilon
    }
}

impl<R> Problem<'_, Penalized<R>> {
    /// The source's penalty, and the target's.
    pub fn marginal_penalties(&self) -> (Penalty, Penalty) {
        self.kind.penalties
    }
}

pub(crate) fn check((source, target): (Penalty, Penalty), epsilon: Option<f64>) -> Result<()> {
    source.check("the source's penalty weight ρ", epsilon.unwrap_or(source.rho()))?;
    target.check("the target's penalty weight ρ", epsilon.unwrap_or(target.rho()))
}
