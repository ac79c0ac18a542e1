//! What the workspace's crates share among themselves. Like every hidden item, it is no part of the
//! API. The crates depend on one another at exact versions, so it may change in any release.

pub use crate::cost::Power;
pub use crate::kinds::composite::Marginals;
pub use crate::kinds::composite::check::{CompositeCheck, Iterate};
pub use crate::kinds::composite::tangent::Tangent;
pub use crate::kinds::entropic::dense_check::DenseCheck;
pub use crate::kinds::entropic::map::softmax_map;
pub use crate::kinds::exact::certificate::{Proof, vouched};
pub use crate::kinds::exact::rounding::ROUNDING_BYTES;
pub use crate::kinds::low_rank::Factored;
pub use crate::kinds::nonlinear::coarse::{Grouped, GroupedLoss, Groups};
pub use crate::kinds::nonlinear::estimate::{estimate_nonlinear, heaviest_entries};
pub use crate::kinds::nonlinear::loss::FactoredLoss;
pub use crate::kinds::nonlinear::objective::{Means, Objective};
pub use crate::kinds::penalized::gap::DualityGap;
pub use crate::kinds::penalized::prepare::Ruled;
pub use crate::kinds::penalized::rule::Rule;
pub use crate::kinds::penalized::scaling::{Scaled, Scaling};
pub use crate::numeric::polytope::{marginal_error, north_west_corner};
pub use crate::numeric::{
    Blocks, LaplacianFactor, RunningSum, accurate_sum, allocate, alone, conjugate_gradients,
    conjugate_gradients_until, dot, in_parallel, in_parallel_if, increasing_root, join_if,
    l1_distance, shaped, side_by_side, zeroed, zeros,
};
pub use crate::plan::{Deferred, StoredPlan};
pub use crate::prepare::PreparedSolver;
pub use crate::prepare::coarse::{Coarse, Regularized};
pub use crate::prepare::halved::Halved;
pub use crate::prepare::order::spatial_order;
pub use crate::run::budget::unless_out_of_memory;
pub use crate::run::plateau::Plateau;
pub use crate::run::stages::{Iteration, Residual, Schedule, Shortfall, Stage};
pub use crate::run::stop::{abandonable, checkpoint, uninterrupted, unless_stopped, until_expired};
pub use crate::solution::Parts;
pub use crate::sweep::check;
pub use crate::sweep::workspace::Soften;
