//! A pair of gradients.

use ndarray::{Array, Dimension};

/// The gradient of one value with respect to the sources' data, and to the targets'.
#[derive(Clone, Debug)]
pub struct Gradients<D: Dimension> {
    sources: Array<f64, D>,
    targets: Array<f64, D>,
}

impl<D: Dimension> Gradients<D> {
    /// Bundles the two.
    #[doc(hidden)]
    pub fn new(sources: Array<f64, D>, targets: Array<f64, D>) -> Self {
        Self { sources, targets }
    }

    /// One entry or row per source.
    pub fn sources(&self) -> &Array<f64, D> {
        &self.sources
    }

    /// One entry or row per target.
    pub fn targets(&self) -> &Array<f64, D> {
        &self.targets
    }
}
