//! The matrix of objectives between many measures.

use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ot_core::ndarray::Array2;
use ot_core::toolkit::Run;
use ot_core::{Configure, Error, Options, Problem, Result, Solver, Status};

type OnProgress<'p> = Box<dyn Fn(usize, usize) + Sync + 'p>;

/// Which pairs of measures to solve between.
///
/// Pairs run side by side, and only their objectives are kept. Build whatever they share once,
/// beforehand: a [`Cost`](ot_core::Cost) and a [`Space`](ot_problems::Space) are cheap to clone.
///
/// ```
/// use ot_solve::ndarray::array;
/// use ot_solve::{Pairs, prelude::*};
///
/// let histograms = array![[1.0, 0.0, 0.0], [0.0, 0.5, 0.5], [0.0, 0.0, 1.0]];
/// let cost = Cost::grid(&[3], Metric::CityBlock)?;
/// let distances = Pairs::symmetric(3).solve(&Auto::new(), |i, j| {
///     Ok(Problem::new(cost.clone(), histograms.row(i), histograms.row(j))?.on_support())
/// })?;
/// assert_eq!(distances.objectives().row(0), array![0.0, 1.5, 2.0]);
/// # Ok::<(), ot_solve::Error>(())
/// ```
#[doc(alias = "pdist", alias = "cdist")]
pub struct Pairs<'p> {
    shape: (usize, usize),
    is_symmetric: bool,
    on_progress: Option<OnProgress<'p>>,
}

/// The objective and the status of each pair.
#[derive(Clone, Debug)]
pub struct Pairwise {
    objectives: Array2<f64>,
    /// Errors are rare, and large.
    statuses: Array2<Result<Status, Box<Error>>>,
}

impl<'p> Pairs<'p> {
    /// Each of so many `sources` against each of so many `targets`.
    pub fn between(sources: usize, targets: usize) -> Self {
        Self { shape: (sources, targets), is_symmetric: false, on_progress: None }
    }

    /// All pairs among `count` measures, where the order of the two makes no difference. Only those
    /// with i ≤ j are solved.
    pub fn symmetric(count: usize) -> Self {
        Self { is_symmetric: true, ..Self::between(count, count) }
    }

    /// Calls `report(done, total)` after each pair, from any thread.
    #[must_use]
    pub fn on_progress(self, report: impl Fn(usize, usize) + Sync + 'p) -> Self {
        Self { on_progress: Some(Box::new(report)), ..self }
    }

    /// Solves the problem that `pose(i, j)` makes for each pair. A pair that fails loses no other.
    ///
    /// The solver's time limit, memory limit and observer cover all pairs together. Its tolerance and
    /// iteration limit apply to each.
    pub fn solve<'a, K, S: Solver<K> + Configure + Clone>(
        &self,
        solver: &S,
        pose: impl Fn(usize, usize) -> Result<Problem<'a, K>> + Sync,
    ) -> Result<Pairwise> {
        self.compute(solver.clone().options_mut(), |options, i, j| {
            let solution = solver.clone().options(options).solve(&pose(i, j)?)?;
            Ok((solution.objective(), solution.status()))
        })
    }

    /// The same for any figure, such as a [divergence](crate::SinkhornDivergence). `figure` is given
    /// its share of the `options`, to hand to its solver.
    pub fn compute(
        &self,
        options: &Options,
        figure: impl Fn(Options, usize, usize) -> Result<(f64, Status)> + Sync,
    ) -> Result<Pairwise> {
        let ((m, n), done) = (self.shape, AtomicUsize::new(0));
        // This is the one allocation that can report a size out of all reason.
        let mut objectives = ot_core::internal::zeros("the matrix of objectives", (m, n))?;
        let pairs: Vec<_> = (0..m)
            .flat_map(|i| (if self.is_symmetric { i } else { 0 }..n).map(move |j| (i, j)))
            .collect();
        let outcomes = Run::each(options, pairs.iter().collect(), |options, &(i, j)| {
            let outcome = figure(options, i, j).map_err(Box::new);
            let done = done.fetch_add(1, Relaxed) + 1;
            self.on_progress.iter().for_each(|report| report(done, pairs.len()));
            outcome
        })?;
        let mut statuses = Array2::from_elem((m, n), Ok(Status::Converged));
        for (&(i, j), outcome) in pairs.iter().zip(outcomes) {
            let (objective, status) = match outcome {
                Ok(Ok((objective, status))) => (objective, Ok(status)),
                Ok(Err(error)) => (
                    f64::NAN,
                    if let Error::Stopped { status, .. } = *error {
                        Ok(status)
                    } else {
                        Err(error)
                    },
                ),
                Err(stopped) => (f64::NAN, Ok(stopped)),
            };
            if self.is_symmetric {
                (objectives[[j, i]], statuses[[j, i]]) = (objective, status.clone());
            }
            (objectives[[i, j]], statuses[[i, j]]) = (objective, status);
        }
        Ok(Pairwise { objectives, statuses })
    }
}

impl fmt::Debug for Pairs<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pairs").field("shape", &self.shape).finish_non_exhaustive()
    }
}

impl Pairwise {
    /// The objectives. That of a pair which failed, or was stopped before its turn, is NaN.
    pub fn objectives(&self) -> &Array2<f64> {
        &self.objectives
    }

    /// The source, the target and the status or the error of every pair, row by row.
    pub fn statuses(&self) -> impl Iterator<Item = (usize, usize, Result<Status, &Error>)> {
        self.statuses
            .indexed_iter()
            .map(|((i, j), status)| (i, j, status.as_ref().copied().map_err(|error| &**error)))
    }
}
