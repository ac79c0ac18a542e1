//! What solvers are built from.
//!
//! A solver's `solve` calls [`Run::drive`], reduces its problem to a [`Prepared`] one, and loops
//! over a [sweep](crate::sweep). It ends through a check, which alone decides whether it has
//! converged, and makes the [`Solution`](crate::Solution).
//!
//! | Problem | The solver iterates with | It ends through |
//! | --- | --- | --- |
//! | exact | price and split sweeps, and [`round`] | a [`Certificate`] |
//! | entropic | a softmin sweep, or a [`Course`] that runs it | an [`EntropicCheck`] |
//! | unbalanced | the [`SemiDual`] | an [`UnbalancedCheck`] |
//! | non-linear | a [`Workspace`](crate::sweep::Workspace), or [`Linearization`]s | an [`Examiner`] |
//!
//! Problems and options are checked before a solver sees them. What the solver itself passes here is
//! trusted: a vector of the wrong length or an index out of range is its bug, and may panic.

pub use crate::cost::CostReader;
pub use crate::kinds::entropic::check::EntropicCheck;
pub use crate::kinds::entropic::course::{Course, Waypoint};
pub use crate::kinds::exact::certificate::Certificate;
pub use crate::kinds::exact::rounding::round;
pub use crate::kinds::nonlinear::check::{Examiner, Linearization};
pub use crate::kinds::unbalanced::check::UnbalancedCheck;
pub use crate::kinds::unbalanced::semi_dual::{Evaluation, Marginal, SemiDual};
pub use crate::numeric::SparseMatrix;
pub use crate::numeric::polytope::project_onto_marginals;
pub use crate::prepare::{Prepared, Twins};
pub use crate::run::budget::{Budget, Reservation};
pub use crate::run::{Defaults, Run};
