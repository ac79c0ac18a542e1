#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod error;
mod limit;
mod matrix;
mod read;
mod write;

pub use error::{Error, ErrorKind, Result, Setting};
pub use matrix::{Matrix, Sparse};
pub use ndarray;
pub use read::{Presence, Reader};
pub use write::{Format, Output};
