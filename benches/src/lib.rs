//! What the criterion benchmarks and `cargo xtask bench` share.

#![forbid(unsafe_code)]

pub mod sweeps;
