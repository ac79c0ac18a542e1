#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod candidates;
mod dense;
mod lattice;
mod network;
mod partial;
mod potentials;
mod radius;
mod scaling;
mod shortcut;
mod skinny;
mod solver;
mod tree;
mod units;

pub use ot_core::{self, Error, Result, ndarray};
pub use partial::PartialSimplex;
#[doc(hidden)]
pub use shortcut::Shortcut;
pub use solver::Simplex;

/// The solver, and the names needed to use it.
pub mod prelude {
    pub use ot_core::prelude::*;

    pub use crate::Simplex;
}
