//! Maximum flow from sources to targets over a growing set of pairs.

use crate::Cost;
use crate::cost::CostReader;
use crate::numeric::SparseMatrix;
use crate::run::stop::{checkpoint, until_expired};

/// Unsent mass that is only the rounding error of the weights. Sending it could take a pair so
/// dear that it would dominate the cost.
pub(crate) const DUST: f64 = 1e-14;

/// A partial plan. Nodes 0..m are the rows, and m..m + n the columns.
#[derive(Clone, Debug)]
pub(crate) struct Flow {
    m: usize,
    arcs: Vec<Arc>,
    /// The mass that each row has yet to send, and each column to receive.
    pub(crate) open: Vec<f64>,
}

#[derive(Clone, Debug)]
struct Arc {
    row: u32,
    column: u32,
    mass: f64,
}

const UNREACHED: u32 = u32::MAX;

/// The arcs at each node.
struct Incidence {
    starts: Vec<usize>,
    arcs: Vec<usize>,
}

impl Incidence {
    fn at(&self, node: usize) -> &[usize] {
        &self.arcs[self.starts[node]..self.starts[node + 1]]
    }
}

impl Flow {
    pub(crate) fn new(supply: &[f64], demand: &[f64]) -> Self {
        Self { m: supply.len(), arcs: Vec::new(), open: [supply, demand].concat() }
    }

    /// Keeps the pairs, and starts again from no flow.
    pub(crate) fn restart(&mut self, supply: &[f64], demand: &[f64]) {
        self.arcs.iter_mut().for_each(|arc| arc.mass = 0.0);
        self.open = [supply, demand].concat();
    }

    /// Allows the pair (i, j), and sends as much of `mass` over it as both ends have open.
    pub(crate) fn add(&mut self, i: usize, j: usize, mass: f64) {
        let column = self.m + j;
        let mass = mass.min(self.open[i]).min(self.open[column]);
        self.open[i] -= mass;
        self.open[column] -= mass;
        self.arcs.push(Arc { row: i as u32, column: column as u32, mass });
    }

    /// The mass that the rows have yet to send.
    pub(crate) fn unsent(&self) -> f64 {
        self.open[..self.m].iter().sum()
    }

    /// The mass that the columns have yet to receive.
    pub(crate) fn unreceived(&self) -> f64 {
        self.open[self.m..].iter().sum()
    }

    pub(crate) fn plan(&self) -> SparseMatrix {
        let used = self.arcs.iter().filter(|arc| arc.mass > 0.0);
        let entries = used.map(|arc| (arc.row as usize, arc.column as usize - self.m, arc.mass));
        SparseMatrix::from_entries((self.m, self.open.len() - self.m), entries.collect())
    }

    /// Sends all the mass that the present pairs can carry, or what it can before the solve expires.
    ///
    /// This is Dinic's method, except that each phase serves every open row, each along its own
    /// shortest paths: the open mass of a rounded plan is spread thinly over all of them.
    pub(crate) fn saturate(&mut self) {
        let incidence = self.incidence();
        while checkpoint().is_ok() {
            let mut levels = self.levels(&incidence, false);
            let reached = |i: &usize| self.open[*i] > 0.0 && levels[*i] != UNREACHED;
            let sources: Vec<usize> = (0..self.m).filter(reached).collect();
            if sources.is_empty() {
                return;
            }
            let (mut cursors, mut path) = (incidence.starts.clone(), Vec::new());
            for source in until_expired(sources).every(64) {
                while self.open[source] > 0.0 {
                    match self.descend(source, &incidence, &mut levels, &mut cursors, &mut path) {
                        Some(sink) => self.augment(source, &path, sink),
                        None => break,
                    }
                }
            }
        }
    }

    /// Sends all the mass that the pairs of `cost` can carry, bar those that `admits` refuses, or
    /// stops once at most `enough` is unsent. Pairs are added only where they open a bottleneck.
    pub(crate) fn saturate_over(
        &mut self,
        cost: &Cost,
        admits: &dyn Fn(usize, usize, f64) -> bool,
        enough: f64,
    ) {
        let (mut reader, mut outlets) = (CostReader::new(cost), Vec::new());
        for round in until_expired(1..).every(1) {
            self.saturate();
            if self.unsent().min(self.unreceived()) <= enough {
                return;
            }
            let (stranded, arcs_before) = (self.stranded(), self.arcs.len());
            for i in until_expired((0..self.m).filter(|&i| stranded[i])) {
                outlets.clear();
                reader.allowed(i, |j, cost| {
                    if !stranded[self.m + j] && admits(i, j, cost) {
                        outlets.push(j);
                    }
                });
                // Spread evenly, from a different place in each row, and more in each round.
                let stride = outlets.len().div_ceil(2 * round).max(1);
                outlets.iter().skip(i % stride).step_by(stride).for_each(|&j| self.add(i, j, 0.0));
            }
            if self.arcs.len() == arcs_before {
                return;
            }
        }
    }

    /// The nodes that open rows could pass their mass on to. In a saturated flow they are one side
    /// of a minimum cut.
    pub(crate) fn stranded(&self) -> Vec<bool> {
        self.levels(&self.incidence(), true).iter().map(|&level| level != UNREACHED).collect()
    }

    fn incidence(&self) -> Incidence {
        let mut starts = vec![0; self.open.len() + 1];
        for arc in &self.arcs {
            starts[arc.row as usize + 1] += 1;
            starts[arc.column as usize + 1] += 1;
        }
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        let (mut next, mut arcs) = (starts.clone(), vec![0; 2 * self.arcs.len()]);
        for (k, arc) in self.arcs.iter().enumerate() {
            for node in [arc.row as usize, arc.column as usize] {
                arcs[next[node]] = k;
                next[node] += 1;
            }
        }
        Incidence { starts, arcs }
    }

    /// The other end of arc `k`.
    fn across(&self, k: usize, node: usize) -> usize {
        (self.arcs[k].row ^ self.arcs[k].column) as usize ^ node
    }

    /// Breadth-first distances from the open rows, or else to the open columns. Mass may follow
    /// any arc from its row, and may go back from a column only as far as it came.
    fn levels(&self, incidence: &Incidence, from_rows: bool) -> Vec<u32> {
        let on_own_side = |node: usize| (node < self.m) == from_rows;
        let nodes = 0..self.open.len();
        let mut queue: Vec<usize> =
            nodes.filter(|&v| on_own_side(v) && self.open[v] > 0.0).collect();
        let mut levels = vec![UNREACHED; self.open.len()];
        queue.iter().for_each(|&node| levels[node] = 0);
        let mut head = 0;
        while let Some(&node) = queue.get(head) {
            head += 1;
            for &k in incidence.at(node) {
                let next = self.across(k, node);
                if levels[next] == UNREACHED && (on_own_side(node) || self.arcs[k].mass > 0.0) {
                    levels[next] = levels[node] + 1;
                    queue.push(next);
                }
            }
        }
        levels
    }

    /// Finds a `path` of arcs down the levels to an open column, striking out dead ends.
    fn descend(
        &self,
        source: usize,
        incidence: &Incidence,
        levels: &mut [u32],
        cursors: &mut [usize],
        path: &mut Vec<usize>,
    ) -> Option<usize> {
        let mut node = source;
        path.clear();
        while node < self.m || self.open[node] == 0.0 {
            let leads_down = |&k: &usize| {
                Some(levels[self.across(k, node)]) == levels[node].checked_sub(1)
                    && (node < self.m || self.arcs[k].mass > 0.0)
            };
            let untried = &incidence.arcs[cursors[node]..incidence.starts[node + 1]];
            let k = if let Some(skipped) = untried.iter().position(leads_down) {
                cursors[node] += skipped;
                path.push(untried[skipped]);
                untried[skipped]
            } else {
                levels[node] = UNREACHED;
                path.pop()?
            };
            node = self.across(k, node);
        }
        Some(node)
    }

    fn augment(&mut self, source: usize, path: &[usize], sink: usize) {
        let backward = path.iter().skip(1).step_by(2).map(|&k| self.arcs[k].mass);
        let mass = backward.fold(self.open[source].min(self.open[sink]), f64::min);
        self.open[source] -= mass;
        self.open[sink] -= mass;
        for (position, &k) in path.iter().enumerate() {
            self.arcs[k].mass += if position % 2 == 0 { mass } else { -mass };
        }
    }
}
