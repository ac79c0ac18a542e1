#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod cost;
mod error;
mod gradients;
#[doc(hidden)]
pub mod internal;
mod kinds;
mod numeric;
mod observer;
mod options;
mod plan;
mod prepare;
mod problem;
mod run;
mod solution;
mod solver;
pub mod sweep;
pub mod toolkit;
mod warm_start;

pub use cost::{Cost, Metric};
pub use error::{Error, Result, Side};
pub use gradients::Gradients;
pub use kinds::Balanced;
pub use kinds::composite::Composite;
pub use kinds::entropic::Entropic;
pub use kinds::exact::Exact;
pub use kinds::low_rank::LowRank;
pub use kinds::nonlinear::{Nonlinear, loss::Loss};
pub use kinds::partial::Partial;
pub use kinds::penalized::Penalized;
pub use kinds::quadratic::Quadratic;
pub use kinds::unbalanced::{Unbalanced, penalty::Penalty};
pub use ndarray;
pub use numeric::real::{Precision, Real};
pub use observer::{Observer, Progress};
pub use options::{Configure, Options};
pub use plan::Plan;
pub use problem::Problem;
pub use solution::{Solution, Status};
pub use solver::Solver;
pub use warm_start::WarmStart;

/// The names needed to state a problem, configure a solver and read its answer.
pub mod prelude {
    pub use crate::{
        Configure, Cost, Entropic, Exact, Loss, Metric, Nonlinear, Options, Penalty, Plan,
        Precision, Problem, Progress, Solution, Solver, Status, Unbalanced, WarmStart,
    };
}

const _: () = {
    const fn crosses_threads<T: Send + Sync>() {}
    crosses_threads::<Problem<'_, Entropic>>();
    crosses_threads::<Problem<'_, Nonlinear<'_>>>();
    crosses_threads::<Solution<'_>>();
    crosses_threads::<Options>();
    crosses_threads::<Error>();
};
