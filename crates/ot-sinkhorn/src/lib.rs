#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod coordinate;
mod method;
mod momentum;
mod newton;
mod solvers;
mod symmetric;

pub use coordinate::{Greenkhorn, Probability, StochasticSinkhorn};
pub use ot_core::{self, Error, Result, ndarray};
pub use solvers::{AccSinkhorn, Sinkhorn};
#[doc(hidden)]
pub use symmetric::symmetric_potentials;

/// The solvers, and the names needed to use them.
pub mod prelude {
    pub use ot_core::prelude::*;

    pub use crate::{AccSinkhorn, Greenkhorn, Sinkhorn, StochasticSinkhorn};
}
