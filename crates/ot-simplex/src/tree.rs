//! The basis: a spanning tree with its flows and potentials.
//!
//! Nodes 0..m are the rows, m..m + n the columns, and the last is the root. Every arc leads from a
//! row or into a column, so the arc to a node's parent points up from a row and down to a column.
//! In any other network, the tree keeps the direction of each arc.
//!
//! The tree is kept strongly feasible: an arc with no flow points up. With exact arithmetic that
//! rules out cycling, however degenerate the problem (Cunningham, 1976).

#[derive(Clone, Copy)]
struct Node {
    parent: u32,
    /// The number of nodes in the subtree.
    size: u32,
    /// On the arc to the parent.
    flow: i64,
}

pub(crate) struct Tree {
    rows: u32,
    /// Whether the arc to each node's parent points up; empty if `rows` says so.
    directions: Vec<bool>,
    nodes: Vec<Node>,
    /// A cycle through all nodes in preorder, so that each subtree is a run of it.
    next: Vec<u32>,
    previous: Vec<u32>,
    /// The end of each node's run.
    last: Vec<u32>,
    /// An arc's reduced cost is its cost, plus this at its tail, less this at its head.
    potentials: Vec<i64>,
}

impl Tree {
    /// The star in which every node sends its positive `amount` to the root, or takes it from there.
    pub(crate) fn star(rows: usize, amounts: &[i64]) -> Self {
        let root = amounts.len() as u32;
        let leaves = amounts.iter().map(|&flow| Node { parent: root, size: 1, flow });
        Self {
            rows: rows as u32,
            directions: Vec::new(),
            nodes: leaves.chain([Node { parent: root, size: root + 1, flow: 0 }]).collect(),
            next: (1..=root).chain([0]).collect(),
            previous: [root].into_iter().chain(0..root).collect(),
            last: (0..root).chain([root - 1]).collect(),
            potentials: vec![0; amounts.len() + 1],
        }
    }

    /// The star of a network that is not bipartite, whose nodes have `supplies` of either sign.
    pub(crate) fn general(supplies: &[i64]) -> Self {
        let amounts: Vec<i64> = supplies.iter().map(|supply| supply.abs()).collect();
        let directions = supplies.iter().map(|&supply| supply >= 0).chain([false]).collect();
        Self { directions, ..Self::star(0, &amounts) }
    }

    #[inline(always)]
    fn points_up(&self, v: u32) -> bool {
        self.directions.get(v as usize).map_or(v < self.rows, |&is_up| is_up)
    }

    /// Each node with its parent, which comes before it.
    pub(crate) fn preorder(&self) -> impl Iterator<Item = (u32, u32)> {
        let nodes = std::iter::successors(Some(self.root()), |&v| Some(self.next[v as usize]));
        nodes.skip(1).take(self.root() as usize).map(|v| (v, self.nodes[v as usize].parent))
    }

    pub(crate) fn root(&self) -> u32 {
        self.nodes.len() as u32 - 1
    }

    /// The (tail, head, flow) of each tree arc.
    pub(crate) fn arcs(&self) -> impl Iterator<Item = (u32, u32, i64)> {
        (0..self.root()).map(|v| {
            let Node { parent, flow, .. } = self.nodes[v as usize];
            if self.points_up(v) { (v, parent, flow) } else { (parent, v, flow) }
        })
    }

    /// The (row, column, flow) of each tree arc that does not end at the root.
    pub(crate) fn pairs(&self) -> impl Iterator<Item = (usize, usize, i64)> {
        let real = self.arcs().filter(|arc| arc.0 != self.root() && arc.1 != self.root());
        real.map(|(tail, head, flow)| (tail as usize, (head - self.rows) as usize, flow))
    }

    /// Whether an arc of the tree joins the two nodes.
    pub(crate) fn joins(&self, u: u32, v: u32) -> bool {
        self.nodes[u as usize].parent == v || self.nodes[v as usize].parent == u
    }

    /// The potentials, up to a constant and with wrapping arithmetic.
    pub(crate) fn potentials(&self) -> &[i64] {
        &self.potentials
    }

    /// Sets the potentials for new arc costs, given as `cost(tail, head)`.
    pub(crate) fn reprice(&mut self, mut cost: impl FnMut(u32, u32) -> i64) {
        let root = self.root();
        self.potentials[root as usize] = 0;
        let mut v = self.next[root as usize];
        while v != root {
            let parent = self.nodes[v as usize].parent;
            let step = if self.points_up(v) { -cost(v, parent) } else { cost(parent, v) };
            self.potentials[v as usize] = self.potentials[parent as usize] + step;
            v = self.next[v as usize];
        }
    }

    /// Brings the arc from `tail` to `head`, whose reduced cost is `reduced`, into the tree.
    pub(crate) fn pivot(&mut self, tail: u32, head: u32, reduced: i64) {
        let (apex, leaving, is_above_tail) = self.ratio_test(tail, head);
        let Node { flow, size, .. } = self.nodes[leaving as usize];
        if flow > 0 {
            self.push(tail, apex, -flow);
            self.push(head, apex, flow);
        }
        let (inner, outer, shift) =
            if is_above_tail { (tail, head, -reduced) } else { (head, tail, reduced) };
        if !self.directions.is_empty() {
            self.turn(inner, leaving, is_above_tail);
        }
        self.detach(leaving, apex);
        let last = self.evert(inner, leaving, Node { parent: outer, size, flow });
        self.attach(inner, last, apex);

        // Shifting the rest of the tree the other way is just as good, and may be less work.
        let rest = self.nodes.len() as u32 - size;
        let (first, last, count, shift) = match size <= rest {
            true => (inner, last, size, shift),
            false => (self.next[last as usize], self.previous[inner as usize], rest, -shift),
        };
        self.shift(first, last, count, shift);
    }

    /// Sets the directions for an [`evert`](Self::evert), which moves each arc on the path up a node.
    fn turn(&mut self, mut v: u32, old_top: u32, mut is_up: bool) {
        loop {
            is_up = !std::mem::replace(&mut self.directions[v as usize], is_up);
            if v == old_top {
                return;
            }
            v = self.nodes[v as usize].parent;
        }
    }

    /// Adds `shift` to the potentials of the run of `count` nodes from `first` to `last`.
    fn shift(&mut self, mut first: u32, mut last: u32, count: u32, shift: i64) {
        // Each step waits on a load, so walking in from both ends halves the time.
        let potentials = &mut self.potentials[..];
        let mut add = |v: u32| potentials[v as usize] = potentials[v as usize].wrapping_add(shift);
        for _ in 0..count / 2 {
            add(first);
            add(last);
            (first, last) = (self.next[first as usize], self.previous[last as usize]);
        }
        if count % 2 == 1 {
            add(first);
        }
    }

    /// Finds the apex of the cycle that the new arc closes, the node whose arc must leave, and on
    /// which side that is. Of equal flows the last one round the cycle from the apex leaves, which
    /// keeps the tree strongly feasible.
    fn ratio_test(&self, mut tail: u32, mut head: u32) -> (u32, u32, bool) {
        let (mut tail_side, mut head_side) = ((i64::MAX, tail), (i64::MAX, head));
        while tail != head {
            let (below, above) = (self.nodes[tail as usize], self.nodes[head as usize]);
            if below.size < above.size {
                if self.points_up(tail) && below.flow < tail_side.0 {
                    tail_side = (below.flow, tail);
                }
                tail = below.parent;
            } else {
                if !self.points_up(head) && above.flow <= head_side.0 {
                    head_side = (above.flow, head);
                }
                head = above.parent;
            }
        }
        if tail_side.0 < head_side.0 {
            (tail, tail_side.1, true)
        } else {
            (tail, head_side.1, false)
        }
    }

    /// Sends `amount` up from `v` to `apex`.
    fn push(&mut self, mut v: u32, apex: u32, amount: i64) {
        while v != apex {
            let change = if self.points_up(v) { amount } else { -amount };
            let node = &mut self.nodes[v as usize];
            node.flow += change;
            v = node.parent;
        }
    }

    /// Takes the subtree of `top` out of the preorder, and out of the sizes below `apex`.
    fn detach(&mut self, top: u32, apex: u32) {
        let Node { parent, size, .. } = self.nodes[top as usize];
        let (before, last) = (self.previous[top as usize], self.last[top as usize]);
        self.link(before, self.next[last as usize]);
        self.move_last(parent, last, before);
        self.resize(parent, apex, size.wrapping_neg());
    }

    /// Hangs the detached subtree of `top`, which ends at `last`, under its new parent.
    fn attach(&mut self, top: u32, last: u32, apex: u32) {
        let Node { parent, size, .. } = self.nodes[top as usize];
        self.link(last, self.next[parent as usize]);
        self.link(parent, top);
        self.move_last(parent, parent, last);
        self.resize(parent, apex, size);
    }

    /// Makes `new_top` the top of the detached subtree of `old_top`, by reversing the path between
    /// them, and gives it the arc in `entering`. Returns the new end of the run.
    fn evert(&mut self, new_top: u32, old_top: u32, entering: Node) -> u32 {
        // Each node on the path follows its old child, with what is left of its run: the part
        // before the child's run, and the part after it.
        let (mut child, mut old) = (new_top, self.nodes[new_top as usize]);
        let mut end = self.last[child as usize];
        let (mut child_last, mut before_child) = (end, self.previous[child as usize]);
        let mut after_child = self.next[end as usize];
        self.nodes[child as usize] = entering;
        while child != old_top {
            let v = old.parent;
            let (last, before) = (self.last[v as usize], self.previous[v as usize]);
            self.link(end, v);
            end = before_child;
            if last != child_last {
                self.link(end, after_child);
                (end, after_child) = (last, self.next[last as usize]);
            }
            let reversed = Node { parent: child, size: entering.size - old.size, flow: old.flow };
            old = std::mem::replace(&mut self.nodes[v as usize], reversed);
            (child, child_last, before_child) = (v, last, before);
        }
        while child != entering.parent {
            self.last[child as usize] = end;
            child = self.nodes[child as usize].parent;
        }
        end
    }

    fn link(&mut self, before: u32, after: u32) {
        self.next[before as usize] = after;
        self.previous[after as usize] = before;
    }

    /// Replaces `old` by `new` as the end of the runs of `v` and its ancestors.
    fn move_last(&mut self, mut v: u32, old: u32, new: u32) {
        // The root is its own parent, and ends the climb once it has been changed.
        while self.last[v as usize] == old {
            self.last[v as usize] = new;
            v = self.nodes[v as usize].parent;
        }
    }

    fn resize(&mut self, mut v: u32, apex: u32, change: u32) {
        while v != apex {
            let node = &mut self.nodes[v as usize];
            node.size = node.size.wrapping_add(change);
            v = node.parent;
        }
    }
}
