//! The convex registration loss of Grave, Joulin and Berthet.

use ot_core::ndarray::{ArrayView2, ArrayViewMut2};
use ot_core::sweep::{Array, Factor, ResidentLoss, Sandwich, Update, Workspace};
use ot_core::toolkit::SparseMatrix;
use ot_core::{Loss, Result};

use super::common_scale;
use crate::isomorphism::isomorphism;
use crate::{Space, host};

/// ℓ(P) = ‖A P − P B‖², for the [Gram matrices](Space::gram) or other relations A and B.
///
/// It is convex, and zero where P maps one cloud onto a rotated copy of itself.
#[derive(Clone, Debug)]
pub struct GramRegistration {
    source: Space,
    target: Space,
}

impl GramRegistration {
    /// The loss between two spaces.
    pub fn new(source: Space, target: Space) -> Self {
        Self { source, target }
    }
}

impl Loss for GramRegistration {
    fn shape(&self) -> (usize, usize) {
        (self.source.point_count(), self.target.point_count())
    }

    fn evaluate(&self, plan: ArrayView2<f64>, gradient: ArrayViewMut2<f64>) -> Result<f64> {
        host::evaluate(self, plan, gradient)
    }

    fn floor(&self) -> f64 {
        0.0
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn sampled_value(&self, plan: &SparseMatrix) -> Option<f64> {
        const LINES: usize = 64;
        let ((m, n), (scale, p, q)) = (plan.shape(), common_scale(&self.source, &self.target));
        let (rows, columns) = ((0..m).step_by(m.div_ceil(LINES)), plan.transposed());
        let mismatch = |i: usize, j: usize| {
            let left: f64 =
                columns.row_entries(j).map(|(k, mass)| self.source.entry(i, k) * mass).sum();
            let right: f64 =
                plan.row_entries(i).map(|(l, mass)| mass * self.target.entry(l, j)).sum();
            (p * left - q * right).powi(2)
        };
        let share = rows.len() as f64 / m as f64;
        Some(
            rows.flat_map(|i| (0..n).map(move |j| mismatch(i, j))).sum::<f64>() / share
                * scale
                * scale,
        )
    }

    fn isomorphism(&self, a: &[f64], b: &[f64]) -> Option<SparseMatrix> {
        isomorphism((&self.source, a), (&self.target, b))
    }

    fn load<'w>(&'w self, workspace: &'w dyn Workspace) -> Result<Box<dyn ResidentLoss + 'w>> {
        let (scale, p, q) = common_scale(&self.source, &self.target);
        let difference = |a: &Factor, b: &Factor| -> Result<_> {
            let left = workspace.sandwich(a, &Factor::Identity)?;
            Ok(Difference {
                left,
                right: workspace.sandwich(&Factor::Identity, b)?,
                shares: (p, q),
            })
        };
        let (a, b) = (&self.source.factor, &self.target.factor);
        let is_symmetric = self.source.is_symmetric && self.target.is_symmetric;
        Ok(Box::new(Resident {
            workspace,
            mismatch: workspace.zeros()?,
            forward: difference(a, &b.transposed())?,
            adjoint: (!is_symmetric).then(|| difference(&a.transposed(), b)).transpose()?,
            unit: scale * scale,
        }))
    }
}

/// X ↦ A X − X B.
struct Difference<'w> {
    left: Box<dyn Sandwich + 'w>,
    right: Box<dyn Sandwich + 'w>,
    shares: (f64, f64),
}

impl Difference<'_> {
    fn apply(&mut self, x: &Array, to: &mut Array, update: Update) -> Result<()> {
        self.left.apply(x, to, update.times(self.shares.0))?;
        self.right.apply(x, to, update.then().times(-self.shares.1))
    }
}

struct Resident<'w> {
    workspace: &'w dyn Workspace,
    mismatch: Array,
    forward: Difference<'w>,
    /// Between symmetric spaces the map is its own adjoint.
    adjoint: Option<Difference<'w>>,
    unit: f64,
}

impl ResidentLoss for Resident<'_> {
    fn evaluate(&mut self, plan: &Array, gradient: &mut Array, update: Update) -> Result<f64> {
        self.forward.apply(plan, &mut self.mismatch, Update::set(1.0))?;
        let adjoint = self.adjoint.as_mut().unwrap_or(&mut self.forward);
        adjoint.apply(&self.mismatch, gradient, update.times(2.0))?;
        self.workspace.dot(&self.mismatch, &self.mismatch)
    }

    fn unit(&self) -> f64 {
        self.unit
    }
}
