//! The city-block cost on a grid, as a flow along the grid's own edges.
//!
//! A shortest path between two cells runs over neighbours, so a few arcs for each cell stand for all
//! pairs. The optimal flow is then cut into the paths of a plan.

use ot_core::Result;
use ot_core::internal::{checkpoint, until_expired};
use ot_core::sweep::Points;

use crate::dense::Vertex;
use crate::tree::Tree;
use crate::units::Units;

pub(crate) fn solve(points: &Points, shape: &[usize], (a, b): (&[f64], &[f64])) -> Result<Vertex> {
    let cell = |point: &[f64]| {
        point.iter().zip(shape).fold(0, |cell, (&x, side)| cell * side + x as usize)
    };
    let [sources, targets] = [points.sources(), points.targets()]
        .map(|all| all.chunks(shape.len()).map(cell).collect::<Vec<_>>());
    let (units, mut supplies) = (Units::new(a, b), vec![0; shape.iter().product()]);
    let (sent, received) = units.amounts.split_at(a.len());
    sources.iter().zip(sent).for_each(|(&cell, amount)| supplies[cell] += amount);
    targets.iter().zip(received).for_each(|(&cell, amount)| supplies[cell] -= amount);

    let (tree, pivots) = flow(shape, &supplies)?;
    let potentials = tree.potentials();
    let g =
        targets.iter().map(|&cell| potentials[cell].wrapping_sub(potentials[0]) as f64).collect();
    let entries = paths(&tree, (&sources, sent), (&targets, received));
    Ok(Vertex { plan: units.plan(a.len(), entries.into_iter()), g, pivots })
}

/// The optimal basis, and the pivots that it took.
fn flow(shape: &[usize], supplies: &[i64]) -> Result<(Tree, u64)> {
    let (cells, mut stride, mut edges) = (supplies.len(), supplies.len(), Vec::new());
    for &side in shape {
        stride /= side;
        edges.extend(
            (0..cells)
                .filter(|cell| cell / stride % side + 1 < side)
                .map(|cell| (cell as u32, (cell + stride) as u32)),
        );
    }
    // Each block of the search should sample the whole grid.
    let jump = edges.len().isqrt() | 1;
    let edges: Vec<_> =
        (0..jump).flat_map(|first| edges.iter().skip(first).step_by(jump)).copied().collect();
    let (mut tree, block) = (Tree::general(supplies), jump / 2 + 1);
    let (root, diameter) = (tree.root(), 2 * shape.iter().sum::<usize>() as i64);

    // As in `network`, a small cost for leaving mass unmoved keeps the tree in small pieces.
    let (centre, mut pivots) = coarse_potentials(shape, supplies)?;
    let mut radius = 1;
    loop {
        tree.reprice(|tail, head| match (tail == root, head == root) {
            (true, _) => radius + centre[head as usize],
            (_, true) => radius - centre[tail as usize],
            _ => 1,
        });
        let mut idle = 0;
        for block in until_expired(edges.chunks(block).cycle()).every(256) {
            let (potentials, mut best) = (tree.potentials(), (1, (0, 0)));
            let rise =
                |(u, v): (u32, u32)| potentials[v as usize].wrapping_sub(potentials[u as usize]);
            for &edge in block {
                best = std::hint::select_unpredictable(
                    rise(edge).abs() > best.0,
                    (rise(edge).abs(), edge),
                    best,
                );
            }
            let (steepest, (u, v)) = best;
            idle = if steepest > 1 { 0 } else { idle + block.len() };
            if steepest > 1 {
                let (tail, head) = if rise((u, v)) > 0 { (u, v) } else { (v, u) };
                tree.pivot(tail, head, 1 - steepest);
                pivots += 1;
            } else if idle >= edges.len() {
                break;
            }
        }
        checkpoint()?;
        if radius >= diameter {
            return Ok((tree, pivots));
        }
        radius *= 4;
    }
}

/// The potentials of the grid with half the side, interpolated, and the pivots that they took.
fn coarse_potentials(shape: &[usize], supplies: &[i64]) -> Result<(Vec<i64>, u64)> {
    const FEWEST_CELLS: usize = 256;
    if supplies.len() <= FEWEST_CELLS {
        return Ok((vec![0; supplies.len()], 0));
    }
    let halved: Vec<usize> = shape.iter().map(|side| side.div_ceil(2)).collect();
    // The coarse cell that holds `cell`, once that has moved by `step` along every axis.
    let parent = |cell: usize, step: usize| {
        let mut stride = supplies.len();
        shape.iter().zip(&halved).fold(0, |parent, (side, half)| {
            stride /= side;
            parent * half + ((cell / stride % side + step) / 2).min(half - 1)
        })
    };
    let mut merged = vec![0; halved.iter().product()];
    supplies.iter().enumerate().for_each(|(cell, supply)| merged[parent(cell, 0)] += supply);
    let (tree, pivots) = flow(&halved, &merged)?;
    let at = |cell: usize| tree.potentials()[cell].wrapping_sub(tree.potentials()[0]);
    let centre = (0..supplies.len()).map(|cell| at(parent(cell, 0)) + at(parent(cell, 1)));
    Ok((centre.collect(), pivots))
}

/// Follows the mass of each source downstream, and returns the (source, target, amount) that result.
fn paths(
    tree: &Tree,
    (sources, sent): (&[usize], &[i64]),
    (targets, received): (&[usize], &[i64]),
) -> Vec<(usize, usize, i64)> {
    let cells = tree.root() as usize;
    let (mut outflows, mut inflows) = (vec![Vec::new(); cells], vec![0; cells]);
    for (tail, head, flow) in tree.pairs().filter(|arc| arc.2 > 0) {
        outflows[tail].push((flow, head));
        inflows[head] += 1;
    }
    // The parcels of (source, amount) that have reached each cell.
    let (mut parcels, mut own, mut demands) =
        (vec![Vec::new(); cells], vec![None; cells], vec![None; cells]);
    sources
        .iter()
        .zip(sent)
        .enumerate()
        .for_each(|(i, (&cell, &amount))| own[cell] = Some((i, amount)));
    targets
        .iter()
        .zip(received)
        .enumerate()
        .for_each(|(j, (&cell, &amount))| demands[cell] = Some((j, amount)));

    let (mut ready, mut entries): (Vec<_>, _) =
        ((0..cells).filter(|&cell| inflows[cell] == 0).collect(), Vec::new());
    while let Some(cell) = ready.pop() {
        let mut here = std::mem::take(&mut parcels[cell]);
        here.extend(own[cell]);
        if let Some((j, amount)) = demands[cell] {
            entries.extend(take(&mut here, amount).into_iter().map(|(i, amount)| (i, j, amount)));
        }
        // The largest flow takes what is left, and a short list joins a long one, so few parcels are copied.
        outflows[cell].sort_unstable();
        for (k, &(flow, next)) in outflows[cell].iter().enumerate() {
            let mut moved = if k + 1 == outflows[cell].len() {
                std::mem::take(&mut here)
            } else {
                take(&mut here, flow)
            };
            if moved.len() > parcels[next].len() {
                std::mem::swap(&mut moved, &mut parcels[next]);
            }
            parcels[next].append(&mut moved);
            inflows[next] -= 1;
            ready.extend((inflows[next] == 0).then_some(next));
        }
    }
    entries
}

/// Takes `amount` from the last of the `parcels`.
fn take(parcels: &mut Vec<(usize, i64)>, mut amount: i64) -> Vec<(usize, i64)> {
    let mut taken = Vec::new();
    while amount > 0
        && let Some((source, held)) = parcels.pop()
    {
        taken.push((source, held.min(amount)));
        parcels.extend((held > amount).then_some((source, held - amount)));
        amount -= held;
    }
    taken
}
