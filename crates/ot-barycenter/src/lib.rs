#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod anderson;
mod cholesky;
mod deconvolution;
mod direction;
mod dual;
mod entropic;
mod exact;
mod free;
mod kernel;
mod methods;
mod newton;
mod projections;
mod shares;
mod support;

pub use entropic::{Barycenter, Barycenters};
pub use exact::ExactBarycenters;
pub use free::{FreeBarycenter, FreeBarycenters};
pub use ot_core::{self, Error, Result, ndarray};
