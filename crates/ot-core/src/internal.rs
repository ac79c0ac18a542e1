//! What the workspace's crates share among themselves. Like every hidden item, it is no part of the
//! API. The crates depend on one another at exact versions, so it may change in any release.

pub use crate::kinds::entropic::dense_check::DenseCheck;
pub use crate::kinds::entropic::map::softmax_map;
pub use crate::kinds::exact::certificate::{Proof, vouched};
pub use crate::kinds::exact::rounding::ROUNDING_BYTES;
pub use crate::kinds::nonlinear::estimate::{estimate_nonlinear, heaviest_entries};
pub use crate::kinds::nonlinear::objective::{Means, Objective};
pub use crate::numeric::polytope::{marginal_error, north_west_corner};
pub use crate::numeric::{
    Blocks, RunningSum, accurate_sum, allocate, alone, dot, in_parallel, in_parallel_if, join_if,
    l1_distance, side_by_side, zeroed, zeros,
};
pub use crate::plan::Deferred;
pub use crate::prepare::PreparedSolver;
pub use crate::prepare::coarse::{Coarse, Regularized};
pub use crate::prepare::halved::Halved;
pub use crate::run::budget::unless_out_of_memory;
pub use crate::run::plateau::Plateau;
pub use crate::run::stages::{Iteration, Residual, Schedule, Shortfall, Stage};
pub use crate::run::stop::{checkpoint, uninterrupted, unless_stopped, until_expired};
pub use crate::solution::Parts;
pub use crate::sweep::check;
pub use crate::sweep::workspace::Soften;
