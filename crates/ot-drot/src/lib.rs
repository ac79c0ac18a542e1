#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod bounds;
mod iterate;
mod method;
mod penalty;
mod quadratic;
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
