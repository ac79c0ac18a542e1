//! Exact optimal transport by Douglas–Rachford splitting (Mai, Lindbäck and Johansson, 2021).
//!
//! [`Drot`] returns a sparse, feasible plan with potentials that prove how near optimal it is.
//!
//! ```
//! use ot_drot::ndarray::array;
//! use ot_drot::prelude::*;
//!
//! let costs = array![[3.0, 1.0], [2.0, 5.0]];
//! let problem = Problem::new(Cost::dense(&costs)?, &[0.25, 0.75], &[0.5, 0.5])?;
//! let solution = Drot::new().tolerance(1e-6).solve(&problem)?;
//! assert!(solution.is_converged());
//! assert!((solution.cost() - 2.5).abs() < 1e-5);
//! # Ok::<(), ot_drot::Error>(())
//! ```
//!
//! Default settings, iteration counts and the last bits of results may change between releases.

#![forbid(unsafe_code)]

mod iterate;
mod judge;
mod penalty;
mod screening;
mod solver;
mod splitting;
mod start;

pub use iterate::Iterate;
pub use ot_core::{self, Error, Result, ndarray};
pub use solver::Drot;

/// The solver, and the names needed to use it.
pub mod prelude {
    pub use ot_core::prelude::*;

    pub use crate::Drot;
}
