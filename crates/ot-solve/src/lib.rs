#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod approximation;
mod auto;
mod batch;
mod cascade;
mod color;
mod composite;
mod divergence;
mod exact;
#[doc(hidden)]
pub mod front;
mod gradient;
mod mapping;
mod nonlinear;
mod pairs;
mod registry;
mod relaxed;
mod spaces;

pub use approximation::Approximation;
pub use auto::{Auto, solve};
pub use batch::Batch;
pub use color::ColorTransfer;
pub use divergence::{Divergence, SinkhornDivergence};
pub use gradient::{
    CostGradients, Differentiable, point_gradients, point_gradients_under, weight_gradients,
};
pub use mapping::map_new_points;
pub use ot_assignment::Assignment;
pub use ot_atos::Atos;
pub use ot_barycenter::{
    Barycenter, Barycenters, ExactBarycenters, FreeBarycenter, FreeBarycenters,
};
pub use ot_core::{self, Error, Gradients, Result, ndarray};
pub use ot_drot::{Drot, Iterate};
pub use ot_frank_wolfe::ConditionalGradient;
pub use ot_gaussian::{Gaussian, GaussianTransport};
pub use ot_lowrank::AnnealedFactors;
pub use ot_newton::SemismoothNewton;
pub use ot_pdasmd::{Norm, Pdasmd};
pub use ot_problems;
pub use ot_simplex::{PartialSimplex, Simplex};
pub use ot_sinkhorn::{AccSinkhorn, Greenkhorn, Probability, Sinkhorn, StochasticSinkhorn};
pub use ot_sliced::{Sliced, SlicedDistance, Sorting};
pub use ot_uot::{
    Anag, Baseline, Fit, Pasgd, Potential, ProximalSinkhorn, SemiDiscrete, Stream, TiSinkhorn,
    UnbalancedSinkhorn,
};
pub use pairs::{Pairs, Pairwise};
pub use registry::{Named, Registered, registry};
pub use spaces::gromov_barycenter;

/// Every solver, and the names needed to use them.
pub mod prelude {
    pub use ot_core::prelude::*;

    pub use crate::{
        AccSinkhorn, Anag, Atos, Auto, Drot, Greenkhorn, Pasgd, Pdasmd, SemiDiscrete, Simplex,
        Sinkhorn, StochasticSinkhorn, TiSinkhorn, UnbalancedSinkhorn,
    };
}
