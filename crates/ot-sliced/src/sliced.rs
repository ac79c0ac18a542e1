//! Sliced distances: transport between the shadows of two clouds on many lines.

use ot_core::internal::{Power, RunningSum, accurate_sum, checkpoint, side_by_side, zeros};
use ot_core::ndarray::{Array1, Array2, ArrayView1, ArrayView2, AsArray, Axis, Ix1, Ix2, aview1};
use ot_core::toolkit::{Defaults, Run};
use ot_core::{Error, Gradients, Metric, Options, Problem, Real, Result, Status};
use ot_cpu::Cpu;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::order::is_level;
use crate::sort::{Placed, sorted};
use crate::staircase::Line;

const DEFAULTS: Defaults = Defaults::new("sliced", &Cpu::new());
/// The directions that one pass over the clouds projects on, at most.
const BATCH: usize = 8;

/// Computes the mean cost of transport between two clouds' projections on many lines, with no root.
///
/// The problem's cost must be the Euclidean distance, its square, or another
/// [power](ot_core::Cost::powered) of it. Each line takes that same power. It runs on the CPU.
///
/// ```
/// use ot_sliced::{Sliced, ndarray::array, ot_core::prelude::*};
///
/// let x = array![[0.0, 0.0], [1.0, 2.0]];
/// let cost = Cost::points(&x, &(&x + &array![3.0, 0.0]), Metric::SquaredEuclidean)?;
/// let along_the_axes = Sliced::new().directions(&array![[1.0, 0.0], [0.0, 1.0]]);
/// assert_eq!(along_the_axes.compute(&Problem::uniform(cost)?)?.value(), 4.5);
/// # Ok::<(), ot_sliced::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Sliced {
    projections: usize,
    directions: Option<Array2<f64>>,
    is_max: bool,
    options: Options,
}

impl Default for Sliced {
    fn default() -> Self {
        Self { projections: 100, directions: None, is_max: false, options: Options::default() }
    }
}

ot_core::configurable!(Sliced);

impl Sliced {
    /// Over 100 random directions, which the seed decides.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the number of random directions.
    #[must_use]
    pub fn projections(self, projections: usize) -> Self {
        Self { projections, directions: None, ..self }
    }

    /// Takes these directions in their place, one per row. Each is scaled to length 1.
    #[must_use]
    pub fn directions<'d, T: Real>(self, directions: impl AsArray<'d, T, Ix2>) -> Self {
        Self { directions: Some(directions.into().mapv(T::widen)), ..self }
    }

    /// Whether to take the largest cost of any direction in place of the mean: the max-sliced distance.
    #[must_use]
    pub fn max(self, is_max: bool) -> Self {
        Self { is_max, ..self }
    }

    /// The distance between the two clouds of `problem`. An iteration is one direction, and a limit
    /// leaves out the last ones.
    pub fn compute<'a>(&self, problem: &Problem<'a>) -> Result<SlicedDistance<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            let clouds = Clouds::of(problem)?;
            let mut directions = self.unit_directions(clouds.points[0].ncols(), run.seed())?;
            let (mut costs, mut stopped) = (Vec::new(), None);
            // Rounds grow from one direction, so that a limit is seen soon and leaves an answer.
            let most = BATCH
                * ((1 << 24) / (clouds.points[0].len() + clouds.points[1].len()))
                    .max(2 * run.threads());
            while costs.len() < directions.nrows() && stopped.is_none() {
                let count =
                    (directions.nrows() - costs.len()).min(most).min(1.max(64 * costs.len()));
                let count = count.min(run.iterations_left().clamp(1, u32::MAX.into()) as usize);
                let round =
                    directions.slice_axis(Axis(0), (costs.len()..costs.len() + count).into());
                let batches = side_by_side(round.axis_chunks_iter(Axis(0), BATCH), |batch| {
                    clouds.costs(batch)
                });
                costs.extend(batches.concat());
                stopped =
                    run.record(count as u64, 1.0 - costs.len() as f64 / directions.nrows() as f64);
            }
            let status =
                stopped.filter(|_| costs.len() < directions.nrows()).unwrap_or(Status::Converged);
            directions.slice_axis_inplace(Axis(0), (..costs.len()).into());
            Ok(SlicedDistance {
                problem: problem.clone(),
                directions,
                costs: costs.into(),
                is_max: self.is_max,
                status,
            })
        })
    }

    fn unit_directions(&self, dimension: usize, seed: u64) -> Result<Array2<f64>> {
        let mut directions = match &self.directions {
            Some(directions) => directions.clone(),
            None => {
                let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
                zeros("the directions", (self.projections, dimension))?
                    .mapv_into(|_| random.sample(StandardNormal))
            }
        };
        if directions.nrows() == 0 {
            return Err(Error::parameter("the number of directions", 0, "at least 1"));
        } else if directions.ncols() != dimension {
            let found = directions.ncols();
            return Err(Error::shape(format!(
                "the points have {dimension} coordinates, but the directions {found}; each must be a row"
            )));
        }
        for (k, mut direction) in directions.outer_iter_mut().enumerate() {
            let length = direction.fold(0.0, |length: f64, &x| length.hypot(x));
            if !length.is_normal() {
                return Err(Error::input(format!("direction {k} has the length {length}")));
            }
            direction /= length;
        }
        Ok(directions)
    }
}

struct Clouds<'p> {
    points: [ArrayView2<'p, f64>; 2],
    weights: [&'p [f64]; 2],
    mass: f64,
    power: Power,
}

impl Placed for f64 {
    #[inline(always)]
    fn position(&self) -> f64 {
        *self
    }
}

impl<'p> Clouds<'p> {
    fn of(problem: &'p Problem) -> Result<Self> {
        let (m, n) = problem.cost().shape();
        let clouds = problem.cost().power().and_then(|(points, power)| {
            let view = |len, cloud| ArrayView2::from_shape((len, points.dimension()), cloud).ok();
            let is_euclidean = points.metric() != Metric::CityBlock && power.period.is_none();
            let points = [view(m, points.sources())?, view(n, points.targets())?];
            let weights = [problem.source_weights(), problem.target_weights()];
            is_euclidean.then_some(Self { points, weights, mass: problem.mass(), power })
        });
        clouds.ok_or_else(|| {
            Error::unsupported(
                "a sliced distance needs a power of the Euclidean distance between points",
            )
        })
    }

    /// The position of every point along each direction, from the first target.
    fn shadows(&self, directions: ArrayView2<f64>) -> [Array2<f64>; 2] {
        const BLOCK: usize = 256;
        let origin = self.points[1].row(0);
        // Far from the origin, the projections would lose the digits that the points differ in.
        let spread = self.points.map(|it| (&it.row(it.nrows() / 2) - &origin).abs().sum());
        let is_far = origin.abs().sum() > 1e3 * spread[0].max(spread[1]);
        self.points.map(|points| {
            let mut shadows = Array2::zeros((directions.nrows(), points.nrows()));
            for (mut to, block) in shadows
                .axis_chunks_iter_mut(Axis(1), BLOCK)
                .zip(points.axis_chunks_iter(Axis(0), BLOCK))
            {
                to.assign(&if is_far {
                    directions.dot(&(&block - &origin).t())
                } else {
                    directions.dot(&block.t())
                });
            }
            shadows
        })
    }

    fn line(&self, x: ArrayView1<f64>, y: ArrayView1<f64>) -> Line {
        let [x, y] = [x.to_slice(), y.to_slice()].map(Option::unwrap_or_default);
        Line::new([(x, self.weights[0]), (y, self.weights[1])], self.mass, self.power)
    }

    fn costs(&self, directions: ArrayView2<f64>) -> Vec<f64> {
        let ([a, b], [x, y]) = (self.weights, self.shadows(directions));
        let is_matching = a.len() == b.len() && is_level(a) && is_level(b);
        let cost = |(x, y): (ArrayView1<f64>, ArrayView1<f64>)| {
            if is_matching {
                let [x, y] = [x.to_slice(), y.to_slice()]
                    .map(Option::unwrap_or_default)
                    .map(|it| sorted(it.len(), |k| it[k]));
                let gaps: Vec<f64> =
                    x.iter().zip(y).map(|(x, y)| self.power.raised((x - y).abs())).collect();
                return a[0] * aview1(&gaps).sum();
            }
            let (line, mut cost) = (self.line(x, y), RunningSum::default());
            line.walk(|step| cost.add(step.mass * line.cost(step.i, step.j)));
            cost.value()
        };
        x.outer_iter().zip(y.outer_iter()).map(cost).collect()
    }
}

/// A sliced distance, and the costs that it is made of.
#[derive(Clone, Debug)]
pub struct SlicedDistance<'a> {
    problem: Problem<'a>,
    directions: Array2<f64>,
    costs: Array1<f64>,
    is_max: bool,
    status: Status,
}

impl SlicedDistance<'_> {
    /// The mean of the costs, or the largest.
    pub fn value(&self) -> f64 {
        accurate_sum(self.shares().map(|(k, share)| share * self.costs[k]))
    }

    /// `Converged` unless a limit left out some directions. Each cost is a closed form.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The directions that were taken, one per row.
    pub fn directions(&self) -> &Array2<f64> {
        &self.directions
    }

    /// The cost along each of them.
    pub fn costs(&self) -> &Array1<f64> {
        &self.costs
    }

    /// The directions that count, each with its share of the value.
    fn shares(&self) -> impl Iterator<Item = (usize, f64)> {
        let count = self.costs.len();
        let dearest =
            (0..count).max_by(|&p, &q| self.costs[p].total_cmp(&self.costs[q])).unwrap_or(0);
        let counted = if self.is_max { dearest..dearest + 1 } else { 0..count };
        let share = 1.0 / counted.len() as f64;
        counted.map(move |k| (k, share))
    }

    /// The gradients of the value with respect to the points, and to the weights along changes that
    /// keep the two masses equal.
    pub fn gradients(&self) -> Result<(Gradients<Ix2>, Gradients<Ix1>)> {
        let clouds = Clouds::of(&self.problem)?;
        let mut points = clouds.points.map(|it| Array2::zeros(it.dim()));
        let mut weights = clouds.points.map(|it| Array1::zeros(it.nrows()));
        for (k, share) in self.shares() {
            checkpoint()?;
            let direction = self.directions.row(k);
            let [x, y] = clouds.shadows(direction.insert_axis(Axis(0)));
            let (line, mut slopes) =
                (clouds.line(x.row(0), y.row(0)), [vec![0.0; x.len()], vec![0.0; y.len()]]);
            line.walk(|step| {
                let gap = line.sources.position(step.i) - line.targets.position(step.j);
                let slope = if gap == 0.0 {
                    0.0
                } else {
                    step.mass * line.power.slope(gap.abs()).copysign(gap)
                };
                slopes[0][step.i] += slope;
                slopes[1][step.j] -= slope;
            });
            let potentials = <[Vec<f64>; 2]>::from(line.potentials(0.0));
            for (side, sorted) in [&line.sources, &line.targets].into_iter().enumerate() {
                weights[side].scaled_add(share, &aview1(&sorted.unsorted(&potentials[side])));
                let slopes = sorted.unsorted(&slopes[side]);
                points[side]
                    .outer_iter_mut()
                    .zip(slopes)
                    .for_each(|(mut row, slope)| row.scaled_add(share * slope, &direction));
            }
        }
        let ([x, y], [a, b]) = (points, weights);
        Ok((Gradients::new(x, y), Gradients::new(a, b)))
    }
}
