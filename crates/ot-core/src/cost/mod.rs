//! The price of moving unit mass from each source to each target.

mod points;
mod power;
mod reader;
pub(crate) mod validate;

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use ndarray::{Array2, ArrayView2, AsArray, Ix2};

pub use points::{Metric, Points};
pub use power::Power;
pub use reader::CostReader;

use crate::numeric::SparseMatrix;
use crate::numeric::allocate;
use crate::numeric::real::sealed::Entries;
use crate::{Precision, Real, Result, Side};

/// An m × n cost: a matrix, two point clouds, a grid, a list of allowed pairs, or a function.
///
/// Entries may be negative, and +∞ forbids a pair. A cost is checked when it is made, and is
/// cheap to clone.
#[derive(Clone)]
pub struct Cost<'a> {
    shape: (usize, usize),
    precision: Precision,
    may_forbid: bool,
    source: Arc<Source<'a>>,
}

type RowFunction<'a> = Box<dyn Fn(usize, &mut [f64]) + Send + Sync + 'a>;

enum Source<'a> {
    Dense(Entries<'a>),
    Points(Points),
    Power(Points, Power),
    /// A cost with a last row or a last column of zeros, or both; and the entry where they meet.
    Bordered(Cost<'a>, f64),
    Sparse(SparseMatrix),
    Function(RowFunction<'a>),
    Selection {
        whole: Cost<'a>,
        rows: Vec<usize>,
        columns: Vec<usize>,
    },
}

/// How a cost is held, for a back end or solver that exploits it.
///
/// A [`CostReader`] reads any cost, whatever its layout.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Layout<'c> {
    /// A row-major `f32` matrix.
    Single(&'c [f32]),
    /// A row-major `f64` matrix.
    Double(&'c [f64]),
    /// Two point clouds, or a grid.
    Points(&'c Points),
    /// The allowed pairs, sorted by column within each row.
    Sparse(&'c SparseMatrix),
    /// Rows that are computed on request.
    Computed,
}

impl<'a> Cost<'a> {
    /// A cost matrix. A row-major one is borrowed; any other is copied.
    pub fn dense<T: Real>(matrix: impl AsArray<'a, T, Ix2>) -> Result<Self> {
        let matrix: ArrayView2<'a, T> = matrix.into();
        let shape = validate::shape(matrix.dim())?;
        match matrix.to_slice() {
            Some(entries) => Self::row_major(shape, Cow::Borrowed(entries)),
            None => Self::copied(matrix),
        }
    }

    /// A cost matrix that the cost keeps, so that it borrows nothing.
    pub fn owned<T: Real>(matrix: Array2<T>) -> Result<Self> {
        let shape = validate::shape(matrix.dim())?;
        if !matrix.is_standard_layout() {
            return Self::copied(matrix.view());
        }
        let (mut entries, offset) = matrix.into_raw_vec_and_offset();
        entries.drain(..offset.unwrap_or(0));
        entries.truncate(shape.0 * shape.1);
        Self::row_major(shape, Cow::Owned(entries))
    }

    fn copied<T: Real>(matrix: ArrayView2<T>) -> Result<Self> {
        let mut entries = allocate("a row-major copy of the cost", matrix.len())?;
        entries.extend(matrix.iter().copied());
        Self::row_major(matrix.dim(), Cow::Owned(entries))
    }

    fn row_major<T: Real>(shape: (usize, usize), entries: Cow<'a, [T]>) -> Result<Self> {
        let may_forbid = validate::matrix(&entries, shape)?;
        Ok(Self::new(shape, T::PRECISION, may_forbid, Source::Dense(T::entries(entries))))
    }

    /// The distances between two clouds, one point per row. No m × n array is built.
    pub fn points<'p, T: Real>(
        sources: impl AsArray<'p, T, Ix2>,
        targets: impl AsArray<'p, T, Ix2>,
        metric: Metric,
    ) -> Result<Self> {
        let (sources, targets): (ArrayView2<T>, ArrayView2<T>) = (sources.into(), targets.into());
        let shape = validate::shape((sources.nrows(), targets.nrows()))?;
        let points = Points::clouds(sources, targets, metric)?;
        Ok(Self::new(shape, T::PRECISION, false, Source::Points(points)))
    }

    /// The distances between the cells of one regular grid with unit spacing, in row-major order.
    pub fn grid(shape: &[usize], metric: Metric) -> Result<Self> {
        let cells = shape.iter().fold(1_usize, |cells, &side| cells.saturating_mul(side));
        validate::shape((cells, cells))?;
        let points = Points::lattice(shape, metric)?;
        Ok(Self::new((cells, cells), Precision::Double, false, Source::Points(points)))
    }

    /// A list of allowed (source, target, cost) pairs. Every other pair is forbidden.
    pub fn sparse<T: Real>(
        shape: (usize, usize),
        pairs: impl IntoIterator<Item = (usize, usize, T)>,
    ) -> Result<Self> {
        let pairs = pairs.into_iter().map(|(i, j, cost)| (i, j, cost.widen())).collect();
        let matrix = validate::pairs(validate::shape(shape)?, pairs)?;
        Ok(Self::new(shape, T::PRECISION, true, Source::Sparse(matrix)))
    }

    /// A cost that is never stored: `fill(i, row)` writes the costs from source `i`.
    ///
    /// `fill` must give the same row each time. It is called once per row here, to check it.
    pub fn from_rows(
        shape: (usize, usize),
        fill: impl Fn(usize, &mut [f64]) + Send + Sync + 'a,
    ) -> Result<Self> {
        let may_forbid = validate::function(&fill, validate::shape(shape)?)?;
        Ok(Self::new(shape, Precision::Double, may_forbid, Source::Function(Box::new(fill))))
    }

    fn new(
        shape: (usize, usize),
        precision: Precision,
        may_forbid: bool,
        source: Source<'a>,
    ) -> Self {
        Self { shape, precision, may_forbid, source: Arc::new(source) }
    }

    /// Sets the precision to solve in. It starts as that of the input, or else as `f64`.
    #[must_use]
    pub fn with_precision(mut self, precision: Precision) -> Self {
        self.precision = precision;
        self
    }

    /// The numbers of sources and targets.
    pub fn shape(&self) -> (usize, usize) {
        self.shape
    }

    /// The precision to solve in.
    pub fn precision(&self) -> Precision {
        self.precision
    }

    /// Entry (i, j), or `None` if it is out of range. A row function computes the whole row for it;
    /// a [`CostReader`] keeps that row for the next entry.
    pub fn get(&self, i: usize, j: usize) -> Option<f64> {
        (i < self.shape.0 && j < self.shape.1).then(|| CostReader::new(self).entry(i, j))
    }

    /// How the cost is held.
    pub fn layout(&self) -> Layout<'_> {
        match &*self.source {
            Source::Dense(Entries::Single(entries)) => Layout::Single(entries),
            Source::Dense(Entries::Double(entries)) => Layout::Double(entries),
            Source::Points(points) => Layout::Points(points),
            Source::Sparse(matrix) => Layout::Sparse(matrix),
            _ => Layout::Computed,
        }
    }

    /// The same cost as a matrix, from row-major `entries` that the caller has computed from it.
    #[doc(hidden)]
    pub fn stored(&self, entries: Vec<f64>) -> Cost<'static> {
        Cost::new(
            self.shape,
            self.precision,
            self.may_forbid,
            Source::Dense(Entries::Double(entries.into())),
        )
    }

    /// For a cost between points, the cost from one of its clouds to itself.
    #[doc(hidden)]
    pub fn within(&self, side: Side) -> Option<Cost<'static>> {
        let source = match &*self.source {
            Source::Points(points) => Source::Points(points.within(side)),
            Source::Power(points, power) => Source::Power(points.within(side), *power),
            _ => return None,
        };
        let len = if side == Side::Source { self.shape.0 } else { self.shape.1 };
        Some(Cost::new((len, len), self.precision, false, source))
    }

    /// The same cost with a row and a column of zeros added, if they are asked for.
    pub(crate) fn bordered(&self, (row, column): (bool, bool), corner: f64) -> Self {
        let shape = (self.shape.0 + usize::from(row), self.shape.1 + usize::from(column));
        Self::new(shape, self.precision, self.may_forbid, Source::Bordered(self.clone(), corner))
    }

    /// What lies within the border, if there is one.
    pub(crate) fn interior(&self) -> Option<&Self> {
        if let Source::Bordered(interior, _) = &*self.source { Some(interior) } else { None }
    }

    /// Whether the cost is sparse or has an infinite entry.
    pub fn may_forbid(&self) -> bool {
        self.may_forbid
    }

    /// Whether the points are cells of a grid.
    pub(crate) fn is_grid(&self) -> bool {
        matches!(self.layout(), Layout::Points(points) if points.grid().is_some())
    }

    /// Roughly the operations in one pass over the cost.
    pub(crate) fn work(&self) -> usize {
        let per_entry = match self.layout() {
            Layout::Points(points) => {
                points.dimension().min(32 + points.dimension() / 8).div_ceil(4)
            }
            _ => 1,
        };
        self.shape.0.saturating_mul(self.shape.1).saturating_mul(per_entry)
    }

    /// The cost between distinct chosen sources and targets. Unless the cost is between points,
    /// `columns` must ascend.
    pub(crate) fn select(&self, rows: &[usize], columns: &[usize]) -> Self {
        let is_all = |chosen: &[usize], len| chosen.iter().copied().eq(0..len);
        if is_all(rows, self.shape.0) && is_all(columns, self.shape.1) {
            return self.clone();
        }
        if let Source::Power(points, power) = &*self.source {
            let source = Source::Power(points.select(rows, columns), *power);
            return Self::new((rows.len(), columns.len()), self.precision, false, source);
        }
        let source = match self.layout() {
            Layout::Points(points) => Source::Points(points.select(rows, columns)),
            Layout::Sparse(matrix) => Source::Sparse(select_pairs(matrix, rows, columns)),
            // A small copy is quicker to make than to do without.
            Layout::Single(_) | Layout::Double(_)
                if rows.len().saturating_mul(columns.len()) <= 1 << 18 =>
            {
                let mut entries = vec![0.0; rows.len() * columns.len()];
                rows.iter()
                    .zip(entries.chunks_mut(columns.len().max(1)))
                    .for_each(|(&i, row)| CostReader::new(self).gather(i, columns, row));
                Source::Dense(Entries::Double(entries.into()))
            }
            _ => Source::Selection {
                whole: self.clone(),
                rows: rows.to_vec(),
                columns: columns.to_vec(),
            },
        };
        Self::new((rows.len(), columns.len()), self.precision, self.may_forbid, source)
    }
}

impl fmt::Debug for Cost<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cost")
            .field("shape", &self.shape)
            .field("precision", &self.precision)
            .finish_non_exhaustive()
    }
}

fn select_pairs(matrix: &SparseMatrix, rows: &[usize], columns: &[usize]) -> SparseMatrix {
    let mut selected = SparseMatrix::with_width(columns.len());
    for &i in rows {
        for (j, cost) in matrix.row_entries(i) {
            if let Ok(position) = columns.binary_search(&j) {
                selected.push(position, cost);
            }
        }
        selected.end_row();
    }
    selected
}
