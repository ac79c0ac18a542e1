#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod anderson;
mod cholesky;
mod deconvolution;
mod direction;
mod dual;
mod entropic;
mod kernel;
mod methods;
mod newton;
mod projections;
mod support;

pub use entropic::{Barycenter, Barycenters};
pub use ot_core::{self, Error, Result, ndarray};
