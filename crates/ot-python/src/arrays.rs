//! Borrowing NumPy's arrays, and making new ones.

use numpy::{
    Element, IntoPyArray, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArray,
    PyUntypedArrayMethods,
};
use ot_solve::ndarray::{
    self, Array2, ArrayView, ArrayViewD, Axis, CowArray, Dimension, Ix1, Ix2, IxDyn,
};
use ot_solve::ot_core::internal::in_parallel;
use ot_solve::ot_core::{Error, Precision, Real};
use pyo3::prelude::*;
use typed_arena::Arena;

use crate::errors::invalid;

/// A row-major array in either precision.
#[derive(Clone)]
pub(crate) enum Floats<'a, D> {
    Single(ArrayView<'a, f32, D>),
    Double(ArrayView<'a, f64, D>),
}

pub(crate) type Vector<'a> = Floats<'a, Ix1>;
pub(crate) type Matrix<'a> = Floats<'a, Ix2>;

/// Evaluates `$body` on the view in some [`Floats`], whichever its precision.
macro_rules! either {
    ($floats:expr, |$view:ident| $body:expr) => {
        match $floats {
            $crate::arrays::Floats::Single($view) => $body,
            $crate::arrays::Floats::Double($view) => $body,
        }
    };
}
pub(crate) use either;

enum Loan<'py> {
    Single(PyReadonlyArrayDyn<'py, f32>),
    Double(PyReadonlyArrayDyn<'py, f64>),
}

/// Keeps arrays alive, so that views of them can be used without the GIL.
pub(crate) struct Loans<'py>(Arena<Loan<'py>>);

impl<'py> Loans<'py> {
    pub(crate) fn new() -> Self {
        Self(Arena::with_capacity(4))
    }

    /// `values` themselves if they are a row-major array of floats, or else a copy.
    pub(crate) fn borrow(
        &self,
        values: &Bound<'py, PyAny>,
        name: &str,
    ) -> PyResult<Floats<'_, IxDyn>> {
        // A subclass may mean more than its entries, as a masked array does.
        let own = values.is_exact_instance_of::<PyUntypedArray>().then(|| Loan::of(values));
        let loan = match own.flatten() {
            Some(loan) => loan,
            None => {
                let arrays = values.py().import("otsolve._arrays")?;
                Loan::of(&arrays.call_method1("as_floats", (values, name))?)
                    .ok_or_else(|| invalid(format!("{name} cannot be read as an array")))?
            }
        };
        Ok(match self.0.alloc(loan) {
            Loan::Single(array) => Floats::Single(view(array)?),
            Loan::Double(array) => Floats::Double(view(array)?),
        })
    }
}

impl<'py> Loan<'py> {
    fn of(values: &Bound<'py, PyAny>) -> Option<Self> {
        lent(values).map(Self::Double).or_else(|| lent(values).map(Self::Single))
    }
}

fn lent<'py, T: Element>(values: &Bound<'py, PyAny>) -> Option<PyReadonlyArrayDyn<'py, T>> {
    let array = values.cast::<PyArrayDyn<T>>().ok()?;
    (array.is_c_contiguous() && array.is_aligned()).then(|| array.try_readonly().ok())?
}

fn view<'a, T: Element>(array: &'a PyReadonlyArrayDyn<T>) -> PyResult<ArrayViewD<'a, T>> {
    ArrayView::from_shape(array.shape(), array.as_slice()?).map_err(|it| invalid(it.to_string()))
}

impl<'a, D: Dimension> Floats<'a, D> {
    pub(crate) fn shape(&self) -> &[usize] {
        either!(self, |view| view.shape())
    }

    pub(crate) fn precision(&self) -> Precision {
        if let Self::Single(_) = self { Precision::Single } else { Precision::Double }
    }

    pub(crate) fn widened(&self) -> CowArray<'a, f64, D> {
        match self {
            Self::Single(view) => view.mapv(f64::from).into(),
            Self::Double(view) => view.clone().into(),
        }
    }
}

impl<'a> Floats<'a, IxDyn> {
    pub(crate) fn vector(self, name: &str) -> PyResult<Vector<'a>> {
        self.with_axes(name, "a vector")
    }

    pub(crate) fn matrix(self, name: &str) -> PyResult<Matrix<'a>> {
        self.with_axes(name, "a matrix")
    }

    /// A point per row. A vector holds points on a line.
    pub(crate) fn points(self, name: &str) -> PyResult<Matrix<'a>> {
        let rows = match self {
            Self::Single(view) if view.ndim() == 1 => Self::Single(view.insert_axis(Axis(1))),
            Self::Double(view) if view.ndim() == 1 => Self::Double(view.insert_axis(Axis(1))),
            rows => rows,
        };
        rows.with_axes(name, "a matrix with a point per row")
    }

    /// The entries, in order.
    pub(crate) fn flat(&self) -> Vector<'a> {
        match self {
            Self::Single(view) => Floats::Single(view.to_slice().unwrap_or_default().into()),
            Self::Double(view) => Floats::Double(view.to_slice().unwrap_or_default().into()),
        }
    }

    fn with_axes<D: Dimension>(self, name: &str, wanted: &str) -> PyResult<Floats<'a, D>> {
        let fitted = match self.clone() {
            Self::Single(view) => view.into_dimensionality().map(Floats::Single),
            Self::Double(view) => view.into_dimensionality().map(Floats::Double),
        };
        fitted.map_err(|_| {
            invalid(format!("{name} must be {wanted}, but has the shape {:?}", self.shape()))
        })
    }
}

/// Single, if there are precisions and all of them are.
pub(crate) fn common(precisions: impl IntoIterator<Item = Precision>) -> Precision {
    let wider = |p, q| if p == Precision::Single { q } else { p };
    precisions.into_iter().reduce(wider).unwrap_or(Precision::Double)
}

/// A result, in the precision of its problem.
pub(crate) fn narrowed<D: Dimension>(
    py: Python,
    array: ndarray::Array<f64, D>,
    precision: Precision,
) -> Bound<PyAny> {
    match precision {
        Precision::Single => array.mapv(|value| value as f32).into_pyarray(py).into_any(),
        _ => array.into_pyarray(py).into_any(),
    }
}

/// A copy of a row-major matrix. A large one is made on huge pages, by all threads.
pub(crate) fn converted<T: Real, U: Real + Default>(
    shape: (usize, usize),
    entries: &[T],
    convert: impl Fn(T) -> U + Sync,
) -> ot_solve::Result<Array2<U>> {
    const BLOCK: usize = 1 << 18;
    let mut copy = ot_cpu::zeroed("a copy of the cost", entries.len())?;
    in_parallel(copy.chunks_mut(BLOCK).zip(entries.chunks(BLOCK)), |(to, from)| {
        to.iter_mut().zip(from).for_each(|(to, &from)| *to = convert(from));
    });
    Array2::from_shape_vec(shape, copy).map_err(|error| Error::shape(error.to_string()))
}

/// `value` as an index into `len` things.
pub(crate) fn index(value: f64, len: usize) -> Option<usize> {
    (value >= 0.0 && value.fract() == 0.0 && value < len as f64).then_some(value as usize)
}
