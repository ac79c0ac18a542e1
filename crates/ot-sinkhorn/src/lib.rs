//! Entropic optimal transport by Sinkhorn's method and its acceleration (Xu and Chen, 2026).
//!
//! [`AccSinkhorn`] is the one to use; [`Sinkhorn`] is its baseline. [`Greenkhorn`] and
//! [`StochasticSinkhorn`] scale one row or column at a time, and are here for comparison. All are
//! stable at any ε, and return a plan that is implicit in the potentials.
//!
//! ```
//! use ot_sinkhorn::ndarray::array;
//! use ot_sinkhorn::prelude::*;
//!
//! let (x, y) = (array![[0.0], [1.0]], array![[0.5], [1.5]]);
//! let problem = Problem::uniform(Cost::points(&x, &y, Metric::SquaredEuclidean)?)?;
//! let solution = AccSinkhorn::new().solve(&problem.entropic(0.01)?)?;
//! assert!(solution.is_converged());
//!
//! let moved = solution.plan().barycentric_map(&y)?;
//! assert!((moved[[0, 0]] - 0.5_f64).abs() < 1e-4);
//! # Ok::<(), ot_sinkhorn::Error>(())
//! ```
//!
//! Default settings, iteration counts and the last bits of results may change between releases.

#![forbid(unsafe_code)]

mod coordinate;
mod descent;
mod dual;
mod momentum;
mod newton;
mod schedule;
mod solvers;

pub use coordinate::{Greenkhorn, Probability, StochasticSinkhorn};
pub use ot_core::{self, Error, Result, ndarray};
pub use solvers::{AccSinkhorn, Sinkhorn};

/// The solvers, and the names needed to use them.
pub mod prelude {
    pub use ot_core::prelude::*;

    pub use crate::{AccSinkhorn, Greenkhorn, Probability, Sinkhorn, StochasticSinkhorn};
}
