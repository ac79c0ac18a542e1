//! From a user's request to a problem and its solver: what the command and the Python package share.
//! Like every hidden item, it is no part of the API.
//!
//! Messages spell an option as the command's flag. Terms that do not go together, or with the solver,
//! are an [`Error::Unsupported`].

#![allow(clippy::exhaustive_enums, clippy::exhaustive_structs)]

mod linear;
mod nonlinear;
mod values;

pub use linear::{LinearTerms, Method, entropic_solver, unbalanced_solver};
pub use nonlinear::{Aligner, Alignment, NonlinearTerms, nonlinear_solver};
use ot_core::{Error, Problem, Result, Solver};
pub use values::{Mass, normalized, parse_size, uniform};

use crate::{Differentiable, Named, Registered, registry};

/// What is to be done with a problem of any kind.
pub trait Task<'p> {
    type Output;

    /// The chance to leave out points that have no weight.
    fn trimmed(problem: Problem) -> Problem {
        problem
    }

    /// `epsilon` is the entropic weight of a linear problem, or zero.
    fn run<K>(
        self,
        problem: Result<Problem<'p, K>>,
        epsilon: f64,
        solver: impl Solver<K>,
    ) -> Self::Output
    where
        Problem<'p, K>: Differentiable;
}

/// The solver called `name` for one `kind` of problem, or a list of those that take it.
fn find<K>(
    name: &str,
    solver: fn(&Registered) -> Option<Named<K>>,
    kind: &str,
) -> Result<Named<K>> {
    let able = registry().iter().filter_map(|entry| Some((entry.name(), solver(entry)?)));
    if let Some((_, solver)) = able.clone().find(|entry| entry.0 == name) {
        return Ok(solver);
    }
    let able = able.map(|(name, _)| name).collect::<Vec<_>>().join(", ");
    Err(Error::unsupported(format!("--solver {name} does not solve {kind}; these do: {able}")))
}
