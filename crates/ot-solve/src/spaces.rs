//! The barycenter of metric spaces, which joins the method of one crate to the loss of another.

use ot_core::{Configure, Nonlinear, Problem, Result, Solver};
use ot_problems::{GromovWasserstein, Space};

use crate::{FreeBarycenter, FreeBarycenters};

/// The Gromov–Wasserstein barycenter of `spaces`, with the size and the settings of `method`.
pub fn gromov_barycenter<S>(method: &FreeBarycenters<S>, spaces: &[Space]) -> Result<FreeBarycenter>
where
    S: Solver<Nonlinear<'static>> + Configure + Clone + Sync,
{
    let matrices = spaces.iter().map(Space::to_dense).collect::<Result<Vec<_>>>()?;
    method.of_relations(&matrices, |support, k| {
        Problem::of_loss(GromovWasserstein::new(Space::matrix(support)?, spaces[k].clone()))
    })
}
