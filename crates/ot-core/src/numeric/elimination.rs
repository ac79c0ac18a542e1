//! The approximate Gaussian elimination of Kyng and Sachdeva (2016), for a grounded graph Laplacian.
//!
//! Eliminating a node would join all its neighbours; a sampled tree stands in for that clique. It is
//! exact on a forest. No step subtracts, so weights of any range keep their relative accuracy.

use crate::run::stop::until_expired;

const NONE: u32 = u32::MAX;
/// Nodes of at least this degree are eliminated in any order.
const CROWDED: usize = 64;

/// L D Lᵀ.
#[derive(Debug, Default)]
pub struct LaplacianFactor {
    /// Each node in the order of elimination, its pivot, and where its shares end.
    pivots: Vec<(u32, f64, usize)>,
    /// The later nodes that it was joined to, each with its weight over the pivot.
    shares: Vec<(u32, f64)>,
}

/// A multigraph, as a linked list of (neighbour, next, weight) for each node.
struct Graph {
    heads: Vec<u32>,
    links: Vec<(u32, u32, f64)>,
    degrees: Vec<u32>,
}

impl Graph {
    fn join(&mut self, p: u32, q: u32, weight: f64) {
        for (from, to) in [(p as usize, q), (q as usize, p)].into_iter().filter(|_| weight > 0.0) {
            self.links.push((to, self.heads[from], weight));
            self.heads[from] = self.links.len() as u32 - 1;
            self.degrees[from] += 1;
        }
    }
}

impl LaplacianFactor {
    /// About what an edge takes, from its pricing to the factor.
    pub const BYTES_PER_EDGE: usize = 160;

    /// Factors the Laplacian of the weighted `edges`, plus the diagonal matrix of the `grounds`.
    pub fn new(
        edges: impl ExactSizeIterator<Item = (u32, u32, f64)>,
        mut grounds: Vec<f64>,
    ) -> Self {
        let (len, links) = (grounds.len(), Vec::with_capacity(6 * edges.len()));
        let mut graph = Graph { heads: vec![NONE; len], links, degrees: vec![0; len] };
        edges.for_each(|(p, q, weight)| graph.join(p, q, weight));

        // A node is queued anew whenever its degree changes, and skipped where it is out of date.
        let rank = |graph: &Graph, node: u32| (graph.degrees[node as usize] as usize).min(CROWDED);
        let (mut queues, mut lowest) = (vec![Vec::new(); CROWDED + 1], 0);
        (0..len as u32).for_each(|node| queues[rank(&graph, node)].push(node));
        let (mut factor, mut is_gone, mut places) =
            (Self::default(), vec![false; len], vec![NONE; len]);
        let (mut neighbours, mut sums, mut state) = (Vec::<(u32, f64)>::new(), Vec::new(), 1_u64);
        for () in until_expired(std::iter::repeat(())).every(4096) {
            let Some(queue) = queues.get_mut(lowest) else { break };
            let Some(node) = queue.pop() else {
                lowest += 1;
                continue;
            };
            if is_gone[node as usize] || rank(&graph, node) != lowest {
                continue;
            }
            is_gone[node as usize] = true;
            neighbours.clear();
            let mut link = graph.heads[node as usize];
            while link != NONE {
                let (other, next, weight) = graph.links[link as usize];
                link = next;
                if !is_gone[other as usize] {
                    graph.degrees[other as usize] -= 1;
                    if places[other as usize] == NONE {
                        places[other as usize] = neighbours.len() as u32;
                        neighbours.push((other, 0.0));
                    }
                    neighbours[places[other as usize] as usize].1 += weight;
                }
            }

            neighbours.sort_unstable_by(|p, q| p.1.total_cmp(&q.1));
            sums.clear();
            sums.extend(
                neighbours
                    .iter()
                    .scan(0.0, |sum, it| Some(*sum + it.1).inspect(|next| *sum = *next)),
            );
            let (total, ground) = (sums.last().copied().unwrap_or(0.0), grounds[node as usize]);
            let pivot = (total + ground).max(f64::MIN_POSITIVE);
            for (k, &(other, weight)) in neighbours.iter().enumerate() {
                places[other as usize] = NONE;
                grounds[other as usize] += weight / pivot * ground;
                factor.shares.push((other, weight / pivot));
                if k + 1 < neighbours.len() {
                    // One later neighbour, drawn by weight, takes the edges to all of them.
                    state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
                    let (rest, draw) = (total - sums[k], (state >> 32) as f64 / 4_294_967_296.0);
                    let drawn = sums.partition_point(|&sum| sum <= sums[k] + draw * rest);
                    graph.join(
                        other,
                        neighbours[drawn.clamp(k + 1, sums.len() - 1)].0,
                        weight / pivot * rest,
                    );
                }
            }
            factor.pivots.push((node, pivot, factor.shares.len()));
            for &(other, _) in &neighbours {
                queues[rank(&graph, other)].push(other);
                lowest = lowest.min(rank(&graph, other));
            }
        }
        factor
    }

    /// Turns a right-hand side into the solution.
    pub fn solve(&self, mut x: Vec<f64>) -> Vec<f64> {
        let mut start = 0;
        for &(node, _, end) in &self.pivots {
            let current = x[node as usize];
            self.shares[start..end]
                .iter()
                .for_each(|&(other, share)| x[other as usize] += share * current);
            start = end;
        }
        for (k, &(node, pivot, end)) in self.pivots.iter().enumerate().rev() {
            let shares = &self.shares[k.checked_sub(1).map_or(0, |k| self.pivots[k].2)..end];
            let mean: f64 = shares.iter().map(|&(other, share)| share * x[other as usize]).sum();
            x[node as usize] = x[node as usize] / pivot + mean;
        }
        x
    }
}

#[cfg(test)]
mod tests {
    use super::LaplacianFactor;
    use crate::numeric::l1_distance;

    #[test]
    fn the_factor_of_a_tree_is_exact() {
        let edges = [(0, 1, 1.0), (1, 2, 1.0), (1, 3, 2.0)];
        let tree = LaplacianFactor::new(edges.into_iter(), vec![1.0, 0.0, 0.0, 0.5]);
        // The currents of the potentials (1, 2, 4, 8).
        let x = tree.solve(vec![0.0, -13.0, 2.0, 16.0]);
        assert!(l1_distance(&x, &[1.0, 2.0, 4.0, 8.0]) < 1e-13);
    }
}
