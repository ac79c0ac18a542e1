//! Reads numeric arrays as people save them.
#![forbid(unsafe_code)]

mod error;
mod limit;
mod matrix;
mod read;

pub use error::{Error, ErrorKind, Result, Setting};
pub use matrix::{Matrix, Sparse};
pub use ndarray;
pub use read::{Presence, Reader};
