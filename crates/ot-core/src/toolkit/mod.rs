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

mod budget;
mod certificate;
mod course;
pub(crate) mod dense_check;
mod entropic_check;
mod flow;
pub(crate) mod objective;
pub(crate) mod polytope;
pub(crate) mod prepared;
pub(crate) mod rounding;
mod run;
mod semi_dual;
mod stationarity;
mod survey;
mod unbalanced_check;

pub use budget::{Budget, Reservation};
pub use certificate::Certificate;
pub use course::{Course, Waypoint};
pub use entropic_check::EntropicCheck;
pub use polytope::project_onto_marginals;
pub use prepared::{Prepared, Twins};
pub use rounding::round;
pub use run::{Defaults, Run};
pub use semi_dual::{Evaluation, Marginal, SemiDual};
pub use stationarity::{Examiner, Linearization};
pub use unbalanced_check::UnbalancedCheck;

pub use crate::cost::CostReader;
pub use crate::sparse::SparseMatrix;
