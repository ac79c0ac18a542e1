//! Costs that are distances between points.

use ndarray::{ArrayView2, aview1};

use crate::numeric::{allocate, in_parallel_if};
use crate::{Error, Real, Result, Side};

/// The cost of moving unit mass between two points.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Metric {
    /// Σ (x − y)².
    #[default]
    SquaredEuclidean,
    /// √Σ (x − y)².
    Euclidean,
    /// Σ |x − y|.
    CityBlock,
    /// 1 − ⟨x, y⟩ / (‖x‖ ‖y‖).
    Cosine,
    /// The cosine distance, once each point has had the mean of its coordinates taken off.
    Correlation,
}

impl Metric {
    fn is_angular(self) -> bool {
        matches!(self, Self::Cosine | Self::Correlation)
    }
}

/// Two clouds in one space, each a row-major array of coordinates.
#[derive(Clone, Debug)]
pub struct Points {
    /// The sources, and then the targets.
    coordinates: Vec<f64>,
    /// Where the targets start.
    split: usize,
    dimension: usize,
    metric: Metric,
    lattice: Option<Vec<usize>>,
    /// Whether the points are stored at another length, for the cosine or the correlation.
    pub(super) is_angular: bool,
}

/// Coordinates beyond this could overflow a squared distance.
const LARGEST_COORDINATE: f64 = 1e140;

impl Points {
    /// The most dimensions in which points are [spatial](Self::is_spatial).
    #[doc(hidden)]
    pub const SPATIAL_DIMENSIONS: usize = 8;
    /// The fewest dimensions in which a matrix product is the quicker way to the distances.
    #[doc(hidden)]
    pub const PRODUCT_DIMENSIONS: usize = 16;
    /// A squared distance under this share of ‖x‖² + ‖y‖² loses more than four bits in a product.
    #[doc(hidden)]
    pub const DOUBTFUL: f64 = 1.0 / 16.0;

    pub(super) fn clouds<T: Real>(
        sources: ArrayView2<T>,
        targets: ArrayView2<T>,
        metric: Metric,
    ) -> Result<Self> {
        let dimension = sources.ncols();
        if dimension != targets.ncols() || dimension == 0 {
            let hint = match sources.nrows() == targets.nrows() && dimension > 0 {
                true => "; each point must be a row: are the arrays transposed?",
                false => "",
            };
            return Err(Error::shape(format!(
                "source points have {dimension} coordinates and target points {}{hint}",
                targets.ncols()
            )));
        }
        let (split, len) = (sources.len(), sources.len() + targets.len());
        let mut coordinates = allocate("a copy of the points", len)?;
        if split < 1 << 17
            && let (Some(x), Some(y)) = (sources.as_slice(), targets.as_slice())
        {
            [x, y].iter().for_each(|cloud| coordinates.extend(cloud.iter().map(|x| x.widen())));
        }
        // Large clouds are copied side by side, into pages that each thread maps for itself.
        let is_copied = !coordinates.is_empty();
        if !is_copied {
            drop(coordinates);
            coordinates = vec![0.0; len];
        }
        let (first, second) = coordinates.split_at_mut(split);
        let sides = [(sources.view(), first, Side::Source), (targets.view(), second, Side::Target)];
        let fill = |(cloud, copy, side): (ArrayView2<T>, &mut [f64], Side)| {
            match cloud.as_slice() {
                _ if is_copied => {}
                Some(values) => copy.iter_mut().zip(values).for_each(|(to, x)| *to = x.widen()),
                None => copy.iter_mut().zip(&cloud).for_each(|(to, x)| *to = x.widen()),
            }
            check(copy, dimension, side, metric)
        };
        in_parallel_if(split >= 1 << 17, sides, fill).into_iter().collect::<Result<()>>()?;
        Ok(Self {
            coordinates,
            split,
            dimension,
            metric: if metric.is_angular() { Metric::SquaredEuclidean } else { metric },
            lattice: None,
            is_angular: metric.is_angular(),
        })
    }

    pub(super) fn lattice(shape: &[usize], metric: Metric) -> Result<Self> {
        if metric.is_angular() {
            return Err(Error::unsupported(
                "the cells of a grid have no cosine or correlation distance",
            ));
        }
        // An axis of length one adds nothing to a distance, and would hide a grid that is a line.
        let mut shape: Vec<usize> = shape.iter().copied().filter(|&side| side > 1).collect();
        if shape.is_empty() {
            shape.push(1);
        }
        let count: usize = shape.iter().product();
        let mut cells = allocate("the cells of the grid", count.saturating_mul(2 * shape.len()))?;
        for cell in 0..count {
            let mut stride = count;
            cells.extend(shape.iter().map(|side| {
                stride /= side;
                (cell / stride % side) as f64
            }));
        }
        let (dimension, split) = (shape.len(), cells.len());
        cells.extend_from_within(..);
        Ok(Self {
            coordinates: cells,
            split,
            dimension,
            metric,
            lattice: Some(shape),
            is_angular: false,
        })
    }

    pub(super) fn select(&self, rows: &[usize], columns: &[usize]) -> Self {
        let mut coordinates = Vec::with_capacity((rows.len() + columns.len()) * self.dimension);
        rows.iter().for_each(|&i| coordinates.extend_from_slice(self.source(i)));
        columns.iter().for_each(|&j| coordinates.extend_from_slice(self.target(j)));
        Self {
            coordinates,
            split: rows.len() * self.dimension,
            lattice: self.lattice.clone(),
            ..*self
        }
    }

    pub(super) fn within(&self, side: Side) -> Self {
        let cloud = if side == Side::Source { self.sources() } else { self.targets() };
        Self {
            coordinates: cloud.repeat(2),
            split: cloud.len(),
            lattice: self.lattice.clone(),
            ..*self
        }
    }

    pub(super) fn under(self, metric: Metric) -> Self {
        Self { metric, ..self }
    }

    /// The points of a line, wound round a circle.
    pub(super) fn wrapped(&self, period: f64) -> Self {
        // A tiny negative number would round up to the period itself.
        let coordinates = self.coordinates.iter().map(|x| x.rem_euclid(period) % period).collect();
        Self { coordinates, lattice: None, ..*self }
    }

    /// The distance across the box that holds both clouds.
    pub(super) fn diameter(&self) -> f64 {
        let corner = |pick: fn(f64, f64) -> f64| -> Vec<f64> {
            let axis = |k: usize| self.coordinates[k..].iter().copied().step_by(self.dimension);
            (0..self.dimension).filter_map(|k| axis(k).reduce(pick)).collect()
        };
        self.between(&corner(f64::min), &corner(f64::max))
    }

    /// The coordinates of all sources.
    pub fn sources(&self) -> &[f64] {
        &self.coordinates[..self.split]
    }

    /// The coordinates of all targets.
    pub fn targets(&self) -> &[f64] {
        &self.coordinates[self.split..]
    }

    /// The number of coordinates of each point.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// Whether the points have few enough dimensions for boxes to bound them well. A prepared
    /// problem keeps such points in spatial order.
    #[doc(hidden)]
    pub fn is_spatial(&self) -> bool {
        self.dimension <= Self::SPATIAL_DIMENSIONS
    }

    /// The distance between stored points. It is never the cosine or the correlation: those points
    /// are stored at length √½, where the squared Euclidean distance equals theirs.
    pub fn metric(&self) -> Metric {
        self.metric
    }

    /// The shape of the grid, if every coordinate is the index of a cell in one. Axes of length one
    /// are left out, and the points may be only some of the cells, in any order.
    pub fn grid(&self) -> Option<&[usize]> {
        self.lattice.as_deref()
    }

    #[inline]
    fn source(&self, i: usize) -> &[f64] {
        &self.coordinates[i * self.dimension..][..self.dimension]
    }

    #[inline]
    fn target(&self, j: usize) -> &[f64] {
        &self.coordinates[self.split + j * self.dimension..][..self.dimension]
    }

    #[inline]
    pub(super) fn distance(&self, i: usize, j: usize) -> f64 {
        self.between(self.source(i), self.target(j))
    }

    /// The distance between two stored points.
    #[doc(hidden)]
    #[inline(always)]
    pub fn between(&self, x: &[f64], y: &[f64]) -> f64 {
        match self.metric {
            Metric::CityBlock => sum_over_differences(x, y, f64::abs),
            Metric::Euclidean => sum_over_differences(x, y, |d| d * d).sqrt(),
            _ => sum_over_differences(x, y, |d| d * d),
        }
    }
}

/// Σ `term`(xₖ − yₖ). Long points get several running sums, since one would wait on each addition.
#[inline(always)]
fn sum_over_differences(x: &[f64], y: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    const LANES: usize = 8;
    let ((x, x_rest), (y, y_rest)) = (x.as_chunks::<LANES>(), y.as_chunks::<LANES>());
    let rest: f64 = x_rest.iter().zip(y_rest).map(|(x, y)| term(x - y)).sum();
    if x.is_empty() {
        return rest;
    }
    let mut sums = [0.0; LANES];
    for (x, y) in x.iter().zip(y) {
        (0..LANES).for_each(|k| sums[k] += term(x[k] - y[k]));
    }
    sums.iter().sum::<f64>() + rest
}

/// Brings the points to the form in which they are stored, or says what is wrong with one.
fn check(all: &mut [f64], dimension: usize, side: Side, metric: Metric) -> Result<()> {
    // Magnitudes are ordered as their bits are, NaN last, and this loop vectorises anywhere.
    let margin = |x: &f64| LARGEST_COORDINATE.to_bits().wrapping_sub(x.abs().to_bits());
    let is_valid = all.iter().fold(0, |signs, x| signs | margin(x)) >> 63 == 0;
    if is_valid && !metric.is_angular() {
        return Ok(());
    }
    for (index, point) in all.chunks_mut(dimension).enumerate() {
        let reject = |fault| Err(Error::Point { side, index, fault });
        if !is_valid
            && let Some(k) = point.iter().position(|x| x.is_nan() || x.abs() > LARGEST_COORDINATE)
        {
            return reject(format!(
                "has {:?} as coordinate {k}; coordinates must be numbers within ±{LARGEST_COORDINATE:e}",
                point[k]
            ));
        }
        if metric == Metric::Correlation {
            if point.iter().all(|&x| x == point[0]) {
                let cure = "leave it out, or choose another metric";
                return reject(format!("is constant, so it has no correlation distance; {cure}"));
            }
            let mean = aview1(point).sum() / point.len() as f64;
            point.iter_mut().for_each(|x| *x -= mean);
        }
        if metric.is_angular() {
            let length = match aview1(point).dot(&aview1(point)) {
                squares @ 1e-200.. => squares.sqrt(),
                _ => point.iter().fold(0.0, |length: f64, &x| length.hypot(x)),
            };
            if length == 0.0 {
                return reject("is zero, so it has no cosine distance".to_owned());
            }
            point.iter_mut().for_each(|x| *x = *x / length * std::f64::consts::FRAC_1_SQRT_2);
        }
    }
    Ok(())
}
