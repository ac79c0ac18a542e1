//! The share of each measure in a barycenter.

use ot_core::ndarray::{Array1, ArrayView1};
use ot_core::{Error, Real, Result};

/// Those that the user gave, if any.
#[derive(Clone, Debug, Default)]
pub(crate) struct Shares(Option<Vec<f64>>);

impl Shares {
    pub(crate) fn new<T: Real>(shares: ArrayView1<T>) -> Self {
        Self(Some(shares.iter().map(|share| share.widen()).collect()))
    }

    /// The shares of `count` measures, which sum to one.
    pub(crate) fn checked(&self, count: usize) -> Result<Array1<f64>> {
        let shares = Array1::from(self.0.clone().unwrap_or_else(|| vec![1.0; count]));
        if count == 0 || shares.len() != count {
            return Err(Error::shape(format!(
                "there are {count} measures and {} shares",
                shares.len()
            )));
        }
        if !(shares.iter().all(|share| *share >= 0.0) && shares.sum().is_normal()) {
            return Err(Error::parameter(
                "the list of shares",
                shares.to_vec(),
                "finite, not negative, and not all zero",
            ));
        }
        Ok(&shares / shares.sum())
    }
}
