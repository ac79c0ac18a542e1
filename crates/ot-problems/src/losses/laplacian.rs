//! The Laplacian regulariser of Courty, Flamary, Tuia and Rakotomamonjy.

use std::sync::Arc;

use ot_core::ndarray::{ArcArray2, Array2, ArrayView2, ArrayViewMut2, AsArray, Ix2};
use ot_core::sweep::{Array, Entries, ResidentLoss, Sandwich, Update, Workspace};
use ot_core::toolkit::SparseMatrix;
use ot_core::{Error, Loss, Real, Result};

use crate::widened::widened;
use crate::{Graph, Space, host};

/// A convex penalty on sending neighbours far apart: over the edges (i, k) of a graph on the
/// sources, Σ wᵢₖ ‖(P Y)ᵢ − (P Y)ₖ‖², where Y holds the target points.
///
/// Pass it to [`Problem::fused`](ot_core::Problem::fused) for Laplacian-regularised transport, and
/// use a [`WeightedSum`](crate::WeightedSum) to penalise both sides.
#[derive(Clone, Debug)]
pub struct Laplacian {
    /// The graph's Laplacian and the points' Gram matrix, in the order of their sides.
    source: Space,
    target: Space,
    graph: Arc<Graph>,
    points: ArcArray2<f64>,
    is_on_targets: bool,
}

impl Laplacian {
    /// The penalty for a graph on the sources. Its weights must not be negative.
    pub fn on_sources<'p, T: Real>(
        graph: &Graph,
        targets: impl AsArray<'p, T, Ix2>,
    ) -> Result<Self> {
        if let Some((i, k, weight)) = graph.edges().find(|edge| edge.2 < 0.0) {
            return Err(Error::input(format!("edge ({i}, {k}) has the negative weight {weight}")));
        }
        let points = widened(targets.into())?.into_shared();
        let (source, target) = (graph.laplacian()?, Space::gram(&points)?);
        Ok(Self { source, target, graph: Arc::new(graph.clone()), points, is_on_targets: false })
    }

    /// The same with the sides exchanged: the graph is on the targets, and Pᵀ X replaces P Y.
    pub fn on_targets<'p, T: Real>(
        graph: &Graph,
        sources: impl AsArray<'p, T, Ix2>,
    ) -> Result<Self> {
        Self::on_sources(graph, sources).map(|loss| Self {
            source: loss.target,
            target: loss.source,
            is_on_targets: true,
            ..loss
        })
    }

    /// The penalty edge by edge, which does not cancel however far the points are from the origin.
    fn value(&self, plan: &SparseMatrix) -> f64 {
        let mut images = Array2::zeros((self.graph.node_count(), self.points.ncols()));
        for (i, j, mass) in plan.entries() {
            let (node, point) = if self.is_on_targets { (j, i) } else { (i, j) };
            images.row_mut(node).scaled_add(mass, &self.points.row(point));
        }
        let stretch = |i, k| (&images.row(i) - &images.row(k)).pow2().sum();
        self.graph.edges().map(|(i, k, weight)| weight * stretch(i, k)).sum()
    }
}

impl Loss for Laplacian {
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
        Some(self.value(plan))
    }

    fn load<'w>(&'w self, workspace: &'w dyn Workspace) -> Result<Box<dyn ResidentLoss + 'w>> {
        let sweep = workspace.sandwich(&self.source.factor, &self.target.factor)?;
        Ok(Box::new(Resident { loss: self, workspace, sweep, cancelled: 0.0 }))
    }
}

/// ℓ(P) = ⟨P, L P Y Yᵀ⟩.
struct Resident<'w> {
    loss: &'w Laplacian,
    workspace: &'w dyn Workspace,
    sweep: Box<dyn Sandwich + 'w>,
    cancelled: f64,
}

impl ResidentLoss for Resident<'_> {
    fn evaluate(&mut self, plan: &Array, gradient: &mut Array, update: Update) -> Result<f64> {
        let mut image = self.workspace.zeros()?;
        self.sweep.apply(plan, &mut image, Update::set(1.0))?;
        self.workspace.apply(&Entries::Copy(&image), gradient, update.times(2.0))?;
        let (rows, columns) = self.workspace.sums(plan)?;
        let (laplacian, masses) = if self.loss.is_on_targets {
            (&self.loss.target, columns)
        } else {
            (&self.loss.source, rows)
        };
        self.cancelled =
            masses.iter().enumerate().map(|(i, mass)| laplacian.entry(i, i) * mass * mass).sum();
        self.workspace.dot(plan, &image)
    }

    fn gradient(&mut self, plan: &Array, gradient: &mut Array, update: Update) -> Result<()> {
        self.sweep.apply(plan, gradient, update.times(2.0))
    }

    fn unit(&self) -> f64 {
        self.loss.source.scale * self.loss.target.scale
    }

    fn careful_value(&self, plan: &SparseMatrix) -> Option<f64> {
        (self.unit() > 0.0).then(|| self.loss.value(plan) / self.unit())
    }

    fn cancelled(&self) -> f64 {
        self.cancelled
    }
}
