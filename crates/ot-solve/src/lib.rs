#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod approximation;
mod auto;
mod batch;
mod cascade;
mod color;
mod divergence;
mod exact;
mod gradient;
mod nonlinear;
mod pairs;
mod registry;

pub use approximation::Approximation;
pub use auto::{Auto, solve};
pub use batch::Batch;
pub use color::ColorTransfer;
pub use divergence::{Divergence, SinkhornDivergence};
pub use gradient::{Differentiable, Gradients, point_gradients, weight_gradients};
pub use ot_assignment::Assignment;
pub use ot_atos::Atos;
pub use ot_barycenter::{Barycenter, Barycenters};
pub use ot_core::{self, Error, Result, ndarray};
pub use ot_drot::{Drot, Iterate};
pub use ot_frank_wolfe::ConditionalGradient;
pub use ot_pdasmd::{Norm, Pdasmd};
pub use ot_problems;
pub use ot_simplex::Simplex;
pub use ot_sinkhorn::{AccSinkhorn, Greenkhorn, Probability, Sinkhorn, StochasticSinkhorn};
pub use ot_sliced::Sorting;
pub use ot_uot::{
    Anag, Baseline, Fit, Pasgd, Potential, SemiDiscrete, Stream, TiSinkhorn, UnbalancedSinkhorn,
};
pub use pairs::{Pairs, Pairwise};
pub use registry::{Named, Registered, registry};

/// Every solver, and the names needed to use them.
pub mod prelude {
    pub use ot_core::prelude::*;

    pub use crate::{
        AccSinkhorn, Anag, Atos, Auto, Drot, Greenkhorn, Pasgd, Pdasmd, SemiDiscrete, Simplex,
        Sinkhorn, StochasticSinkhorn, TiSinkhorn, UnbalancedSinkhorn,
    };
}
