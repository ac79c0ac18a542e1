//! The Laplacian regulariser of Courty, Flamary, Tuia and Rakotomamonjy.

use ot_core::ndarray::{ArrayView2, ArrayViewMut2, AsArray, Ix2};
use ot_core::sweep::{Array, Entries, ResidentLoss, Sandwich, Update, Workspace};
use ot_core::{Error, Loss, Real, Result};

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
        Ok(Self { source: graph.laplacian()?, target: Space::gram(targets)? })
    }

    /// The same with the sides exchanged: the graph is on the targets, and Pᵀ X replaces P Y.
    pub fn on_targets<'p, T: Real>(
        graph: &Graph,
        sources: impl AsArray<'p, T, Ix2>,
    ) -> Result<Self> {
        Self::on_sources(graph, sources)
            .map(|loss| Self { source: loss.target, target: loss.source })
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

    fn load<'w>(&'w self, workspace: &'w dyn Workspace) -> Result<Box<dyn ResidentLoss + 'w>> {
        let sweep = workspace.sandwich(&self.source.factor, &self.target.factor)?;
        Ok(Box::new(Resident { workspace, sweep, unit: self.source.scale * self.target.scale }))
    }
}

/// ℓ(P) = ⟨P, L P Y Yᵀ⟩.
struct Resident<'w> {
    workspace: &'w dyn Workspace,
    sweep: Box<dyn Sandwich + 'w>,
    unit: f64,
}

impl ResidentLoss for Resident<'_> {
    fn evaluate(&mut self, plan: &Array, gradient: &mut Array, update: Update) -> Result<f64> {
        let mut image = self.workspace.zeros()?;
        self.sweep.apply(plan, &mut image, Update::set(1.0))?;
        self.workspace.apply(&Entries::Copy(&image), gradient, update.times(2.0))?;
        self.workspace.dot(plan, &image)
    }

    fn gradient(&mut self, plan: &Array, gradient: &mut Array, update: Update) -> Result<()> {
        self.sweep.apply(plan, gradient, update.times(2.0))
    }

    fn unit(&self) -> f64 {
        self.unit
    }
}
