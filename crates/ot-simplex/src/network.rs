//! The problem on the candidate pairs, with its potentials held in a box.
//!
//! Given feasible potentials (f̂, ĝ) and a radius δ, each pair costs Cᵢⱼ − f̂ᵢ − ĝⱼ, and each node may
//! leave mass unmoved, on an arc to or from the root, at the cost δ. In the dual this says f ≤ f̂ + δ
//! and g ≤ ĝ + δ. So the problem is always feasible, pairs dearer than 2δ can be ignored, and the
//! potentials cannot run off to where the candidates say nothing about them. A flow that leaves
//! nothing unmoved is optimal on the candidates, whatever δ.
//!
//! Costs are rounded to whole multiples of a tiny share of δ, so that pivots are exact.

use ot_core::internal::until_expired;
use ot_core::toolkit::SparseMatrix;

use crate::potentials::Potentials;
use crate::tree::Tree;
use crate::units::Units;

#[derive(Clone, Copy)]
struct Arc {
    tail: u32,
    head: u32,
    cost: i64,
}

pub(crate) struct Network {
    rows: usize,
    units: Units,
    tree: Tree,
    arcs: Vec<Arc>,
    /// Where the search for an entering arc resumes.
    cursor: usize,
    /// The cost of one whole step.
    step: f64,
    /// An arc enters only if its reduced cost is under minus this many steps.
    slack: i64,
}

impl Network {
    pub(crate) const BYTES_PER_PAIR: usize = 2 * size_of::<Arc>();

    pub(crate) fn new(a: &[f64], b: &[f64]) -> Self {
        let units = Units::new(a, b);
        let tree = Tree::star(a.len(), &units.amounts);
        Self { rows: a.len(), units, tree, arcs: Vec::new(), cursor: 0, step: 0.0, slack: 0 }
    }

    /// Poses the problem anew, and keeps the basis, whose pairs must be among `pairs`.
    pub(crate) fn pose(&mut self, pairs: &SparseMatrix, centre: &Potentials, radius: f64) {
        let (m, root) = (self.rows as u32, self.tree.root());
        // No path in the tree can overflow.
        let box_cost = 1_i64 << (59 - root.ilog2()).min(52);
        self.step = radius / box_cost as f64;
        let whole = |i: usize, j: usize, cost: f64| {
            let steps = centre.reduced((i, j, cost)) / radius * box_cost as f64;
            (steps as i64).clamp(-box_cost, 2 * box_cost + 1)
        };
        self.tree.reprice(|tail, head| {
            if tail == root || head == root {
                return box_cost;
            }
            let (columns, costs) = pairs.row(tail as usize);
            let found = columns.binary_search(&(head - m));
            found.map_or(2 * box_cost + 1, |k| whole(tail as usize, columns[k] as usize, costs[k]))
        });

        let mut arcs = Vec::with_capacity(pairs.len() + root as usize);
        pairs.entries().for_each(|(i, j, cost)| {
            let arc = Arc { tail: i as u32, head: m + j as u32, cost: whole(i, j, cost) };
            if arc.cost < 2 * box_cost {
                arcs.push(arc);
            }
        });
        arcs.extend((0..m).map(|tail| Arc { tail, head: root, cost: box_cost }));
        arcs.extend((m..root).map(|head| Arc { tail: root, head, cost: box_cost }));
        // Each block of the search should sample the whole problem, not one corner of it.
        let stride = arcs.len().isqrt();
        self.arcs.clear();
        self.arcs.reserve_exact(arcs.len());
        (0..stride)
            .for_each(|first| self.arcs.extend(arcs[first..].chunks(stride).map(|run| run[0])));
        (self.cursor, self.slack) = (0, 0);
    }

    /// Lets the problem just posed count as solved once no arc gains more than `slack`.
    pub(crate) fn tolerate(&mut self, slack: f64) {
        self.slack = (slack / self.step).min(1e9) as i64;
    }

    /// Pivots until the posed problem is solved, or `most` times. Returns how often.
    pub(crate) fn optimise(&mut self, most: u64) -> u64 {
        let block = (self.arcs.len() / 2).isqrt().max(8);
        let mut pivots = 0;
        for _ in until_expired(0..most).every(256) {
            let Some((arc, reduced)) = self.entering(block) else { break };
            self.tree.pivot(arc.tail, arc.head, reduced);
            pivots += 1;
        }
        pivots
    }

    /// The best arc of the next block that has one with a negative reduced cost.
    fn entering(&mut self, block: usize) -> Option<(Arc, i64)> {
        for _ in 0..=self.arcs.len() / block + 1 {
            let potentials = self.tree.potentials();
            let arcs = &self.arcs[self.cursor..self.arcs.len().min(self.cursor + block)];
            self.cursor = (self.cursor + arcs.len()) % self.arcs.len();
            let (mut best, mut least) = (0, 0);
            for (k, arc) in arcs.iter().enumerate() {
                let reduced = arc.cost
                    + potentials[arc.tail as usize].wrapping_sub(potentials[arc.head as usize]);
                (best, least) =
                    std::hint::select_unpredictable(reduced < least, (k, reduced), (best, least));
            }
            if least < -self.slack {
                return Some((arcs[best], least));
            }
        }
        None
    }

    /// The potentials of the basis, for the `centre` that was posed.
    pub(crate) fn potentials(&self, centre: &Potentials) -> Potentials {
        let all = self.tree.potentials();
        let moves = all.iter().map(|p| p.wrapping_sub(all[all.len() - 1]) as f64 * self.step);
        Potentials {
            f: centre.f.iter().zip(moves.clone()).map(|(f, moved)| f - moved).collect(),
            g: centre.g.iter().zip(moves.skip(self.rows)).map(|(g, moved)| g + moved).collect(),
        }
    }

    /// The mass left unmoved, beyond the rounding of the weights.
    pub(crate) fn unmoved(&self) -> f64 {
        let root = self.tree.root();
        let unsent: i64 = self.tree.arcs().filter(|arc| arc.1 == root).map(|arc| arc.2).sum();
        if unsent <= self.units.dust() { 0.0 } else { unsent as f64 / self.units.total }
    }

    pub(crate) fn is_basic(&self, i: usize, j: usize) -> bool {
        self.tree.joins(i as u32, (self.rows + j) as u32)
    }

    /// The number of pairs that each row has in the basis.
    pub(crate) fn degrees(&self) -> Vec<usize> {
        let mut degrees = vec![0; self.rows];
        self.tree.pairs().for_each(|(i, ..)| degrees[i] += 1);
        degrees
    }

    pub(crate) fn plan(&self) -> SparseMatrix {
        self.units.plan(self.rows, self.tree.pairs())
    }
}
