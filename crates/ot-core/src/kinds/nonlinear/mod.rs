//! Problems whose objective is a smooth loss of the plan.

pub(crate) mod check;
pub(crate) mod coarse;
mod cost_scale;
pub(crate) mod estimate;
pub(crate) mod loss;
pub(crate) mod objective;

use std::fmt;
use std::sync::Arc;

use ndarray::{AsArray, aview0};

use crate::{Cost, Error, Loss, Metric, Precision, Problem, Real, Result};

/// The kind of a problem that minimises (1 − α) ⟨C, P⟩ + α ℓ(P), for a smooth [`Loss`] ℓ.
#[derive(Clone)]
pub struct Nonlinear<'a> {
    loss: Arc<dyn Loss + 'a>,
    /// α, if the problem has a cost.
    alpha: Option<f64>,
}

impl fmt::Debug for Nonlinear<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Nonlinear").field("alpha", &self.alpha).finish_non_exhaustive()
    }
}

impl<'a> Problem<'a> {
    /// The same cost and weights, with the objective (1 − `alpha`) ⟨C, P⟩ + `alpha` · `loss`(P).
    /// A forbidden pair stays forbidden, even if `alpha` is 1.
    pub fn fused<'l>(
        &self,
        loss: impl Loss + 'l,
        alpha: f64,
    ) -> Result<Problem<'a, Nonlinear<'l>>> {
        if !(0.0..=1.0).contains(&alpha) {
            return Err(Error::parameter("the weight α of the loss", alpha, "from 0 to 1"));
        }
        let ((m, n), (rows, columns)) = (self.cost.shape(), loss.shape());
        if (m, n) != (rows, columns) {
            let hint = if (m, n) == (columns, rows) { "; transpose the cost" } else { "" };
            let message = format!("the cost is {m} × {n}, but plans are {rows} × {columns}{hint}");
            return Err(Error::shape(message));
        }
        Ok(self.with_kind(Nonlinear { loss: Arc::new(loss), alpha: Some(alpha) }))
    }
}

impl<'l> Problem<'_, Nonlinear<'l>> {
    /// Minimises `loss` alone, between uniform weights of mass 1. The problem's cost is zero.
    pub fn of_loss(loss: impl Loss + 'l) -> Result<Self> {
        let (m, n) = loss.shape();
        let origin = aview0(&0.0);
        let (Some(sources), Some(targets)) = (origin.broadcast((m, 1)), origin.broadcast((n, 1)))
        else {
            return Err(Error::shape(format!("plans of {m} × {n} are too large")));
        };
        let zero = Cost::points::<f64>(sources, targets, Metric::SquaredEuclidean)?;
        Ok(Problem::uniform(zero)?.with_kind(Nonlinear { loss: Arc::new(loss), alpha: None }))
    }

    /// The same objective between other weights, as [`Problem::new`] takes them.
    pub fn with_weights<'w, T: Real>(
        &self,
        source_weights: impl AsArray<'w, T>,
        target_weights: impl AsArray<'w, T>,
    ) -> Result<Self> {
        let (a, b) = (source_weights.into(), target_weights.into());
        let (m, n) = self.cost.shape();
        if (a.len(), b.len()) != (m, n) {
            let (rows, columns) = (a.len(), b.len());
            let message = format!("there are {m} and {n} points, but {rows} and {columns} weights");
            return Err(Error::shape(message));
        }
        let linear = Problem::new(self.cost.clone(), a, b)?;
        Ok(linear.with_kind(self.kind.clone()))
    }

    /// Sets the precision to solve in. It starts as that of the cost, or else as `f64`.
    #[must_use]
    pub fn with_precision(mut self, precision: Precision) -> Self {
        self.cost = self.cost.with_precision(precision);
        self
    }

    /// The loss ℓ.
    pub fn loss(&self) -> &(dyn Loss + 'l) {
        &*self.kind.loss
    }

    /// The weight α of the loss, if the problem is [fused](Problem::fused).
    pub fn alpha(&self) -> Option<f64> {
        self.kind.alpha
    }
}
