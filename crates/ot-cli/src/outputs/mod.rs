//! The files that a subcommand writes.
//!
//! Each is checked before the solve, and appears whole or not at all.

mod failures;
mod gradients;
mod paths;
mod plan_file;
mod solution;

use anyhow::Result;
use ot_io::Output;
use ot_solve::ndarray::{ArrayView1, ArrayView2};

pub(crate) use failures::Failures;
pub(crate) use gradients::{GradientFiles, GradientOutputs};
pub(crate) use paths::{OutputPath, refuse_collisions};
pub(crate) use solution::{Measures, SolutionFiles, SolutionOutputs};

/// Checks that an output can be written, if it is asked for.
pub(crate) fn open<'p, T, E>(
    path: &'p Option<OutputPath>,
    create: impl FnOnce(&'p OutputPath) -> Result<T, E>,
) -> Result<Option<T>, E> {
    path.as_ref().map(create).transpose()
}

pub(crate) fn write_vector(output: Output, vector: ArrayView1<f64>) -> Result<()> {
    Ok(output.write_vector(vector)?)
}

pub(crate) fn write_matrix(output: Output, matrix: ArrayView2<f64>) -> Result<()> {
    Ok(output.write_matrix(matrix)?)
}
