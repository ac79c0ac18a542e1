//! Gromov–Wasserstein with the Kullback–Leibler divergence in place of the square.

use ot_core::internal::dot;
use ot_core::ndarray::{Array2, ArrayView2, ArrayViewMut2, Ix2, aview1};
use ot_core::sweep::{Array, Entries, Factor, ResidentLoss, Sandwich, Update, Workspace};
use ot_core::toolkit::SparseMatrix;
use ot_core::{Error, Gradients, Loss, Plan, Result};

use super::gromov_parts::{carried, check_plan, outer};
use super::sample::mean_over_pairs;
use crate::isomorphism::isomorphism;
use crate::{Space, host};

/// What is added to an entry under a logarithm, as in POT, so that zeros on a diagonal are allowed.
const SMOOTHING: f64 = 1e-18;

/// ℓ(P) = Σ (Aᵢₖ log(Aᵢₖ / Bⱼₗ) − Aᵢₖ + Bⱼₗ) Pᵢⱼ Pₖₗ, for spaces with no negative entry.
///
/// A zero of B would make it infinite, so 1e-18 is added to each entry under the logarithm, as POT
/// does. It holds both spaces dense.
#[derive(Clone, Debug)]
pub struct KlGromovWasserstein {
    spaces: [Space; 2],
    /// The larger scale of the two.
    unit: f64,
    /// A and B, over the unit.
    matrices: [Array2<f64>; 2],
}

impl KlGromovWasserstein {
    /// The loss from the relations A of the `source` to the relations B of the `target`.
    pub fn new(source: Space, target: Space) -> Result<Self> {
        let unit = super::common_scale(&source, &target).0;
        let matrices = [source.to_dense()? / unit, target.to_dense()? / unit];
        for (matrix, side) in matrices.iter().zip(["source", "target"]) {
            // A space of low rank has its zeros only to rounding.
            if let Some((place, entry)) = matrix.indexed_iter().find(|entry| *entry.1 < -1e-14) {
                let entry = entry * unit;
                return Err(Error::input(format!(
                    "entry {place:?} of the {side} is {entry}, but the KL loss takes no negative one"
                )));
            }
        }
        let is_exact = |space: &Space| !matches!(space.factor, Factor::LowRank(..));
        let mut loss = Self { spaces: [source, target], unit, matrices };
        for (matrix, space) in loss.matrices.iter_mut().zip(&loss.spaces) {
            let least = if is_exact(space) { 0.0 } else { 1e-14 };
            matrix.mapv_inplace(|entry| if entry <= least { 0.0 } else { entry });
        }
        Ok(loss)
    }

    /// The gradient of the loss at `plan` with respect to every entry of each space's matrix.
    pub fn space_gradients(&self, plan: &Plan) -> Result<Gradients<Ix2>> {
        check_plan(self, plan)?;
        let [a, b] = &self.matrices;
        let own = a.mapv(|a| self.log(a) - self.smoothing() / (a + self.smoothing()));
        let sources =
            own * outer(plan.source_marginal()) - carried(plan, &b.mapv(|b| self.log(b)), false)?;
        Ok(Gradients::new(
            sources,
            outer(plan.target_marginal()) - carried(plan, a, true)? / (b + self.smoothing()),
        ))
    }

    fn smoothing(&self) -> f64 {
        SMOOTHING / self.unit
    }

    fn log(&self, entry: f64) -> f64 {
        (entry + self.smoothing()).ln()
    }

    fn divergence(&self, (i, j): (usize, usize), (k, l): (usize, usize)) -> f64 {
        let (a, b) = (self.matrices[0][[i, k]], self.matrices[1][[j, l]]);
        let growth = (a - b) / (b + self.smoothing());
        let log = if growth.abs() < 0.5 { growth.ln_1p() } else { self.log(a) - self.log(b) };
        a * log - (a - b)
    }
}

impl Loss for KlGromovWasserstein {
    fn shape(&self) -> (usize, usize) {
        (self.matrices[0].nrows(), self.matrices[1].nrows())
    }

    fn evaluate(&self, plan: ArrayView2<f64>, gradient: ArrayViewMut2<f64>) -> Result<f64> {
        host::evaluate(self, plan, gradient)
    }

    fn floor(&self) -> f64 {
        0.0
    }

    fn is_quadratic(&self) -> bool {
        true
    }

    fn sampled_value(&self, plan: &SparseMatrix) -> Option<f64> {
        Some(self.unit * mean_over_pairs(plan, |first, second| self.divergence(first, second)))
    }

    fn isomorphism(&self, a: &[f64], b: &[f64]) -> Option<SparseMatrix> {
        isomorphism((&self.spaces[0], a), (&self.spaces[1], b))
    }

    fn load<'w>(&'w self, workspace: &'w dyn Workspace) -> Result<Box<dyn ResidentLoss + 'w>> {
        let [a, b] = &self.matrices;
        let factors = [a.clone(), b.mapv(|b| self.log(b))].map(|it| Factor::Dense(it.into()));
        let mut sweeps = vec![workspace.sandwich(&factors[0], &factors[1])?];
        if !self.spaces.iter().all(|space| space.is_symmetric) {
            sweeps.push(workspace.sandwich(&factors[0].transposed(), &factors[1].transposed())?);
        }
        let own = [a.mapv(|a| a * self.log(a) - a), b.clone()].map(|it| &it + &it.t());
        Ok(Box::new(Resident {
            loss: self,
            workspace,
            sweeps,
            own,
            gradient: workspace.zeros()?,
            cancelled: 0.0,
        }))
    }
}

struct Resident<'w> {
    loss: &'w KlGromovWasserstein,
    workspace: &'w dyn Workspace,
    /// For A and log B and, unless both are symmetric, for their transposes.
    sweeps: Vec<Box<dyn Sandwich + 'w>>,
    /// The terms in A alone and in B alone, each plus its transpose.
    own: [Array2<f64>; 2],
    gradient: Array,
    cancelled: f64,
}

impl ResidentLoss for Resident<'_> {
    fn evaluate(&mut self, plan: &Array, gradient: &mut Array, update: Update) -> Result<f64> {
        let (rows, columns) = self.workspace.sums(plan)?;
        let [u, v] =
            [(0, &rows), (1, &columns)].map(|(k, sums)| self.own[k].dot(&aview1(sums)).to_vec());
        self.workspace.apply(&Entries::Shifts(&u, &v), &mut self.gradient, Update::set(1.0))?;
        let cross = Update::add(-2.0 / self.sweeps.len() as f64);
        self.sweeps
            .iter_mut()
            .try_for_each(|sweep| sweep.apply(plan, &mut self.gradient, cross))?;
        self.cancelled = (dot(&u, &rows).abs() + dot(&v, &columns)) / 2.0;
        self.workspace.apply(&Entries::Copy(&self.gradient), gradient, update)?;
        Ok(self.workspace.dot(plan, &self.gradient)? / 2.0)
    }

    fn unit(&self) -> f64 {
        self.loss.unit
    }

    fn cancelled(&self) -> f64 {
        self.cancelled
    }

    fn careful_value(&self, plan: &SparseMatrix) -> Option<f64> {
        let ((m, n), loss) = (plan.shape(), self.loss);
        let inner = |first| {
            plan.entries().map(|(k, l, mass)| mass * loss.divergence(first, (k, l))).sum::<f64>()
        };
        (plan.len() <= (2 * (m + n)).max(1 << 11))
            .then(|| plan.entries().map(|(i, j, mass)| mass * inner((i, j))).sum())
    }
}
