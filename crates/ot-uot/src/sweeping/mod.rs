//! The solvers that sweep the whole cost at each step. All are settings of one loop.
//!
//! | paper | here |
//! | --- | --- |
//! | J, ∇J and t = ∇J_trans | `value`, `gradient()` and `column_sums` of an `Evaluation` |
//! | β | `targets.weights` |
//! | y, the point that is evaluated | `at.g` |
//! | g, the point that a step leads to | `next`, and then `previous` |

mod method;
mod published;
mod scaling;
mod solvers;

pub use solvers::{Anag, Baseline, TiSinkhorn, UnbalancedSinkhorn};
