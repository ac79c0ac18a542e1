//! The semi-dual of unbalanced transport: the dual objective as a function of g alone.
//!
//! With f the best for g, and ψ each side's [dual term](Penalty::dual_term),
//!
//! ```text
//! J(g) = ε · mass(P) − ⟨a, ψ₁(f)⟩ − ⟨b, ψ₂(g)⟩        ∇J(g) = Pᵀ1 − b · ratio₂(g)
//! ```
//!
//! J is convex, and the dual objective is ε · mass(a) · mass(b) − J.

use crate::numeric::{RunningSum, accurate_sum, l1_distance};
use crate::sweep::{Softmin, SoftminSweep, Softmins, Sweeps};
use crate::{Penalty, Result};

/// J on one resident cost.
pub struct SemiDual<'s> {
    sweeps: &'s dyn Sweeps,
    sweep: Box<dyn SoftminSweep + 's>,
    sources: Marginal,
    targets: Marginal,
    /// What is taken from g for a sweep, to keep the masses within it near one.
    centre: f64,
}

/// One side of an unbalanced problem.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Marginal {
    /// The weights, all positive.
    pub weights: Vec<f64>,
    /// Their sum.
    pub mass: f64,
    /// The charge for leaving them.
    pub penalty: Penalty,
}

impl Marginal {
    /// The side that divides `mass` in these `shares`, which sum to one.
    #[doc(hidden)]
    pub fn new(shares: &[f64], mass: f64, penalty: Penalty) -> Self {
        Self { weights: shares.iter().map(|share| share * mass).collect(), mass, penalty }
    }

    /// The weights at mass 1, as sweeps take them.
    pub(super) fn shares(&self) -> Vec<f64> {
        self.weights.iter().map(|weight| weight / self.mass).collect()
    }

    /// The log of the mass of the points, if each has the ratio exp(`log_ratios[k]`).
    #[doc(hidden)]
    pub fn log_mass(&self, log_ratios: &[f64]) -> f64 {
        let top = log_ratios.iter().fold(f64::MIN, |top, &log| top.max(log));
        let terms = self.weights.iter().zip(log_ratios).map(|(w, log)| w * (log - top).exp());
        top + accurate_sum(terms).ln()
    }
}

/// J at one point, from one sweep. Far from the optimum its masses may overflow.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Evaluation {
    /// The potentials g.
    pub g: Vec<f64>,
    /// The entropic weight ε.
    pub epsilon: f64,
    /// −ε log Σⱼ bⱼ exp((gⱼ − Cᵢⱼ) / ε) for each row.
    pub softmins: Vec<f64>,
    /// The best f for g.
    pub f: Vec<f64>,
    /// P1.
    pub row_sums: Vec<f64>,
    /// Pᵀ1.
    pub column_sums: Vec<f64>,
    /// The same over the plan's mass, which does not overflow.
    #[doc(hidden)]
    pub column_shares: Vec<f64>,
    /// The log of the plan's mass.
    #[doc(hidden)]
    pub log_mass: f64,
    /// The column sums that g would be optimal for.
    pub demands: Vec<f64>,
    /// The same over the plan's mass, which does not underflow with it.
    #[doc(hidden)]
    pub demand_shares: Vec<f64>,
    /// J(g).
    pub value: f64,
    /// How far truncation and rounding may have moved the value.
    #[doc(hidden)]
    pub uncertainty: f64,
    /// See [`Solution::residual`](crate::Solution::residual). It is +∞ after an overflow.
    pub residual: f64,
    /// The residual that rounding may hide.
    #[doc(hidden)]
    pub noise: f64,
    /// ⟨C, P⟩, if the accuracy was zero.
    pub cost: Option<f64>,
}

impl Evaluation {
    /// ∇J(g).
    pub fn gradient(&self) -> impl Iterator<Item = f64> {
        self.column_sums.iter().zip(&self.demands).map(|(sum, demand)| sum - demand)
    }

    /// Whether the residual meets `tolerance` by more than rounding could account for.
    pub fn meets(&self, tolerance: f64) -> bool {
        self.residual + self.noise <= tolerance
    }
}

impl<'s> SemiDual<'s> {
    /// J for a cost in which every row and column has an allowed pair.
    pub fn new(sweeps: &'s dyn Sweeps, sources: Marginal, targets: Marginal) -> Result<Self> {
        let sweep = sweeps.softmin(&sources.shares(), &targets.shares())?;
        Ok(Self { sweeps, sweep, sources, targets, centre: 0.0 })
    }

    /// The rows.
    pub fn sources(&self) -> &Marginal {
        &self.sources
    }

    /// The columns.
    pub fn targets(&self) -> &Marginal {
        &self.targets
    }

    /// The sweep, whose weights are the shares of each side.
    #[doc(hidden)]
    pub fn sweep_mut(&mut self) -> &mut dyn SoftminSweep {
        &mut *self.sweep
    }

    /// −ε log Σᵢ aᵢ exp((fᵢ − Cᵢⱼ) / ε) for each column, from a pass over the whole cost.
    pub fn column_softmins(&self, f: &[f64], epsilon: f64) -> Result<Vec<f64>> {
        let mut softmins = self.sweeps.column_softmins(f, &self.sources.shares(), epsilon)?;
        softmins.iter_mut().for_each(|softmin| *softmin -= epsilon * self.sources.mass.ln());
        Ok(softmins)
    }

    /// Evaluates J, to the `accuracy` of a [`Softmin`].
    pub fn evaluate(&mut self, g: &[f64], epsilon: f64, accuracy: f64) -> Result<Evaluation> {
        /// The demands of a χ² target cannot resolve a plan with less than this share of the mass.
        const EMPTY: f64 = 1e-6;
        let (sums, log_responses, log_mass) = self.centred_sweep(g, epsilon, accuracy)?;
        let (sources, targets, mass) = (&self.sources, &self.targets, log_mass.exp());
        let softmins = sums.row_potentials;
        let f: Vec<f64> = softmins.iter().map(|&s| sources.penalty.potential(s, epsilon)).collect();
        let responses = sources.weights.iter().zip(log_responses);
        let row_shares: Vec<f64> = responses.map(|(a, log)| a * (log - log_mass).exp()).collect();
        let row_sums: Vec<f64> = row_shares.iter().map(|share| share * mass).collect();
        let swept_mass = (log_mass - self.log_excess(epsilon)).exp().max(f64::MIN_POSITIVE);
        let mut column_shares = sums.column_sums;
        column_shares.iter_mut().for_each(|sum| *sum /= swept_mass);
        let column_sums: Vec<f64> = column_shares.iter().map(|share| share * mass).collect();
        let demands: Vec<f64> =
            targets.weights.iter().zip(g).map(|(b, &g)| b * targets.penalty.ratio(g)).collect();

        let share = |((b, g), demand): ((&f64, &f64), &f64)| match targets.penalty {
            Penalty::Kl { rho } => b * (-g / rho - log_mass).exp(),
            _ => demand / mass.max(f64::MIN_POSITIVE),
        };
        let demand_shares: Vec<f64> =
            targets.weights.iter().zip(g).zip(&demands).map(share).collect();

        let (mut terms, mut size_of_terms) = (RunningSum::default(), 0.0);
        for (side, potentials) in [(sources, &f[..]), (targets, g)] {
            for (weight, &potential) in side.weights.iter().zip(potentials) {
                let term = weight * side.penalty.dual_term(potential);
                terms.add(term);
                size_of_terms += term.abs();
            }
        }
        let magnitude = |sums: &[f64], potentials: &[f64]| -> f64 {
            sums.iter().zip(potentials).map(|(sum, potential)| sum * potential.abs()).sum()
        };
        let exponents =
            (magnitude(&row_shares, &softmins) + magnitude(&column_shares, g)) / epsilon;
        let noise = f64::EPSILON * (1.0 + log_mass.abs() + self.centre.abs() / epsilon + exponents);
        let is_chi_squared = matches!(targets.penalty, Penalty::ChiSquared { .. });
        let rounding =
            noise * mass + if is_chi_squared { f64::EPSILON * targets.mass } else { 0.0 };
        let unit = mass.max(EMPTY * sources.mass.min(targets.mass));
        let (residual, noise) = match targets.penalty {
            Penalty::Kl { .. } if mass.is_finite() => {
                (l1_distance(&column_shares, &demand_shares), noise)
            }
            _ => (l1_distance(&column_sums, &demands) / unit, rounding / unit),
        };
        Ok(Evaluation {
            value: epsilon * mass - terms.value(),
            uncertainty: epsilon * (accuracy * mass + 2.0 * rounding)
                + 2.0 * f64::EPSILON * size_of_terms,
            // Of a number and NaN, `min` returns the number.
            residual: residual.min(f64::INFINITY),
            noise: noise.max(0.0),
            cost: sums.cost.map(|cost| cost / swept_mass * mass),
            g: g.to_vec(),
            epsilon,
            softmins,
            f,
            row_sums,
            column_sums,
            column_shares,
            log_mass,
            demands,
            demand_shares,
        })
    }

    /// Sweeps, and returns the result with the true softmins, log σ and the log of the mass.
    ///
    /// A KL source's response is exponential, and could leave the range of `f32` or even of `f64`.
    /// But a shift of g only scales it, so the sweep takes the shift that brings it near one.
    fn centred_sweep(
        &mut self,
        g: &[f64],
        epsilon: f64,
        accuracy: f64,
    ) -> Result<(Softmins, Vec<f64>, f64)> {
        const WIDEST_LOG_MASS: f64 = 10.0;
        let (penalty, mut sums, mut retries) = (self.sources.penalty, Softmins::default(), 0..2);
        loop {
            let offset = epsilon * self.targets.mass.ln() - self.centre;
            let offset_g: Vec<f64> = g.iter().map(|g| g + offset).collect();
            let request = Softmin::exact(&offset_g, epsilon).accuracy(accuracy).responding(penalty);
            self.sweep.sweep(&request, &mut sums)?;
            sums.row_potentials.iter_mut().for_each(|softmin| *softmin -= self.centre);
            let respond = |&softmin: &f64| penalty.log_response(softmin, epsilon);
            let log_responses: Vec<f64> = sums.row_potentials.iter().map(respond).collect();
            let log_mass = self.sources.log_mass(&log_responses);
            let log_swept_mass = log_mass - self.log_excess(epsilon);
            let is_off = log_swept_mass.is_finite() && log_swept_mass.abs() > WIDEST_LOG_MASS;
            match penalty {
                Penalty::Kl { rho } if is_off && retries.next().is_some() => {
                    self.centre += (rho + epsilon) * log_swept_mass;
                }
                Penalty::ChiSquared { rho } => {
                    // Below this level a χ² response is exponential too, to rounding error.
                    let level = (f64::EPSILON * (epsilon / rho).min(1.0)).ln();
                    let top =
                        log_responses.iter().fold(f64::NEG_INFINITY, |top, &log| top.max(log));
                    let centre = epsilon * (top - level).min(0.0);
                    let is_near = (centre - self.centre).abs() <= 4.0 * epsilon;
                    if is_near || !top.is_finite() || retries.next().is_none() {
                        return Ok((sums, log_responses, log_mass));
                    }
                    self.centre = centre;
                }
                _ => return Ok((sums, log_responses, log_mass)),
            }
        }
    }

    /// The log of the true masses over those of a sweep.
    fn log_excess(&self, epsilon: f64) -> f64 {
        let rho = if let Penalty::Kl { rho } = self.sources.penalty { rho } else { 0.0 };
        self.sources.mass.ln() + self.centre / (rho + epsilon)
    }
}

impl std::fmt::Debug for SemiDual<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "SemiDual({} × {})", self.sources.weights.len(), self.targets.weights.len())
    }
}
