//! What the criterion benchmarks and `cargo xtask bench` share.

#![forbid(unsafe_code)]

pub mod sweeps;

/// Compiles and runs the examples in the workspace's README and manual.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/library.md")]
#[doc = include_str!("../../docs/pot.md")]
struct Manual;
