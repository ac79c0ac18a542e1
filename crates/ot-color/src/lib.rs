#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod histogram;
mod lattice;
mod pixels;
mod transfer;

pub use ot_core::{self, Error, Result, ndarray};
pub use transfer::ColorTransfer;
