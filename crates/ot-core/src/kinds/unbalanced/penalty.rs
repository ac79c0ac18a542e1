//! How strictly one marginal of a plan is kept, and what that makes of its potentials.

use crate::{Error, Result};

/// The charge for a marginal p that differs from its weights w. ρ is in units of cost.
///
/// The methods are the formulas that solvers and back ends share. Each is about one point, whose
/// *ratio* is p / w. Its *softmin* is s = −ε log Σⱼ bⱼ exp((gⱼ − Cᵢⱼ) / ε) for a source, and the
/// same down its column for a target.
///
/// | penalty | [`ratio`](Self::ratio) of a potential f | [`response`](Self::response) σ to a softmin s |
/// | --- | --- | --- |
/// | exact | 1 | 1 |
/// | KL | exp(−f/ρ) | exp(−s / (ρ + ε)) |
/// | χ² | 1 − f/ρ | the root of ρ(σ − 1) + ε log σ + s = 0 |
/// | L2, for a point of weight 1 | as χ² | as χ² |
/// | total variation | 1, for f within ±ρ | exp((f − s) / ε), where f is s clamped to ±ρ |
///
/// The last two are for a [`Penalized`](crate::Penalized) problem.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Penalty {
    /// p must equal w.
    #[default]
    Exact,
    /// ρ Σ p log(p/w) − p + w.
    #[non_exhaustive]
    Kl {
        /// The weight ρ.
        rho: f64,
    },
    /// ½ ρ Σ (p − w)² / w.
    #[non_exhaustive]
    ChiSquared {
        /// The weight ρ.
        rho: f64,
    },
    /// ½ ρ Σ (p − w)². Its ρ is in units of cost over mass.
    #[non_exhaustive]
    L2 {
        /// The weight ρ.
        rho: f64,
    },
    /// ρ Σ |p − w|.
    #[non_exhaustive]
    TotalVariation {
        /// The weight ρ.
        rho: f64,
    },
}

impl Penalty {
    /// The Kullback–Leibler penalty with weight `rho`, or [`Exact`](Self::Exact) if that is +∞.
    pub fn kl(rho: f64) -> Self {
        if rho == f64::INFINITY { Self::Exact } else { Self::Kl { rho } }
    }

    /// Pearson's χ² penalty with weight `rho`, or [`Exact`](Self::Exact) if that is +∞.
    pub fn chi_squared(rho: f64) -> Self {
        if rho == f64::INFINITY { Self::Exact } else { Self::ChiSquared { rho } }
    }

    /// The squared L2 penalty with weight `rho`, or [`Exact`](Self::Exact) if that is +∞.
    pub fn l2(rho: f64) -> Self {
        if rho == f64::INFINITY { Self::Exact } else { Self::L2 { rho } }
    }

    /// The total-variation penalty with weight `rho`, or [`Exact`](Self::Exact) if that is +∞.
    pub fn total_variation(rho: f64) -> Self {
        if rho == f64::INFINITY { Self::Exact } else { Self::TotalVariation { rho } }
    }

    /// The weight ρ; +∞ if exact.
    pub fn rho(self) -> f64 {
        match self {
            Self::Exact => f64::INFINITY,
            Self::Kl { rho }
            | Self::ChiSquared { rho }
            | Self::L2 { rho }
            | Self::TotalVariation { rho } => rho,
        }
    }

    /// The same kind, with ρ multiplied by `factor`.
    #[doc(hidden)]
    #[must_use]
    pub fn times(mut self, factor: f64) -> Self {
        match &mut self {
            Self::Exact => {}
            Self::Kl { rho }
            | Self::ChiSquared { rho }
            | Self::L2 { rho }
            | Self::TotalVariation { rho } => *rho *= factor,
        }
        self
    }

    /// Whether it is L2 or total variation, under which a point with no weight may take mass.
    #[doc(hidden)]
    pub fn is_norm(self) -> bool {
        matches!(self, Self::L2 { .. } | Self::TotalVariation { .. })
    }

    pub(crate) fn check(self, name: &'static str, epsilon: f64) -> Result<()> {
        match self.rho() {
            f64::INFINITY => Ok(()),
            rho if !(rho.is_normal() && rho > 0.0) => {
                Err(Error::parameter(name, rho, "positive, or inf to keep that side exact"))
            }
            rho if !(1e-100..1e100).contains(&(rho / epsilon)) => {
                Err(Error::parameter(name, rho, "within a factor of 1e100 of ε, or inf"))
            }
            _ => Ok(()),
        }
    }

    /// The ratio that an optimal point with this potential has. For χ² it is negative beyond ρ,
    /// where no optimal potential lies.
    pub fn ratio(self, potential: f64) -> f64 {
        match self {
            Self::Exact | Self::TotalVariation { .. } => 1.0,
            Self::Kl { rho } => (-potential / rho).exp(),
            Self::ChiSquared { rho } | Self::L2 { rho } => 1.0 - potential / rho,
        }
    }

    /// A point's term in the dual objective, per unit of weight. Its derivative is the
    /// [`ratio`](Self::ratio).
    pub fn dual_term(self, potential: f64) -> f64 {
        match self {
            Self::Exact => potential,
            Self::Kl { rho } => -rho * (-potential / rho).exp_m1(),
            Self::ChiSquared { rho } | Self::L2 { rho } => {
                potential * (1.0 - potential / rho / 2.0)
            }
            Self::TotalVariation { rho } if potential < -rho => f64::NEG_INFINITY,
            Self::TotalVariation { rho } => potential.min(rho),
        }
    }

    /// σ: the ratio of a point whose potential is the best for its softmin. Unless the penalty is
    /// exact, it is 0 for the softmin +∞ of a point with no allowed pair.
    pub fn response(self, softmin: f64, epsilon: f64) -> f64 {
        self.log_response(softmin, epsilon).exp()
    }

    /// log σ, which neither overflows nor underflows.
    ///
    /// For χ², σ = ω(x) / k, where k = ρ/ε, x = k + log k − s/ε and ω is Wright's omega function.
    /// With z = −s/ε, v = log σ solves k (eᵛ − 1) + v = z. Six Newton steps reach rounding error
    /// from v = log((x − log x) / k) if x > 1, and else from v = min(x, 0) − log k.
    pub fn log_response(self, softmin: f64, epsilon: f64) -> f64 {
        match self {
            Self::Exact => 0.0,
            Self::Kl { rho } => -softmin / (rho + epsilon),
            Self::ChiSquared { rho } | Self::L2 { rho } => {
                chi_squared_root(rho / epsilon, -softmin / epsilon)
            }
            Self::TotalVariation { rho } => (softmin.clamp(-rho, rho) - softmin) / epsilon,
        }
    }

    /// The best potential for a softmin: s + ε log σ.
    pub fn potential(self, softmin: f64, epsilon: f64) -> f64 {
        match self {
            Self::Exact => softmin,
            Self::Kl { rho } => rho / (rho + epsilon) * softmin,
            Self::ChiSquared { rho } | Self::L2 { rho } => {
                -rho * self.log_response(softmin, epsilon).exp_m1()
            }
            Self::TotalVariation { rho } => softmin.clamp(-rho, rho),
        }
    }

    /// The same, but finite for a point with no allowed pair: a potential whose ratio is zero, or
    /// any if the penalty is exact.
    pub(crate) fn finite_potential(self, softmin: f64, epsilon: f64) -> f64 {
        /// exp(−this) is zero in `f64`.
        const UNDERFLOW: f64 = 750.0;
        match (self, softmin) {
            (Self::Exact, f64::INFINITY) => 0.0,
            (Self::Kl { rho }, f64::INFINITY) => (UNDERFLOW * rho).min(f64::MAX),
            _ => self.potential(softmin, epsilon),
        }
    }
}

/// The v with k (eᵛ − 1) + v = z.
fn chi_squared_root(k: f64, z: f64) -> f64 {
    const NEWTON_STEPS: usize = 6;
    if !z.is_finite() {
        return z;
    }
    let log_k = k.ln();
    let x = k + z + log_k;
    let mut v = match x > 1.0 {
        true => ((z + log_k - x.ln()) / k).ln_1p().max(-log_k),
        false => x.min(0.0) - log_k,
    };
    for _ in 0..NEWTON_STEPS {
        let growth = v.exp_m1();
        let step = (k * growth + v - z) / (k * (growth + 1.0) + 1.0);
        v -= step;
        // The next step would be under the square of this one.
        if step.abs() <= 1e-8 * v.abs().min(1.0) {
            break;
        }
    }
    v
}
