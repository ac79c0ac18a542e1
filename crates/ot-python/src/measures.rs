//! The two measures of a problem: their weights, and for a linear one, where they lie.

use ot_solve::Result;
use ot_solve::front::{normalized, uniform};
use ot_solve::ndarray::Array1;
use ot_solve::ot_core::{Cost, Precision};
use pyo3::prelude::*;

use crate::arrays::{Matrix, Vector, common};
use crate::costs::{Distance, Table, operations};
use crate::errors::invalid;
use crate::keywords::Keywords;

pub(crate) struct Weights<'a> {
    pub(crate) given: [Option<Vector<'a>>; 2],
    pub(crate) is_normalized: bool,
}

impl<'a> Weights<'a> {
    pub(crate) fn take(keywords: &mut Keywords<'a, '_>) -> PyResult<Self> {
        let given = [keywords.vector("a")?, keywords.vector("b")?];
        Ok(Self { given, is_normalized: keywords.flag("normalize")? })
    }

    /// The weights for a plan of this shape. The problem checks them.
    pub(crate) fn for_shape(&self, (m, n): (usize, usize)) -> Result<[Array1<f64>; 2]> {
        let side = |side: usize, len| match &self.given[side] {
            Some(given) if self.is_normalized => Ok(normalized(given.widened().into_owned())),
            Some(given) => Ok(given.widened().into_owned()),
            None => uniform(len),
        };
        Ok([side(0, m)?, side(1, n)?])
    }
}

pub(crate) struct Clouds<'a> {
    pub(crate) points: [Matrix<'a>; 2],
    /// Whether each was given as a vector.
    pub(crate) are_vectors: [bool; 2],
    pub(crate) distance: Distance,
}

impl<'a> Clouds<'a> {
    pub(crate) fn take(keywords: &mut Keywords<'a, '_>) -> PyResult<Self> {
        let (x, y) = (keywords.needed("x")?, keywords.needed("y")?);
        let are_vectors = [&x, &y].map(|it| it.shape().len() == 1);
        let (points, distance) = ([x.points("x")?, y.points("y")?], Distance::take(keywords)?);
        Ok(Self { points, are_vectors, distance })
    }

    pub(crate) fn cost(&self) -> Result<Cost<'static>> {
        self.distance.between(&self.points[0], &self.points[1])
    }

    pub(crate) fn precision(&self) -> Precision {
        common(self.points.each_ref().map(Matrix::precision))
    }

    pub(crate) fn operations(&self) -> usize {
        operations(&self.points[0], &self.points[1])
    }
}

pub(crate) enum Geometry<'a> {
    Clouds(Clouds<'a>),
    Grid(Vec<usize>, Distance, Precision),
    Table(Table<'a>),
}

impl<'a> Geometry<'a> {
    /// Takes the weights too, since a grid's are its cells. Those are scaled to mass 1 if the
    /// problem `is_balanced`.
    pub(crate) fn take(
        keywords: &mut Keywords<'a, '_>,
        is_balanced: bool,
    ) -> PyResult<(Self, Weights<'a>)> {
        keywords.excludes("cost", &["x", "y", "grids"])?;
        keywords.excludes("cost", &Distance::KEYWORDS)?;
        keywords.excludes("grids", &["x", "y", "a", "b"])?;
        let mut weights = Weights::take(keywords)?;
        let geometry = if let Some(table) = Table::take(keywords)? {
            Self::Table(table)
        } else if let Some(grids) = keywords.arrays("grids", |grid, _| Ok(grid))? {
            let [a, b] = &grids[..] else {
                return Err(invalid(format!("grids must be a pair, but holds {}", grids.len())));
            };
            let shape = same_shape("grids", [a.shape(), b.shape()])?;
            weights.given = [Some(a.flat()), Some(b.flat())];
            weights.is_normalized |= is_balanced;
            Self::Grid(shape, Distance::take(keywords)?, common([a.precision(), b.precision()]))
        } else if keywords.has("x") && keywords.has("y") {
            Self::Clouds(Clouds::take(keywords)?)
        } else {
            return Err(invalid("give the points x and y, or a matrix as cost=, or grids="));
        };
        Ok((geometry, weights))
    }

    pub(crate) fn clouds(&self) -> Option<&Clouds<'a>> {
        if let Self::Clouds(clouds) = self { Some(clouds) } else { None }
    }

    pub(crate) fn precision(&self) -> Precision {
        match self {
            Self::Clouds(clouds) => clouds.precision(),
            Self::Grid(.., precision) => *precision,
            Self::Table(table) => table.precision(),
        }
    }

    /// The operations in one pass over the cost.
    pub(crate) fn operations(&self) -> usize {
        match self {
            Self::Clouds(clouds) => clouds.operations(),
            Self::Grid(shape, ..) => shape.iter().product::<usize>().saturating_pow(2),
            Self::Table(table) => table.shape().0.saturating_mul(table.shape().1),
        }
    }

    /// A cost that borrows nothing.
    pub(crate) fn cost(&self) -> Result<Cost<'static>> {
        match self {
            Self::Clouds(clouds) => clouds.cost(),
            Self::Grid(shape, distance, _) => distance.on_grid(shape),
            Self::Table(table) => table.copied(),
        }
    }
}

/// The shape that all the histograms called `name` share.
pub(crate) fn same_shape<'s>(
    name: &str,
    shapes: impl IntoIterator<Item = &'s [usize]>,
) -> PyResult<Vec<usize>> {
    let mut shapes = shapes.into_iter();
    let first = shapes.next().unwrap_or_default();
    match shapes.find(|shape| *shape != first) {
        Some(other) => Err(invalid(format!("the {name} differ in shape: {first:?} and {other:?}"))),
        None if first.is_empty() => Err(invalid(format!("{name} must hold arrays, not numbers"))),
        None => Ok(first.to_vec()),
    }
}
