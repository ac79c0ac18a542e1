//! The size of the box that holds the potentials.
//!
//! A small box keeps the basis in small pieces, where pivots are cheap, and keeps the potentials
//! where the candidates describe the problem. So it starts small, and grows while mass is unmoved.

use ot_core::toolkit::SparseMatrix;

use crate::potentials::Potentials;

pub(crate) struct Radius {
    value: f64,
    shape: (usize, usize),
    /// The size of the differences between costs.
    scale: f64,
    unmoved: f64,
    /// The rounds that ended with nothing left to do, yet with no proof.
    dead_ends: usize,
}

pub(crate) enum Next {
    Continue,
    /// The potentials are too large to prove anything with.
    Restart,
    GiveUp,
}

impl Radius {
    pub(crate) fn new(shape: (usize, usize), scale: f64) -> Self {
        Self { value: scale / (shape.0 + shape.1) as f64, shape, scale, unmoved: 1.0, dead_ends: 0 }
    }

    /// Grows to a few times the reduced cost of a typical row's dearest pair.
    pub(crate) fn span(&mut self, pairs: &SparseMatrix, centre: &Potentials) {
        let span = |i| {
            pairs.row_entries(i).map(|(j, cost)| centre.reduced((i, j, cost))).fold(0.0, f64::max)
        };
        let mut spans: Vec<f64> = (0..self.shape.0).map(span).collect();
        let median = *spans.select_nth_unstable_by(self.shape.0 / 2, f64::total_cmp).1;
        self.value = (4.0 * median).min(self.scale).max(self.value);
    }

    /// A radius within which a plan on `support` is worth following, about a centre that `is_near`
    /// that plan's potentials or may not be.
    pub(crate) fn covering(
        &self,
        support: &SparseMatrix,
        centre: &Potentials,
        is_near: bool,
    ) -> f64 {
        let dearest = support.entries().map(|pair| centre.reduced(pair)).fold(self.value, f64::max);
        if is_near { dearest.min(self.scale) } else { 4.0 * self.scale }
    }

    pub(crate) fn reset(&mut self, value: f64) {
        if value.is_normal() {
            self.value = value.abs();
        }
    }

    pub(crate) fn value(&self) -> f64 {
        self.value
    }

    /// Reacts to a round that left `unmoved` mass, and whose pricing `added` pairs.
    pub(crate) fn adjust(&mut self, unmoved: f64, added: usize) -> Next {
        if unmoved > 0.0 {
            // While pricing finds much, it is pairs that are lacking, not room.
            let is_pricing_busy = 2 * added > self.shape.0;
            let is_far = unmoved > 0.2 || (unmoved >= self.unmoved && added == 0);
            if is_far {
                self.value *= 8.0;
            } else if !is_pricing_busy {
                self.value *= 3.0;
            }
        } else if added == 0 {
            // Costs are rounded to a share of the radius, so a smaller one solves more finely.
            self.dead_ends += 1;
            self.value *= 1e-4;
        }
        self.unmoved = unmoved;
        match self.dead_ends {
            _ if !self.value.is_normal() => Next::GiveUp,
            3 => {
                self.dead_ends += 1;
                Next::Restart
            }
            7.. => Next::GiveUp,
            _ => Next::Continue,
        }
    }
}
