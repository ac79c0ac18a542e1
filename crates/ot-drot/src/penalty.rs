//! Adapting the penalty ρ.
//!
//! ρ converts the dual variable U = f1ᵀ + 1gᵀ into units of mass, and the splitting converges
//! fastest when X and ρU have equally far to go. How far each has lately moved stands in for that.

use ot_core::sweep::SplitState;
use ot_core::toolkit::SparseMatrix;

const SHORTEST_PERIOD: u64 = 50;
/// The most that one change multiplies or divides ρ by.
const LARGEST_CHANGE: f64 = 10.0;

pub(crate) struct AdaptivePenalty {
    due: u64,
    plan: SparseMatrix,
    potentials: (Vec<f64>, Vec<f64>),
}

impl AdaptivePenalty {
    pub(crate) fn new(plan: SparseMatrix, state: &SplitState) -> Self {
        Self { due: SHORTEST_PERIOD, plan, potentials: state.potentials() }
    }

    pub(crate) fn is_due(&self, iteration: u64) -> bool {
        iteration >= self.due
    }

    /// Moves ρ halfway, geometrically, to ‖ΔX‖ / ‖ΔU‖. X and U stay as they are.
    pub(crate) fn adapt(&mut self, iteration: u64, plan: SparseMatrix, state: &mut SplitState) {
        let (f, g) = state.potentials();
        // Scaling by ρ first keeps the squares in range, whatever the units of cost.
        let moved = |new: &[f64], old: &[f64]| -> Vec<f64> {
            new.iter().zip(old).map(|(new, old)| (new - old) * state.penalty()).collect()
        };
        let dual = outer_sum_norm(&moved(&f, &self.potentials.0), &moved(&g, &self.potentials.1));
        let change = (distance(&plan, &self.plan) / dual).sqrt();
        if !change.is_nan() {
            let penalty = state.penalty() * change.clamp(LARGEST_CHANGE.recip(), LARGEST_CHANGE);
            state.restart(&f, &g, penalty);
        }
        *self = Self {
            due: iteration + (iteration / 4).max(SHORTEST_PERIOD),
            plan,
            potentials: (f, g),
        };
    }
}

/// ‖u1ᵀ + 1vᵀ‖₂.
fn outer_sum_norm(u: &[f64], v: &[f64]) -> f64 {
    let moments = |x: &[f64]| {
        let mean = x.iter().sum::<f64>() / x.len() as f64;
        (mean, x.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / x.len() as f64)
    };
    let ((u_mean, u_variance), (v_mean, v_variance)) = (moments(u), moments(v));
    (u.len() as f64 * v.len() as f64 * (u_variance + v_variance + (u_mean + v_mean).powi(2))).sqrt()
}

/// ‖X − Y‖₂.
fn distance(x: &SparseMatrix, y: &SparseMatrix) -> f64 {
    let (mut row, mut squares) = (vec![0.0; x.shape().1], 0.0);
    for i in 0..x.shape().0 {
        x.row_entries(i).for_each(|(j, value)| row[j] = value);
        y.row_entries(i).for_each(|(j, value)| row[j] -= value);
        for (j, _) in x.row_entries(i).chain(y.row_entries(i)) {
            squares += std::mem::take(&mut row[j]).powi(2);
        }
    }
    squares.sqrt()
}
