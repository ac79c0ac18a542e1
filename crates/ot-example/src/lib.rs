#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod solver;

pub use ot_core::{self, Error, Result, ndarray};
pub use solver::Example;

/// The solver, and the names needed to use it.
pub mod prelude {
    pub use ot_core::prelude::*;

    pub use crate::Example;
}
