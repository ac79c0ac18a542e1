//! Undirected graphs, and the spaces that they define.

use ot_core::internal::{Blocks, allocate, in_parallel, zeros};
use ot_core::ndarray::{AsArray, Ix2};
use ot_core::toolkit::CostReader;
use ot_core::{Error, Metric, Real, Result};

use crate::Space;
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
            for i in rows.filter(|_| n > 1) {
                reader.row(i, &mut row);
                let others = || (0..n).filter(|&j| j != i);
                // Numbers that are not negative are ordered as their bits are.
                let bits = |j: usize| row[j].abs().to_bits();
                let mut distances: Vec<u64> = others().map(bits).collect();
                let last = *distances.select_nth_unstable(k.min(n - 1) - 1).1;
                let nearer = others().filter(|&j| bits(j) + (1 << NOISY_BITS) < last);
                let tied = others().filter(|&j| bits(j).abs_diff(last) <= 1 << NOISY_BITS);
                edges.extend(nearer.chain(tied).take(k).map(|j| (i, j)));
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
        let (n, words) = (self.nodes, self.nodes.div_ceil(64));
        let mut hops = zeros("a matrix of hop counts", (n, n))?;
        let mut neighbours = allocate("the neighbours of each node", n * words)?;
        neighbours.resize(n * words, 0_u64);
        self.arcs().for_each(|(i, k, _)| neighbours[i * words + k / 64] |= 1 << (k % 64));
        let blocks = Blocks::new(n, n * n);
        let rows = hops.as_slice_mut().unwrap_or_default().chunks_mut(blocks.rows() * n);
        in_parallel(blocks.ranges().zip(rows), |(sources, rows)| {
            sources.zip(rows.chunks_mut(n)).for_each(|(i, row)| search(&neighbours, i, row));
        });
        let longest =
            hops.iter().filter(|hop| hop.is_finite()).fold(1.0, |top: f64, &h| top.max(h));
        hops.mapv_inplace(|hop| hop.min(longest) / longest);
        Space::dense(hops)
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

/// Breadth-first search over sets of bits. Nodes out of reach get +∞.
fn search(neighbours: &[u64], source: usize, hops: &mut [f64]) {
    let words = hops.len().div_ceil(64);
    let (mut seen, mut queue, mut head) = (vec![0_u64; words], vec![source], 0);
    hops.fill(f64::INFINITY);
    (hops[source], seen[source / 64]) = (0.0, 1 << (source % 64));
    while let Some(&node) = queue.get(head).filter(|_| queue.len() < hops.len()) {
        head += 1;
        for (word, (seen, near)) in seen.iter_mut().zip(&neighbours[node * words..]).enumerate() {
            let mut new = near & !*seen;
            *seen |= new;
            while new != 0 {
                let next = word * 64 + new.trailing_zeros() as usize;
                hops[next] = hops[node] + 1.0;
                queue.push(next);
                new &= new - 1;
            }
        }
    }
}
