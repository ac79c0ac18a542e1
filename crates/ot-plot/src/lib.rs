#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod axis;
mod clouds;
mod figures;
mod grids;
mod groups;
mod heat_map;
mod heaviest;
mod plot;
mod projection;
mod segments;
mod svg;

pub use ot_core::{self, Error, Result, ndarray};
pub use plot::{Places, Plot};
