#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod auction;
mod paths;
mod proof;
mod rows;
mod solver;

pub use ot_core::{self, Error, Result, ndarray};
pub use solver::Assignment;
