//! An approximate Cholesky factor of a graph Laplacian, by the method of Kyng and Sachdeva.
//!
//! Eliminating a node joins all its neighbours in a clique. Here a sampled tree with the same
//! expectation stands in for the clique, so the graph never gains edges. No step subtracts, so
//! weights of any range keep their relative accuracy.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ot_core::toolkit::SparseMatrix;

/// A weighted graph. Edges may repeat, and may lead to nodes already eliminated.
pub(super) struct Laplacian {
    edges: Vec<Vec<(u32, f64)>>,
    degrees: Vec<usize>,
}

/// L D Lᵀ, as the nodes in their order of elimination.
pub(super) struct Factor {
    /// Each node, and its diagonal entry.
    pivots: Vec<(usize, f64)>,
    /// For each, the share of that entry which it passed to each later node.
    shares: SparseMatrix,
}

impl Laplacian {
    /// About what an edge takes, from its pricing to the factor.
    pub(super) const BYTES_PER_EDGE: usize = 160;

    pub(super) fn new(nodes: usize) -> Self {
        Self { edges: vec![Vec::new(); nodes], degrees: vec![0; nodes] }
    }

    pub(super) fn connect(&mut self, u: usize, v: usize, weight: f64) {
        if weight > 0.0 {
            self.edges[u].push((v as u32, weight));
            self.edges[v].push((u as u32, weight));
            self.degrees[u] += 1;
            self.degrees[v] += 1;
        }
    }

    /// Factors the Laplacian plus the diagonal matrix `ground`, taking nodes of low degree first.
    pub(super) fn factor(mut self, mut ground: Vec<f64>) -> Factor {
        /// Multiples of the golden ratio, modulo one, serve as evenly spread random numbers.
        const GOLDEN: f64 = 0.618_033_988_749_894_9;
        let nodes = ground.len();
        let mut factor = Factor { pivots: Vec::new(), shares: SparseMatrix::with_width(nodes) };
        let mut queue: BinaryHeap<_> = (0..nodes).map(|v| Reverse((self.degrees[v], v))).collect();
        let (mut is_eliminated, mut merged) = (vec![false; nodes], vec![0.0; nodes]);
        let (mut neighbours, mut partial_sums, mut draw) = (Vec::new(), Vec::new(), 0.0);
        while let Some(Reverse((degree, node))) = queue.pop() {
            if self.degrees[node] > degree {
                queue.push(Reverse((self.degrees[node], node)));
                continue;
            }
            is_eliminated[node] = true;
            neighbours.clear();
            for (other, weight) in std::mem::take(&mut self.edges[node]) {
                let other = other as usize;
                if !is_eliminated[other] {
                    neighbours.extend((merged[other] == 0.0).then_some((other, 0.0)));
                    merged[other] += weight;
                    self.degrees[other] -= 1;
                }
            }
            neighbours
                .iter_mut()
                .for_each(|(other, weight)| *weight = std::mem::take(&mut merged[*other]));
            neighbours.sort_unstable_by(|p, q| q.1.total_cmp(&p.1));

            partial_sums.clear();
            let mut sum = 0.0;
            partial_sums.extend(neighbours.iter().map(|&(_, weight)| {
                sum += weight;
                sum
            }));
            let pivot = (sum + ground[node]).max(f64::MIN_POSITIVE);
            for (k, &(other, weight)) in neighbours.iter().enumerate() {
                factor.shares.push(other, weight / pivot);
                ground[other] += weight / pivot * ground[node];
                // Each neighbour joins one heavier one, chosen in proportion to its weight.
                if let Some(&heavier) = partial_sums[..k].last() {
                    draw = (draw + GOLDEN) % 1.0;
                    let chosen =
                        partial_sums[..k - 1].partition_point(|&sum| sum <= draw * heavier);
                    self.connect(other, neighbours[chosen].0, weight / pivot * heavier);
                }
            }
            factor.shares.end_row();
            factor.pivots.push((node, pivot));
        }
        factor
    }
}

impl Factor {
    /// Solves in place for a right-hand side that is zero but at the last nodes.
    pub(super) fn solve_last(&self, last: &mut [f64]) {
        let mut x = vec![0.0; self.pivots.len() - last.len()];
        x.extend_from_slice(last);
        for (k, &(node, _)) in self.pivots.iter().enumerate() {
            let value = x[node];
            self.shares.row_entries(k).for_each(|(other, share)| x[other] += share * value);
        }
        for (k, &(node, pivot)) in self.pivots.iter().enumerate().rev() {
            let inherited: f64 =
                self.shares.row_entries(k).map(|(other, share)| share * x[other]).sum();
            x[node] = x[node] / pivot + inherited;
        }
        last.copy_from_slice(&x[self.pivots.len() - last.len()..]);
    }
}
