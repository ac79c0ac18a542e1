//! Arithmetic and storage that know nothing of solvers.

mod allocation;
mod blocks;
mod elimination;
mod krylov;
pub(crate) mod polytope;
pub(crate) mod pools;
pub(crate) mod real;
mod root;
mod sparse;
mod sums;

pub use allocation::{allocate, shaped, zeroed, zeros};
pub use blocks::{Blocks, alone, in_parallel, in_parallel_if, join_if, side_by_side};
pub(crate) use blocks::{Threads, confined, is_in_batch};
pub use elimination::LaplacianFactor;
pub use krylov::{conjugate_gradients, conjugate_gradients_until};
pub use root::increasing_root;
pub use sparse::SparseMatrix;
pub use sums::{RunningSum, accurate_sum, dot, l1_distance};
