//! PASGD on a source that comes as batches of points.

use ot_core::ndarray::{Array2, ArrayView2, AsArray, Ix2};
use ot_core::toolkit::{Prepared, Run, SemiDual};
use ot_core::{Error, Options, Real, Result, Status, Unbalanced};

use super::averaged::Averaged;
use super::{Pasgd, Potential, SemiDiscrete};

/// A descent that takes a step whenever it is fed. Its memory does not grow with the batches seen.
#[derive(Debug)]
pub struct Stream {
    problem: SemiDiscrete,
    prepared: Prepared<'static, Unbalanced>,
    /// The prepared targets.
    targets: Array2<f64>,
    averaged: Averaged,
    /// The solver's, without its warm start, which need not have the shape of a batch's cost.
    options: Options,
    /// That of the last batch to be reviewed, which is rough.
    residual: f64,
}

/// What [`Pasgd::fit`] returns.
#[derive(Clone, Debug)]
pub struct Fit {
    potential: Potential,
    status: Status,
    iterations: u64,
    estimated_residual: f64,
}

impl Pasgd {
    /// Starts a descent that the caller feeds. Limits and the observer are the caller's business.
    ///
    /// ```
    /// use ot_uot::ndarray::{Array2, array};
    /// use ot_uot::prelude::*;
    ///
    /// let (targets, penalties) = (array![[0.0], [1.0]], (Penalty::kl(1.0), Penalty::Exact));
    /// let problem = SemiDiscrete::new(&targets, &[0.8, 0.2], Metric::CityBlock, 0.05, penalties)?;
    /// let mut stream = Pasgd::new().stream(&problem)?;
    /// for _ in 0..200 {
    ///     stream.feed(&Array2::from_shape_fn((100, 1), |(k, _)| k as f64 / 99.0))?;
    /// }
    /// // The heavier target draws points from beyond the middle.
    /// let images = stream.potential().map(&array![[0.55], [1.0]])?;
    /// assert!(images[[0, 0]] < 0.05 && images[[1, 0]] > 0.95);
    /// # Ok::<(), ot_uot::Error>(())
    /// ```
    pub fn stream(&self, problem: &SemiDiscrete) -> Result<Stream> {
        let stand_in = &problem.stand_in;
        self.check(stand_in.penalties().1)?;
        Run::drive(Self::DEFAULTS, &self.options, stand_in.cost(), |run| {
            let prepared = Prepared::unbalanced(stand_in, self.twins())?;
            let (targets, start) = (prepared.marginals().1, prepared.warm_potentials(run));
            Ok(Stream {
                problem: problem.clone(),
                targets: problem.select(prepared.target_indices()),
                averaged: Averaged::new(self, targets, stand_in.epsilon(), start),
                prepared,
                options: run.delegate(),
                residual: f64::INFINITY,
            })
        })
    }

    /// Runs a budget of steps on a sampler: `sample(k)` returns k fresh, independent points of the
    /// source, one per row.
    pub fn fit<T: Real>(
        &self,
        problem: &SemiDiscrete,
        mut sample: impl FnMut(usize) -> Array2<T> + Send,
    ) -> Result<Fit> {
        let mut draw = |count: usize| match sample(count) {
            points if points.nrows() == count => Ok(points),
            points => Err(Error::shape(format!(
                "the sampler was asked for {count} points, but gave {}",
                points.nrows()
            ))),
        };
        let mut stream = self.stream(problem)?;
        Run::drive(Self::DEFAULTS, &self.options, problem.stand_in.cost(), |run| {
            let (budget, at_once) =
                (Self::budget(run, false), self.steps_at_once(stream.targets.nrows()));
            let mut stopped = run.record(0, stream.residual);
            while stopped.is_none() && stream.iterations() < budget {
                let steps = stream
                    .averaged
                    .steps_to_review()
                    .clamp(1, at_once)
                    .min(budget - stream.iterations());
                stream.advance(draw(steps as usize * self.batch_size)?.view(), steps)?;
                stopped = run.record(steps, stream.residual);
            }
            let (potential, iterations) = (stream.potential(), stream.iterations());
            let estimated_residual =
                potential.estimated_residual(&draw(self.sample_size(iterations))?)?;
            let status = stopped.filter(|_| iterations < budget).unwrap_or(Status::Completed);
            Ok(Fit { potential, status, iterations, estimated_residual })
        })
    }
}

impl Stream {
    /// Takes one step on a batch of any size: fresh points of the source, one per row. A batch with
    /// a bad point is an error, and changes nothing.
    pub fn feed<'p, T: Real>(&mut self, batch: impl AsArray<'p, T, Ix2>) -> Result<()> {
        self.advance(batch.into(), 1)
    }

    /// The batches fed so far.
    pub fn iterations(&self) -> u64 {
        self.averaged.steps
    }

    /// The mean of the potentials so far.
    pub fn potential(&self) -> Potential {
        let g = self.prepared.original_targets(&self.averaged.mean);
        Potential { problem: self.problem.clone(), g, options: self.options.clone() }
    }

    fn advance<T: Real>(&mut self, points: ArrayView2<T>, steps: u64) -> Result<()> {
        let (cost, count) = (self.problem.cost(points, &self.targets)?, points.nrows());
        let (averaged, sources) = (&mut self.averaged, self.problem.sample(count));
        Run::drive(Pasgd::DEFAULTS, &self.options, &cost, |run| {
            let sweeps = run.load_lazily(&cost)?;
            let mut dual = SemiDual::new(&*sweeps, sources.clone(), averaged.targets.clone())?;
            if averaged.steps_to_review() == 0 {
                let at = dual.evaluate(&averaged.mean, self.prepared.epsilon(), 0.0)?;
                averaged.review(&at, &sources, Some(count));
                self.residual = at.residual;
            }
            let rows: Vec<usize> = (0..count).collect();
            averaged.advance(dual.sweep_mut(), (sources.mass, sources.penalty), &rows, steps)
        })
    }
}

impl Fit {
    /// The fitted potential, which maps new points.
    pub fn potential(&self) -> &Potential {
        &self.potential
    }

    /// [`Completed`](Status::Completed), unless the clock or the observer cut the budget short.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The steps that were run.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    /// The [estimate](Potential::estimated_residual) from one more sample.
    pub fn estimated_residual(&self) -> f64 {
        self.estimated_residual
    }
}
