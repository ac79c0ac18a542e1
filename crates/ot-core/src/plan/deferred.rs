//! A sparse plan and its potentials that are listed only when they are asked for.

use std::sync::OnceLock;

use crate::numeric::{SparseMatrix, alone};
use crate::run::stop::uninterrupted;

/// An answer in a solver's own form, such as a staircase between sorted points.
#[doc(hidden)]
pub trait Deferred: Send + Sync {
    /// The numbers of sources and targets.
    fn shape(&self) -> (usize, usize);

    /// The plan.
    fn entries(&self) -> SparseMatrix;

    /// The potentials f and g.
    fn potentials(&self) -> (Vec<f64>, Vec<f64>);
}

pub(super) struct Listing {
    answer: Box<dyn Deferred>,
    entries: OnceLock<SparseMatrix>,
    potentials: OnceLock<(Vec<f64>, Vec<f64>)>,
}

impl Listing {
    pub(super) fn new(answer: Box<dyn Deferred>) -> Self {
        Self { answer, entries: OnceLock::new(), potentials: OnceLock::new() }
    }

    pub(super) fn entries(&self) -> &SparseMatrix {
        self.entries.get_or_init(|| alone(|| uninterrupted(|| self.answer.entries())))
    }

    pub(super) fn potentials(&self) -> &(Vec<f64>, Vec<f64>) {
        self.potentials.get_or_init(|| alone(|| uninterrupted(|| self.answer.potentials())))
    }
}
