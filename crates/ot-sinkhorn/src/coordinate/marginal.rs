//! One side of the plan, and the step that makes one of its sums right.

/// A density stays in this range, where its violation is finite.
const DENSITIES: (f64, f64) = (1e-300, 1e300);
/// Exponents under the first change no sum. Only an ε below the rounding of the costs brings one
/// above the second.
const EXPONENTS: (f64, f64) = (-45.0, 80.0);

/// The rows, or the columns.
pub(super) struct Marginal<'p> {
    pub(super) weights: &'p [f64],
    pub(super) potentials: Vec<f64>,
    log_weights: Vec<f64>,
    /// Each line's sum over its weight.
    densities: Vec<f64>,
    /// KL(weight ‖ sum) for each line.
    violations: Vec<f64>,
}

impl<'p> Marginal<'p> {
    pub(super) fn new(weights: &'p [f64]) -> Self {
        Self {
            weights,
            potentials: vec![0.0; weights.len()],
            log_weights: weights.iter().map(|weight| weight.ln()).collect(),
            densities: vec![1.0; weights.len()],
            violations: vec![0.0; weights.len()],
        }
    }

    pub(super) fn violations(&self) -> &[f64] {
        &self.violations
    }

    /// Sets the sums from `softmins`, the potentials that would make each of them right.
    pub(super) fn measure(&mut self, softmins: &[f64], epsilon: f64) {
        for (k, softmin) in softmins.iter().enumerate() {
            self.set_density(k, ((self.potentials[k] - softmin) / epsilon).exp());
        }
    }

    /// Scales line `k` to its weight, and updates the sums of the `other` side. It overwrites
    /// `line`, which comes holding the line's costs.
    pub(super) fn scale(&mut self, k: usize, line: &mut [f64], other: &mut Self, epsilon: f64) {
        let mut top = f64::NEG_INFINITY;
        for ((entry, potential), log) in
            line.iter_mut().zip(&other.potentials).zip(&other.log_weights)
        {
            *entry = potential - *entry;
            top = top.max(*entry + epsilon * log);
        }
        let (sharpness, mut sum) = (epsilon.recip(), 0.0);
        for (entry, weight) in line.iter_mut().zip(other.weights) {
            let exponent = (*entry - top) * sharpness;
            *entry = if exponent > EXPONENTS.0 { exponent.min(EXPONENTS.1).exp() } else { 0.0 };
            sum += weight * *entry;
        }
        let softmin = -top - epsilon * sum.ln();
        let old_density = ((self.potentials[k] - softmin) * sharpness).exp().min(DENSITIES.1);
        self.potentials[k] = softmin;
        self.set_density(k, 1.0);

        let change = self.weights[k] * (1.0 - old_density) / sum;
        for (l, entry) in line.iter().enumerate().filter(|entry| *entry.1 > 0.0) {
            other.set_density(l, other.densities[l] + change * entry);
        }
    }

    #[inline]
    fn set_density(&mut self, k: usize, density: f64) {
        let density = density.clamp(DENSITIES.0, DENSITIES.1);
        self.densities[k] = density;
        self.violations[k] = self.weights[k] * divergence(density);
    }
}

/// KL(1 ‖ x) = x − 1 − log x. Near one that difference cancels, and its series does not.
#[inline]
fn divergence(x: f64) -> f64 {
    let t = x - 1.0;
    if t.abs() < 1e-2 {
        t * t * (1.0 / 2.0 - t * (1.0 / 3.0 - t * (1.0 / 4.0 - t * (1.0 / 5.0 - t / 6.0))))
    } else {
        t - x.ln()
    }
}
