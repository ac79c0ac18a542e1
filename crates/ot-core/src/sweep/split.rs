//! The split sweep: X ← [X + φ1ᵀ + 1ψᵀ − ρC]₊, and the vector recursion between sweeps.
//!
//! | DROT paper | here |
//! | --- | --- |
//! | p, q | `Side::weights` of the rows and the columns |
//! | φ, ϕ | `shifts`, written φ and ψ |
//! | r, s | `residuals` |
//! | a, b | `lagged` |
//! | α, β | `lagged_excess`, `excess` |
//! | ρ | `penalty` |

use crate::Result;
use crate::numeric::SparseMatrix;

/// The first iterate X₀.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum SplitStart<'r> {
    /// The product a bᵀ.
    Product(&'r [f64], &'r [f64]),
    /// The given entries, and zero elsewhere.
    Sparse(&'r SparseMatrix),
}

/// What a pass that reads the cost can tell at no extra traffic.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SplitMeasures {
    /// ⟨C, X⟩ for the X that the pass wrote.
    pub cost: f64,
    /// ‖[(φ1ᵀ + 1ψᵀ)/ρ − C]₊‖₂ for the shifts that the pass applied.
    pub dual_residual: f64,
}

/// The iterate X of Douglas–Rachford splitting, wherever it is kept.
pub trait SplitSweep: Send {
    /// Runs `steps` ≥ 1 iterations, each a sweep followed by [`SplitState::update`], and measures
    /// the last. Asking for many at once lets a sweep read the cost only every other iteration,
    /// and lets a device run them without a round trip.
    fn advance(&mut self, state: &mut SplitState, steps: usize) -> Result<SplitMeasures>;

    /// The non-zeros of X, by ascending column.
    fn plan(&self) -> Result<SparseMatrix>;
}

/// The vectors of the splitting, for Y = X + φ1ᵀ + 1ψᵀ.
#[derive(Clone, Debug)]
pub struct SplitState {
    rows: Side,
    columns: Side,
    lagged_excess: f64,
    penalty: f64,
}

#[derive(Clone, Debug)]
struct Side {
    weights: Vec<f64>,
    shifts: Vec<f64>,
    /// The sums of X, less the weights.
    residuals: Vec<f64>,
    /// The sums of Y, less the weights.
    lagged: Vec<f64>,
}

impl Side {
    fn new(weights: &[f64], sums: &[f64]) -> Self {
        let residuals: Vec<f64> = sums.iter().zip(weights).map(|(sum, w)| sum - w).collect();
        let shifts = vec![0.0; weights.len()];
        Self { weights: weights.to_vec(), shifts, lagged: residuals.clone(), residuals }
    }

    /// Lines 5 to 8 of Algorithm 1, for one side.
    #[inline(always)]
    fn update(&mut self, sums: &[f64], common: f64, other_len: usize) {
        let share = 1.0 / other_len as f64;
        let outputs = self.shifts.iter_mut().zip(&mut self.residuals).zip(&mut self.lagged);
        for (((shift, residual), lagged), (sum, w)) in outputs.zip(sums.iter().zip(&self.weights)) {
            *residual = sum - w;
            *shift = (*lagged - 2.0 * *residual + common) * share;
            *lagged -= *residual;
        }
    }

    /// Recomputes the sums of Y from its definition.
    fn relag(&mut self, other_shifts: &[f64]) {
        let (len, total) = (other_shifts.len() as f64, other_shifts.iter().sum::<f64>());
        let terms = self.residuals.iter().zip(&self.shifts);
        self.lagged = terms.map(|(residual, shift)| residual + len * shift + total).collect();
    }
}

impl SplitState {
    /// The state for marginals `a` and `b` at `start`, with φ = ψ = 0 and the step ρ = `penalty`.
    pub fn new(a: &[f64], b: &[f64], start: &SplitStart, penalty: f64) -> Self {
        let scaled = |v: &[f64], by: &[f64]| {
            let total: f64 = by.iter().sum();
            v.iter().map(|x| x * total).collect::<Vec<_>>()
        };
        let (row_sums, column_sums) = match *start {
            SplitStart::Product(p, q) => (scaled(p, q), scaled(q, p)),
            SplitStart::Sparse(plan) => plan.sums(),
        };
        let (rows, columns) = (Side::new(a, &row_sums), Side::new(b, &column_sums));
        let lagged_excess = rows.lagged.iter().sum::<f64>() / (a.len() + b.len()) as f64;
        Self { rows, columns, lagged_excess, penalty }
    }

    /// Takes in the sums of a new X, and sets the shifts for the next sweep.
    #[inline(always)]
    pub fn update(&mut self, row_sums: &[f64], column_sums: &[f64]) {
        let (m, n) = (row_sums.len(), column_sums.len());
        let surplus: f64 = row_sums.iter().zip(&self.rows.weights).map(|(sum, w)| sum - w).sum();
        let excess = surplus / (m + n) as f64;
        let common = 2.0 * excess - self.lagged_excess;
        self.rows.update(row_sums, common, n);
        self.columns.update(column_sums, common, m);
        self.lagged_excess -= excess;
    }

    /// Keeps X, and continues with this penalty from the potentials f = φ/ρ and g = ψ/ρ.
    pub fn restart(&mut self, f: &[f64], g: &[f64], penalty: f64) {
        self.penalty = penalty;
        self.rows.shifts = f.iter().map(|f| f * penalty).collect();
        self.columns.shifts = g.iter().map(|g| g * penalty).collect();
        self.rows.relag(&self.columns.shifts);
        self.columns.relag(&self.rows.shifts);
        self.lagged_excess = self.rows.lagged.iter().sum::<f64>() / (f.len() + g.len()) as f64;
    }

    /// ρ.
    pub fn penalty(&self) -> f64 {
        self.penalty
    }

    /// φ and ψ.
    pub fn shifts(&self) -> (&[f64], &[f64]) {
        (&self.rows.shifts, &self.columns.shifts)
    }

    /// f = φ/ρ and g = ψ/ρ, in units of cost.
    pub fn potentials(&self) -> (Vec<f64>, Vec<f64>) {
        let unscaled = |side: &Side| side.shifts.iter().map(|shift| shift / self.penalty).collect();
        (unscaled(&self.rows), unscaled(&self.columns))
    }

    /// a and b.
    pub fn weights(&self) -> (&[f64], &[f64]) {
        (&self.rows.weights, &self.columns.weights)
    }

    /// Y1 − a and Yᵀ1 − b. Each update lowers them by its residuals.
    pub fn lagged(&self) -> (&[f64], &[f64]) {
        (&self.rows.lagged, &self.columns.lagged)
    }

    /// X1 − a and Xᵀ1 − b.
    pub fn residuals(&self) -> (&[f64], &[f64]) {
        (&self.rows.residuals, &self.columns.residuals)
    }
}
