//! The kinds of problem. Each folder holds one kind's statement, its preparation and way back, the
//! check that alone may call an answer converged, and whatever its solvers share.

pub(crate) mod composite;
pub(crate) mod entropic;
pub(crate) mod exact;
pub(crate) mod low_rank;
pub(crate) mod nonlinear;
pub(crate) mod partial;
pub(crate) mod penalized;
pub(crate) mod quadratic;
pub(crate) mod unbalanced;

/// The kinds of problem whose two masses are equal. Only those convert into one another.
///
/// ```compile_fail
/// # use ot_core::{Problem, Unbalanced};
/// fn balance(problem: Problem<Unbalanced>) -> Problem { problem.exact() }
/// ```
pub trait Balanced: sealed::Sealed {}

mod sealed {
    pub trait Sealed {}

    impl Sealed for crate::Exact {}
    impl Sealed for crate::Entropic {}
    impl Sealed for crate::Quadratic {}
}

impl Balanced for exact::Exact {}
impl Balanced for entropic::Entropic {}
impl Balanced for quadratic::Quadratic {}
