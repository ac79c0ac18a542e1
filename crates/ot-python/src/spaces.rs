//! From the inputs of an alignment to its spaces and its loss.

use ot_solve::ndarray::{Ix2, IxDyn};
use ot_solve::ot_core::toolkit::Budget;
use ot_solve::ot_core::{Loss, Metric, Plan};
use ot_solve::ot_problems::{
    GramRegistration, Graph, GromovWasserstein, InfoOt, KlGromovWasserstein, Space,
};
use ot_solve::{Error, Gradients, Result};
use pyo3::prelude::*;

use crate::arrays::{Floats, Matrix, index};
use crate::costs::METRICS;
use crate::errors::invalid;
use crate::keywords::Keywords;
use crate::settings::Settings;

#[derive(Clone, Copy, PartialEq)]
enum Input {
    Points,
    Matrices,
    Edges,
}

#[derive(Clone, Copy, PartialEq)]
enum LossName {
    Gw,
    Kl,
    InfoOt,
    Gram,
}

/// What the inputs hold, and what compares them.
pub(crate) struct Comparison {
    input: Input,
    metric: Metric,
    knn: Option<usize>,
    loss: LossName,
    exponent: Option<f64>,
    bandwidth: Option<f64>,
}

impl Comparison {
    pub(crate) fn take(keywords: &mut Keywords) -> PyResult<Self> {
        use {Input::*, LossName::*};
        let inputs = [("points", Points), ("matrices", Matrices), ("edges", Edges)];
        let losses = [("gw", Gw), ("kl", Kl), ("infoot", InfoOt), ("gram", Gram)];
        let metric = keywords.word("metric", &METRICS)?;
        let this = Self {
            input: keywords.word("input", &inputs)?.unwrap_or(Points),
            metric: metric.unwrap_or(Metric::Euclidean),
            knn: keywords.count("knn")?,
            loss: keywords.word("loss", &losses)?.unwrap_or(Gw),
            exponent: keywords.number("exponent")?,
            bandwidth: keywords.number("bandwidth")?,
        };
        let misuses = [
            (
                this.input != Points && (metric.is_some() || this.knn.is_some()),
                "metric and knn need input='points'",
            ),
            (
                this.loss == Gram && metric.is_some() && this.knn.is_none(),
                "loss='gram' compares inner products, so it takes no metric",
            ),
            (this.exponent.is_some() && this.loss != Gw, "exponent needs loss='gw'"),
            (this.bandwidth.is_some() && this.loss != InfoOt, "bandwidth needs loss='infoot'"),
        ];
        misuses.iter().find(|it| it.0).map_or(Ok(this), |misuse| Err(invalid(misuse.1)))
    }

    /// Whether the order of two spaces makes no difference.
    pub(crate) fn is_symmetric(&self) -> bool {
        self.loss != LossName::Kl
    }

    pub(crate) fn read<'a>(&self, array: Floats<'a, IxDyn>, name: &str) -> PyResult<Matrix<'a>> {
        if self.input == Input::Points { array.points(name) } else { array.matrix(name) }
    }

    /// The number of points in an input; for edges, there is no telling yet.
    pub(crate) fn len(&self, contents: &Matrix) -> usize {
        if self.input == Input::Edges { usize::MAX } else { contents.shape()[0] }
    }

    pub(crate) fn space(&self, contents: &Matrix, settings: &Settings) -> Result<Space> {
        // An array that the system grants may still be more than it can fill.
        let budget = Budget::new(settings.memory_limit.unwrap_or(Budget::DEFAULT));
        let fits = |len: usize| {
            budget.reserve("a matrix of distances", len.saturating_mul(len), size_of::<f64>())
        };
        let (rows, len) = (&contents.widened(), contents.shape()[0]);
        match (self.input, self.knn) {
            (Input::Matrices, _) => Space::matrix(rows),
            (Input::Edges, _) => match graph(contents)? {
                graph if self.loss != LossName::InfoOt => graph.adjacency(),
                graph => fits(graph.node_count()).and_then(|_| graph.hops()),
            },
            (Input::Points, Some(k)) if k >= len => {
                Err(Error::input(format!("knn={k} needs more than its {len} points")))
            }
            (Input::Points, Some(k)) => {
                fits(len).and_then(|_| Graph::nearest_neighbors(rows, k, self.metric)?.hops())
            }
            _ if self.loss == LossName::Gram => Space::gram(rows),
            _ if self.metric == Metric::SquaredEuclidean => Space::distances(rows, self.metric),
            _ => fits(len).and_then(|_| Space::distances(rows, self.metric)),
        }
    }

    pub(crate) fn loss(&self, [x, y]: [&Space; 2]) -> Result<Box<dyn Loss>> {
        let (x, y) = (x.clone(), y.clone());
        Ok(match (self.loss, self.bandwidth) {
            (LossName::Gw, _) => Box::new(self.gromov(x, y)?),
            (LossName::Kl, _) => Box::new(KlGromovWasserstein::new(x, y)?),
            (LossName::InfoOt, Some(width)) => Box::new(InfoOt::new(x, y).with_bandwidth(width)?),
            (LossName::InfoOt, None) => Box::new(InfoOt::new(x, y)),
            (LossName::Gram, _) => Box::new(GramRegistration::new(x, y)),
        })
    }

    /// The loss's gradients with respect to the inputs, if they are matrices and it has any.
    pub(crate) fn gradients(
        &self,
        [x, y]: [&Space; 2],
        plan: &Plan,
    ) -> Option<Result<Gradients<Ix2>>> {
        let (x, y) = (x.clone(), y.clone());
        match self.loss {
            _ if self.input != Input::Matrices => None,
            LossName::Gw => Some(self.gromov(x, y).and_then(|it| it.space_gradients(plan))),
            LossName::Kl => {
                Some(KlGromovWasserstein::new(x, y).and_then(|it| it.space_gradients(plan)))
            }
            _ => None,
        }
    }

    fn gromov(&self, x: Space, y: Space) -> Result<GromovWasserstein> {
        GromovWasserstein::new(x, y).with_exponent(self.exponent.unwrap_or(2.0))
    }
}

/// The graph on the nodes from 0 to the highest in `edges`.
fn graph(edges: &Matrix) -> Result<Graph> {
    /// Each node takes room, however few edges name it.
    const MOST_NODES: usize = 1 << 26;
    let edges = edges.widened();
    if !matches!(edges.ncols(), 2 | 3) {
        let found = edges.ncols();
        return Err(Error::shape(format!(
            "an edge is a row of two nodes and perhaps a weight, not of {found} numbers"
        )));
    }
    let listed = edges.outer_iter().enumerate().map(|(k, edge)| {
        match (index(edge[0], MOST_NODES), index(edge[1], MOST_NODES)) {
            (Some(i), Some(j)) => Ok((i, j, edge.get(2).copied().unwrap_or(1.0))),
            _ => Err(Error::input(format!(
                "edge {k} joins {} and {}; nodes are whole numbers from 0, below {MOST_NODES}",
                edge[0], edge[1]
            ))),
        }
    });
    let listed = listed.collect::<Result<Vec<_>>>()?;
    Graph::weighted(listed.iter().map(|it| it.0.max(it.1) + 1).max().unwrap_or(0), listed)
}
