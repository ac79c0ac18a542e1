//! A dense array on a device, and the passes that fill it or read it: `entries.cu`, `compact.cu`.

use ot_core::Result;
use ot_core::internal::check;
use ot_core::sweep::Update;
use ot_core::toolkit::{Budget, Reservation, SparseMatrix};

use crate::cost::{CostView, TILE};
use crate::driver::{Address, Argument, Buffer, Element, Grid, Packed, Stream};
use crate::list::{Counted, List};

/// Row-major, with no padding.
pub(crate) struct Matrix<T> {
    pub(crate) entries: Buffer<T>,
    pub(crate) shape: (usize, usize),
    _room: Reservation,
}

impl<T: Element> Matrix<T> {
    /// A matrix whose entries are still to be written.
    pub(crate) fn new(
        stream: &Stream,
        what: &'static str,
        shape: (usize, usize),
        budget: &Budget,
    ) -> Result<Self> {
        let len = shape.0.saturating_mul(shape.1);
        let room = budget.reserve(what, len, size_of::<T>())?;
        Ok(Self { entries: stream.allocate(what, len)?, shape, _room: room })
    }

    pub(crate) fn view(&self) -> CostView {
        CostView::matrix(&self.entries, self.shape)
    }

    /// This matrix, as where a kernel puts its result.
    pub(crate) fn output(&mut self, update: Update) -> Output<'_, T> {
        Output { matrix: self, update }
    }

    /// The non-zeros, still on the device.
    pub(crate) fn compact(&self, stream: &Stream, budget: &Budget) -> Result<Counted> {
        let (counts, grid) = (stream.scratch(self.shape.0)?, Grid::of_warps(self.shape.0));
        let (count, list) = (T::kernel("count_nonzeros"), T::kernel("list_nonzeros"));
        // SAFETY: the entries have this shape, and there is a count for each row.
        unsafe { stream.launch(&count, grid, &[&self.entries, &self.shape, &counts]) }?;
        let counted = Counted::new(stream, "the plan's non-zeros", &counts, budget)?;
        // SAFETY: the list has room for the non-zeros just counted.
        unsafe { stream.launch(&list, grid, &[&self.entries, &self.shape, &counted.list]) }?;
        Ok(counted)
    }

    pub(crate) fn nonzeros(&self, stream: &Stream, budget: &Budget) -> Result<SparseMatrix> {
        self.compact(stream, budget)?.read(stream, self.shape.1)
    }
}

/// The struct `Output`.
pub(crate) struct Output<'m, T> {
    pub(crate) matrix: &'m mut Matrix<T>,
    pub(crate) update: Update,
}

/// What `PutFormula` can compute.
pub(crate) enum Formula<'f, T> {
    Outer(&'f [f64], &'f [f64]),
    Shifts(&'f [f64], &'f [f64]),
    Copy(&'f Matrix<T>),
    Log(&'f Matrix<T>, f64),
    Quotient(&'f Matrix<T>, &'f Matrix<T>, f64),
    Magnitude(&'f Matrix<T>),
}

impl<T: Element> Output<'_, T> {
    /// Puts a cost, whose points must be in `f64`.
    pub(crate) fn cost(self, stream: &Stream, cost: CostView) -> Result<()> {
        check::shape(self.matrix.shape, cost.shape)?;
        // SAFETY: the cost has the shape of the output.
        unsafe { stream.launch(&T::kernel("put_cost"), self.tiles(), &[&self, &cost]) }
    }

    pub(crate) fn list(self, stream: &Stream, entries: &SparseMatrix) -> Result<()> {
        let shape = entries.shape();
        check::shape(self.matrix.shape, shape)?;
        if !self.update.adds {
            stream.clear(&mut self.matrix.entries)?;
        }
        let list = List::<f64>::upload(stream, "a sparse plan", entries)?;
        // SAFETY: the list has the shape of the output, and its columns were checked.
        unsafe {
            stream.launch(&T::kernel("put_list"), Grid::of_warps(shape.0), &[&self, &list, &shape])
        }
    }

    pub(crate) fn formula(self, stream: &Stream, formula: Formula<T>) -> Result<()> {
        let shape = self.matrix.shape;
        let (code, vectors, arrays, floor): (u32, _, _, _) = match formula {
            Formula::Outer(u, v) => (0, Some((u, v)), [None, None], 0.0),
            Formula::Shifts(u, v) => (1, Some((u, v)), [None, None], 0.0),
            Formula::Copy(x) => (2, None, [Some(x), None], 0.0),
            Formula::Log(x, floor) => (3, None, [Some(x), None], floor),
            Formula::Quotient(x, y, floor) => (4, None, [Some(x), Some(y)], floor),
            Formula::Magnitude(x) => (5, None, [Some(x), None], 0.0),
        };
        let (mut u, mut v) = (None, None);
        if let Some((rows, columns)) = vectors {
            check::sides(shape, (rows, columns))?;
            (u, v) = (Some(stream.send(rows)?), Some(stream.send(columns)?));
        }
        arrays.iter().flatten().try_for_each(|array| check::shape(shape, array.shape))?;
        let [x, y] = arrays.map(|array| array.map_or(Address::NULL, |array| array.entries.at(0)));
        let arguments: [&dyn Argument; _] = [&self, &u, &v, &x, &y, &floor, &code, &shape];
        // SAFETY: each operand is null, or was checked against the shape of the output.
        unsafe { stream.launch(&T::kernel("put_formula"), self.tiles(), &arguments) }
    }

    pub(crate) fn tiles(&self) -> Grid {
        let (m, n) = self.matrix.shape;
        Grid::of_warps(m.div_ceil(TILE.0) * n.div_ceil(TILE.1))
    }
}

impl<T> Argument for Output<'_, T> {
    fn pack(&self, to: &mut Packed) {
        to.extend(&[&self.matrix.entries, &self.update.weight, &u64::from(self.update.adds)]);
    }
}
