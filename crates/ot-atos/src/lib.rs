#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod controller;
mod cycles;
mod incumbent;
mod method;
mod outer_loop;
mod solver;
mod splitting;
mod start;
mod step;
mod stopping;
mod window;

pub use ot_core::{self, Error, Result, ndarray};
pub use solver::Atos;

/// The solver, and the names needed to use it.
pub mod prelude {
    pub use ot_core::prelude::*;

    pub use crate::Atos;
}
