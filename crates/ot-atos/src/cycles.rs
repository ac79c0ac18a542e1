//! Noticing that the plan goes round in circles.

use crate::window::Statistics;

/// Windows are compared in epochs of this many.
const EPOCH: usize = 12;
/// In practice cycles die out before the limit falls this low.
const LEAST_LIMIT: f64 = 0.1;

/// A limit on reach × |curvature|. Curvature of either sign can feed the swing of the marginals for
/// ever, so the limit is halved whenever the plan keeps moving and the value does not fall.
pub(crate) struct Cycles {
    limit: f64,
    epoch: Vec<Statistics>,
    /// The mean value and movement in the epoch before.
    before: (f64, f64),
}

impl Cycles {
    pub(crate) fn new() -> Self {
        Self { limit: f64::INFINITY, epoch: Vec::new(), before: (f64::INFINITY, f64::INFINITY) }
    }

    /// Takes in a window, and returns the longest reach that is safe after it.
    pub(crate) fn longest_reach(&mut self, statistics: &Statistics) -> f64 {
        self.epoch.push(statistics.clone());
        if self.epoch.len() == EPOCH {
            let mean =
                |of: fn(&Statistics) -> f64| self.epoch.iter().map(of).sum::<f64>() / EPOCH as f64;
            let (value, movement) = (mean(|r| r.value), mean(|r| r.movement));
            let is_in_vain = (self.before.0 - value) / (EPOCH as f64) < mean(|r| r.promise) / 10.0;
            if is_in_vain && movement > 0.8 * self.before.1 {
                self.limit = (mean(|r| r.reach * r.curvature.abs()) / 2.0).max(LEAST_LIMIT);
            }
            self.before = (value, movement);
            self.epoch.clear();
        }
        self.limit / statistics.curvature.abs()
    }
}
