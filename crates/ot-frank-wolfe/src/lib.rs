#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod active_set;
mod race;
mod solver;
mod step;

pub use ot_core::{self, Error, Result, ndarray};
#[doc(hidden)]
pub use race::Race;
pub use solver::ConditionalGradient;
