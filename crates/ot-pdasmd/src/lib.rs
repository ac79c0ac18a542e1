#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod averaged;
mod descent;
mod dual;
mod epoch;
mod guarded;
mod solver;
mod transport;

pub use descent::Descent;
pub use dual::{FiniteSumDual, Norm};
pub use ot_core::{self, Error, Result, ndarray};
pub use solver::Pdasmd;

/// The solver, and the names needed to use it.
pub mod prelude {
    pub use ot_core::prelude::*;

    pub use crate::Pdasmd;
}
