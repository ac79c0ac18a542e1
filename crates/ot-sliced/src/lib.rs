#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod circle;
mod listing;
mod order;
mod proof;
mod sliced;
mod solver;
mod sort;
mod staircase;

pub use ot_core::{self, Error, Result, ndarray};
pub use sliced::{Sliced, SlicedDistance};
pub use solver::Sorting;
