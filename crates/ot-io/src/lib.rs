#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod edge_list;
mod error;
mod limit;
mod matrix;
mod names;
#[cfg(feature = "image")]
mod picture;
mod read;
mod write;

pub use edge_list::EdgeList;
pub use error::{Error, ErrorKind, Result, Setting};
pub use matrix::Matrix;
pub use ndarray;
#[cfg(feature = "image")]
pub use picture::Picture;
pub use read::{Presence, Reader};
#[cfg(feature = "image")]
pub use write::PictureOutput;
pub use write::{Format, Output};
// These serve the command, and any release may change them.
#[doc(hidden)]
pub use {
    names::Names,
    write::{SvgOutput, abandon_outputs, follow_links},
};
