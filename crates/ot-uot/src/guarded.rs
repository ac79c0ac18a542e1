//! The momentum of the default ANAG and of proximal Sinkhorn, with its restarts and its safeguard.

use ot_core::Penalty;

/// Beside the last move, this share of the momentum goes to the last step, as in Kim and Fessler's
/// optimised gradient method. Their full share would leave the stiffest directions undamped.
const OVERSTEP: f64 = 0.7;

pub(crate) struct Guarded {
    /// (√κ − 1) / (√κ + 1), for the condition number κ that per-coordinate steps leave.
    most_momentum: f64,
    /// The steps since the last restart.
    age: f64,
    previous: Vec<f64>,
    /// The lowest value seen, and the step from there, which is sure to be lower still.
    safeguard: Option<(f64, Vec<f64>)>,
}

impl Guarded {
    pub(crate) fn new(penalties: [Penalty; 2], epsilon: f64) -> Self {
        // Each half of a Sinkhorn step shrinks the error by ρ / (ρ + ε) at least.
        let shrinkage: f64 = penalties.iter().map(|it| 1.0 + epsilon / it.rho()).product();
        let inverse_root = (1.0 - shrinkage.recip()).sqrt();
        let most_momentum = (1.0 - inverse_root) / (1.0 + inverse_root);
        Self { most_momentum, age: 0.0, previous: Vec::new(), safeguard: None }
    }

    /// The point to go back to, if momentum has made the objective worse.
    pub(crate) fn retreat(&mut self, value: f64, uncertainty: f64) -> Option<Vec<f64>> {
        let is_fine = |lowest: f64| value.is_finite() && value <= lowest + uncertainty;
        let (_, retreat) = self.safeguard.take_if(|(lowest, _)| !is_fine(*lowest))?;
        self.age = 0.0;
        Some(retreat)
    }

    /// The next point to evaluate, given that a plain step from `g` leads to `next`.
    pub(crate) fn extrapolate(
        &mut self,
        (g, value): (&[f64], f64),
        gradient: impl Iterator<Item = f64>,
        next: Vec<f64>,
    ) -> Vec<f64> {
        if value < self.safeguard.as_ref().map_or(f64::INFINITY, |safeguard| safeguard.0) {
            self.safeguard = Some((value, next.clone()));
        }
        let moves = || next.iter().zip(&self.previous).map(|(next, previous)| next - previous);
        let is_downhill = gradient.zip(moves()).map(|(slope, m)| slope * m).sum::<f64>() < 0.0;
        if !is_downhill {
            self.age = 0.0;
        }
        // Nesterov's schedule for plain convexity holds until strong convexity asks for less.
        let momentum = self.most_momentum.min(self.age / (self.age + 3.0));
        let mut y = next.clone();
        for ((y, moved), from) in y.iter_mut().zip(moves()).zip(g) {
            *y += momentum * (moved + OVERSTEP * (*y - from));
        }
        (self.previous, self.age) = (next, self.age + 1.0);
        y
    }
}
