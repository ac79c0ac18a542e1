#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod arcs;
mod dual;
mod laplacian;
mod rounds;
mod solver;

pub use ot_core::{self, Error, Result, ndarray};
pub use solver::SemismoothNewton;
