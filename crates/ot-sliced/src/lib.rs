#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod listing;
mod order;
mod proof;
mod solver;
mod sort;
mod staircase;

pub use ot_core::{self, Error, Result, ndarray};
pub use solver::Sorting;
