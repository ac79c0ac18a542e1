//! From the files that the user names to a problem.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use clap::builder::ArgPredicate;
use clap::{Args, ValueEnum};
use ot_io::Matrix;
use ot_solve::front::normalized;
use ot_solve::ndarray::{Array1, Array2};
use ot_solve::ot_core::{Cost, Error, Metric, Precision, Problem, Side};

use crate::memory::Memory;
use crate::reading::{Listing, Reading};
use crate::report::shape_text;
use crate::settings::Settings;
use crate::shapes;
use crate::shaping::Shaping;
use crate::weights::Weights;

#[derive(Args)]
pub(crate) struct Inputs {
    /// The source: a point per row or, with --grid, a histogram. `-` is standard input
    #[arg(value_name = "X", required_unless_present = "cost", requires = "target")]
    source: Option<PathBuf>,
    /// The target, likewise
    #[arg(value_name = "Y")]
    target: Option<PathBuf>,
    /// A cost matrix in place of X and Y; `inf`, or no entry in a Matrix Market file, forbids a pair
    #[arg(long, value_name = "C", conflicts_with_all = ["source", "grid", "metric", "power", "period"])]
    cost: Option<PathBuf>,
    /// X and Y are histograms or images on one grid with unit spacing; each is scaled to mass 1
    /// unless the problem is unbalanced
    #[arg(long, conflicts_with_all = ["source_weights", "target_weights"])]
    grid: bool,
    /// The cost of moving between two points
    #[arg(long, value_enum, default_value = "sqeuclidean")]
    #[arg(default_value_if("power", ArgPredicate::IsPresent, "euclidean"))]
    metric: MetricName,
    #[command(flatten)]
    pub(crate) shaping: Shaping,
    #[command(flatten)]
    weights: Weights,
}

#[derive(Clone, Copy, ValueEnum)]
#[value(rename_all = "lower")]
pub(crate) enum MetricName {
    SqEuclidean,
    Euclidean,
    CityBlock,
    Cosine,
    Correlation,
}

impl From<MetricName> for Metric {
    fn from(name: MetricName) -> Self {
        match name {
            MetricName::SqEuclidean => Self::SquaredEuclidean,
            MetricName::Euclidean => Self::Euclidean,
            MetricName::CityBlock => Self::CityBlock,
            MetricName::Cosine => Self::Cosine,
            MetricName::Correlation => Self::Correlation,
        }
    }
}

/// The contents of the files.
pub(crate) struct Data {
    geometry: Geometry,
    metric: Metric,
    pub(crate) shaping: Shaping,
    precision: Precision,
    /// What is left for the solver.
    pub(crate) memory: Memory,
    pub(crate) weights: [Array1<f64>; 2],
}

enum Geometry {
    Points([Array2<f64>; 2]),
    Grid(Vec<usize>),
    Costs(Matrix<f64>),
}

impl Inputs {
    /// Whether there are coordinates, and not only costs.
    pub(crate) fn has_points(&self) -> bool {
        self.cost.is_none()
    }

    pub(crate) fn read(&self, reading: &Reading, settings: &Settings) -> Result<Data> {
        let data = self.read_unbalanced(reading, settings, [true; 2])?;
        Ok(if self.grid { Data { weights: data.weights.map(normalized), ..data } } else { data })
    }

    /// The same, but histograms keep their masses. A side that `is_kept` must move all of its.
    pub(crate) fn read_unbalanced(
        &self,
        reading: &Reading,
        settings: &Settings,
        is_kept: [bool; 2],
    ) -> Result<Data> {
        let (mut histograms, memory) = (None, settings.memory());
        let geometry = match (&self.cost, &self.source, &self.target) {
            (Some(path), ..) => {
                if let Some((m, n)) = reading.declared_sides(path) {
                    memory.beside_points(m.saturating_add(n), 0)?;
                }
                // In either precision, the answer is checked against the costs as the file has them.
                Geometry::Costs(reading.table(path, |reader, path| reader.cost(path))?)
            }
            (None, Some(x), Some(y)) if self.grid => {
                let (shape, rows) = read_grids(reading, &[x, y], memory)?;
                histograms = Some([rows.row(0).to_owned(), rows.row(1).to_owned()]);
                Geometry::Grid(shape)
            }
            (None, Some(x), Some(y)) => {
                let clouds = reading.matrices([x, y], |sides| {
                    shapes::check_dimensions([x, y], [sides[0], sides[1]])?;
                    memory
                        .beside_points(sides[0].0.saturating_add(sides[1].0), sides[0].1)
                        .map(drop)
                })?;
                reading.columns(x).check_same_order(&reading.columns(y))?;
                Geometry::Points(clouds)
            }
            _ => bail!("there is neither a cost nor a pair of clouds"),
        };
        let (m, n) = geometry.shape();
        let memory = memory.beside_points(m + n, geometry.dimension())?;
        let weights = match histograms {
            Some(histograms) => self.weights.scaled(histograms),
            None => self.weights.read(reading, (m, n), || self.listings(reading))?,
        };
        if let (Some(path), Geometry::Costs(cost)) = (&self.cost, &geometry) {
            shapes::check_pairs(path, cost, &weights, is_kept)?;
        }
        let (metric, precision) = (self.metric.into(), settings.precision());
        Ok(Data { geometry, metric, shaping: self.shaping, precision, memory, weights })
    }

    /// What the files call the sources, and the targets.
    fn listings(&self, reading: &Reading) -> [Listing; 2] {
        match &self.cost {
            Some(path) => [reading.rows(path), reading.columns(path)],
            None => [&self.source, &self.target]
                .map(|path| path.as_ref().map(|path| reading.rows(path)).unwrap_or_default()),
        }
    }

    /// Adds to an error of the library the file that it is about, and the flags that may help.
    pub(crate) fn explain(&self, error: Error) -> anyhow::Error {
        let (points, weights) = ([self.source.clone(), self.target.clone()], self.weights.files());
        let of =
            |side, files: &[Option<PathBuf>; 2]| files[usize::from(side != Side::Source)].clone();
        let (files, advice) = match error {
            Error::Cost { .. } | Error::Infeasible { .. } => (vec![self.cost.clone()], ""),
            Error::Point { side, .. } => (vec![of(side, &points)], ""),
            Error::Empty { side, .. } => (vec![of(side, &points), self.cost.clone()], ""),
            Error::Weight { side, .. } | Error::Mass { side, .. } => {
                (vec![of(side, &weights).or(of(side, &points))], "")
            }
            Error::Unbalanced { .. } => (
                if self.grid { points } else { weights }.to_vec(),
                "; pass --partial max to move all of the smaller, --normalize to scale both to 1, or --unbalanced with a finite ρ to let mass change",
            ),
            Error::Shape { .. } => ([&[self.cost.clone()][..], &points, &weights].concat(), ""),
            _ => return error.into(),
        };
        explain_in(&files, &error, advice)
    }
}

/// Words an error that is about those of `files` that were given.
pub(crate) fn explain_in(files: &[Option<PathBuf>], error: &Error, advice: &str) -> anyhow::Error {
    let files: Vec<String> =
        files.iter().flatten().map(|path| path.display().to_string()).collect();
    let place = if files.is_empty() { String::new() } else { files.join(", ") + ": " };
    anyhow!("{place}{error}{advice}")
}

/// Reads histograms on one grid. Returns its shape, and a row for each.
pub(crate) fn read_grids(
    reading: &Reading,
    paths: &[impl AsRef<Path>],
    memory: Memory,
) -> Result<(Vec<usize>, Array2<f64>)> {
    let paths: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
    let grids = reading.grids(&paths, |shapes| {
        shapes::check_grids(&paths, shapes)?;
        let cells = shapes[0].iter().fold(1_usize, |cells, &side| cells.saturating_mul(side));
        let room = memory.beside_points(cells.saturating_mul(2), shapes[0].len());
        room.map(drop)
            .map_err(|error| anyhow!("a grid of {} is too large: {error}", shape_text(&shapes[0])))
    })?;
    let rows = Array2::from_shape_vec(
        (grids.len(), grids[0].len()),
        grids.iter().flatten().copied().collect(),
    )?;
    Ok((grids[0].shape().to_vec(), rows))
}

/// The cost that a file holds. Pairs that a sparse file leaves out are forbidden.
pub(crate) fn matrix_cost(matrix: Matrix<f64>) -> ot_solve::Result<Cost<'static>> {
    match matrix {
        Matrix::Dense { values, .. } => Cost::owned(values),
        Matrix::Sparse { shape, entries, .. } => Cost::sparse(shape, entries),
        _ => Err(Error::unsupported("this kind of matrix cannot be a cost")),
    }
}

impl Geometry {
    fn dimension(&self) -> usize {
        match self {
            Self::Points([x, _]) => x.ncols(),
            Self::Grid(shape) => shape.len(),
            Self::Costs(_) => 0,
        }
    }

    fn shape(&self) -> (usize, usize) {
        match self {
            Self::Points([x, y]) => (x.nrows(), y.nrows()),
            Self::Grid(shape) => (shape.iter().product(), shape.iter().product()),
            Self::Costs(Matrix::Dense { values, .. }) => values.dim(),
            Self::Costs(Matrix::Sparse { shape, .. }) => *shape,
            Self::Costs(_) => (0, 0),
        }
    }
}

impl Data {
    pub(crate) fn problem(&self) -> ot_solve::Result<Problem<'_>> {
        Problem::new(self.cost()?, &self.weights[0], &self.weights[1])
    }

    /// The cost from other `points` to the targets.
    pub(crate) fn cost_from(
        &self,
        points: &Array2<f64>,
        targets: &Array2<f64>,
    ) -> ot_solve::Result<Cost<'static>> {
        self.shaping.apply(Cost::points(points, targets, self.metric)?)
    }

    pub(crate) fn cost(&self) -> ot_solve::Result<Cost<'_>> {
        let cost = match &self.geometry {
            Geometry::Points([x, y]) => Cost::points(x, y, self.metric),
            Geometry::Grid(shape) => Cost::grid(shape, self.metric),
            Geometry::Costs(Matrix::Dense { values, .. }) => Cost::dense(values),
            Geometry::Costs(other) => matrix_cost(other.clone()),
        };
        Ok(self.shaping.apply(cost?)?.with_precision(self.precision))
    }

    pub(crate) fn describe(&self) -> String {
        match &self.geometry {
            Geometry::Points(clouds) => {
                clouds.each_ref().map(|points| shape_text(points.shape())).join(" and ")
            }
            Geometry::Grid(shape) => format!("grids of {}", shape_text(shape)),
            costs => format!("a cost of {}", shape_text(&<[_; 2]>::from(costs.shape()))),
        }
    }

    pub(crate) fn metric(&self) -> Metric {
        self.metric
    }

    /// The coordinates of the sources and of the targets; on a grid, the indices of the cells.
    pub(crate) fn points(&self) -> Result<[Array2<f64>; 2]> {
        match &self.geometry {
            Geometry::Points(clouds) => Ok(clouds.clone()),
            Geometry::Grid(shape) => {
                let stride = |axis: usize| shape[axis + 1..].iter().product::<usize>();
                let index =
                    |(cell, axis): (usize, usize)| (cell / stride(axis) % shape[axis]) as f64;
                let cells = Array2::from_shape_fn((self.weights[0].len(), shape.len()), index);
                Ok([cells.clone(), cells])
            }
            _ => bail!("a cost matrix has no coordinates"),
        }
    }
}
