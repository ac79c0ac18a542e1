//! The InfoOT loss of Chuang, Jegelka and Alvarez-Melis.

use ot_core::internal::{checkpoint, until_expired};
use ot_core::ndarray::{Array1, ArrayView2, ArrayViewMut1, ArrayViewMut2};
use ot_core::sweep::{Array, Entries, Factor, ResidentLoss, Sandwich, Update, Workspace};
use ot_core::toolkit::SparseMatrix;
use ot_core::{Error, Loss, Result};

use super::sample;
use crate::{Space, host};

/// The least density ratio that counts, at mass 1. A sparse plan leaves pairs with none at all.
const FLOOR: f64 = 1e-12;

/// ℓ(P) = −Σ Pᵢⱼ log(Jᵢⱼ / fᵢ gⱼ): a kernel estimate of the mutual information between sources and
/// targets, negated. It keeps clusters together.
///
/// Each space of distances D gives a kernel K = exp(−D² / 2s²), with s = h √(mean(D²) / 2). Then f
/// and g are the row means of the two kernels, and J = K P K′ᵀ. For fused InfoOT, pass the loss to
/// [`Problem::fused`](ot_core::Problem::fused).
#[derive(Clone, Debug)]
pub struct InfoOt {
    source: Space,
    target: Space,
    bandwidth: f64,
}

impl InfoOt {
    /// The loss with h = 0.5.
    pub fn new(source: Space, target: Space) -> Self {
        Self { source, target, bandwidth: 0.5 }
    }

    /// Sets the relative bandwidth h.
    pub fn with_bandwidth(self, bandwidth: f64) -> Result<Self> {
        Ok(Self { bandwidth: Error::check_positive("the bandwidth h", bandwidth)?, ..self })
    }

    /// The kernel, with each row divided by its mean.
    fn kernel(&self, space: &Space) -> Result<Factor> {
        let mut kernel = space.dense_times(1.0)?;
        let width = self.width(kernel.iter().copied());
        until_expired(kernel.rows_mut()).for_each(|row| kernel_row(row, width));
        checkpoint().map(|()| Factor::Dense(kernel.into()))
    }

    /// 2s², from the distances or a sample of them.
    fn width(&self, distances: impl Iterator<Item = f64>) -> f64 {
        let (sum, count) = distances.fold((0.0, 0.0), |(sum, count), d| (sum + d * d, count + 1.0));
        self.bandwidth.powi(2) * sum / count
    }
}

/// Turns a row of distances into that of the kernel, over its mean.
fn kernel_row(mut row: ArrayViewMut1<f64>, width: f64) {
    /// Entries below this vanish beside the floor, and their products would be subnormal.
    const NEGLIGIBLE: f64 = 1e-20;
    // A factor common to the row cancels, and taking it out keeps the row from vanishing.
    let least = row.fold(f64::INFINITY, |least, &d| least.min(d * d));
    row.mapv_inplace(|d| if d * d == least { 1.0 } else { ((least - d * d) / width).exp() });
    let mean = row.mean().unwrap_or(1.0);
    row.mapv_inplace(|entry| if entry < NEGLIGIBLE { 0.0 } else { entry / mean });
}

impl Loss for InfoOt {
    fn shape(&self) -> (usize, usize) {
        (self.source.point_count(), self.target.point_count())
    }

    fn evaluate(&self, plan: ArrayView2<f64>, gradient: ArrayViewMut2<f64>) -> Result<f64> {
        host::evaluate(self, plan, gradient)
    }

    fn sampled_value(&self, plan: &SparseMatrix) -> Option<f64> {
        const DRAWS: usize = 256;
        let kernel = |space: &Space| {
            let (len, space) = (space.point_count(), space.clone());
            let distances = move |i| Array1::from_shape_fn(len, |k| space.entry(i, k));
            let width = self.width((0..len).step_by(len.div_ceil(DRAWS)).flat_map(&distances));
            move |i| {
                let mut row = distances(i);
                kernel_row(row.view_mut(), width);
                row
            }
        };
        let (source, target) = (kernel(&self.source), kernel(&self.target));
        let floor = FLOOR * plan.entries().map(|entry| entry.2).sum::<f64>();
        let terms = sample::entries(plan, DRAWS, 0.5).into_iter().map(|(i, j, mass)| {
            let (left, right) = (source(i), target(j));
            let ratio: f64 = plan.entries().map(|(k, l, other)| left[k] * other * right[l]).sum();
            -mass * ratio.max(floor).ln()
        });
        Some(terms.sum())
    }

    fn load<'w>(&'w self, workspace: &'w dyn Workspace) -> Result<Box<dyn ResidentLoss + 'w>> {
        let (ratio, scratch) = (workspace.zeros()?, workspace.zeros()?);
        let (source, target) = (self.kernel(&self.source)?, self.kernel(&self.target)?);
        let smooth = workspace.sandwich(&source, &target)?;
        let adjoint = workspace.sandwich(&source.transposed(), &target.transposed())?;
        Ok(Box::new(Resident { workspace, smooth, adjoint, ratio, scratch }))
    }
}

struct Resident<'w> {
    workspace: &'w dyn Workspace,
    /// P ↦ R = J / f gᵀ, and its adjoint.
    smooth: Box<dyn Sandwich + 'w>,
    adjoint: Box<dyn Sandwich + 'w>,
    ratio: Array,
    scratch: Array,
}

impl ResidentLoss for Resident<'_> {
    /// ∇ℓ = −log R − adjoint(P / R).
    fn evaluate(&mut self, plan: &Array, gradient: &mut Array, update: Update) -> Result<f64> {
        let (workspace, set, update) = (self.workspace, Update::set(1.0), update.times(-1.0));
        let mass: f64 = workspace.sums(plan)?.0.iter().sum();
        let floor = if mass > 0.0 { FLOOR * mass } else { FLOOR };
        self.smooth.apply(plan, &mut self.ratio, set)?;
        workspace.apply(&Entries::Quotient(plan, &self.ratio, floor), &mut self.scratch, set)?;
        self.adjoint.apply(&self.scratch, gradient, update)?;
        workspace.apply(&Entries::Log(&self.ratio, floor), &mut self.scratch, set)?;
        workspace.apply(&Entries::Copy(&self.scratch), gradient, update.then())?;
        Ok(-workspace.dot(plan, &self.scratch)?)
    }
}
