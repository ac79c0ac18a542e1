//! What the sizes of the inputs rule out, before any work is done on their numbers.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use ot_io::Matrix;
use ot_solve::ndarray::Array1;

/// Fails unless two clouds, of these rows and columns, lie in one space.
pub(crate) fn check_dimensions(paths: [&Path; 2], shapes: [(usize, usize); 2]) -> Result<()> {
    let ([x, y], [(m, source), (n, target)]) = (paths.map(Path::display), shapes);
    let may_be_transposed = m == n || m == target || n == source || m == 1 || n == 1;
    let hint = if may_be_transposed {
        "; each point must be a row: are the arrays transposed?"
    } else {
        ""
    };
    ensure!(
        source == target,
        "{x}, {y}: source points have {source} coordinates and target points {target}{hint}"
    );
    Ok(())
}

/// Fails unless all histograms lie on one grid.
pub(crate) fn check_grids(paths: &[&Path], shapes: &[Vec<usize>]) -> Result<()> {
    let Some(k) = shapes.iter().position(|shape| *shape != shapes[0]) else { return Ok(()) };
    let describe = |k: usize| format!("{} has the shape {:?}", paths[k].display(), shapes[k]);
    bail!("the grids differ: {}, but {}", describe(0), describe(k))
}

/// Fails unless a cost of these rows and columns has the shape of a `plan`.
pub(crate) fn check_cost(path: &Path, cost: (usize, usize), plan: (usize, usize)) -> Result<()> {
    let (path, (m, n), (rows, columns)) = (path.display(), cost, plan);
    let hint = if (n, m) == plan { "; transpose the cost" } else { "" };
    ensure!(cost == plan, "{path}: the cost is {m} × {n}, but plans are {rows} × {columns}{hint}");
    Ok(())
}

/// Fails if a sparse cost has too few entries to give one to each point whose mass must move.
/// `is_kept` says whether that holds of the sources, and of the targets.
pub(crate) fn check_pairs(
    path: &Path,
    cost: &Matrix<f64>,
    weights: &[Array1<f64>; 2],
    is_kept: [bool; 2],
) -> Result<()> {
    let Matrix::Sparse { shape, entries, .. } = cost else { return Ok(()) };
    // Weights of the wrong length are the first thing to mend.
    if *shape != (weights[0].len(), weights[1].len()) {
        return Ok(());
    }
    for ((side, weights), is_kept) in ["sources", "targets"].iter().zip(weights).zip(is_kept) {
        let (points, pairs) = (weights.iter().filter(|&&w| w > 0.0).count(), entries.len());
        ensure!(
            !is_kept || points <= pairs,
            "{}: the problem is infeasible: {points} {side} have mass, but the cost lists only \
             {pairs} pair(s), and a pair with no entry is forbidden",
            path.display()
        );
    }
    Ok(())
}
