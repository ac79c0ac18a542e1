//! A smaller copy of a problem, whose potentials start the full one.
//!
//! Each group of similar sources, or of similar targets, becomes one point with their joint weight.
//! Unlike a random sample, that leaves the mass of every region as it was, so the potentials are
//! right at long range.

use ndarray::Array2;

use super::Prepared;
use super::representatives::{PROBES, Representatives};
use crate::cost::CostReader;
use crate::run::Run;
use crate::run::budget::Budget;
use crate::sweep::{Layout, Points};
use crate::{Cost, Entropic, Metric, Problem, Result};

/// A kind of problem with an entropic term. Its coarse copies are made from a balanced problem.
#[doc(hidden)]
pub trait Regularized: Sized {
    /// Prepares `problem`, with its twins merged.
    fn prepare<'a>(problem: &Problem<'a, Self>) -> Result<Prepared<'a, Self>>;

    /// The entropic weight ε.
    fn epsilon(problem: &Problem<Self>) -> f64;

    /// The same cost, between weights that are in proportion to the problem's.
    fn balanced<'a>(problem: &Problem<'a, Self>) -> Result<Problem<'a>>;

    /// A coarse `copy` with whatever else defines `problem`. One unit of its cost is `unit` of the
    /// problem's.
    fn restated<'a>(
        problem: &Problem<Self>,
        copy: Problem<'a, Entropic>,
        unit: f64,
    ) -> Result<Problem<'a, Self>>;

    /// The best potential for a target whose softmin, over sources of mass 1, is `softmin`.
    fn target_potential(problem: &Problem<Self>, softmin: f64, epsilon: f64) -> f64 {
        let _ = (problem, epsilon);
        softmin
    }
}

/// The coarse copy of a prepared problem.
#[derive(Debug)]
pub struct Coarse<'a> {
    problem: Problem<'a>,
    /// From the coarse sources to the fine targets.
    bridge: Cost<'a>,
    blur: f64,
    /// The length of the runs of targets that were merged.
    group: Option<usize>,
}

impl<'a, K> Prepared<'a, K> {
    /// The problem with about `factor` times fewer points on its larger side, and at most as many
    /// on the other. There is none if pairs are forbidden, for it might be infeasible, or if the
    /// cost has no groups of similar rows and columns.
    #[doc(hidden)]
    pub fn coarsened(&self, factor: usize) -> Result<Option<Coarse<'a>>> {
        if self.cost.may_forbid() {
            return Ok(None);
        }
        let (m, n) = self.cost.shape();
        let count = m.max(n).div_ceil(factor.max(1));
        let groups = (m.div_ceil(count).next_power_of_two(), n.div_ceil(count).next_power_of_two());
        match self.cost.layout() {
            Layout::Points(points) if points.is_spatial() => {
                self.by_centres(points, groups).map(Some)
            }
            _ => self.by_representatives(groups),
        }
    }

    /// Points are in spatial order already, and each run of them moves to its centre of mass.
    fn by_centres(&self, points: &Points, groups: (usize, usize)) -> Result<Coarse<'a>> {
        let (d, metric) = (points.dimension(), points.metric());
        let sources = Clusters::new(points.sources(), self.a(), groups.0);
        let targets = Clusters::new(points.targets(), self.b(), groups.1);
        let fine_targets =
            Array2::from_shape_fn((self.b().len(), d), |(j, k)| points.targets()[j * d + k]);
        let cost = Cost::points(&sources.centres, &targets.centres, metric)?;
        let variance = sources.variance + targets.variance;
        Ok(Coarse {
            problem: Problem::new(
                cost.with_precision(self.cost.precision()),
                &sources.weights,
                &targets.weights,
            )?,
            bridge: Cost::points(&sources.centres, &fine_targets, metric)?,
            blur: if metric == Metric::SquaredEuclidean { variance } else { variance.sqrt() },
            group: Some(groups.1),
        })
    }

    /// With no coordinates to go by, one row or column stands for each group.
    fn by_representatives(&self, groups: (usize, usize)) -> Result<Option<Coarse<'a>>> {
        let (m, n) = self.cost.shape();
        let probe = |k: usize, len: usize| (2 * k + 1) * len / (2 * PROBES);
        let mut reader = CostReader::new(&self.cost);
        let by_row = Array2::from_shape_fn((m, PROBES), |(i, k)| reader.entry(i, probe(k, n)));
        let by_column = Array2::from_shape_fn((PROBES, n), |(k, j)| reader.entry(probe(k, m), j));
        let rows = Representatives::new(by_row.view(), self.a(), groups.0);
        let columns = Representatives::new(by_column.t(), self.b(), groups.1);
        let (Some(rows), Some(columns)) = (rows, columns) else { return Ok(None) };
        let cost = self.cost.select(&rows.indices, &columns.indices);
        Ok(Some(Coarse {
            problem: Problem::new(cost, &rows.weights, &columns.weights)?,
            bridge: self.cost.select(&rows.indices, &(0..n).collect::<Vec<_>>()),
            blur: rows.blur + columns.blur,
            group: None,
        }))
    }
}

impl<'a> Coarse<'a> {
    /// The coarse problem, of mass 1.
    pub fn problem(&self) -> &Problem<'a> {
        &self.problem
    }

    /// About the cost of moving a point to the centre of its group. An ε well above this cannot
    /// tell the two problems apart.
    pub fn blur(&self) -> f64 {
        self.blur
    }

    /// Gives each prepared target the potential of its group, which takes no pass; zero where the
    /// groups are not runs of points.
    pub fn prolong(&self, target_potentials: &[f64]) -> Vec<f64> {
        let potential = |j: usize| self.group.map_or(0.0, |group| target_potentials[j / group]);
        (0..self.bridge.shape().1).map(potential).collect()
    }

    /// Potentials for the prepared targets, from those of the coarse sources: their c-transform, or
    /// the soft one if there is an `epsilon`.
    pub fn refine(
        &self,
        run: &Run,
        source_potentials: &[f64],
        epsilon: Option<f64>,
    ) -> Result<Vec<f64>> {
        // One pass does not repay storing the cost.
        let sweeps = run.backend().load(&self.bridge, &Budget::new(0))?;
        match epsilon {
            Some(epsilon) => {
                sweeps.column_softmins(source_potentials, self.problem.source_weights(), epsilon)
            }
            None => sweeps.column_minima(source_potentials),
        }
    }
}

struct Clusters {
    centres: Array2<f64>,
    weights: Vec<f64>,
    /// The mean squared distance from a point to its centre.
    variance: f64,
}

impl Clusters {
    fn new(coordinates: &[f64], weights: &[f64], group: usize) -> Self {
        let d = coordinates.len() / weights.len();
        let masses: Vec<f64> = weights.chunks(group).map(|weights| weights.iter().sum()).collect();
        let points =
            || coordinates.chunks(d).zip(weights).enumerate().map(|(k, p)| (k / group, p.0, p.1));
        let mut centres = Array2::<f64>::zeros((masses.len(), d));
        for (cluster, point, weight) in points() {
            (0..d).for_each(|axis| {
                centres[[cluster, axis]] += weight / masses[cluster] * point[axis]
            });
        }
        let spread = |(cluster, point, weight): (usize, &[f64], &f64)| {
            (0..d)
                .map(|axis| weight * (point[axis] - centres[[cluster, axis]]).powi(2))
                .sum::<f64>()
        };
        let variance = points().map(spread).sum();
        Self { centres, weights: masses, variance }
    }
}
