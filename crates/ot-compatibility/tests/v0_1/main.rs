//! A program written against release 0.1.0 (commit 8fb9e4d). It is frozen: never edit it to follow
//! a change.
//!
//! It asserts answers, and nothing that a release may change: no iteration count, no last bit, and
//! no choice that `Auto` makes.

// A later release may deprecate what this one offered.
#![allow(deprecated)]

mod backend;
mod files;
mod front;
mod solvers;
mod toolkit;

use ot_core::ndarray::{Array2, array};
use ot_core::{Cost, Entropic, Metric, Penalty, Problem, Result, Unbalanced};

/// Half the mass is at each of two points, and staying put costs 1 and swapping 2.
fn swap() -> Result<Problem<'static>> {
    Problem::uniform(Cost::owned(array![[1.0, 2.0], [2.0, 1.0]])?)
}

/// The same at ε = 1, with its cost: the odds of staying are e to 1.
fn smooth_swap() -> Result<(Problem<'static, Entropic>, f64)> {
    Ok((swap()?.entropic(1.0)?, 1.0 + 1.0 / (1.0 + 1_f64.exp())))
}

/// One pair under KL penalties, with the mass that it moves:
/// log P = ((ε + ρ₁) log a + (ε + ρ₂) log b − C) / (ε + ρ₁ + ρ₂).
fn one_pair() -> Result<(Problem<'static, Unbalanced>, f64)> {
    let penalties = (Penalty::kl(1.0), Penalty::kl(2.0));
    let problem = Problem::unbalanced(Cost::owned(array![[1.0]])?, &[3.0], &[0.5], 0.5, penalties)?;
    Ok((problem, ((1.5 * 3_f64.ln() + 2.5 * 0.5_f64.ln() - 1.0) / 3.5).exp()))
}

/// Four points with no symmetry.
fn cloud() -> Array2<f64> {
    array![[0.0, 0.0], [1.0, 0.0], [0.0, 2.0], [3.0, 3.0]]
}

/// From that cloud to its translate by (0.3, 0.4). The optimum is the squared length, 0.25.
fn translation() -> Result<Problem<'static>> {
    let moved = cloud() + array![0.3, 0.4];
    Problem::uniform(Cost::points(&cloud(), &moved, Metric::SquaredEuclidean)?)
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected}");
}
