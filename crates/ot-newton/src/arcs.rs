//! The candidate pairs, as arcs between nodes. Nodes 0..m are the rows, and m..m + n the columns.

use ot_core::Result;
use ot_core::internal::LaplacianFactor;
use ot_core::toolkit::{Budget, Reservation, SparseMatrix};

#[derive(Clone, Copy)]
pub(crate) struct Arc {
    pub(crate) row: u32,
    pub(crate) column: u32,
    pub(crate) cost: f64,
    /// The mass that the proximal term draws it to.
    pub(crate) anchor: f64,
}

pub(crate) struct Arcs {
    /// By row, and then by column.
    pub(crate) all: Vec<Arc>,
    shape: (usize, usize),
    /// Where each node's part of `incident` starts.
    starts: Vec<usize>,
    incident: Vec<u32>,
    room: Reservation,
}

impl Arcs {
    pub(crate) fn new(shape: (usize, usize), budget: &Budget) -> Result<Self> {
        let room =
            budget.reserve("the list of candidate pairs", 0, LaplacianFactor::BYTES_PER_EDGE)?;
        Ok(Self {
            all: Vec::new(),
            shape,
            starts: vec![0; shape.0 + shape.1 + 1],
            incident: Vec::new(),
            room,
        })
    }

    /// Adds the `pairs`, which hold costs, and keeps those of the other arcs that are `wanted`. Shows
    /// each new arc to `visit`.
    pub(crate) fn merge(
        &mut self,
        pairs: &SparseMatrix,
        wanted: impl Fn(&Arc) -> bool,
        mut visit: impl FnMut(&Arc),
    ) -> Result<()> {
        self.room.resize(self.all.len() + pairs.len(), LaplacianFactor::BYTES_PER_EDGE)?;
        let mut old = std::mem::take(&mut self.all).into_iter().peekable();
        for (i, j, cost) in pairs.entries() {
            let (row, column) = (i as u32, (self.shape.0 + j) as u32);
            while let Some(arc) = old.next_if(|arc| (arc.row, arc.column) < (row, column)) {
                self.all.extend(Some(arc).filter(&wanted));
            }
            self.all.push(
                old.next_if(|arc| (arc.row, arc.column) == (row, column)).unwrap_or_else(|| {
                    let arc = Arc { row, column, cost, anchor: 0.0 };
                    visit(&arc);
                    arc
                }),
            );
        }
        self.all.extend(old.filter(wanted));
        self.index();
        Ok(())
    }

    fn index(&mut self) {
        self.starts.fill(0);
        let ends = || {
            self.all
                .iter()
                .zip(0..)
                .flat_map(|(arc, k)| [(arc.row as usize, k), (arc.column as usize, k)])
        };
        ends().for_each(|(node, _)| self.starts[node + 1] += 1);
        (1..self.starts.len()).for_each(|node| self.starts[node] += self.starts[node - 1]);
        let mut next = self.starts.clone();
        self.incident.resize(2 * self.all.len(), 0);
        for (node, k) in ends() {
            self.incident[next[node]] = k;
            next[node] += 1;
        }
    }

    pub(crate) fn of_row(&self, i: usize) -> &[Arc] {
        &self.all[self.starts[i]..self.starts[i + 1]]
    }

    /// The arcs at a node.
    pub(crate) fn at(&self, node: usize) -> impl Iterator<Item = &Arc> {
        self.incident[self.starts[node]..self.starts[node + 1]]
            .iter()
            .map(|&k| &self.all[k as usize])
    }

    /// The plan in which each arc carries its `mass`.
    pub(crate) fn plan(&self, mass: impl Fn(&Arc) -> f64) -> SparseMatrix {
        let (m, mut plan) = (self.shape.0, SparseMatrix::with_width(self.shape.1));
        for i in 0..m {
            let entries = self.of_row(i).iter().map(|arc| (arc.column as usize - m, mass(arc)));
            entries.filter(|entry| entry.1 > 0.0).for_each(|(j, mass)| plan.push(j, mass));
            plan.end_row();
        }
        plan
    }
}
