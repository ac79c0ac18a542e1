//! Hop counts between all nodes, by the multi-source breadth-first search of Then et al. (2014).

use ot_core::Result;
use ot_core::internal::{in_parallel, shaped};
use ot_core::toolkit::SparseMatrix;

use crate::Space;

/// The searches that have reached a node, a bit for each.
type Searches = u128;
const BATCH: usize = Searches::BITS as usize;

/// See [`Graph::hops`](crate::Graph::hops). `arcs` has the edges in one direction, and in the other.
pub(crate) fn hop_space(arcs: &[SparseMatrix; 2]) -> Result<Space> {
    let n = arcs[0].shape().0;
    let mut hops = ot_cpu::zeroed("a matrix of hop counts", n.saturating_mul(n))?;
    let batches = hops.chunks_mut(BATCH * n).zip((0..n).step_by(BATCH));
    let depths = in_parallel(batches, |(rows, first)| search(arcs, first, rows));
    let longest = depths.into_iter().fold(1.0, f64::max);
    in_parallel(hops.chunks_mut(BATCH * n), |rows| {
        rows.iter_mut().for_each(|hop| *hop = if *hop < longest { *hop / longest } else { 1.0 });
    });
    Ok(Space::symmetric(shaped((n, n), hops)?))
}

/// Fills the `rows` of the nodes from `first` on, with +∞ for nodes out of reach. Returns the
/// largest count.
fn search(arcs: &[SparseMatrix; 2], first: usize, rows: &mut [f64]) -> f64 {
    let n = arcs[0].shape().0;
    rows.fill(f64::INFINITY);
    let (mut seen, mut next) = (vec![0 as Searches; n], vec![0 as Searches; n]);
    let mut frontier: Vec<(usize, Searches)> =
        (0..rows.len() / n).map(|source| (first + source, 1 << source)).collect();
    let (mut depth, mut touched) = (0.0, Vec::new());
    loop {
        for &(node, searches) in &frontier {
            seen[node] |= searches;
            let mut left = searches;
            while left != 0 {
                rows[left.trailing_zeros() as usize * n + node] = depth;
                left &= left - 1;
            }
        }
        // A wide frontier reaches nearly every node, so those need no list.
        let is_wide = 8 * frontier.len() > n;
        for (node, searches) in frontier.drain(..) {
            for arcs in arcs {
                let near = arcs.row(node).0.iter().map(|&other| other as usize);
                near.clone().for_each(|other| next[other] |= searches);
                if !is_wide {
                    touched.extend(near);
                }
            }
        }
        for node in touched.drain(..).chain(0..if is_wide { n } else { 0 }) {
            let new = std::mem::take(&mut next[node]) & !seen[node];
            frontier.extend((new != 0).then_some((node, new)));
        }
        if frontier.is_empty() {
            return depth;
        }
        depth += 1.0;
    }
}
