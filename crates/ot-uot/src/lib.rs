#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod guarded;
mod paper;
mod pasgd;
mod proximal;
mod shift;
mod sweeping;

pub use ot_core::{self, Error, Result, ndarray};
pub use pasgd::{Fit, Pasgd, Potential, SemiDiscrete, Stream};
pub use proximal::ProximalSinkhorn;
pub use sweeping::{Anag, Baseline, TiSinkhorn, UnbalancedSinkhorn};

/// The solvers, and the names needed to use them.
pub mod prelude {
    pub use ot_core::prelude::*;

    pub use crate::{Anag, Pasgd, SemiDiscrete, TiSinkhorn, UnbalancedSinkhorn};
}
