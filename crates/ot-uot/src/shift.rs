//! The optimal shift: the constant that one side's potentials give to the other's.
//!
//! It changes no entry of the plan, so the dual objective curves by only 1/ρ along it, against 1/ε
//! in other directions. Left to ordinary steps, it would take ρ/ε of them.

use ot_core::Penalty;
use ot_core::internal::accurate_sum;
use ot_core::toolkit::Marginal;

/// Two sides, of which one has its potentials and the other answers with the best for its softmins.
pub(crate) struct Balance<'b> {
    pub(crate) held: &'b Marginal,
    pub(crate) potentials: &'b [f64],
    pub(crate) answering: &'b Marginal,
    pub(crate) softmins: &'b [f64],
    pub(crate) epsilon: f64,
}

impl Balance<'_> {
    /// The λ that minimises the dual when it is taken from the potentials, and so added to the
    /// softmins. There both sides ask for the same mass. It is zero if the log of their masses'
    /// ratio is `negligible` already.
    pub(crate) fn shift(&self, negligible: f64) -> f64 {
        const MOST_TRIALS: usize = 100;
        let penalties = [self.held.penalty, self.answering.penalty];
        // The imbalance has this slope everywhere unless a penalty is χ², and else near ratio 1.
        let mut slope = penalties[0].rho().recip() + (penalties[1].rho() + self.epsilon).recip();
        let (mut shift, mut imbalance) = (0.0, self.imbalance(0.0));
        if slope == 0.0 || imbalance.abs() <= negligible || imbalance.is_nan() {
            return 0.0;
        }
        if !penalties.iter().any(|penalty| matches!(penalty, Penalty::ChiSquared { .. })) {
            return -imbalance / slope;
        }

        // Secant steps, kept within a bracket of the root that every third trial halves.
        let (enough, stride) = (negligible.max(1e-3 * imbalance.abs().min(1.0)), slope.recip());
        let (mut low, mut high) = (f64::NEG_INFINITY, f64::INFINITY);
        for trial in 1..=MOST_TRIALS {
            *(if imbalance < 0.0 { &mut low } else { &mut high }) = shift;
            let (secant, middle) = (shift - imbalance / slope, (low + high) / 2.0);
            let next = if low < secant && secant < high && (trial % 3 > 0 || middle.is_infinite()) {
                secant
            } else if middle.is_finite() {
                middle
            } else {
                shift - imbalance.signum() * stride.max(shift.abs())
            };
            let found = self.imbalance(next);
            slope = (found - imbalance) / (next - shift);
            (shift, imbalance) = (next, found);
            if imbalance.abs() <= enough || shift == low || shift == high {
                break;
            }
        }
        shift
    }

    /// The log of the held side's mass over the other's, which rises with the shift.
    fn imbalance(&self, shift: f64) -> f64 {
        let (held, potentials) = (self.held, self.potentials.iter().map(|p| p - shift));
        let log_held = match held.penalty {
            Penalty::Kl { rho, .. } => {
                held.log_mass(&potentials.map(|p| -p / rho).collect::<Vec<_>>())
            }
            penalty => {
                let masses = held.weights.iter().zip(potentials).map(|(w, p)| w * penalty.ratio(p));
                accurate_sum(masses).max(0.0).ln()
            }
        };
        let respond = |s: &f64| self.answering.penalty.log_response(s + shift, self.epsilon);
        log_held - self.answering.log_mass(&self.softmins.iter().map(respond).collect::<Vec<_>>())
    }
}
