#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod active_set;
mod descent;
mod generalized;
mod line_search;
mod race;
mod runner;
mod solver;
mod step;

#[doc(hidden)]
pub use descent::TangentSolver;
#[doc(hidden)]
pub use generalized::{generalized, has_rough_steps};
pub use ot_core::{self, Error, Result, ndarray};
#[doc(hidden)]
pub use race::{Winner, challenge, race};
pub use solver::ConditionalGradient;
