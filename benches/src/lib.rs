//! What the criterion benchmarks and `cargo xtask bench` share.

#![forbid(unsafe_code)]

pub mod sweeps;

/// Compiles and runs the example in the workspace's README.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;
