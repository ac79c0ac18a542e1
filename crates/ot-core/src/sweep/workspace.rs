//! Resident m × n arrays, and the operations that non-linear losses are written in.

use std::any::Any;
use std::sync::Arc;

use ndarray::{ArcArray2, ArrayView2, CowArray, Ix2};

use super::SplitState;
use crate::numeric::SparseMatrix;
use crate::{Cost, Error, Result};

/// Holds arrays of one shape and precision on a device, and computes with them.
///
/// Only a gradient or a cost may hold +∞, which forbids a pair. An array, vector or factor that
/// does not fit the workspace is an error.
pub trait Workspace: Send + Sync {
    /// A new array of zeros.
    fn zeros(&self) -> Result<Array>;

    /// A copy or view of `array` on the host.
    fn read<'v>(&self, array: &'v Array) -> Result<CowArray<'v, f64, Ix2>>;

    /// The non-zero entries of `array`, by ascending column.
    fn nonzeros(&self, array: &Array) -> Result<SparseMatrix>;

    /// Visits each row of `array` in turn. By default that copies the whole array to the host.
    #[doc(hidden)]
    fn visit_rows(&self, array: &Array, visit: &mut dyn FnMut(&[f64])) -> Result<()> {
        self.read(array)?.rows().into_iter().for_each(|row| visit(&row.to_vec()));
        Ok(())
    }

    /// The row sums and the column sums of `array`.
    fn sums(&self, array: &Array) -> Result<(Vec<f64>, Vec<f64>)>;

    /// ⟨x, y⟩, where a zero of `x` counts as nothing even against +∞.
    fn dot(&self, x: &Array, y: &Array) -> Result<f64>;

    /// Updates `to` with `entries`.
    fn apply(&self, entries: &Entries, to: &mut Array, update: Update) -> Result<()>;

    /// The sandwich sweep X ↦ A X Bᵀ, for an m × m `left` A and an n × n `right` B.
    fn sandwich(&self, left: &Factor, right: &Factor) -> Result<Box<dyn Sandwich + '_>>;

    /// The sweep X ↦ (Σₖₗ |Aᵢₖ − Bⱼₗ|ᵖ Xₖₗ)ᵢⱼ, for an `exponent` 0 < p ≤ 16 and X ≥ 0.
    fn distortion(
        &self,
        left: ArrayView2<f64>,
        right: ArrayView2<f64>,
        exponent: f64,
    ) -> Result<Box<dyn Sandwich + '_>>;

    /// Runs the split sweep on `plan` as often as `request` says, each time followed by
    /// [`SplitState::update`].
    fn split(&self, request: &SplitSteps, plan: &mut Array, state: &mut SplitState) -> Result<()>;

    /// Sets `plan` to a few Sinkhorn steps on the kernel exp(−β G / σ), where G is the `gradient`
    /// less its `means`, σ its root mean square and β the `sharpness`. The steps start from the
    /// logarithms `scalings` of the columns, and update them.
    #[doc(hidden)]
    fn soften(&self, _request: &Soften, _plan: &mut Array, _scalings: &mut [f64]) -> Result<()> {
        Err(Error::unsupported("this back end does not anneal"))
    }

    /// Runs two tasks side by side. Both start after all earlier work and end before any later
    /// work, and neither touches an array that the other writes. Each calls the workspace only
    /// from the thread that it is run on.
    fn overlap(&self, first: Task, second: Task) -> Result<()> {
        first().and_then(|()| second())
    }
}

/// Work for one side of [`Workspace::overlap`].
pub type Task<'t> = &'t mut (dyn FnMut() -> Result<()> + Send);

/// A linear map of arrays, with its matrices resident.
pub trait Sandwich: Send {
    /// Updates `to` with the image of `x`.
    fn apply(&mut self, x: &Array, to: &mut Array, update: Update) -> Result<()>;
}

/// An array that only the [`Workspace`] that made it can look into.
#[derive(Debug)]
pub struct Array(Box<dyn Any + Send + Sync>);

impl Array {
    /// Wraps a back end's own type.
    pub fn new(held: impl Any + Send + Sync) -> Self {
        Self(Box::new(held))
    }

    /// The back end's own type.
    pub fn get<T: Any>(&self) -> Result<&T> {
        self.0.downcast_ref().ok_or_else(foreign)
    }

    /// The back end's own type, to write to.
    pub fn get_mut<T: Any>(&mut self) -> Result<&mut T> {
        self.0.downcast_mut().ok_or_else(foreign)
    }
}

fn foreign() -> Error {
    Error::unsupported("the array belongs to another workspace")
}

/// How a result goes into an array: multiplied by a weight, and in place of its entries or on top.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Update {
    /// The factor on the result.
    pub weight: f64,
    /// Whether the old entries are added. If not, they are never read.
    pub adds: bool,
}

impl Update {
    /// Replaces the entries by `weight` times the result.
    pub const fn set(weight: f64) -> Self {
        Self { weight, adds: false }
    }

    /// Adds `weight` times the result to the entries.
    pub const fn add(weight: f64) -> Self {
        Self { weight, adds: true }
    }

    /// The same update, for `factor` times the result.
    #[must_use]
    pub fn times(self, factor: f64) -> Self {
        Self { weight: self.weight * factor, ..self }
    }

    /// The update for each further term of the same result.
    #[must_use]
    pub fn then(self) -> Self {
        Self::add(self.weight)
    }
}

/// An m × n result that is defined entry by entry.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Entries<'r> {
    /// Those of a cost on the host.
    Cost(&'r Cost<'r>),
    /// Those listed, and zero elsewhere.
    Sparse(&'r SparseMatrix),
    /// uᵢ vⱼ.
    Outer(&'r [f64], &'r [f64]),
    /// uᵢ + vⱼ.
    Shifts(&'r [f64], &'r [f64]),
    /// Xᵢⱼ.
    Copy(&'r Array),
    /// |Xᵢⱼ|.
    Magnitude(&'r Array),
    /// ln max(Xᵢⱼ, floor), for a positive floor.
    Log(&'r Array, f64),
    /// Xᵢⱼ / Yᵢⱼ where Yᵢⱼ is above a positive floor, and zero elsewhere.
    Quotient(&'r Array, &'r Array, f64),
}

/// A square matrix on the host, in the form that is cheapest to multiply by. It is cheap to clone.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Factor {
    /// The identity.
    Identity,
    /// Every entry, in any layout.
    Dense(ArcArray2<f64>),
    /// The non-zero entries.
    Sparse(Arc<SparseMatrix>),
    /// U Vᵀ, for two arrays of one shape, with a few columns.
    LowRank(ArcArray2<f64>, ArcArray2<f64>),
}

impl Factor {
    /// The transpose.
    #[must_use]
    pub fn transposed(&self) -> Self {
        match self {
            Self::Identity => Self::Identity,
            Self::Dense(matrix) => Self::Dense(matrix.clone().reversed_axes()),
            Self::Sparse(matrix) => Self::Sparse(Arc::new(matrix.transposed())),
            Self::LowRank(u, v) => Self::LowRank(v.clone(), u.clone()),
        }
    }
}

/// Asks for X ← clip(X + φ1ᵀ + 1ψᵀ − ρ (G − u1ᵀ − 1vᵀ)) to [0, ceiling], with φ, ψ and ρ from a
/// [`SplitState`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SplitSteps<'r> {
    /// The gradient G.
    pub gradient: &'r Array,
    /// u and v, which centre G without a pass over it.
    pub means: (&'r [f64], &'r [f64]),
    /// The upper end of the clip.
    pub ceiling: f64,
    /// The number of iterations, at least one.
    pub steps: usize,
}

impl<'r> SplitSteps<'r> {
    /// Bundles the request.
    pub fn new(
        gradient: &'r Array,
        means: (&'r [f64], &'r [f64]),
        ceiling: f64,
        steps: usize,
    ) -> Self {
        Self { gradient, means, ceiling, steps }
    }
}

/// See [`Workspace::soften`]. The gradient is finite.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, clippy::exhaustive_structs)]
pub struct Soften<'r> {
    pub gradient: &'r Array,
    pub means: (&'r [f64], &'r [f64]),
    pub weights: (&'r [f64], &'r [f64]),
    pub sharpness: f64,
}
