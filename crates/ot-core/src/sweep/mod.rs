//! The passes over an m × n array in which solvers spend their time, as traits for a back end.
//!
//! A [`Backend`] loads a cost once. The resulting [`Sweeps`], and the sweeps made from it, own
//! every m × n array, so a device keeps them resident. Only `f64` vectors and short lists of pairs
//! cross the boundary. Each sweep works on blocks of rows whose column results add up, so the
//! blocks may as well lie on several devices.
//!
//! Requests come from solvers, not from users: their vectors must have the lengths of the cost's
//! sides and be finite unless a field says otherwise. The CPU and GPU back ends refuse a wrong size
//! or index with [`Error::Shape`], and take values on trust.

#[doc(hidden)]
pub mod check;
mod descent;
mod price;
mod softmin;
mod split;
pub(crate) mod workspace;

use std::fmt::Debug;
use std::ops::Range;

pub use descent::Descent;
pub use price::{Price, Prices};
#[doc(hidden)]
pub use softmin::Response;
pub use softmin::{Softmin, SoftminSweep, Softmins};
pub use split::{SplitMeasures, SplitStart, SplitState, SplitSweep};
pub use workspace::{Array, Entries, Factor, Sandwich, SplitSteps, Task, Update, Workspace};

pub use crate::cost::{Layout, Points};
pub use crate::kinds::nonlinear::loss::ResidentLoss;
use crate::run::budget::Budget;
use crate::{Cost, Error, Precision, Result};

/// A device that sweeps run on.
pub trait Backend: Debug + Send + Sync {
    /// Makes `cost` ready for sweeps, which take their large arrays from `budget`.
    fn load<'a>(&self, cost: &Cost<'a>, budget: &Budget) -> Result<Box<dyn Sweeps + 'a>>;

    /// The same, for a solver that sweeps a kernel, and so reads the cost itself only a few times.
    #[doc(hidden)]
    fn load_for_kernel<'a>(
        &self,
        cost: &Cost<'a>,
        budget: &Budget,
    ) -> Result<Box<dyn Sweeps + 'a>> {
        self.load(cost, budget)
    }

    /// The rows of the plan whose row i is the softmax of `(offsets[j] − Cᵢⱼ) / epsilon` over j.
    /// There must be an offset for each column, and it may be −∞.
    fn softmax_rows<'a>(
        &self,
        cost: &Cost<'a>,
        offsets: Vec<f64>,
        epsilon: f64,
    ) -> Box<dyn PlanRows + 'a>;

    /// Whether the sweeps run away from the host, so that a solver should leave all its work on
    /// m × n arrays to them.
    fn is_device(&self) -> bool {
        false
    }

    /// Room for the arrays of a non-linear problem, which are taken from `budget`.
    fn workspace(
        &self,
        shape: (usize, usize),
        precision: Precision,
        budget: &Budget,
    ) -> Result<Box<dyn Workspace>> {
        let _ = (shape, precision, budget);
        Err(Error::unsupported(format!("{self:?} cannot solve non-linear problems")))
    }
}

/// A cost that is resident on a device.
pub trait Sweeps: Send + Sync {
    /// The price sweep, in `f64`: minⱼ (Cᵢⱼ − gⱼ) for each row, and the pairs near it.
    fn price(&self, request: &Price) -> Result<Prices>;

    /// The price sweep of the transposed cost: minᵢ (Cᵢⱼ − fᵢ) for each column.
    fn column_minima(&self, row_potentials: &[f64]) -> Result<Vec<f64>>;

    /// The softmin of the transposed cost, in `f64`: −ε log Σᵢ aᵢ exp((fᵢ − Cᵢⱼ) / ε) for each column.
    fn column_softmins(&self, row_potentials: &[f64], a: &[f64], epsilon: f64) -> Result<Vec<f64>>;

    /// A split sweep, which holds one dense m × n array.
    fn split(&self, start: &SplitStart) -> Result<Box<dyn SplitSweep + '_>>;

    /// A softmin sweep between positive weights `a` and `b`.
    fn softmin(&self, a: &[f64], b: &[f64]) -> Result<Box<dyn SoftminSweep + '_>>;
}

/// Receives a row's index, and the columns and values of its entries.
pub type RowVisitor<'v> = dyn FnMut(usize, &[u32], &[f64]) + 'v;

/// A plan that is computed row by row whenever it is used.
pub trait PlanRows: Send + Sync {
    /// Visits each row in order, with its columns ascending. Its values sum to one, unless it has
    /// none; zeros may be left out.
    fn visit(&self, rows: Range<usize>, visit: &mut RowVisitor);

    /// What [`Backend::softmax_rows`] made these rows from.
    #[doc(hidden)]
    fn softmax(&self) -> Option<(&Cost<'_>, &[f64], f64)> {
        None
    }
}
