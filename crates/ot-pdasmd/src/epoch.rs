//! One epoch: lines 3 and 5 to 13 of Algorithm 2, which is Algorithm 1 when B = 1.
//!
//! The mirror function is ½‖·‖₂², so both steps have the closed forms of Remark 5.
//!
//! | paper | here |
//! | --- | --- |
//! | s, l, B | `epochs`, `inner_steps`, `batch_size` |
//! | ṽ and μ = ∇φ(ṽ) | `snapshot` and `mu` |
//! | v, y, z, τ₁, τ₂ | the same |
//! | I and ∇̃ | `batch` and `estimate` |
//! | ỹ | `picked` |
//! | 1/(9L̄), which is τ₁α | [`Steps`] |

use ot_core::internal::accurate_sum;
use ot_core::{Error, Result};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::weighted::WeightedAliasIndex;

use crate::{FiniteSumDual, Norm};

/// The random choices of a run.
#[derive(Clone, Debug)]
pub(crate) struct Sampler {
    batch_size: usize,
    pub(crate) inner_steps: usize,
    terms: WeightedAliasIndex<f64>,
    rng: Xoshiro256PlusPlus,
}

impl Sampler {
    /// Draws terms in proportion to their `smoothness`, about as many in an epoch as there are.
    pub(crate) fn new(smoothness: &[f64], batch_size: usize, seed: u64) -> Result<Self> {
        if !(1..=1 << 20).contains(&batch_size) {
            return Err(Error::parameter("the batch size", batch_size, "from 1 to 2²⁰"));
        }
        if let Some(bad) = smoothness.iter().find(|l| !(0.0..f64::INFINITY).contains(*l)) {
            return Err(Error::parameter("a smoothness constant", bad, "finite and not negative"));
        }
        let total = accurate_sum(smoothness.iter().copied());
        let terms = WeightedAliasIndex::new(smoothness.iter().map(|l| l / total).collect());
        let terms = terms
            .map_err(|_| Error::parameter("the total smoothness", total, "positive and finite"))?;
        let inner_steps = smoothness.len().div_ceil(batch_size);
        Ok(Self { batch_size, inner_steps, terms, rng: Xoshiro256PlusPlus::seed_from_u64(seed) })
    }
}

/// How far an inner step moves.
#[derive(Clone, Debug)]
pub(crate) struct Steps {
    pub(crate) norm: Norm,
    pub(crate) tau_2: f64,
    /// The step size of each coordinate.
    pub(crate) sizes: Vec<f64>,
    /// The size of the proximal step in the sup norm, which all coordinates share.
    pub(crate) sup_size: f64,
    /// The most that a step may move a coordinate.
    pub(crate) reach: f64,
}

/// The dual iterates.
#[derive(Clone, Debug)]
pub(crate) struct Iterates {
    pub(crate) snapshot: Vec<f64>,
    y: Vec<f64>,
    z: Vec<f64>,
    epochs: u64,
}

/// What an epoch yields besides its iterates.
pub(crate) struct Epoch {
    pub(crate) tau_1: f64,
    pub(crate) picked: Vec<f64>,
    /// The variance of each coordinate of a batch's gradient, at the epoch's first snapshot.
    pub(crate) variances: Vec<f64>,
}

impl Iterates {
    pub(crate) fn new(start: &[f64]) -> Self {
        Self { snapshot: start.to_vec(), y: start.to_vec(), z: start.to_vec(), epochs: 0 }
    }

    /// Runs one epoch, given the gradient `mu` at the snapshot.
    pub(crate) fn epoch(
        &mut self,
        dual: &mut impl FiniteSumDual,
        mu: &[f64],
        steps: &Steps,
        sampler: &mut Sampler,
    ) -> Result<Epoch> {
        let Self { snapshot, y, z, epochs } = self;
        let Sampler { batch_size, inner_steps, ref terms, ref mut rng } = *sampler;
        let (tau_1, tau_2) = (2.0 / (*epochs as f64 + 4.0), steps.tau_2);
        let n = mu.len();
        let [mut v, mut estimate, mut control, mut mean, mut picked, mut variances] =
            std::array::from_fn(|_| vec![0.0; n]);
        // Drawing the index of ỹ first saves keeping every y.
        let pick = rng.random_range(0..inner_steps);
        for k in 0..inner_steps {
            for j in 0..n {
                v[j] = y[j] + tau_1 * (z[j] - y[j]) + tau_2 * (snapshot[j] - y[j]);
            }
            let batch: Vec<usize> = rng.sample_iter(terms).take(batch_size).collect();
            dual.batch_gradient(&v, &batch, &mut estimate)?;
            dual.batch_gradient(snapshot, &batch, &mut control)?;
            for j in 0..n {
                estimate[j] = mu[j] + (estimate[j] - control[j]);
                variances[j] += (control[j] - mu[j]).powi(2) / inner_steps as f64;
            }
            let l1_norm: f64 = estimate.iter().map(|e| e.abs()).sum();
            let sup_step = (steps.sup_size * l1_norm).min(steps.reach);
            for j in 0..n {
                let step = (steps.sizes[j] * estimate[j]).clamp(-steps.reach, steps.reach);
                z[j] -= step / tau_1;
                y[j] = match steps.norm {
                    Norm::Euclidean => v[j] - step,
                    Norm::Sup if estimate[j] > 0.0 => v[j] - sup_step,
                    Norm::Sup => v[j] + sup_step,
                };
                // Summing offsets keeps the rounding of the mean as small as the moves are.
                mean[j] += (y[j] - snapshot[j]) / inner_steps as f64;
            }
            if k == pick {
                picked.copy_from_slice(y);
            }
        }
        snapshot.iter_mut().zip(mean).for_each(|(snapshot, offset)| *snapshot += offset);
        *epochs += 1;
        Ok(Epoch { tau_1, picked, variances })
    }
}
