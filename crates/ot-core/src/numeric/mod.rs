//! Arithmetic and storage that know nothing of solvers.

mod allocation;
mod blocks;
pub(crate) mod polytope;
pub(crate) mod real;
mod sparse;
mod sums;

pub use allocation::{allocate, zeros};
pub(crate) use blocks::confined;
pub use blocks::{Blocks, in_parallel};
pub use sparse::SparseMatrix;
pub use sums::{RunningSum, accurate_sum, dot, l1_distance};
