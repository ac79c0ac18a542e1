//! The solver and its settings.

use std::fmt;
use std::sync::Arc;

use ot_core::toolkit::{Defaults, Run, Twins};
use ot_core::{Error, Options, Penalty, Result};
use ot_cpu::Cpu;

use crate::paper::check_target;

/// Projected averaged stochastic gradient descent on the semi-dual. An iteration is one step on one
/// batch of sources. It holds no array of sources times targets.
///
/// | source | call | ends |
/// | --- | --- | --- |
/// | a finite set | [`solve`](ot_core::Solver::solve) | at a residual of 1e-3, or at the limit of 20,000 steps |
/// | the same, with [too many pairs](Self::most_checked_pairs) to check | `solve` | `Completed`, with an estimate |
/// | a sampler | [`fit`](Self::fit) | `Completed`, with an estimate |
/// | batches from the caller | [`stream`](Self::stream) | when the caller stops |
///
/// Where it cannot check its answer, [`max_iterations`](ot_core::Configure::max_iterations) is the budget
/// that it runs: 500 steps by default.
#[derive(Clone)]
pub struct Pasgd {
    pub(super) options: Options,
    pub(super) is_paper: bool,
    pub(super) batch_size: usize,
    pub(super) step_sizes: Option<Arc<dyn Fn(u64) -> f64 + Send + Sync>>,
    pub(super) most_checked_pairs: u64,
}

impl Pasgd {
    pub(super) const DEFAULTS: Defaults =
        Defaults::new("pasgd", &Cpu::new()).tolerances(1e-3, 1e-3);

    /// The recommended form, for any penalties. Each target has its own step length, the mean
    /// favours later steps, ε falls to the problem's, and the optimal shift is taken now and then.
    /// Batches hold 256 sources; from a finite set they are spread evenly over it, which takes away
    /// most of the noise.
    pub fn new() -> Self {
        Self {
            options: Options::default(),
            is_paper: false,
            batch_size: 256,
            step_sizes: None,
            most_checked_pairs: 1 << 32,
        }
    }

    /// Equation 10 as published, from g = 0: batches of 32 independent draws, the mean of all
    /// steps, and η_t = n/ρ₂ · (t + 1/ε)^(−2/3). It needs a χ² target, and that η suits only costs
    /// and masses of order one and a ρ₂ of at least about one.
    pub fn paper() -> Self {
        Self { is_paper: true, batch_size: 32, ..Self::new() }
    }

    /// Sets the sources in a batch, from 1 to 2²⁴: 256 by default, and 32 in the paper's form.
    #[must_use]
    pub fn batch_size(self, batch_size: usize) -> Self {
        Self { batch_size, ..self }
    }

    /// Sets η_t for t = 1, 2, …, the same for every target. The paper's colour transfer has
    /// `|t| n * rho / (1.0 / epsilon + (t as f64).powf(2.0 / 3.0))`.
    #[must_use]
    pub fn step_sizes(self, step_size: impl Fn(u64) -> f64 + Send + Sync + 'static) -> Self {
        Self { step_sizes: Some(Arc::new(step_size)), ..self }
    }

    /// Sets the most pairs of distinct points for which a pass over the whole cost is made: 2³² by
    /// default. Above it, the solution is an [estimate](ot_core::Solution::is_estimate).
    #[must_use]
    pub fn most_checked_pairs(self, pairs: u64) -> Self {
        Self { most_checked_pairs: pairs, ..self }
    }

    pub(super) fn check(&self, target: Penalty) -> Result<()> {
        if !(1..=1 << 24).contains(&self.batch_size) {
            return Err(Error::parameter("the batch size", self.batch_size, "from 1 to 2²⁴"));
        }
        if self.is_paper { check_target("Pasgd", target) } else { Ok(()) }
    }

    /// Whether the default step rule applies.
    pub(super) fn is_adaptive(&self) -> bool {
        !self.is_paper && self.step_sizes.is_none()
    }

    pub(super) fn twins(&self) -> Twins {
        if self.is_adaptive() { Twins::Merge } else { Twins::Keep }
    }

    /// The steps of a run that has not started, if its answer can be checked and if not.
    pub(super) fn budget(run: &Run, can_check: bool) -> u64 {
        match run.iterations_left() {
            u64::MAX if can_check => 20_000,
            u64::MAX => 500,
            steps => steps,
        }
    }

    /// The steps to ask for at once, against `n` targets: few enough for limits to be heeded soon.
    pub(super) fn steps_at_once(&self, n: usize) -> u64 {
        ((1 << 26) / self.batch_size.saturating_mul(n.max(1024))).max(1) as u64
    }

    /// The sources to estimate a residual from, for a small share of the work of `steps` steps.
    pub(super) fn sample_size(&self, steps: u64) -> usize {
        (steps.saturating_mul(self.batch_size as u64) / 8).clamp(256, 1 << 16) as usize
    }
}

impl Default for Pasgd {
    fn default() -> Self {
        Self::new()
    }
}

ot_core::configurable!(Pasgd);

impl fmt::Debug for Pasgd {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pasgd")
            .field("options", &self.options)
            .field("is_paper", &self.is_paper)
            .field("batch_size", &self.batch_size)
            .field("most_checked_pairs", &self.most_checked_pairs)
            .finish_non_exhaustive()
    }
}
