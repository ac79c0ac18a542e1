//! The Gromov–Wasserstein loss.

use ot_core::internal::{Blocks, FactoredLoss, GroupedLoss, dot, in_parallel, until_expired};
use ot_core::ndarray::{ArrayView2, ArrayViewMut2};
use ot_core::sweep::{Array, Entries, Factor, ResidentLoss, Sandwich, Update, Workspace};
use ot_core::toolkit::SparseMatrix;
use ot_core::{Error, Loss, Result};

use super::common_scale;
use super::sample::mean_over_pairs;
use crate::groups::grouped;
use crate::isomorphism::isomorphism;
use crate::sketch::sketch;
use crate::space::squares_times;
use crate::spectrum::{centred_norm, is_like_distances};
use crate::{Space, host};

/// ℓ(P) = Σ |Aᵢₖ − Bⱼₗ|ᵖ Pᵢⱼ Pₖₗ, with no ½ and no root: how much a plan distorts the relations A
/// among the sources into the relations B among the targets.
///
/// For fused Gromov–Wasserstein, pass it to [`Problem::fused`](ot_core::Problem::fused).
#[derive(Clone, Debug)]
pub struct GromovWasserstein {
    pub(super) source: Space,
    pub(super) target: Space,
    pub(super) exponent: f64,
}

impl GromovWasserstein {
    /// The loss with p = 2, whose gradient takes two matrix products.
    pub fn new(source: Space, target: Space) -> Self {
        let (source, target) = without_offset(&source, &target).unwrap_or((source, target));
        Self { source, target, exponent: 2.0 }
    }

    /// Sets p, above 0 and at most 16. Unless it is 2, a gradient takes m · n operations for each
    /// non-zero of the plan, which suits a few hundred points at most.
    pub fn with_exponent(self, exponent: f64) -> Result<Self> {
        if !(exponent > 0.0 && exponent <= 16.0) {
            return Err(Error::parameter("the exponent p", exponent, "above 0 and at most 16"));
        }
        let scale = common_scale(&self.source, &self.target).0;
        if scale.powf(exponent) > 1e290 {
            return Err(Error::input(format!("{scale:e} to the power {exponent} is too large")));
        }
        Ok(Self { exponent, ..self })
    }

    fn directions(&self) -> usize {
        if self.source.is_symmetric && self.target.is_symmetric { 1 } else { 2 }
    }

    /// The four-index sweeps, which work for any p and do not cancel.
    fn distortions<'w>(&self, workspace: &'w dyn Workspace) -> Result<Sweeps<'w>> {
        let (_, p, q) = common_scale(&self.source, &self.target);
        let (a, b) = (self.source.dense_times(p)?, self.target.dense_times(q)?);
        let both = [(a.view(), b.view()), (a.t(), b.t())].into_iter().take(self.directions());
        both.map(|(a, b)| workspace.distortion(a, b, self.exponent)).collect()
    }

    fn products<'w>(
        &self,
        workspace: &'w dyn Workspace,
        a: &Factor,
        b: &Factor,
    ) -> Result<Sweeps<'w>> {
        let mut sweeps = vec![workspace.sandwich(a, b)?];
        if self.directions() == 2 {
            sweeps.push(workspace.sandwich(&a.transposed(), &b.transposed())?);
        }
        Ok(sweeps)
    }
}

impl Loss for GromovWasserstein {
    fn shape(&self) -> (usize, usize) {
        (self.source.point_count(), self.target.point_count())
    }

    fn evaluate(&self, plan: ArrayView2<f64>, gradient: ArrayViewMut2<f64>) -> Result<f64> {
        let is_plan = plan.iter().all(|&mass| mass >= 0.0);
        host::evaluate(self, plan, gradient)
            .map(|value| if is_plan { value.max(0.0) } else { value })
    }

    fn floor(&self) -> f64 {
        0.0
    }

    fn sampled_value(&self, plan: &SparseMatrix) -> Option<f64> {
        let Self { source, target, exponent } = self;
        let (scale, p, q) = common_scale(source, target);
        let mean = mean_over_pairs(plan, |(i, j), (k, l)| {
            let gap = (p * source.entry(i, k) - q * target.entry(j, l)).abs();
            if *exponent == 2.0 { gap * gap } else { gap.powf(*exponent) }
        });
        Some(mean * scale.powf(*exponent))
    }

    fn is_mostly_concave(&self) -> bool {
        self.exponent == 2.0 && is_like_distances(&self.source) && is_like_distances(&self.target)
    }

    fn isomorphism(&self, a: &[f64], b: &[f64]) -> Option<SparseMatrix> {
        isomorphism((&self.source, a), (&self.target, b))
    }

    fn is_quadratic(&self) -> bool {
        true
    }

    fn grouped(&self, a: &[f64], b: &[f64], count: usize) -> Option<GroupedLoss> {
        let sides = [(&self.source, a), (&self.target, b)].into_iter();
        let sides = sides.filter(|_| self.exponent == 2.0);
        let mut sides = in_parallel(sides, |(space, weights)| grouped(space, weights, count));
        let ((target, columns), (source, rows)) = (sides.pop()??, sides.pop()??);
        Some((Box::new(Self::new(source, target)), [rows, columns]))
    }

    fn factored<'l>(&'l self, a: &[f64], b: &[f64]) -> Option<FactoredLoss<'l>> {
        (self.exponent == 2.0).then(|| self.on_factors(a, b))
    }

    fn load<'w>(&'w self, workspace: &'w dyn Workspace) -> Result<Box<dyn ResidentLoss + 'w>> {
        let (scale, p, q) = common_scale(&self.source, &self.target);
        let sweeps = if self.exponent == 2.0 {
            self.products(workspace, &self.source.factor, &self.target.factor)?
        } else {
            self.distortions(workspace)?
        };
        Ok(Box::new(Resident {
            loss: self,
            workspace,
            sweeps,
            sketched: None,
            is_rough: false,
            careful: None,
            cancelled: 0.0,
            own: None,
            shares: (p, q),
            unit: scale.powf(self.exponent),
        }))
    }
}

/// The sweeps for A and B and, unless both are symmetric, for their transposes.
type Sweeps<'w> = Vec<Box<dyn Sandwich + 'w>>;

struct Resident<'w> {
    loss: &'w GromovWasserstein,
    workspace: &'w dyn Workspace,
    sweeps: Sweeps<'w>,
    /// Those of the spaces' sketches, once they have been looked for; empty if there are none.
    sketched: Option<Sweeps<'w>>,
    is_rough: bool,
    /// The four-index sweeps, while they stand in for the products.
    careful: Option<Sweeps<'w>>,
    /// See [`ResidentLoss::cancelled`].
    cancelled: f64,
    /// Room for the gradient, where the caller's array is to hold more than that.
    own: Option<Array>,
    /// What brings each space's factor to the common unit.
    shares: (f64, f64),
    unit: f64,
}

impl Resident<'_> {
    fn uses_products(&self) -> bool {
        self.loss.exponent == 2.0 && self.careful.is_none()
    }
}

impl ResidentLoss for Resident<'_> {
    fn evaluate(&mut self, plan: &Array, gradient: &mut Array, update: Update) -> Result<f64> {
        let (workspace, (p, q)) = (self.workspace, self.shares);
        // The loss is a quadratic form, so its value is half of ⟨∇ℓ, P⟩.
        if update != Update::set(1.0) {
            let mut own = self.own.take().map_or_else(|| workspace.zeros(), Ok)?;
            let value = self.evaluate(plan, &mut own, Update::set(1.0))?;
            workspace.apply(&Entries::Copy(self.own.insert(own)), gradient, update)?;
            return Ok(value);
        }
        self.gradient(plan, gradient, update)?;
        let mut value = workspace.dot(plan, gradient)?;
        if self.uses_products() {
            let (rows, columns) = workspace.sums(plan)?;
            let u = (squares_times(&self.loss.source, &rows) * (p * p)).to_vec();
            let v = (squares_times(&self.loss.target, &columns) * (q * q)).to_vec();
            workspace.apply(&Entries::Shifts(&u, &v), gradient, update.then())?;
            self.cancelled = (dot(&u, &rows) + dot(&v, &columns)) / 2.0;
            value += 2.0 * self.cancelled;
        }
        Ok(value / 2.0)
    }

    /// With p = 2 that is −2 (A P Bᵀ + Aᵀ P B): the squares of A and B add only constants.
    fn gradient(&mut self, plan: &Array, gradient: &mut Array, update: Update) -> Result<()> {
        let cross = if self.uses_products() { -2.0 * self.shares.0 * self.shares.1 } else { 1.0 };
        let mut update = update.times(2.0 * cross / self.sweeps.len() as f64);
        let stand_in = self.careful.as_mut().or(self.sketched.as_mut().filter(|_| self.is_rough));
        for sweep in stand_in.unwrap_or(&mut self.sweeps) {
            sweep.apply(plan, gradient, update)?;
            update = update.then();
        }
        Ok(())
    }

    fn set_rough(&mut self, is_rough: bool) -> Result<bool> {
        let GromovWasserstein { source, target, exponent } = self.loss;
        if is_rough && *exponent == 2.0 && self.sketched.is_none() {
            self.sketched = Some(match &in_parallel([source, target], sketch)[..] {
                [a, b] if a.is_some() || b.is_some() => {
                    let (a, b) = (a.as_ref(), b.as_ref());
                    let (a, b) = (a.unwrap_or(&source.factor), b.unwrap_or(&target.factor));
                    self.loss.products(self.workspace, a, b)?
                }
                _ => Vec::new(),
            });
        }
        self.is_rough = is_rough && self.sketched.as_ref().is_some_and(|sweeps| !sweeps.is_empty());
        Ok(self.is_rough)
    }

    fn unit(&self) -> f64 {
        self.unit
    }

    fn curvature(&self) -> Option<f64> {
        let GromovWasserstein { source, target, exponent } = self.loss;
        (*exponent == 2.0).then(|| {
            4.0 * self.shares.0
                * self.shares.1
                * in_parallel([source, target], centred_norm).iter().product::<f64>()
        })
    }

    fn careful_value(&self, plan: &SparseMatrix) -> Option<f64> {
        let GromovWasserstein { source, target, exponent } = self.loss;
        let ((m, n), (p, q)) = (plan.shape(), self.shares);
        if *exponent != 2.0 || plan.len() > (2 * (m + n)).max(1 << 12) {
            return None;
        }
        let blocks = in_parallel(Blocks::new(m, plan.len().pow(2)).ranges(), |rows| {
            let row = |i| plan.row_entries(i).map(move |(j, mass)| (i, j, mass));
            let distortion = |(i, j, mass): (usize, usize, f64)| {
                let gap = |k, l| p * source.entry(i, k) - q * target.entry(j, l);
                mass * plan.entries().map(|(k, l, other)| other * gap(k, l).powi(2)).sum::<f64>()
            };
            until_expired(rows).flat_map(row).map(distortion).sum::<f64>()
        });
        Some(blocks.iter().sum())
    }

    fn cancelled(&self) -> f64 {
        self.cancelled
    }

    fn set_careful(&mut self, non_zeros: Option<usize>) -> Result<bool> {
        let (m, n) = self.loss.shape();
        let is_affordable =
            non_zeros.is_some_and(|count| count <= (4 * (m + n)).max((1 << 30) / (m * n)));
        self.careful = match is_affordable.then(|| self.loss.distortions(self.workspace)) {
            Some(Err(Error::Memory { .. })) => None,
            sweeps => sweeps.transpose()?,
        };
        Ok(self.careful.is_some())
    }
}

/// The spaces less an offset that is common to all their entries, and that the loss does not feel.
fn without_offset(source: &Space, target: &Space) -> Option<(Space, Space)> {
    let ((low, high), (other_low, other_high)) = (source.far_range()?, target.far_range()?);
    let (low, high) = (low.min(other_low), high.max(other_high));
    // Within a factor of two of each other, numbers subtract exactly.
    let less = |space: &Space| Space::dense(space.to_dense().ok()? - low).ok();
    (high - low < low.abs().min(high.abs())).then(|| less(source).zip(less(target)))?
}
