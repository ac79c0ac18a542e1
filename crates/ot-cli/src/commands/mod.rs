//! One module for each subcommand.

pub(crate) mod barycenter;
pub(crate) mod divergence;
pub(crate) mod solve;
