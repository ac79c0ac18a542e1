#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod generator;
mod graph;
mod groups;
mod hops;
mod host;
mod isomorphism;
mod losses;
mod scores;
mod sketch;
mod space;
mod spectrum;
mod widened;

pub use generator::Generator;
pub use graph::Graph;
pub use losses::{
    GramRegistration, GromovWasserstein, InfoOt, KlGromovWasserstein, Laplacian, Linear,
    WeightedSum,
};
pub use ot_core::{self, Error, Result, ndarray};
pub use scores::{foscttm, node_accuracy};
pub use space::Space;
