//! The softmin sweep: one Sinkhorn step, or one gradient of the semi-dual.

use super::Descent;
use crate::{Penalty, Result};

/// Asks for fᵢ = −ε log Σⱼ bⱼ exp((gⱼ − Cᵢⱼ) / ε), and for the column sums of the plan
/// Pᵢⱼ = σ(fᵢ) aᵢ bⱼ exp((fᵢ + gⱼ − Cᵢⱼ) / ε), whose row sums are σ(f) a. In balanced transport
/// σ = 1.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Softmin<'r> {
    /// The potentials g.
    pub column_potentials: &'r [f64],
    /// The entropic weight ε.
    pub epsilon: f64,
    /// The relative error in the sums that the sweep may aim for, by truncating the kernel or
    /// rounding to the cost's precision. Zero asks for the whole cost in `f64`, and for ⟨C, P⟩.
    pub accuracy: f64,
    /// Sweep only these rows, which may repeat, and give each the mass 1 in place of aᵢ.
    pub sample: Option<&'r [usize]>,
    /// Gives σ(fᵢ) = [`response(fᵢ, ε)`](Penalty::response), for whole sweeps and samples alike.
    /// It scales each row's share of the column sums and of ⟨C, P⟩, and leaves f as it is.
    pub source_penalty: Penalty,
    /// Whether [`Softmins::next_column_potentials`] is wanted. It never is with a sample, or with a
    /// penalty other than the exact one.
    pub wants_next: bool,
}

impl<'r> Softmin<'r> {
    /// Asks for every row, against the whole cost in `f64`.
    pub fn exact(column_potentials: &'r [f64], epsilon: f64) -> Self {
        Self {
            column_potentials,
            epsilon,
            accuracy: 0.0,
            sample: None,
            source_penalty: Penalty::Exact,
            wants_next: true,
        }
    }

    /// Sets the accuracy.
    #[must_use]
    pub fn accuracy(self, accuracy: f64) -> Self {
        Self { accuracy, ..self }
    }

    /// Sets the sample.
    #[must_use]
    pub fn sample(self, rows: &'r [usize]) -> Self {
        Self { sample: Some(rows), wants_next: false, ..self }
    }

    /// Sets the penalty that rows respond by, and does without the next potentials.
    #[must_use]
    pub fn responding(self, source_penalty: Penalty) -> Self {
        Self { source_penalty, wants_next: false, ..self }
    }
}

/// The result of a softmin sweep. Passing the same one again reuses its vectors.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Softmins {
    /// f, for each row swept; +∞ for a row with no allowed pair.
    pub row_potentials: Vec<f64>,
    /// Pᵀ1.
    pub column_sums: Vec<f64>,
    /// −ε log Σᵢ aᵢ exp((fᵢ − Cᵢⱼ) / ε): the g that would make the column sums b. It is accurate
    /// even where a column sum underflows. It is empty unless the request wants it.
    pub next_column_potentials: Vec<f64>,
    /// ⟨C, P⟩, if the accuracy was zero and there was no sample.
    pub cost: Option<f64>,
}

/// See [`SoftminSweep::sweep_with`].
#[doc(hidden)]
pub type Response<'r> = &'r (dyn Fn(usize, f64) -> f64 + Sync);

/// A softmin sweep, with whatever kernel it keeps between requests.
pub trait SoftminSweep: Send {
    /// Runs one pass.
    fn sweep(&mut self, request: &Softmin, result: &mut Softmins) -> Result<()>;

    /// Runs one pass in which row i has σ = `response(i, fᵢ)`, or returns `false` if it cannot.
    #[doc(hidden)]
    fn sweep_with(&mut self, _: &Softmin, _: Response, _: &mut Softmins) -> Result<bool> {
        Ok(false)
    }

    /// Takes PASGD steps from the potentials `g`, and updates their running `mean`. By default
    /// each step is one [`sweep`](Self::sweep); a device can instead keep both vectors resident
    /// until the last.
    fn descend(&mut self, request: &Descent, g: &mut [f64], mean: &mut [f64]) -> Result<()> {
        request.step_by_step(self, g, mean)
    }
}
