#![doc = include_str!("../README.md")]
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

    pub use crate::{AccSinkhorn, Greenkhorn, Sinkhorn, StochasticSinkhorn};
}
