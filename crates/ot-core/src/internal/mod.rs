//! What the workspace's crates share among themselves. Like every hidden item, it is no part of the
//! API. The crates depend on one another at exact versions, so it may change in any release.

mod allocation;
mod annealing;
mod blocks;
pub mod check;
mod plateau;
mod sums;

pub use allocation::{allocate, zeros};
pub use annealing::{follow_trend, rough_stages};
pub(crate) use blocks::confined;
pub use blocks::{Blocks, in_parallel};
pub use plateau::Plateau;
pub use sums::{RunningSum, accurate_sum, dot, l1_distance};

pub use crate::solution::Parts;
pub use crate::toolkit::dense_check::DenseCheck;
pub use crate::toolkit::objective::{Means, Objective};
pub use crate::toolkit::polytope::marginal_error;
pub use crate::toolkit::prepared::Coarse;
pub use crate::toolkit::rounding::ROUNDING_BYTES;
