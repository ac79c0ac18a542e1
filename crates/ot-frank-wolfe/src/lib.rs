#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod active_set;
mod race;
mod runner;
mod solver;
mod step;

pub use ot_core::{self, Error, Result, ndarray};
#[doc(hidden)]
pub use race::{Winner, race};
pub use solver::ConditionalGradient;
