//! The inputs of the experiments.

use std::path::Path;

use anyhow::Result;
use ot_core::ndarray::{Array1, Array2, ArrayView2, Axis};
use ot_core::{Cost, Metric, Precision, Problem};
use ot_problems::Generator;
use rayon::prelude::*;

use crate::data;

const DOTMARK_CLASSES: [&str; 6] =
    ["CauchyDensity", "ClassicImages", "GRFmoderate", "MicroscopyImages", "Shapes", "WhiteNoise"];

/// Weighted points, or a matrix.
#[derive(Clone)]
pub(crate) struct Workload {
    pub(crate) name: String,
    pub(crate) geometry: Geometry,
    pub(crate) a: Array1<f64>,
    pub(crate) b: Array1<f64>,
    /// Squared Euclidean, Euclidean or city-block.
    pub(crate) metric: Metric,
    pub(crate) precision: Precision,
}

#[derive(Clone)]
pub(crate) enum Geometry {
    /// `side` is that of the square grid that the points fill, if they do.
    Points {
        x: Array2<f64>,
        y: Array2<f64>,
        side: Option<usize>,
    },
    Matrix(Array2<f64>),
}

impl Workload {
    pub(crate) fn uniform(name: String, geometry: Geometry) -> Self {
        let (m, n) = match &geometry {
            Geometry::Points { x, y, .. } => (x.nrows(), y.nrows()),
            Geometry::Matrix(costs) => costs.dim(),
        };
        let uniform = |len| Array1::from_elem(len, 1.0 / len as f64);
        let (metric, precision) = (Metric::SquaredEuclidean, Precision::Double);
        Self { name, geometry, a: uniform(m), b: uniform(n), metric, precision }
    }

    pub(crate) fn clouds(name: String, (x, y): (Array2<f64>, Array2<f64>)) -> Self {
        Self::uniform(name, Geometry::Points { x, y, side: None })
    }

    fn grid(name: String, side: usize, [a, b]: [Array1<f64>; 2]) -> Self {
        let x =
            Array2::from_shape_fn((side * side, 2), |(k, axis)| [k / side, k % side][axis] as f64);
        Self {
            a: &a / a.sum(),
            b: &b / b.sum(),
            ..Self::uniform(name, Geometry::Points { y: x.clone(), x, side: Some(side) })
        }
    }

    pub(crate) fn gaussians(n: usize, seed: u64) -> Self {
        let clouds =
            Generator::new(seed).gaussian_pair(n, n, 5.0).expect("the clouds fit in memory");
        Self::clouds(format!("{n} Gaussian points in 2-D"), clouds)
    }

    /// Standard normal clouds, the second stretched and shifted.
    pub(crate) fn normal(n: usize, dimension: usize, seed: u64) -> Self {
        let mut generator = Generator::new(seed);
        let stretch = generator.uniform(1, dimension) + 0.5;
        let clouds =
            (generator.normal(n, dimension), generator.normal(n, dimension) * stretch + 0.5);
        Self::clouds(format!("{n} normal points in {dimension}-D"), clouds)
    }

    pub(crate) fn random_matrix(n: usize, seed: u64) -> Self {
        Self::uniform(
            format!("{n} × {n} random matrix"),
            Geometry::Matrix(Generator::new(seed).uniform(n, n)),
        )
    }

    /// Two images, each a few Gaussian bumps on a faint background.
    pub(crate) fn bumps(side: usize) -> Self {
        let mut generator = Generator::new(1);
        let images = [(); 2].map(|()| {
            let centres = generator.uniform(5, 2) * side as f64;
            let height = |k: usize, centre: ArrayView2<f64>| {
                let distance =
                    ((k / side) as f64 - centre[[0, 0]]).hypot((k % side) as f64 - centre[[0, 1]]);
                (-(8.0 * distance / side as f64).powi(2)).exp()
            };
            Array1::from_shape_fn(side * side, |k| {
                centres.axis_chunks_iter(Axis(0), 1).map(|c| height(k, c)).sum::<f64>() + 0.01
            })
        });
        Self::grid(format!("{side} × {side} synthetic images"), side, images)
    }

    /// Images 1001 and 1002 of each class in the DOTmark folder, or else one synthetic pair.
    pub(crate) fn images(dotmark: Option<&Path>, side: usize) -> Result<Vec<Self>> {
        let Some(folder) = dotmark else { return Ok(vec![Self::bumps(side)]) };
        let pair = |class: &str| {
            let path = |id| folder.join(format!("{class}/data{side}_{id}.csv"));
            let read = |id| data::reader().grid::<f64>(path(id));
            let images = [read(1001)?, read(1002)?].map(|image| image.into_iter().collect());
            Ok(Self::grid(format!("DOTmark {class} {side} × {side}"), side, images))
        };
        DOTMARK_CLASSES.into_iter().map(pair).collect()
    }

    /// Two draws of five Gaussian clusters.
    pub(crate) fn clusters(n: usize, seed: u64) -> Self {
        let mut generator = Generator::new(seed);
        let clouds = [(); 2]
            .map(|()| generator.gaussian_clusters(n, 5, 1.0).expect("the clouds fit in memory"));
        Self::clouds(format!("{n} points in clusters"), clouds.into())
    }

    pub(crate) fn with_uneven_weights(self) -> Self {
        let mut generator = Generator::new(2);
        let (a, b) = (generator.weights(self.a.len(), 1.0), generator.weights(self.b.len(), 1.0));
        Self { name: format!("{}, uneven weights", self.name), a, b, ..self }
    }

    pub(crate) fn under(self, metric: Metric) -> Self {
        let name = if metric == Metric::CityBlock { "city-block" } else { "Euclidean" };
        Self { name: format!("{}, {name}", self.name), metric, ..self }
    }

    /// The same costs, with the points withheld.
    pub(crate) fn into_matrix(self) -> Self {
        let costs = Array2::from_shape_fn((self.a.len(), self.b.len()), |(i, j)| self.cost(i, j));
        Self {
            name: format!("{}, as a matrix", self.name),
            geometry: Geometry::Matrix(costs),
            ..self
        }
    }

    /// The cost of one pair, computed here so that checks owe nothing to the library.
    pub(crate) fn cost(&self, i: usize, j: usize) -> f64 {
        match &self.geometry {
            Geometry::Points { x, y, .. } => {
                let differences = (0..x.ncols()).map(|k| x[[i, k]] - y[[j, k]]);
                match self.metric {
                    Metric::CityBlock => differences.map(f64::abs).sum(),
                    Metric::Euclidean => differences.map(|d| d * d).sum::<f64>().sqrt(),
                    _ => differences.map(|d| d * d).sum(),
                }
            }
            Geometry::Matrix(costs) => costs[[i, j]],
        }
    }

    /// The side of the square grid that the points fill, if they do.
    pub(crate) fn side(&self) -> Option<usize> {
        match self.geometry {
            Geometry::Points { side, .. } => side,
            Geometry::Matrix(_) => None,
        }
    }

    /// The mean over one pair for each source.
    pub(crate) fn mean_cost(&self) -> f64 {
        (0..self.a.len()).map(|i| self.cost(i, i % self.b.len())).sum::<f64>() / self.a.len() as f64
    }

    pub(crate) fn largest_cost(&self) -> f64 {
        if self.side().is_some() {
            return self.cost(0, self.b.len() - 1);
        }
        let in_row = |i| (0..self.b.len()).map(|j| self.cost(i, j)).fold(0.0, f64::max);
        (0..self.a.len()).into_par_iter().map(in_row).reduce(|| 0.0, f64::max)
    }

    /// Builds the cost and the problem, which is part of what is timed.
    pub(crate) fn problem(&self) -> ot_core::Result<Problem<'_>> {
        let cost = match &self.geometry {
            Geometry::Points { side: Some(side), .. } => Cost::grid(&[*side, *side], self.metric),
            Geometry::Points { x, y, .. } => Cost::points(x, y, self.metric),
            Geometry::Matrix(costs) => Cost::dense(costs),
        };
        Problem::new(cost?.with_precision(self.precision), &self.a, &self.b)
    }
}
