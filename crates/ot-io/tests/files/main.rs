//! Tests through the public API, on files that each test makes for itself.

mod edges;
mod fixture;
mod labels;
mod market;
mod npy;
mod output;
#[cfg(feature = "image")]
mod picture;
mod properties;
mod shapes;
mod table;
