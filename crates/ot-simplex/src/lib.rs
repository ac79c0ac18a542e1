//! Exact optimal transport by the network simplex method, on a growing set of candidate pairs.
//!
//! [`Simplex`] returns a vertex of the transport polytope, with potentials that prove it optimal to
//! rounding error. It is fastest from a warm start, which `ot-solve` provides.
//!
//! ```
//! use ot_simplex::ndarray::array;
//! use ot_simplex::prelude::*;
//!
//! let costs = array![[3.0, 1.0], [2.0, 5.0]];
//! let problem = Problem::new(Cost::dense(&costs)?, &[0.25, 0.75], &[0.5, 0.5])?;
//! let solution = Simplex::new().solve(&problem)?;
//! assert_eq!(solution.plan().to_dense()?, array![[0.0, 0.25], [0.5, 0.25]]);
//! assert_eq!(solution.cost(), 2.5);
//! # Ok::<(), ot_simplex::Error>(())
//! ```
//!
//! Default settings, iteration counts and the last bits of results may change between releases.

#![forbid(unsafe_code)]

mod candidates;
mod network;
mod potentials;
mod radius;
mod solver;
mod tree;
mod units;

pub use ot_core::{self, Error, Result, ndarray};
pub use solver::Simplex;

/// The solver, and the names needed to use it.
pub mod prelude {
    pub use ot_core::prelude::*;

    pub use crate::Simplex;
}
