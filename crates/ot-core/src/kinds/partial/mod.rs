//! Partial transport: a given mass, with both marginals as upper bounds.

pub(crate) mod border;
mod prepare;

use ndarray::AsArray;

use crate::numeric::accurate_sum;
use crate::problem::MASS_TOLERANCE;
use crate::{Cost, Entropic, Error, Exact, Problem, Real, Result};

/// The kind of a problem that minimises ⟨C, P⟩ over plans of one mass with P1 ≤ a and Pᵀ1 ≤ b. A
/// `Partial<Entropic>` one adds ε KL(P | a ⊗ b).
///
/// Its potentials have g ≤ 0 and f ≤ λ, where λ, the largest f, is what moving more would cost for
/// each unit. A point that keeps some of its mass is at that bound.
#[derive(Clone, Debug)]
pub struct Partial<R = Exact> {
    /// The mass, unless it is all that there is.
    mass: Option<f64>,
    regularizer: R,
}

impl<'a> Problem<'a, Partial> {
    /// Moves only `mass`, or with `None` as much as possible: the smaller of the two masses.
    ///
    /// Between weights that are all 1, the latter is a rectangular assignment.
    ///
    /// ```
    /// # use ot_core::{ndarray::array, prelude::*};
    /// let km = Cost::owned(array![[12.0, 30.0], [25.0, 8.0]])?;
    /// let (stock, demand) = ([250.0, 400.0], [300.0, 160.0]);
    /// assert_eq!(Problem::partial(km, &stock, &demand, None)?.moved_mass(), 460.0);
    /// # Ok::<(), ot_core::Error>(())
    /// ```
    pub fn partial<'w, T: Real>(
        cost: Cost<'a>,
        source_weights: impl AsArray<'w, T>,
        target_weights: impl AsArray<'w, T>,
        mass: Option<f64>,
    ) -> Result<Self> {
        let weights = (source_weights.into(), target_weights.into());
        let problem = Self::checked(cost, weights, Partial { mass, regularizer: Exact }, false)?;
        problem.checked_mass(mass)?;
        Ok(problem)
    }

    /// The same problem, plus `epsilon` KL(P | a ⊗ b).
    pub fn with_entropy(&self, epsilon: f64) -> Result<Problem<'a, Partial<Entropic>>> {
        Ok(self.with_kind(Partial { mass: self.kind.mass, regularizer: Entropic::new(epsilon)? }))
    }
}

impl Problem<'_, Partial<Entropic>> {
    /// The weight ε of the entropic term, in units of cost.
    pub fn epsilon(&self) -> f64 {
        self.kind.regularizer.epsilon
    }
}

impl<R> Problem<'_, Partial<R>> {
    /// The mass of a plan.
    pub fn moved_mass(&self) -> f64 {
        self.kind.mass.unwrap_or(f64::INFINITY).min(self.smaller_mass())
    }

    /// Whether that mass was given, and so does not follow the weights.
    #[doc(hidden)]
    pub fn has_fixed_mass(&self) -> bool {
        self.kind.mass.is_some()
    }
}

impl<K> Problem<'_, K> {
    fn smaller_mass(&self) -> f64 {
        self.mass.min(accurate_sum(self.target_weights.iter().copied()))
    }

    /// The mass that a partial problem between these weights would move, if they have that much.
    pub(crate) fn checked_mass(&self, mass: Option<f64>) -> Result<f64> {
        let most = self.smaller_mass();
        let mass = Error::check_positive("the mass to move", mass.unwrap_or(most))?;
        if mass > most * (1.0 + MASS_TOLERANCE) {
            let side = if most == self.mass { "source" } else { "target" };
            return Err(Error::Parameter {
                name: "the mass to move",
                value: format!("{mass:?}, where the {side} has {most:?}"),
                expected: "at most the smaller of the two masses",
            });
        }
        Ok(mass.min(most))
    }
}
