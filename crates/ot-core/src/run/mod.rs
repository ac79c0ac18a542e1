//! The driver: settings, threads, limits and the observer, for one solve.

pub(crate) mod budget;
pub(crate) mod plateau;
pub(crate) mod stages;
pub(crate) mod stop;

use std::sync::Arc;
use std::time::Duration;

use crate::kinds::partial::border::Bordered;
use crate::numeric::pools::{pool, thread_count, with_live_pool};
use crate::numeric::{Threads, confined, is_in_batch, side_by_side};
use crate::sweep::{Backend, Layout, Sweeps};
use crate::{Configure, Cost, Options, Precision, Progress, Result, Status, WarmStart};
use budget::Budget;
use stop::Limits;

/// A pass over a cost with less work than this is over before another thread could wake.
const SMALL: usize = 1 << 17;

/// A solver's name, and what it uses where the user has set nothing.
#[derive(Clone, Debug)]
pub struct Defaults {
    name: &'static str,
    backend: &'static dyn Backend,
    tolerance: f64,
    single_precision_tolerance: f64,
    max_iterations: u64,
    is_interruptible: bool,
}

impl Defaults {
    /// Defaults with a tolerance of zero and no iteration limit.
    pub const fn new(name: &'static str, backend: &'static dyn Backend) -> Self {
        Self {
            name,
            backend,
            tolerance: 0.0,
            single_precision_tolerance: 0.0,
            max_iterations: u64::MAX,
            is_interruptible: false,
        }
    }

    /// Sets the tolerances in `f64` and in `f32`.
    #[must_use]
    pub const fn tolerances(self, double: f64, single: f64) -> Self {
        Self { tolerance: double, single_precision_tolerance: single, ..self }
    }

    /// The same under another name.
    #[doc(hidden)]
    #[must_use]
    pub const fn named(self, name: &'static str) -> Self {
        Self { name, ..self }
    }

    /// Sets the iteration limit.
    #[must_use]
    pub const fn max_iterations(self, max_iterations: u64) -> Self {
        Self { max_iterations, ..self }
    }

    /// Lets sweeps fail with [`Error::Stopped`](crate::Error::Stopped), from which the solver must recover.
    #[doc(hidden)]
    #[must_use]
    pub const fn interruptible(self) -> Self {
        Self { is_interruptible: true, ..self }
    }
}

/// One solve in progress.
#[derive(Debug)]
pub struct Run<'o> {
    options: &'o Options,
    name: &'static str,
    backend: &'o dyn Backend,
    tolerance: f64,
    max_iterations: u64,
    budget: Budget,
    limits: Option<Arc<Limits>>,
    iterations: u64,
}

impl<'o> Run<'o> {
    /// Checks `options`, and runs `solve` on as many threads as they allow. A small problem stays
    /// on the calling thread.
    pub fn drive<R: Send>(
        defaults: Defaults,
        options: &'o Options,
        cost: &Cost,
        solve: impl FnOnce(&mut Run<'o>) -> Result<R> + Send,
    ) -> Result<R> {
        options.check(cost.shape())?;
        let mut run = Run {
            options,
            name: defaults.name,
            backend: options.backend.as_deref().unwrap_or(defaults.backend),
            tolerance: options.tolerance.unwrap_or(match cost.precision() {
                Precision::Single => defaults.single_precision_tolerance,
                Precision::Double => defaults.tolerance,
            }),
            max_iterations: options.max_iterations.unwrap_or(defaults.max_iterations),
            budget: Budget::new(options.memory_limit.unwrap_or(Budget::DEFAULT)),
            limits: (options.limits.clone())
                .or_else(|| Limits::new(options.time_limit, options.observer.clone())),
            iterations: 0,
        };
        run.limits.iter().for_each(|limits| limits.begin(run.progress(f64::INFINITY)));
        let heeded = run.limits.clone().filter(|_| defaults.is_interruptible);
        let work = || stop::under(heeded, || solve(&mut run));
        if cost.work() < SMALL || is_in_batch() {
            confined(Threads::Own, work)
        } else {
            Self::on_threads(options, work)?
        }
    }

    /// Runs `work` in a thread pool of the size that `options` ask for.
    ///
    /// From inside the pool, a sweep starts without waking and waiting for another thread.
    #[doc(hidden)]
    pub fn on_threads<R: Send>(options: &Options, work: impl FnOnce() -> R + Send) -> Result<R> {
        let work = || confined(Threads::Pool, work);
        stop::uninterrupted(|| {
            Ok(match options.threads {
                Some(threads) if threads != thread_count() => pool(threads)?.install(work),
                _ => with_live_pool(|| rayon::scope(|_| work())),
            })
        })
    }

    /// Runs `solve` on each item, side by side, with settings that share the time, the observer and
    /// the memory of `options` among them. An item whose turn comes after a stop gets its status.
    #[doc(hidden)]
    pub fn each<I: Send, R: Send>(
        options: &Options,
        items: Vec<I>,
        solve: impl Fn(Options, I) -> R + Sync + Send,
    ) -> Result<Vec<Result<R, Status>>> {
        let limits = Limits::new(options.time_limit, options.observer.clone());
        Self::on_threads(options, || {
            let at_once = thread_count().min(items.len()).max(1) as u64;
            let memory_limit = Some(options.memory_limit.unwrap_or(Budget::DEFAULT) / at_once);
            let options = Options { limits: limits.clone(), memory_limit, ..options.clone() };
            side_by_side(items, |item| match limits.as_ref().and_then(|limits| limits.stop()) {
                Some(status) => Err(status),
                None => Ok(solve(options.clone(), item)),
            })
        })
    }

    /// Counts `steps` more iterations, tells the observer, and says why to stop, if it is time.
    pub fn record(&mut self, steps: u64, error: f64) -> Option<Status> {
        self.iterations += steps;
        let report =
            |limits: &Arc<Limits>| stop::uninterrupted(|| limits.report(self.progress(error)));
        match self.limits.as_ref().and_then(report) {
            Some(Status::Cancelled) => Some(Status::Cancelled),
            _ if self.iterations >= self.max_iterations => Some(Status::IterationLimit),
            stopped => stopped,
        }
    }

    fn progress(&self, error: f64) -> Progress {
        let Self { name: solver, iterations, tolerance, .. } = *self;
        Progress { solver, iterations, elapsed: Duration::ZERO, error, tolerance }
    }

    /// Runs `work` as in an [interruptible](Defaults::interruptible) solve.
    #[doc(hidden)]
    pub fn interruptibly<R>(&self, work: impl FnOnce() -> R) -> R {
        stop::under(self.limits.clone(), work)
    }

    /// Whether the time limit or the observer has stopped the solve.
    #[doc(hidden)]
    pub fn is_stopped(&self) -> bool {
        self.limits.as_ref().is_some_and(|limits| limits.stop().is_some())
    }

    /// The iterations counted so far.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    /// Whether the user set a limit on the iterations.
    #[doc(hidden)]
    pub fn has_iteration_limit(&self) -> bool {
        self.options.max_iterations.is_some()
    }

    /// The iterations left before the limit.
    pub fn iterations_left(&self) -> u64 {
        self.max_iterations.saturating_sub(self.iterations)
    }

    /// The solver's name.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The accuracy to stop at.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// Whether the user set the tolerance.
    #[doc(hidden)]
    pub fn has_chosen_tolerance(&self) -> bool {
        self.options.tolerance.is_some()
    }

    /// The threads that the solve may use.
    #[doc(hidden)]
    pub fn threads(&self) -> usize {
        thread_count()
    }

    /// The seed for random choices.
    pub fn seed(&self) -> u64 {
        self.options.seed
    }

    /// What is left of the memory limit.
    pub fn budget(&self) -> &Budget {
        &self.budget
    }

    /// The user's first guess. [`Prepared`](crate::toolkit::Prepared) translates it for a solver.
    #[doc(hidden)]
    pub fn warm_start(&self) -> Option<&'o WarmStart> {
        self.options.warm_start.as_ref()
    }

    /// The back end.
    pub fn backend(&self) -> &'o dyn Backend {
        self.backend
    }

    /// Loads `cost` on the back end, within the memory limit.
    pub fn load<'a>(&self, cost: &Cost<'a>) -> Result<Box<dyn Sweeps + 'a>> {
        match cost.interior() {
            Some(interior) => Ok(Box::new(Bordered::new(cost, self.load(interior)?))),
            None => self.backend.load(cost, &self.budget),
        }
    }

    /// The same, but distances between points are never stored, however slow they are to compute.
    #[doc(hidden)]
    pub fn load_lazily<'a>(&self, cost: &Cost<'a>) -> Result<Box<dyn Sweeps + 'a>> {
        match cost.layout() {
            Layout::Points(points) if !points.is_spatial() => {
                self.backend.load(cost, &Budget::new(0))
            }
            _ => self.load(cost),
        }
    }

    /// Settings for a solver that takes over from this one: the user's, with what is left of the
    /// iterations, time and memory.
    #[doc(hidden)]
    pub fn handover(&self) -> Options {
        let options = Options {
            max_iterations: self.options.max_iterations.map(|_| self.iterations_left()),
            limits: self.limits.clone(),
            ..self.options.clone()
        };
        options.memory_limit(self.budget.available())
    }

    /// Settings for a solver that this one calls on some other problem: as in a
    /// [`handover`](Self::handover), but with no tolerance, iteration limit or warm start.
    #[doc(hidden)]
    pub fn delegate(&self) -> Options {
        Options { tolerance: None, max_iterations: None, warm_start: None, ..self.handover() }
    }
}
