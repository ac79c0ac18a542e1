//! Gradients of a solution's objective, from its potentials and plan (the envelope theorem).

mod cost;
mod points;
mod weights;

pub use cost::CostGradients;
pub use points::{point_gradients, point_gradients_under};
pub(crate) use weights::sealed::Sealed;
pub use weights::{Differentiable, weight_gradients};

use ot_core::{Cost, Error, Plan, Result};

pub(crate) fn check_shape(plan: &Plan, name: &str, cost: &Cost) -> Result<()> {
    let ((m, n), (rows, columns)) = (plan.shape(), cost.shape());
    if (m, n) == (rows, columns) {
        return Ok(());
    }
    Err(Error::shape(format!("the plan is {m} × {n}, but {name} is {rows} × {columns}")))
}
