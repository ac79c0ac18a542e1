//! One module for each subcommand.

pub(crate) mod align;
pub(crate) mod barycenter;
pub(crate) mod color_transfer;
pub(crate) mod completions;
pub(crate) mod divergence;
pub(crate) mod pairwise;
pub(crate) mod sliced;
pub(crate) mod solve;
