//! Watching a solve, and cancelling it.

use std::ops::ControlFlow;
use std::time::Duration;

/// Where a solve stands.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The solver at work.
    pub solver: &'static str,
    /// Iterations so far.
    pub iterations: u64,
    /// Time so far.
    pub elapsed: Duration,
    /// The latest estimate of what the tolerance bounds; +∞ while there is none.
    pub error: f64,
    /// The tolerance.
    pub tolerance: f64,
}

/// Hears from a solver between iterations, and ten times a second within a long one. Calls may come
/// from any of the solver's threads, one at a time. Any closure of the same shape is an observer.
pub trait Observer: Send + Sync {
    /// Returns `Break` to stop the solve, which then ends as
    /// [`Cancelled`](crate::Status::Cancelled) with its best answer so far.
    fn observe(&self, progress: &Progress) -> ControlFlow<()>;
}

impl<F: Fn(&Progress) -> ControlFlow<()> + Send + Sync> Observer for F {
    fn observe(&self, progress: &Progress) -> ControlFlow<()> {
        self(progress)
    }
}
