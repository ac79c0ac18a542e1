//! Transport plans, however they are held.

mod deferred;
mod factored;
mod products;
mod responding;
mod stored;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Array2};

pub use deferred::Deferred;
use deferred::Listing;
use factored::Factors;
pub(crate) use responding::Responding;
pub use stored::StoredPlan;

use crate::numeric::SparseMatrix;
use crate::numeric::{Blocks, in_parallel, shaped, zeroed};
use crate::run::stop::{is_abandoned, uninterrupted};
use crate::sweep::PlanRows;
use crate::{Result, Side};

/// How much mass goes from each source to each target.
///
/// A plan is sparse (exact solvers), dense, factored (low rank), or implicit in the potentials
/// (entropic solvers). Each method works on all of them, and only [`to_dense`](Self::to_dense) builds an m × n array. On an
/// implicit plan each call is one pass over the cost.
#[derive(Clone)]
pub struct Plan<'a> {
    shape: (usize, usize),
    form: Arc<Form<'a>>,
}

enum Form<'a> {
    Sparse {
        entries: SparseMatrix,
        /// Sorted (source, target) pairs: where each source with no mass would send some.
        idle: Vec<(usize, u32)>,
    },
    Deferred(Listing),
    Dense(Vec<f64>),
    Factored(Factors),
    Implicit {
        shares: Box<dyn PlanRows + 'a>,
        row_masses: Vec<f64>,
    },
    Responding {
        shares: Box<dyn PlanRows + 'a>,
        rows: Responding<'a>,
    },
}

/// One row of a plan: `mass · shares[k]` goes to `columns[k]`.
struct Row<'r> {
    index: usize,
    mass: f64,
    columns: &'r [u32],
    shares: &'r [f64],
}

impl Row<'_> {
    /// The non-zero (column, mass) entries.
    fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        let entries = self.columns.iter().zip(self.shares);
        entries.map(|(&j, share)| (j as usize, self.mass * share)).filter(|entry| entry.1 > 0.0)
    }
}

impl<'a> Plan<'a> {
    fn new(shape: (usize, usize), form: Form<'a>) -> Self {
        Self { shape, form: Arc::new(form) }
    }

    pub(crate) fn sparse(entries: SparseMatrix, idle: Vec<(usize, u32)>) -> Self {
        Self::new(entries.shape(), Form::Sparse { entries, idle })
    }

    pub(crate) fn deferred(answer: Box<dyn Deferred>) -> Self {
        Self::new(answer.shape(), Form::Deferred(Listing::new(answer)))
    }

    pub(crate) fn dense(shape: (usize, usize), entries: Vec<f64>) -> Self {
        Self::new(shape, Form::Dense(entries))
    }

    pub(crate) fn implicit(shares: Box<dyn PlanRows + 'a>, row_masses: Vec<f64>, n: usize) -> Self {
        Self::new((row_masses.len(), n), Form::Implicit { shares, row_masses })
    }

    pub(crate) fn responding(shares: Box<dyn PlanRows + 'a>, rows: Responding<'a>) -> Self {
        Self::new(rows.shape(), Form::Responding { shares, rows })
    }

    /// The potentials of one side, if they are left to the plan to find. The first call makes a pass.
    pub(crate) fn deferred_potentials(&self, side: Side) -> Option<&[f64]> {
        let rows = match (&*self.form, side) {
            (Form::Deferred(listing), Side::Source) => return Some(&listing.potentials().0),
            (Form::Deferred(listing), Side::Target) => return Some(&listing.potentials().1),
            (Form::Responding { rows, .. }, Side::Source) => rows,
            _ => return None,
        };
        // The pass runs outside the lock, since a thread that waits for it may take up other work.
        if rows.potentials.get().is_none() {
            let potential = |row: &Row| rows.potential(row.index, row.columns, row.shares);
            let f = uninterrupted(|| self.map_rows(potential));
            rows.potentials.get_or_init(|| f);
        }
        rows.potentials.get().map(Vec::as_slice)
    }

    /// The entries, if the plan [is sparse](Self::is_sparse).
    #[doc(hidden)]
    pub fn as_sparse(&self) -> Option<&SparseMatrix> {
        match &*self.form {
            Form::Sparse { entries, .. } => Some(entries),
            Form::Deferred(listing) => Some(listing.entries()),
            _ => None,
        }
    }

    pub(crate) fn is_dense(&self) -> bool {
        matches!(*self.form, Form::Dense(_))
    }

    /// The numbers of sources and targets.
    pub fn shape(&self) -> (usize, usize) {
        self.shape
    }

    /// Whether the plan is held as a list of its non-zeros.
    pub fn is_sparse(&self) -> bool {
        matches!(*self.form, Form::Sparse { .. } | Form::Deferred(_))
    }

    /// The number of non-zero entries.
    pub fn nnz(&self) -> usize {
        self.map_rows(|row| row.entries().count()).iter().sum()
    }

    /// The mass that leaves each source, P1.
    pub fn source_marginal(&self) -> Array1<f64> {
        if let Form::Factored(factors) = &*self.form {
            return factors.product(0, &vec![1.0; self.shape.1]).into();
        }
        self.map_rows(|row| row.entries().map(|entry| entry.1).sum::<f64>() + 0.0).into()
    }

    /// The mass that reaches each target, Pᵀ1.
    pub fn target_marginal(&self) -> Array1<f64> {
        self.transposed_product(&vec![1.0; self.shape.0], 1).into()
    }

    /// For each source, its `k` heaviest (target, mass) entries, heaviest first.
    pub fn top_k(&self, k: usize) -> Vec<Vec<(usize, f64)>> {
        let heavier = |p: &(usize, f64), q: &(usize, f64)| q.1.total_cmp(&p.1).then(p.0.cmp(&q.0));
        self.map_rows(|row| {
            let mut entries: Vec<_> = row.entries().collect();
            if k < entries.len() {
                entries.select_nth_unstable_by(k, heavier);
                entries = entries[..k].to_vec();
            }
            entries.sort_unstable_by(heavier);
            entries
        })
    }

    /// For each source in turn, its non-zero (target, mass) entries by ascending target. Only a few
    /// rows are in memory at a time.
    pub fn rows(&self) -> impl Iterator<Item = Vec<(usize, f64)>> {
        const ENTRIES_AT_A_TIME: usize = 1 << 19;
        let m = self.shape.0;
        let batch = (ENTRIES_AT_A_TIME / self.work().div_ceil(m).max(1)).max(8);
        (0..m).step_by(batch).flat_map(move |first| {
            self.map_some_rows(first..m.min(first + batch), |row| row.entries().collect())
        })
    }

    /// The non-zero (source, target, mass) entries, in row-major order.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.rows()
            .enumerate()
            .flat_map(|(i, row)| row.into_iter().map(move |(j, mass)| (i, j, mass)))
    }

    /// The non-zero entries, as a matrix.
    #[doc(hidden)]
    pub fn to_sparse(&self) -> SparseMatrix {
        SparseMatrix::from_entries(self.shape, self.entries().collect())
    }

    /// The plan as an m × n array.
    pub fn to_dense(&self) -> Result<Array2<f64>> {
        let (m, n) = self.shape;
        let mut dense = zeroed("the dense plan", m.saturating_mul(n))?;
        let blocks = Blocks::new(m, self.work());
        in_parallel(blocks.ranges().zip(dense.chunks_mut(blocks.rows() * n)), |(rows, block)| {
            self.visit(rows.clone(), &mut |row| {
                row.entries().for_each(|(j, mass)| block[(row.index - rows.start) * n + j] = mass);
            });
        });
        shaped(self.shape, dense)
    }

    /// The number of entries that a pass visits.
    fn work(&self) -> usize {
        self.as_sparse().map_or(self.shape.0.saturating_mul(self.shape.1), SparseMatrix::len)
    }

    fn map_rows<R: Send>(&self, map: impl Fn(&Row) -> R + Sync) -> Vec<R> {
        self.map_some_rows(0..self.shape.0, map)
    }

    fn map_some_rows<R: Send>(&self, some: Range<usize>, map: impl Fn(&Row) -> R + Sync) -> Vec<R> {
        let work = self.work().div_ceil(self.shape.0).saturating_mul(some.len());
        let blocks = in_parallel(Blocks::new(some.len(), work).ranges(), |rows| {
            let rows = some.start + rows.start..some.start + rows.end;
            let mut mapped = Vec::with_capacity(rows.len());
            self.visit(rows, &mut |row| mapped.push(map(row)));
            mapped
        });
        blocks.into_iter().flatten().collect()
    }

    fn visit(&self, rows: Range<usize>, visit: &mut dyn FnMut(&Row)) {
        const ENTRIES_BETWEEN_LOOKS: usize = 1 << 22;
        if is_abandoned().is_none() {
            return self.visit_all(rows, visit);
        }
        let step = (ENTRIES_BETWEEN_LOOKS / self.shape.1).clamp(8, 256).next_multiple_of(8);
        for first in rows.clone().step_by(step) {
            let some = first..rows.end.min(first + step);
            if is_abandoned() == Some(true) {
                some.for_each(|index| visit(&Row { index, mass: 0.0, columns: &[], shares: &[] }));
            } else {
                self.visit_all(some, visit);
            }
        }
    }

    fn visit_all(&self, rows: Range<usize>, visit: &mut dyn FnMut(&Row)) {
        let mut emit = |index, mass, columns: &[u32], shares: &[f64]| {
            visit(&Row { index, mass, columns, shares });
        };
        match &*self.form {
            Form::Sparse { entries, idle } => rows.for_each(|i| {
                let (columns, masses) = entries.row(i);
                match idle.binary_search_by_key(&i, |pair| pair.0) {
                    Ok(k) => emit(i, 0.0, &[idle[k].1], &[1.0]),
                    Err(_) => emit(i, 1.0, columns, masses),
                }
            }),
            Form::Deferred(listing) => rows.for_each(|i| {
                let (columns, masses) = listing.entries().row(i);
                emit(i, 1.0, columns, masses);
            }),
            Form::Dense(entries) => {
                let n = self.shape.1;
                let columns: Vec<u32> = (0..n as u32).collect();
                rows.for_each(|i| emit(i, 1.0, &columns, &entries[i * n..][..n]));
            }
            Form::Factored(factors) => {
                let columns: Vec<u32> = (0..self.shape.1 as u32).collect();
                rows.for_each(|i| emit(i, 1.0, &columns, &factors.row(i)));
            }
            Form::Implicit { shares, row_masses } => {
                shares.visit(rows, &mut |i, columns, shares| {
                    emit(i, row_masses[i], columns, shares);
                });
            }
            Form::Responding { shares, rows: masses } => {
                shares.visit(rows, &mut |i, columns, shares| {
                    emit(i, masses.mass(i, columns, shares), columns, shares);
                });
            }
        }
    }
}

impl fmt::Debug for Plan<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let form = match *self.form {
            Form::Sparse { .. } | Form::Deferred(_) => "sparse",
            Form::Dense(_) => "dense",
            Form::Factored(_) => "factored",
            Form::Implicit { .. } | Form::Responding { .. } => "implicit",
        };
        write!(f, "Plan({} × {}, {form})", self.shape.0, self.shape.1)
    }
}
