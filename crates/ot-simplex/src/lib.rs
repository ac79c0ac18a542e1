#![doc = include_str!("../README.md")]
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
