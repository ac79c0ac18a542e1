//! The losses of the ATOS paper, written over the sweeps so that they run on any back end.

mod gram;
mod gromov;
mod gromov_kl;
mod gromov_parts;
mod information;
mod laplacian;
mod sample;
mod sum;

pub use gram::GramRegistration;
pub use gromov::GromovWasserstein;
pub use gromov_kl::KlGromovWasserstein;
pub use information::InfoOt;
pub use laplacian::Laplacian;
pub use sum::{Linear, WeightedSum};

use crate::Space;

/// The larger of the two spaces' scales, and each scale as a share of it.
fn common_scale(source: &Space, target: &Space) -> (f64, f64, f64) {
    match source.scale.max(target.scale) {
        0.0 => (1.0, 0.0, 0.0),
        scale => (scale, source.scale / scale, target.scale / scale),
    }
}
