//! Stopping promptly: the time limit and the observer, as long loops see them.
//!
//! A solver asks [`Run::record`](super::Run::record) between iterations, and then checks its answer
//! as usual. On a large problem one pass can outlast any patience, so a short grace after the stop
//! the solve *expires*. Loops over [`until_expired`] then end early, the next [`checkpoint`] turns
//! their partial work into [`Error::Stopped`], and the solver makes its answer in linear time.
//!
//! The limits of the solve at hand are kept by its threads, so that no signature need carry them.
//! Only a solver that is ready for that error sets them.

use std::cell::RefCell;
use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use crate::{Error, Observer, Progress, Result, Status};

/// Within an iteration, the observer is asked this often whether to stop.
const OBSERVER_PERIOD: Duration = Duration::from_millis(100);
/// The grace is this, or a twentieth of the time limit.
const LEAST_GRACE: Duration = Duration::from_millis(250);

/// What a solve shares with the solvers that it calls.
pub(crate) struct Limits {
    started: Instant,
    time_limit: Option<Duration>,
    observer: Option<Arc<dyn Observer>>,
    /// What the observer last heard, and when.
    reported: Mutex<Option<(Progress, Instant)>>,
    /// Why the solve is to stop, and when its grace ends.
    stopped: OnceLock<(Status, Instant)>,
    /// See [`abandonable`].
    abandoned: Option<Arc<AtomicBool>>,
}

impl Limits {
    /// There are none if nothing could stop the solve.
    pub(crate) fn new(
        time_limit: Option<Duration>,
        observer: Option<Arc<dyn Observer>>,
    ) -> Option<Arc<Self>> {
        (time_limit.is_some() || observer.is_some())
            .then(|| Arc::new(Self { time_limit, observer, ..Self::none() }))
    }

    fn none() -> Self {
        let (started, reported, stopped) = (Instant::now(), Mutex::default(), OnceLock::new());
        Self { started, time_limit: None, observer: None, reported, stopped, abandoned: None }
    }

    /// Notes what to tell the observer until the first iteration ends.
    pub(crate) fn begin(&self, progress: Progress) {
        if let Ok(mut reported) = self.reported.lock() {
            reported.get_or_insert((progress, Instant::now()));
        }
    }

    /// Tells the observer, and says whether it or the clock has stopped the solve.
    pub(crate) fn report(&self, progress: Progress) -> Option<Status> {
        let now = Instant::now();
        if let Ok(mut reported) = self.reported.lock() {
            self.observe(reported.insert((progress, now)), now);
        }
        self.status(now).map(|stop| stop.0)
    }

    fn observe(&self, (progress, when): &mut (Progress, Instant), now: Instant) {
        (progress.elapsed, *when) = (now - self.started, now);
        if self.observer.as_ref().is_some_and(|observer| observer.observe(progress).is_break()) {
            self.stopped.get_or_init(|| (Status::Cancelled, now + LEAST_GRACE));
        }
    }

    fn status(&self, now: Instant) -> Option<(Status, Instant)> {
        if let Some(limit) = self.time_limit.filter(|&limit| now - self.started >= limit) {
            let end = self.started + limit + LEAST_GRACE.max(limit / 20);
            self.stopped.get_or_init(|| (Status::TimeLimit, end));
        }
        self.stopped.get().copied()
    }

    pub(crate) fn stop(&self) -> Option<Status> {
        self.status(Instant::now()).map(|stop| stop.0)
    }

    fn expiry(&self) -> Option<Status> {
        if let Some(abandoned) = &self.abandoned {
            return abandoned.load(Relaxed).then_some(Status::Cancelled);
        }
        let now = Instant::now();
        if let Ok(Some(last)) = self.reported.try_lock().as_deref_mut()
            && now - last.1 >= OBSERVER_PERIOD
        {
            // The observer may itself call the library.
            uninterrupted(|| self.observe(last, now));
        }
        self.status(now).filter(|stop| now >= stop.1).map(|stop| stop.0)
    }
}

impl fmt::Debug for Limits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Limits").field("stopped", &self.stopped).finish_non_exhaustive()
    }
}

thread_local! {
    static LIMITS: RefCell<Option<Arc<Limits>>> = const { RefCell::new(None) };
}

/// The limits that this thread's loops heed.
pub(crate) fn current() -> Option<Arc<Limits>> {
    LIMITS.with_borrow(Clone::clone)
}

/// Runs `work` under `limits`, in place of those of this thread.
pub(crate) fn under<R>(limits: Option<Arc<Limits>>, work: impl FnOnce() -> R) -> R {
    struct Restore(Option<Arc<Limits>>);
    impl Drop for Restore {
        fn drop(&mut self) {
            LIMITS.set(self.0.take());
        }
    }
    let _restore = Restore(LIMITS.replace(limits));
    work()
}

/// Runs `work` to its end, whatever the limits. It should take linear time.
pub fn uninterrupted<R>(work: impl FnOnce() -> R) -> R {
    under(None, work)
}

/// Runs `work`, whose result will be thrown away if `abandoned` is set. It has then expired, and a
/// pass over a plan sees only empty rows. A solve within `work` heeds its own limits instead.
pub fn abandonable<R>(abandoned: Arc<AtomicBool>, work: impl FnOnce() -> R) -> R {
    under(Some(Arc::new(Limits { abandoned: Some(abandoned), ..Limits::none() })), work)
}

/// Whether the work at hand has been abandoned, if it is [`abandonable`].
pub(crate) fn is_abandoned() -> Option<bool> {
    LIMITS.with_borrow(|limits| Some(limits.as_ref()?.abandoned.as_ref()?.load(Relaxed)))
}

/// Fails with [`Error::Stopped`] if the solve has expired. Once it has, it stays so.
pub fn checkpoint() -> Result<()> {
    current()
        .and_then(|limits| limits.expiry())
        .map_or(Ok(()), |status| Err(Error::Stopped { status }))
}

/// The `items`, or as many as come before the solve expires. A [`checkpoint`] must follow.
#[inline(always)]
pub fn until_expired<I: IntoIterator>(items: I) -> UntilExpired<I::IntoIter> {
    UntilExpired { items: items.into_iter(), limits: current(), taken: 0, period: 8 }
}

/// See [`until_expired`].
#[derive(Debug)]
pub struct UntilExpired<I> {
    items: I,
    limits: Option<Arc<Limits>>,
    taken: u32,
    period: u32,
}

impl<I> UntilExpired<I> {
    /// Reads the clock once in so many items, a power of two, in place of once in eight.
    #[must_use]
    pub fn every(self, period: u32) -> Self {
        Self { period, ..self }
    }
}

impl<I: Iterator> Iterator for UntilExpired<I> {
    type Item = I::Item;

    #[inline(always)]
    fn next(&mut self) -> Option<I::Item> {
        if self.taken & (self.period - 1) == 0
            && self.limits.as_ref().is_some_and(|it| it.expiry().is_some())
        {
            return None;
        }
        self.taken = self.taken.wrapping_add(1);
        self.items.next()
    }
}

/// Turns an expiry into a value, so that `?` passes on only the other errors.
pub fn unless_stopped<T>(outcome: Result<T>) -> Result<Result<T, Status>> {
    match outcome {
        Err(Error::Stopped { status }) => Ok(Err(status)),
        outcome => outcome.map(Ok),
    }
}
