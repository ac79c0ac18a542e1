//! Undirected graphs, and the spaces that they define.

use ot_core::internal::{Blocks, in_parallel};
use ot_core::ndarray::{AsArray, Ix2};
use ot_core::toolkit::{CostReader, SparseMatrix};
use ot_core::{Error, Metric, Real, Result};

use crate::Space;
use crate::hops::hop_space;
use crate::space::within;
use crate::widened::widened;

/// An undirected graph on the nodes 0, 1, 2, …, with a weight on each edge.
#[derive(Clone, Debug, PartialEq)]
pub struct Graph {
    nodes: usize,
    /// Sorted and distinct, each with its lesser node first.
    edges: Vec<(usize, usize, f64)>,
}

impl Graph {
    /// A graph whose edges all have weight 1. An edge may be listed again, in either direction.
    pub fn new(nodes: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Result<Self> {
        Self::weighted(nodes, edges.into_iter().map(|(i, k)| (i, k, 1.0)))
    }

    /// A graph with finite weights. An edge that is listed again must have the same weight.
    pub fn weighted(
        nodes: usize,
        edges: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        check_node_count(nodes)?;
        let refuse = |i, k, fault: String| Err(Error::input(format!("edge ({i}, {k}) {fault}")));
        let mut sorted = Vec::new();
        for (i, k, weight) in edges {
            if i.max(k) >= nodes {
                return refuse(i, k, format!("is outside a graph of {nodes} nodes"));
            }
            if !weight.is_finite() {
                return refuse(i, k, format!("has the weight {weight}, but it must be finite"));
            }
            sorted.push((i.min(k), i.max(k), weight));
        }
        sorted.sort_by_key(|&(i, k, _)| (i, k));
        sorted.dedup();
        if let Some([(i, k, first), (.., second)]) =
            sorted.windows(2).find(|pair| (pair[0].0, pair[0].1) == (pair[1].0, pair[1].1))
        {
            return refuse(*i, *k, format!("has two weights, {first} and {second}"));
        }
        Ok(Self { nodes, edges: sorted })
    }

    /// Joins each point, one per row, to the `k` others that are nearest, or to all if there are
    /// fewer. Of points at the same distance, the earlier is nearer.
    pub fn nearest_neighbors<'p, T: Real>(
        points: impl AsArray<'p, T, Ix2>,
        k: usize,
        metric: Metric,
    ) -> Result<Self> {
        /// Distances that agree in all but this many bits count as the same, so that the rounding
        /// of a change of units cannot choose among equidistant points.
        const NOISY_BITS: u32 = 12;
        if k == 0 {
            return Err(Error::parameter("the number of neighbours", k, "at least 1"));
        }
        let cost = within(&widened(points.into())?, metric)?;
        let n = cost.shape().0;
        let blocks = in_parallel(Blocks::new(n, n.saturating_mul(n)).ranges(), |rows| {
            let rows = ot_core::internal::until_expired(rows);
            let (mut reader, mut row, mut edges) =
                (CostReader::new(&cost), vec![0.0; n], Vec::new());
            let mut sorted = Vec::with_capacity(n);
            for i in rows.filter(|_| n > 1) {
                reader.row(i, &mut row);
                row[i] = f64::INFINITY;
                // Numbers that are not negative are ordered as their bits are.
                let bits = || row.iter().map(|distance| distance.abs().to_bits());
                sorted.clear();
                sorted.extend(bits());
                let last = *sorted.select_nth_unstable(k.min(n - 1) - 1).1;
                let mut near: Vec<_> =
                    bits().zip(0..).filter(|it| it.0 <= last + (1 << NOISY_BITS)).collect();
                if near.len() > k {
                    near.sort_by_key(|it| it.0 + (1 << NOISY_BITS) >= last);
                }
                edges.extend(near.iter().take(k).map(|it| (i, it.1)));
            }
            edges
        });
        ot_core::internal::checkpoint()?;
        Self::new(n, blocks.into_iter().flatten())
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.nodes
    }

    /// Each edge once, as its lesser node, its greater node and its weight.
    pub fn edges(&self) -> impl ExactSizeIterator<Item = (usize, usize, f64)> {
        self.edges.iter().copied()
    }

    /// The adjacency matrix.
    pub fn adjacency(&self) -> Result<Space> {
        Space::sparse(self.nodes, self.arcs().collect())
    }

    /// The fewest edges between each two nodes, over the largest such number. Nodes with no path
    /// between them are at the distance 1. Weights play no part.
    pub fn hops(&self) -> Result<Space> {
        let upper = SparseMatrix::from_entries((self.nodes, self.nodes), self.edges.clone());
        hop_space(&[upper.transposed(), upper])
    }

    /// The Laplacian: the degrees on the diagonal, less the adjacency matrix.
    pub(crate) fn laplacian(&self) -> Result<Space> {
        let mut degrees = vec![0.0; self.nodes];
        let mut entries: Vec<_> = self.arcs().filter(|arc| arc.0 != arc.1).collect();
        for (i, _, weight) in &mut entries {
            degrees[*i] += *weight;
            *weight = -*weight;
        }
        entries.extend(degrees.iter().enumerate().map(|(i, &degree)| (i, i, degree)));
        Space::sparse(self.nodes, entries)
    }

    /// Each edge in both directions, and each loop once.
    fn arcs(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.edges().chain(self.edges().filter(|e| e.0 != e.1).map(|(i, k, weight)| (k, i, weight)))
    }
}

pub(crate) fn check_node_count(nodes: usize) -> Result<()> {
    if !(1..1 << 31).contains(&nodes) {
        return Err(Error::parameter("the number of nodes", nodes, "from 1 to 2³¹ − 1"));
    }
    Ok(())
}
