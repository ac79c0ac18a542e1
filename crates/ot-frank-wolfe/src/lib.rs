#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod active_set;
mod solver;
mod step;

pub use ot_core::{self, Error, Result, ndarray};
pub use solver::ConditionalGradient;
