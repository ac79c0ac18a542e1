//! CUDA as the sweeps need it. Nothing outside this module names cudarc.

mod blas;
mod buffer;
mod device;
mod launch;
mod stream;

pub(crate) use blas::Blas;
pub(crate) use buffer::{Address, Buffer};
pub(crate) use device::{Device, lock};
pub(crate) use launch::{Argument, Element, Fields, Grid, Packed};
pub(crate) use stream::Stream;
