//! Arithmetic and storage that know nothing of solvers.

mod allocation;
mod blocks;
pub(crate) mod polytope;
pub(crate) mod real;
mod sparse;
mod sums;

pub use allocation::{allocate, zeroed, zeros};
pub use blocks::{Blocks, alone, in_parallel, in_parallel_if, join_if, side_by_side};
pub(crate) use blocks::{Threads, confined, is_in_batch};
pub use sparse::SparseMatrix;
pub use sums::{RunningSum, accurate_sum, dot, l1_distance};
