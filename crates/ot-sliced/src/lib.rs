#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod order;
mod proof;
mod solver;
mod staircase;

pub use ot_core::{self, Error, Result, ndarray};
pub use solver::Sorting;
