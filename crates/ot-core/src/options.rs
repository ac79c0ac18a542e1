//! The settings that every solver takes.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use crate::run::stop::Limits;
use crate::sweep::Backend;
use crate::{Error, Observer, Result, WarmStart};

/// Settings that affect the way to the answer, not the answer. Set them through [`Configure`].
///
/// They are checked when a solve starts.
#[derive(Clone, Default)]
pub struct Options {
    pub(crate) tolerance: Option<f64>,
    pub(crate) max_iterations: Option<u64>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) memory_limit: Option<u64>,
    pub(crate) threads: Option<usize>,
    pub(crate) seed: u64,
    pub(crate) warm_start: Option<WarmStart>,
    pub(crate) observer: Option<Arc<dyn Observer>>,
    pub(crate) backend: Option<Arc<dyn Backend>>,
    /// Those of the solve that this one is a part of. They replace the time limit and the observer.
    pub(crate) limits: Option<Arc<Limits>>,
}

impl Options {
    /// Starts the clock of the time limit, for work that comes before a solve.
    #[doc(hidden)]
    #[must_use]
    pub fn started(mut self) -> Self {
        self.limits = self.limits.or_else(|| Limits::new(self.time_limit, self.observer.clone()));
        self
    }

    /// The same settings, with no warm start.
    #[doc(hidden)]
    #[must_use]
    pub fn cold(self) -> Self {
        Self { warm_start: None, ..self }
    }

    pub(crate) fn check(&self, shape: (usize, usize)) -> Result<()> {
        if let Some(tolerance) = self.tolerance.filter(|t| !(0.0..f64::INFINITY).contains(t)) {
            return Err(Error::parameter("the tolerance", tolerance, "finite and not negative"));
        }
        if self.threads == Some(0) {
            return Err(Error::parameter("the thread count", 0, "at least 1"));
        }
        self.warm_start.as_ref().map_or(Ok(()), |start| start.check(shape))
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("tolerance", &self.tolerance)
            .field("max_iterations", &self.max_iterations)
            .field("time_limit", &self.time_limit)
            .field("memory_limit", &self.memory_limit)
            .field("threads", &self.threads)
            .field("seed", &self.seed)
            .field("backend", &self.backend)
            .finish_non_exhaustive()
    }
}

/// The chained setters that every solver has.
pub trait Configure: Sized {
    /// The settings that the setters write to.
    fn options_mut(&mut self) -> &mut Options;

    /// Replaces all the shared settings.
    #[must_use]
    fn options(mut self, options: Options) -> Self {
        *self.options_mut() = options;
        self
    }

    /// The accuracy to stop at. For exact transport it bounds (cost − lower bound) / |cost|; for
    /// entropic transport, the [marginal error](crate::Solution::marginal_error); for the other
    /// kinds, the [residual](crate::Solution::residual).
    #[must_use]
    fn tolerance(mut self, tolerance: f64) -> Self {
        self.options_mut().tolerance = Some(tolerance);
        self
    }

    /// The most iterations to run.
    #[must_use]
    fn max_iterations(mut self, iterations: u64) -> Self {
        // To a solver, `u64::MAX` iterations left means that no limit was set.
        self.options_mut().max_iterations = Some(iterations.min(u64::MAX - 1));
        self
    }

    /// The time after which no further iteration starts. The solve then returns within a second, or
    /// a tenth of the limit, plus time linear in its input. If a check of the whole cost does not
    /// fit in that, the solution is an [estimate](crate::Solution::is_estimate) or has a weaker
    /// [lower bound](crate::Solution::lower_bound).
    #[must_use]
    fn time_limit(mut self, limit: Duration) -> Self {
        self.options_mut().time_limit = Some(limit);
        self
    }

    /// The most bytes to hold in arrays that grow with m × n or with a number of pairs; 2 GiB by
    /// default. Above it, costs are recomputed rather than stored, and a solver that cannot do
    /// that returns [`Error::Memory`].
    #[must_use]
    fn memory_limit(mut self, bytes: u64) -> Self {
        self.options_mut().memory_limit = Some(bytes);
        self
    }

    /// The most threads to use; all cores by default. It never changes a bit of the answer.
    #[must_use]
    fn threads(mut self, threads: usize) -> Self {
        self.options_mut().threads = Some(threads);
        self
    }

    /// The seed of a stochastic solver; 0 by default.
    #[must_use]
    fn seed(mut self, seed: u64) -> Self {
        self.options_mut().seed = seed;
        self
    }

    /// Starts from the solution of a nearby problem of the same shape, or from a [`WarmStart`].
    #[must_use]
    fn warm_start(mut self, start: impl Into<WarmStart>) -> Self {
        self.options_mut().warm_start = Some(start.into());
        self
    }

    /// Reports progress to `observer`, which may cancel the solve.
    #[must_use]
    fn observer(mut self, observer: impl Observer + 'static) -> Self {
        self.options_mut().observer = Some(Arc::new(observer));
        self
    }

    /// Runs the sweeps on `backend` instead of the CPU.
    #[must_use]
    fn on(mut self, backend: &(impl Backend + Clone + 'static)) -> Self {
        self.options_mut().backend = Some(Arc::new(backend.clone()));
        self
    }
}

impl Configure for Options {
    fn options_mut(&mut self) -> &mut Options {
        self
    }
}

/// Implements [`Configure`] for types that keep their settings in a field named `options`.
#[doc(hidden)]
#[macro_export]
macro_rules! configurable {
    ($($name:ident $(<$parameter:ident>)?),+) => {$(
        impl $(<$parameter>)? $crate::Configure for $name $(<$parameter>)? {
            fn options_mut(&mut self) -> &mut $crate::Options {
                &mut self.options
            }
        }
    )+};
}
