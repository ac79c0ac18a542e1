//! Section 4 of the DROT paper (Mai, Lindbäck and Johansson, 2021), and what our screening saves.

mod accuracy;
mod iteration_time;
mod screening;
mod sparsity;

use anyhow::Result;
use ot_core::ndarray::Array2;
use ot_problems::Generator;

use crate::context::Context;
use crate::report::Section;

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    accuracy::run(context, section)?;
    iteration_time::run(context, section)?;
    sparsity::run(context, section)?;
    screening::run(context, section)
}

/// The paper's problem: squared distances between two Gaussian clouds, the largest being 1.
fn gaussian_costs(n: usize, spread: f64, seed: u64) -> Result<Array2<f64>> {
    let (x, y) = Generator::new(seed).gaussian_pair(n, n, spread)?;
    let squared = |(i, j)| (x[[i, 0]] - y[[j, 0]]).powi(2) + (x[[i, 1]] - y[[j, 1]]).powi(2);
    let costs = Array2::from_shape_fn((n, n), squared);
    let largest = costs.fold(0.0, |top: f64, &cost| top.max(cost));
    Ok(costs / largest)
}
