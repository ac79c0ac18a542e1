//! Algorithms 1 and 2 as published, for any finite-sum dual: the steps of line 1, and lines 4 and
//! 14 to 16 around each [epoch](crate::epoch).
//!
//! | paper | here |
//! | --- | --- |
//! | C | `total_weight` |
//! | x = D/C | `primal`, which is updated in place, so D is never held |

use ot_core::internal::{accurate_sum, allocate};
use ot_core::{Error, Result};

use crate::epoch::{Iterates, Sampler, Steps};
use crate::{FiniteSumDual, Norm};

/// The published method on any [`FiniteSumDual`], one epoch at a time.
///
/// After S epochs, the expected [`primal`](Self::primal) point misses the constraints and the least
/// value by O(1/S²). The caller decides when to stop. For transport, use [`Pdasmd`](crate::Pdasmd).
///
/// ```
/// use ot_pdasmd::{Descent, FiniteSumDual, Norm, Result};
///
/// /// The x nearest to c that sums to one: φᵢ(λ) = λ + m (λ²/2 − λcᵢ), and xᵢ(λ) = cᵢ − λ.
/// struct Nearest([f64; 2]);
///
/// impl FiniteSumDual for Nearest {
///     fn primal_len(&self) -> usize {
///         2
///     }
///     fn smoothness(&self, _: Norm) -> Vec<f64> {
///         vec![2.0; 2]
///     }
///     fn gradient(&mut self, lambda: &[f64], gradient: &mut [f64]) -> Result<()> {
///         self.batch_gradient(lambda, &[0, 1], gradient)
///     }
///     fn batch_gradient(&mut self, lambda: &[f64], batch: &[usize], to: &mut [f64]) -> Result<()> {
///         let terms = batch.iter().map(|&i| 1.0 + 2.0 * (lambda[0] - self.0[i]));
///         to[0] = terms.sum::<f64>() / batch.len() as f64;
///         Ok(())
///     }
///     fn add_primal(&mut self, lambda: &[f64], weight: f64, sum: &mut [f64]) -> Result<()> {
///         sum.iter_mut().zip(self.0).for_each(|(sum, c)| *sum += weight * (c - lambda[0]));
///         Ok(())
///     }
/// }
///
/// let (batch_size, seed) = (1, 0);
/// let mut descent = Descent::new(Nearest([1.0, 2.0]), &[0.0], Norm::Sup, batch_size, seed)?;
/// (0..500).try_for_each(|_| descent.epoch())?;
/// assert!((descent.primal()[1] - 1.0).abs() < 1e-3);
/// # Ok::<(), ot_pdasmd::Error>(())
/// ```
#[derive(Clone, Debug)]
#[doc(alias = "PDASMD", alias = "PDASGD")]
pub struct Descent<D> {
    dual: D,
    steps: Steps,
    sampler: Sampler,
    iterates: Iterates,
    primal: Vec<f64>,
    total_weight: f64,
}

impl<D: FiniteSumDual> Descent<D> {
    /// Starts from λ = `start`, which is zero in the paper. An epoch takes ⌈m / `batch_size`⌉ steps.
    pub fn new(
        mut dual: D,
        start: &[f64],
        norm: Norm,
        batch_size: usize,
        seed: u64,
    ) -> Result<Self> {
        if let Some(bad) = start.iter().find(|lambda| !lambda.is_finite()) {
            return Err(Error::parameter("a coordinate of the start", bad, "finite"));
        }
        let smoothness = dual.smoothness(norm);
        let sampler = Sampler::new(&smoothness, batch_size, seed)?;
        let size = smoothness.len() as f64 / accurate_sum(smoothness) / 9.0;
        let steps = Steps {
            norm,
            tau_2: 0.5 / batch_size as f64,
            sizes: vec![size; start.len()],
            sup_size: size,
            reach: f64::INFINITY,
        };
        let mut primal = allocate("the averaged primal point", dual.primal_len())?;
        primal.resize(dual.primal_len(), 0.0);
        dual.add_primal(start, 1.0, &mut primal)?;
        Ok(Self { dual, steps, sampler, iterates: Iterates::new(start), primal, total_weight: 0.0 })
    }

    /// Runs one epoch. It fails only if the dual does.
    pub fn epoch(&mut self) -> Result<()> {
        let mut mu = vec![0.0; self.lambda().len()];
        self.dual.gradient(&self.iterates.snapshot, &mut mu)?;
        let epoch = self.iterates.epoch(&mut self.dual, &mu, &self.steps, &mut self.sampler)?;

        self.total_weight += 1.0 / epoch.tau_1;
        let share = 1.0 / epoch.tau_1 / self.total_weight;
        self.primal.iter_mut().for_each(|x| *x *= 1.0 - share);
        self.dual.add_primal(&epoch.picked, share, &mut self.primal)
    }

    /// The paper's output, a weighted mean of one x(λ) from each epoch. It starts as x(`start`).
    pub fn primal(&self) -> &[f64] {
        &self.primal
    }

    /// The dual point ṽ: the mean of the last epoch's iterates.
    pub fn lambda(&self) -> &[f64] {
        &self.iterates.snapshot
    }
}
