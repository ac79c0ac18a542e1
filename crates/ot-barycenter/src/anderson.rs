//! Anderson acceleration of a fixed-point map.

use ot_core::ndarray::Array2;

/// The steps after which the history starts afresh.
const MEMORY: usize = 16;

/// Combines recent images of the map so that the same combination of their residuals is least.
#[derive(Default)]
pub(crate) struct Anderson {
    last: Option<(Array2<f64>, Array2<f64>)>,
    /// Changes of (image, residual), combined so that the latter are orthonormal.
    changes: Vec<(Array2<f64>, Array2<f64>)>,
}

impl Anderson {
    /// The next point, given the latest `image` and its weighted `residual`.
    pub(crate) fn extrapolate(
        &mut self,
        image: &Array2<f64>,
        residual: Array2<f64>,
    ) -> Array2<f64> {
        if let Some((last_image, last_residual)) = self.last.take() {
            let (mut moved, mut change) = (image - last_image, &residual - last_residual);
            let size = change.pow2().sum().sqrt();
            for (earlier_move, earlier_change) in &self.changes {
                let overlap = (earlier_change * &change).sum();
                moved.scaled_add(-overlap, earlier_move);
                change.scaled_add(-overlap, earlier_change);
            }
            let novelty = change.pow2().sum().sqrt();
            if self.changes.len() < MEMORY && novelty > 1e-5 * size {
                self.changes.push((moved / novelty, change / novelty));
            } else {
                self.changes.clear();
            }
        }
        let mut next = image.clone();
        self.changes
            .iter()
            .for_each(|(moved, change)| next.scaled_add(-(change * &residual).sum(), moved));
        self.last = Some((image.clone(), residual));
        next
    }
}
