#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod descent;
mod hubs;
mod objective;
mod solver;

pub use ot_core::{self, Error, Result, ndarray};
pub use solver::AnnealedFactors;
