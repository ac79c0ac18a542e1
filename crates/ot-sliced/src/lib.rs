#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod line;

pub use line::Sorting;
pub use ot_core::{self, Error, Result, ndarray};
