//! Many steps of projected, averaged stochastic gradient descent on the semi-dual, as one request.

use super::check;
use super::{Softmin, SoftminSweep, Softmins};
use crate::{Penalty, Result};

/// Asks a [`SoftminSweep`] for PASGD steps on the target potentials g and their running mean ḡ.
///
/// Step k takes the k-th batch of `rows`, and does this for every column j:
///
/// ```text
/// T    = the column sums of a softmin sweep of the batch, at g + offset
/// ∇ⱼ   = row_mass · Tⱼ − target_weights[j] · target_penalty.ratio(gⱼ)
/// move = clamp(step_sizes[k] · scales[j] · ∇ⱼ, −longest_move, longest_move)
/// gⱼ   = min(gⱼ − move, ceiling)
/// ḡⱼ   = ḡⱼ + mean_weights[k] · (gⱼ − ḡⱼ)
/// ```
///
/// That is, Tⱼ = Σᵢ σ(sᵢ) bⱼ exp((sᵢ + gⱼ + offset − Cᵢⱼ) / ε) over the batch, where b is the
/// sweep's own, sᵢ is the softmin of g + offset, and σ is the response of `source_penalty`.
/// All of it but T is in `f64`.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[doc(alias = "PasgdSteps")]
pub struct Descent<'r> {
    /// The rows of every batch, one batch after another. They may repeat.
    pub rows: &'r [usize],
    /// The size of each step. There is at least one, and their number divides that of the rows.
    pub step_sizes: &'r [f64],
    /// For each step, the share of the mean that its result takes.
    pub mean_weights: &'r [f64],
    /// The entropic weight ε.
    pub epsilon: f64,
    /// As in a [`Softmin`].
    pub accuracy: f64,
    /// Gives the rows' response σ.
    pub source_penalty: Penalty,
    /// Gives the mass that a column asks for.
    pub target_penalty: Penalty,
    /// The weights β that the target's penalty is measured from.
    pub target_weights: &'r [f64],
    /// What is added to g for the sweep: ε log(β / b), which is the same for every column.
    pub offset: f64,
    /// The mass that one sampled row stands for.
    pub row_mass: f64,
    /// What each column multiplies the step size by.
    pub scales: &'r [f64],
    /// The most that a step may change a potential by. It may be +∞.
    pub longest_move: f64,
    /// The projection's bound on every potential. It may be +∞.
    pub ceiling: f64,
}

impl<'r> Descent<'r> {
    /// A request with exact sweeps and penalties, unit masses, no offset and no bounds, and with
    /// its steps still to be filled in.
    pub fn new(epsilon: f64, target_weights: &'r [f64], scales: &'r [f64]) -> Self {
        Self {
            rows: &[],
            step_sizes: &[],
            mean_weights: &[],
            epsilon,
            accuracy: 0.0,
            source_penalty: Penalty::Exact,
            target_penalty: Penalty::Exact,
            target_weights,
            offset: 0.0,
            row_mass: 1.0,
            scales,
            longest_move: f64::INFINITY,
            ceiling: f64::INFINITY,
        }
    }

    /// The number of rows in a batch; zero while there are no steps.
    pub fn batch_size(&self) -> usize {
        self.rows.len().checked_div(self.step_sizes.len()).unwrap_or(0)
    }

    /// The sweep of one step, at potentials that have the offset added.
    fn softmin<'s>(&self, potentials: &'s [f64], batch: &'s [usize]) -> Softmin<'s> {
        let request = Softmin::exact(potentials, self.epsilon).accuracy(self.accuracy);
        request.responding(self.source_penalty).sample(batch)
    }

    pub(super) fn step_by_step(
        &self,
        sweep: &mut (impl SoftminSweep + ?Sized),
        g: &mut [f64],
        mean: &mut [f64],
    ) -> Result<()> {
        check::descent(self, g, mean)?;
        let mut offset_g: Vec<f64> = g.iter().map(|g| g + self.offset).collect();
        let mut sums = Softmins::default();
        let steps = self.step_sizes.iter().zip(self.mean_weights);
        for (batch, (size, weight)) in self.rows.chunks(self.batch_size()).zip(steps) {
            sweep.sweep(&self.softmin(&offset_g, batch), &mut sums)?;
            for (j, (g, mean)) in g.iter_mut().zip(&mut *mean).enumerate() {
                let demand = self.target_weights[j] * self.target_penalty.ratio(*g);
                let slope = self.row_mass * sums.column_sums[j] - demand;
                let full_move = size * self.scales[j] * slope;
                *g = self.ceiling.min(*g - full_move.clamp(-self.longest_move, self.longest_move));
                *mean += weight * (*g - *mean);
                offset_g[j] = *g + self.offset;
            }
        }
        Ok(())
    }
}
