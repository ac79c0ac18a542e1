//! What is to be solved: a cost, two weight vectors, and whatever else defines the answer.

mod nonlinear;

use std::sync::Arc;

use ndarray::{ArrayView1, AsArray};
pub use nonlinear::Nonlinear;

use crate::internal::{accurate_sum, allocate};
use crate::{Cost, Error, Penalty, Real, Result, Side};

/// Masses that agree to this fraction differ only by rounding, as weights in `f32` or printed to
/// six digits do.
pub(crate) const MASS_TOLERANCE: f64 = 1.5e-6;

/// The kind of a problem that minimises ⟨C, P⟩.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exact;

/// The kind of a problem that minimises ⟨C, P⟩ + ε KL(P | a ⊗ b).
#[derive(Clone, Debug)]
pub struct Entropic {
    epsilon: f64,
}

/// The kind of a problem that minimises ⟨C, P⟩ + ε KL(P | a ⊗ b), plus a [`Penalty`] for row sums
/// that differ from a and another for column sums that differ from b.
#[derive(Clone, Debug)]
pub struct Unbalanced {
    epsilon: f64,
    penalties: (Penalty, Penalty),
}

/// The kinds of problem whose two masses are equal. Only those convert into one another.
///
/// ```compile_fail
/// # use ot_core::{Problem, Unbalanced};
/// fn balance(problem: Problem<Unbalanced>) -> Problem { problem.exact() }
/// ```
pub trait Balanced: sealed::Sealed {}

mod sealed {
    pub trait Sealed {}

    impl Sealed for super::Exact {}
    impl Sealed for super::Entropic {}
}
impl Balanced for Exact {}
impl Balanced for Entropic {}

/// A transport problem of kind `K`, over plans P ≥ 0. Unless it is [`Unbalanced`], their row sums
/// are a and their column sums b.
///
/// It is checked when it is made, and is cheap to clone.
#[derive(Clone, Debug)]
pub struct Problem<'a, K = Exact> {
    cost: Cost<'a>,
    source_weights: Arc<[f64]>,
    target_weights: Arc<[f64]>,
    mass: f64,
    kind: K,
}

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
    fn new(epsilon: f64, penalties: (Penalty, Penalty)) -> Result<Self> {
        let epsilon = Error::check_positive("the entropic weight ε", epsilon)?;
        penalties.0.check("the source's penalty weight ρ", epsilon)?;
        penalties.1.check("the target's penalty weight ρ", epsilon)?;
        Ok(Self { epsilon, penalties })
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

impl<'a, K: Balanced> Problem<'a, K> {
    /// The same cost and weights, regularised with weight `epsilon` in units of cost.
    pub fn entropic(&self, epsilon: f64) -> Result<Problem<'a, Entropic>> {
        let epsilon = Error::check_positive("the entropic weight ε", epsilon)?;
        Ok(self.with_kind(Entropic { epsilon }))
    }

    /// The same cost and weights, with no regularisation.
    pub fn exact(&self) -> Problem<'a> {
        self.with_kind(Exact)
    }
}

impl<'a, K> Problem<'a, K> {
    fn checked<T: Real>(
        cost: Cost<'a>,
        (a, b): (ArrayView1<T>, ArrayView1<T>),
        kind: K,
        is_balanced: bool,
    ) -> Result<Self> {
        check_lengths(cost.shape(), (a.len(), b.len()))?;
        let (a, source_mass) = weights(a, Side::Source)?;
        let (b, target_mass) = weights(b, Side::Target)?;
        if is_balanced && (source_mass - target_mass).abs() > MASS_TOLERANCE * source_mass {
            return Err(Error::Unbalanced { source_mass, target_mass });
        }
        let ratio = if is_balanced { source_mass / target_mass } else { 1.0 };
        let target_weights = b.iter().map(|weight| weight * ratio).collect();
        Ok(Self { cost, source_weights: a.into(), target_weights, mass: source_mass, kind })
    }

    fn with_kind<L>(&self, kind: L) -> Problem<'a, L> {
        Problem {
            cost: self.cost.clone(),
            source_weights: self.source_weights.clone(),
            target_weights: self.target_weights.clone(),
            mass: self.mass,
            kind,
        }
    }

    /// The cost C.
    pub fn cost(&self) -> &Cost<'a> {
        &self.cost
    }

    /// The source weights a.
    pub fn source_weights(&self) -> &[f64] {
        &self.source_weights
    }

    /// The target weights b.
    pub fn target_weights(&self) -> &[f64] {
        &self.target_weights
    }

    /// The sum of the source weights.
    pub fn mass(&self) -> f64 {
        self.mass
    }
}

pub(crate) fn check_lengths(
    (m, n): (usize, usize),
    (sources, targets): (usize, usize),
) -> Result<()> {
    if (m, n) == (sources, targets) {
        return Ok(());
    }
    let hint = match (m, n) == (targets, sources) {
        true => "; transpose the cost or swap the weights",
        false => "",
    };
    Err(Error::shape(format!(
        "the cost is {m} × {n}, but there are {sources} source and {targets} target weights{hint}"
    )))
}

/// Checks one measure, and returns it with its mass.
fn weights<T: Real>(weights: ArrayView1<T>, side: Side) -> Result<(Vec<f64>, f64)> {
    let weights: Vec<f64> = weights.iter().map(|weight| weight.widen()).collect();
    if let Some(index) = weights.iter().position(|weight| !(0.0..f64::INFINITY).contains(weight)) {
        return Err(Error::Weight { side, index, value: weights[index] });
    }
    let mass = accurate_sum(weights.iter().copied());
    if !mass.is_normal() {
        return Err(Error::Mass { side, mass });
    }
    Ok((weights, mass))
}
