//! What one point is charged for the mass that it moves, and what that makes of its potential.

use crate::Penalty;

/// A point's weight w, and the convex charge φ(p) for moving p in its place.
///
/// Its term in the dual objective is ψ(u) = minₚ φ(p) + u p, and its *demand* ψ′(u) is that p.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Rule {
    /// The weight w.
    pub weight: f64,
    /// The charge.
    pub penalty: Penalty,
    /// The highest potential that can be optimal. At it, the point may move less than its demand.
    pub ceiling: f64,
}

impl Rule {
    pub(crate) fn new(weight: f64, penalty: Penalty) -> Self {
        let ceiling = match penalty {
            Penalty::Exact => f64::INFINITY,
            Penalty::L2 { rho } => rho * weight,
            _ => penalty.finite_potential(f64::INFINITY, 1.0),
        };
        Self { weight, penalty, ceiling }
    }

    /// The rule of a point that moves anything up to its weight, for nothing.
    pub(crate) fn at_most(weight: f64) -> Self {
        Self { weight, penalty: Penalty::Exact, ceiling: 0.0 }
    }

    pub(crate) fn of_each(weights: impl Iterator<Item = f64>, penalty: Penalty) -> Vec<Self> {
        weights.map(|weight| Self::new(weight, penalty)).collect()
    }

    /// The lowest potential at which ψ is finite.
    pub fn floor(&self) -> f64 {
        if let Penalty::TotalVariation { rho } = self.penalty { -rho } else { f64::NEG_INFINITY }
    }

    /// φ(p), with constraints counted as met.
    pub fn charge(&self, p: f64) -> f64 {
        let (w, excess) = (self.weight, p - self.weight);
        match self.penalty {
            _ if excess == 0.0 => 0.0,
            Penalty::Exact => 0.0,
            Penalty::Kl { rho } => rho * kl(p, w),
            Penalty::ChiSquared { rho } => rho * excess * (excess / w) / 2.0,
            Penalty::L2 { rho } => rho * excess * excess / 2.0,
            Penalty::TotalVariation { rho } => rho * excess.abs(),
        }
    }

    /// ψ(u), between the floor and the ceiling.
    pub fn dual(&self, u: f64) -> f64 {
        match self.penalty {
            Penalty::L2 { rho } => u * (self.weight - u / rho / 2.0),
            _ if self.weight == 0.0 => 0.0,
            penalty => self.weight * penalty.dual_term(u),
        }
    }

    /// ψ′(u) and −ψ″(u), likewise.
    #[inline]
    pub fn demand(&self, u: f64) -> (f64, f64) {
        let w = self.weight;
        match self.penalty {
            Penalty::Exact | Penalty::TotalVariation { .. } => (w, 0.0),
            Penalty::Kl { rho } => {
                let demand = w * (-u / rho).exp();
                (demand, demand / rho)
            }
            Penalty::ChiSquared { rho } => (w * (1.0 - u / rho), w / rho),
            Penalty::L2 { rho } => (w - u / rho, rho.recip()),
        }
    }

    /// The penalty in terms of the ratio p / w.
    fn by_ratio(&self) -> Penalty {
        match self.penalty {
            Penalty::L2 { rho } => Penalty::chi_squared(rho * self.weight),
            penalty => penalty,
        }
    }

    /// Under entropy, the best potential for a softmin.
    pub(crate) fn potential(&self, softmin: f64, epsilon: f64) -> f64 {
        match self.penalty {
            // The entropic term keeps a point of no weight empty.
            Penalty::L2 { .. } if self.weight == 0.0 => 0.0,
            _ => self.by_ratio().finite_potential(softmin, epsilon).min(self.ceiling),
        }
    }

    /// The ratio p / w that goes with it.
    pub(crate) fn response(&self, softmin: f64, epsilon: f64) -> f64 {
        match self.penalty {
            Penalty::Exact if softmin > self.ceiling => ((self.ceiling - softmin) / epsilon).exp(),
            _ => self.by_ratio().response(softmin, epsilon),
        }
    }

    /// That p.
    pub(crate) fn mass(&self, softmin: f64, epsilon: f64) -> f64 {
        if self.weight == 0.0 { 0.0 } else { self.weight * self.response(softmin, epsilon) }
    }
}

/// p log(p/w) − p + w, which does not cancel near p = w.
pub(crate) fn kl(p: f64, w: f64) -> f64 {
    match p.ln() - w.ln() {
        _ if p == 0.0 => w,
        log if log.abs() < 1.0 => {
            let log = ((p - w) / w).ln_1p();
            p * (log + (-log).exp_m1())
        }
        log => p * (log - 1.0) + w,
    }
}
