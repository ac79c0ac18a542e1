//! Cholesky factors of matrices whose entries lie near the diagonal.

use ot_core::Result;
use ot_core::internal::checkpoint;
use ot_core::toolkit::{Budget, Reservation};
use pulp::{Arch, Simd, WithSimd};

/// The rows of a panel.
const HEIGHT: usize = 8;
type Column = [f64; HEIGHT];

/// The lower triangle of a symmetric matrix, or its factor, which fills no entry to the left of a
/// row's first. Rows are held in panels, so that the inner loop is an outer product in registers.
pub(crate) struct Envelope {
    /// The first column of each panel, and its columns from there to the diagonal.
    panels: Vec<(usize, Vec<Column>)>,
    _room: Reservation,
}

impl Envelope {
    /// The multiplications that factoring takes, if row i starts at the column `firsts[i]`.
    pub(crate) fn work(firsts: &[usize]) -> f64 {
        spans(firsts).map(|(first, end)| ((end - first) as f64).powi(2) * HEIGHT as f64 / 2.0).sum()
    }

    pub(crate) fn zeros(firsts: &[usize], budget: &Budget) -> Result<Self> {
        let columns = spans(firsts).map(|(first, end)| end - first).sum();
        let room = budget.reserve("a Cholesky factor", columns, size_of::<Column>())?;
        let panels = spans(firsts).map(|(first, end)| (first, vec![[0.0; HEIGHT]; end - first]));
        Ok(Self { panels: panels.collect(), _room: room })
    }

    #[inline]
    pub(crate) fn add(&mut self, row: usize, column: usize, value: f64) {
        let (first, columns) = &mut self.panels[row / HEIGHT];
        columns[column - *first][row % HEIGHT] += value;
    }

    /// Replaces the matrix by its factor. A pivot that is lost to rounding is made infinite, which
    /// holds its unknown at zero. Returns whether none was.
    pub(crate) fn factor(&mut self) -> Result<bool> {
        let (arch, mut is_definite) = (Arch::new(), true);
        for index in 0..self.panels.len() {
            checkpoint()?;
            let (above, rest) = self.panels.split_at_mut(index);
            let (first, panel) = (rest[0].0, &mut rest[0].1);
            eliminate(arch, panel, first, above);
            let (left, corner) = panel.split_at_mut(index * HEIGHT - first);
            let diagonal: Column = std::array::from_fn(|c| corner[c][c]);
            arch.dispatch(Subtraction { block: corner, left, right: left });
            for c in 0..HEIGHT {
                for k in 0..c {
                    corner[c] = less(corner[c], &corner[k], corner[k][c]);
                }
                let is_kept = corner[c][c] > f64::EPSILON * diagonal[c];
                // The rows that pad the last panel are empty.
                is_definite &= is_kept || diagonal[c] == 0.0;
                let pivot = if is_kept { corner[c][c].sqrt() } else { f64::INFINITY };
                corner[c] = std::array::from_fn(|r| if r > c { corner[c][r] / pivot } else { 0.0 });
                corner[c][c] = pivot;
            }
        }
        Ok(is_definite)
    }

    /// Solves by the factor.
    pub(crate) fn solve(&self, right: &[f64]) -> Vec<f64> {
        let mut x = right.to_vec();
        x.resize(self.panels.len() * HEIGHT, 0.0);
        for (index, (first, panel)) in self.panels.iter().enumerate() {
            let (known, own) = x[*first..].split_at_mut(index * HEIGHT - first);
            let mut rest: Column = std::array::from_fn(|r| own[r]);
            for (column, &x) in panel.iter().zip(&*known) {
                rest = less(rest, column, x);
            }
            for (c, column) in panel[known.len()..].iter().enumerate() {
                own[c] = rest[c] / column[c];
                rest = less(rest, column, own[c]);
            }
        }
        for (index, (first, panel)) in self.panels.iter().enumerate().rev() {
            let (earlier, own) = x[*first..].split_at_mut(index * HEIGHT - first);
            let mut solved = [0.0; HEIGHT];
            for (c, column) in panel[earlier.len()..].iter().enumerate().rev() {
                let known: f64 = (c + 1..HEIGHT).map(|r| column[r] * solved[r]).sum();
                solved[c] = (own[c] - known) / column[c];
            }
            own[..HEIGHT].copy_from_slice(&solved);
            for (x, column) in earlier.iter_mut().zip(panel) {
                let pair = |r: usize| column[r] * solved[r] + column[r + 4] * solved[r + 4];
                *x -= (pair(0) + pair(2)) + (pair(1) + pair(3));
            }
        }
        x.truncate(right.len());
        x
    }
}

/// The columns of each panel.
fn spans(firsts: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    firsts.chunks(HEIGHT).zip(1..).map(|(firsts, count)| {
        (firsts.iter().fold(usize::MAX, |a, &b| a.min(b)) / HEIGHT * HEIGHT, count * HEIGHT)
    })
}

/// Finds the factor's entries in `panel` to the left of its diagonal block.
fn eliminate(arch: Arch, panel: &mut [Column], first: usize, above: &[(usize, Vec<Column>)]) {
    for (index, (start, other)) in above.iter().enumerate().skip(first / HEIGHT) {
        let (shared, end) = (first.max(*start), index * HEIGHT);
        let (left, block) = panel.split_at_mut(end - first);
        let (other, corner) = other.split_at(end - start);
        let (left, right) = (&left[shared - first..], &other[shared - start..]);
        arch.dispatch(Subtraction { block, left, right });
        for c in 0..HEIGHT {
            for k in 0..c {
                block[c] = less(block[c], &block[k], corner[k][c]);
            }
            block[c] = block[c].map(|x| x / corner[c][c]);
        }
    }
}

/// Subtracts `left` times the transpose of `right` from the first columns of `block`.
struct Subtraction<'s> {
    block: &'s mut [Column],
    left: &'s [Column],
    right: &'s [Column],
}

impl WithSimd for Subtraction<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let parts = size_of::<Column>() / size_of::<S::f64s>();
        let left = S::as_simd_f64s(self.left.as_flattened()).0;
        let block = S::as_mut_simd_f64s(self.block.as_flattened_mut()).0;
        for part in 0..parts {
            let mut sums = [simd.splat_f64s(0.0); HEIGHT];
            for (left, right) in left.chunks_exact(parts).zip(self.right) {
                for c in 0..HEIGHT {
                    sums[c] = simd.mul_add_e_f64s(left[part], simd.splat_f64s(right[c]), sums[c]);
                }
            }
            for c in 0..HEIGHT {
                block[c * parts + part] = simd.sub_f64s(block[c * parts + part], sums[c]);
            }
        }
    }
}

#[inline(always)]
fn less(mut x: Column, y: &Column, scale: f64) -> Column {
    for r in 0..HEIGHT {
        x[r] -= y[r] * scale;
    }
    x
}
