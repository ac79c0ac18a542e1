#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod anderson;
mod entropic;
mod projections;

pub use entropic::{Barycenter, Barycenters};
pub use ot_core::{self, Error, Result, ndarray};
