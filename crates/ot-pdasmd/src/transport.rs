//! Entropic transport as a finite sum over the sources: equation 10 and Lemma 1.
//!
//! | paper | here |
//! | --- | --- |
//! | p′, q′, η | a, b, ε |
//! | λ | g + ε log b; the method is the same from any origin, so it runs on g |
//! | ∇φᵢ | m aᵢ (softmaxᵢ − b) |
//! | x(λ) | the plan whose row i is aᵢ softmaxᵢ |

use ot_core::sweep::{Softmin, SoftminSweep, Softmins, Sweeps};
use ot_core::toolkit::Prepared;
use ot_core::{Entropic, Result};

use crate::{FiniteSumDual, Norm};

/// The semi-dual, which sees the cost only through a softmin sweep.
pub(crate) struct SemiDual<'p> {
    pub(crate) a: &'p [f64],
    pub(crate) b: &'p [f64],
    pub(crate) epsilon: f64,
    sweep: Box<dyn SoftminSweep + 'p>,
    sums: Softmins,
}

impl<'p> SemiDual<'p> {
    pub(crate) fn new(problem: &'p Prepared<Entropic>, sweeps: &'p dyn Sweeps) -> Result<Self> {
        let (a, b, epsilon) = (problem.a(), problem.b(), problem.epsilon());
        Ok(Self { a, b, epsilon, sweep: sweeps.softmin(a, b)?, sums: Softmins::default() })
    }

    /// Writes the column sums of a sweep, over the `mass` that it gives its rows, less b.
    fn excess(&mut self, request: &Softmin, mass: f64, excess: &mut [f64]) -> Result<()> {
        self.sweep.sweep(request, &mut self.sums)?;
        for ((excess, sum), b) in excess.iter_mut().zip(&self.sums.column_sums).zip(self.b) {
            *excess = sum / mass - b;
        }
        Ok(())
    }
}

impl FiniteSumDual for SemiDual<'_> {
    fn primal_len(&self) -> usize {
        self.a.len().saturating_mul(self.b.len())
    }

    fn smoothness(&self, norm: Norm) -> Vec<f64> {
        let factor = match norm {
            Norm::Sup => 5.0,
            Norm::Euclidean => 1.0,
        };
        self.a.iter().map(|a| factor * self.a.len() as f64 * a / self.epsilon).collect()
    }

    fn gradient(&mut self, g: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.excess(&Softmin::exact(g, self.epsilon), 1.0, gradient)
    }

    /// The weight L̄/Lᵢ = 1/(m aᵢ) leaves each row with mass one, as in a sampled sweep.
    fn batch_gradient(&mut self, g: &[f64], batch: &[usize], gradient: &mut [f64]) -> Result<()> {
        self.excess(&Softmin::exact(g, self.epsilon).sample(batch), batch.len() as f64, gradient)
    }

    fn add_primal(&mut self, g: &[f64], weight: f64, plan: &mut [f64]) -> Result<()> {
        for (i, row) in plan.chunks_mut(self.b.len()).enumerate() {
            self.sweep.sweep(&Softmin::exact(g, self.epsilon).sample(&[i]), &mut self.sums)?;
            let mass = weight * self.a[i];
            row.iter_mut().zip(&self.sums.column_sums).for_each(|(to, share)| *to += mass * share);
        }
        Ok(())
    }
}
