#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod gaussian;
mod linear;
mod transport;

pub use gaussian::Gaussian;
pub use ot_core::{self, Error, Result, ndarray};
pub use transport::GaussianTransport;
