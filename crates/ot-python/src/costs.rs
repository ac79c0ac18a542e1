//! The two ways to give a cost: by a distance between points, and entry by entry.

use numpy::PyReadonlyArray1;
use ot_solve::Result;
use ot_solve::ot_core::{Cost, Metric, Precision};
use pyo3::prelude::*;

use crate::arrays::{Floats, Matrix, converted, either};
use crate::keywords::Keywords;

pub(crate) const METRICS: [(&str, Metric); 5] = [
    ("sqeuclidean", Metric::SquaredEuclidean),
    ("euclidean", Metric::Euclidean),
    ("cityblock", Metric::CityBlock),
    ("cosine", Metric::Cosine),
    ("correlation", Metric::Correlation),
];

#[derive(Clone, Copy)]
pub(crate) struct Distance {
    pub(crate) metric: Metric,
    pub(crate) power: Option<f64>,
    pub(crate) period: Option<f64>,
}

impl Distance {
    pub(crate) const KEYWORDS: [&str; 3] = ["metric", "power", "period"];

    pub(crate) fn take(keywords: &mut Keywords) -> PyResult<Self> {
        let (power, period) = (keywords.number("power")?, keywords.number("period")?);
        let unnamed = if power.is_some() { Metric::Euclidean } else { Metric::SquaredEuclidean };
        Ok(Self { metric: keywords.word("metric", &METRICS)?.unwrap_or(unnamed), power, period })
    }

    pub(crate) fn is_plain(&self) -> bool {
        self.power.is_none() && self.period.is_none()
    }

    pub(crate) fn between(&self, x: &Matrix, y: &Matrix) -> Result<Cost<'static>> {
        self.shaped(match (x, y) {
            (Floats::Single(x), Floats::Single(y)) => Cost::points(x, y, self.metric),
            _ => Cost::points(&x.widened(), &y.widened(), self.metric),
        }?)
    }

    pub(crate) fn on_grid(&self, shape: &[usize]) -> Result<Cost<'static>> {
        self.shaped(Cost::grid(shape, self.metric)?)
    }

    fn shaped(&self, cost: Cost<'static>) -> Result<Cost<'static>> {
        let cost = self.power.map_or(Ok(cost.clone()), |power| cost.powered(power))?;
        self.period.map_or(Ok(cost.clone()), |period| cost.on_circle(period))
    }
}

/// The operations in a pass over the distances between two clouds.
pub(crate) fn operations(x: &Matrix, y: &Matrix) -> usize {
    x.shape()[0].saturating_mul(y.shape()[0]).saturating_mul(x.shape()[1].div_ceil(4))
}

pub(crate) enum Table<'a> {
    Dense(Matrix<'a>),
    /// The allowed pairs.
    Sparse((usize, usize), Vec<(usize, usize, f64)>, Precision),
}

impl<'a> Table<'a> {
    /// Takes the keyword `cost`.
    pub(crate) fn take(keywords: &mut Keywords<'a, '_>) -> PyResult<Option<Self>> {
        const NAME: &str = "cost";
        let Some(cost) = keywords.take(NAME) else { return Ok(None) };
        if cost.is_instance_of::<numpy::PyUntypedArray>() || !cost.hasattr("tocoo")? {
            return Ok(Some(Self::Dense(keywords.loans.borrow(&cost, NAME)?.matrix(NAME)?)));
        }
        let arrays = keywords.py.import("otsolve._arrays")?;
        let (shape, rows, columns, costs): (_, PyReadonlyArray1<i64>, PyReadonlyArray1<i64>, _) =
            arrays.call_method1("stored_entries", (cost, NAME))?.extract()?;
        let costs = keywords.loans.borrow(&costs, NAME)?.vector(NAME)?;
        let places = rows.as_slice()?.iter().zip(columns.as_slice()?);
        let pairs = places.zip(costs.widened()).map(|((&i, &j), c)| (i as usize, j as usize, c));
        Ok(Some(Self::Sparse(shape, pairs.collect(), costs.precision())))
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        match self {
            Self::Dense(matrix) => either!(matrix, |view| view.dim()),
            Self::Sparse(shape, ..) => *shape,
        }
    }

    pub(crate) fn precision(&self) -> Precision {
        match self {
            Self::Dense(matrix) => matrix.precision(),
            Self::Sparse(.., precision) => *precision,
        }
    }

    /// Whether it is known to be its own transpose.
    pub(crate) fn is_symmetric(&self) -> bool {
        matches!(self, Self::Dense(matrix) if either!(matrix, |view| *view == view.t()))
    }

    pub(crate) fn is_same_array(&self, other: &Self) -> bool {
        let place = |table: &Self| match table {
            Self::Dense(matrix) => Some(either!(matrix, |view| view.as_ptr().addr())),
            Self::Sparse(..) => None,
        };
        place(self).is_some()
            && (place(self), self.shape(), self.precision())
                == (place(other), other.shape(), other.precision())
    }

    pub(crate) fn borrowed(&self) -> Result<Cost<'a>> {
        match self {
            Self::Dense(matrix) => either!(matrix, |view| Cost::dense(*view)),
            Self::Sparse(..) => self.copied(),
        }
    }

    /// A cost that no later write to the array can change.
    pub(crate) fn copied(&self) -> Result<Cost<'static>> {
        match self {
            Self::Dense(matrix) => either!(matrix, |view| {
                Cost::owned(converted(view.dim(), view.as_slice().unwrap_or_default(), |it| it)?)
            }),
            Self::Sparse(shape, pairs, _) => Cost::sparse(*shape, pairs.iter().copied()),
        }
    }
}
