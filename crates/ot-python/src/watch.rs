//! Running work without the GIL, while the calling thread looks out for signals and reports progress.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use ot_solve::ot_core::internal::{abandonable, alone};
use ot_solve::ot_core::{Configure, Observer, Options, Progress};
use pyo3::exceptions::{PyRuntimeError, PyStopIteration};
use pyo3::prelude::*;
use pyo3::types::PyBool;

use crate::errors::exception;
use crate::pools::with_pool;
use crate::settings::Settings;

const PERIOD: Duration = Duration::from_millis(100);

/// How much care some work needs. Each step up costs more than the smallest work of the one below.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Size {
    /// It is over before anyone could interrupt it.
    Instant,
    /// It stays on the calling thread, which looks up between iterations.
    Small,
    /// It runs in a pool.
    Large,
}

impl Size {
    /// For a solve, one pass of which takes so many `operations`.
    pub(crate) fn of_solve(operations: usize) -> Self {
        if operations < 1 << 17 { Self::Small } else { Self::Large }
    }

    /// For a single such pass.
    pub(crate) fn of_pass(operations: usize) -> Self {
        if operations < 1 << 16 { Self::Instant } else { Self::Large }
    }
}

/// What the work and the calling thread share.
pub(crate) struct Watch {
    caller: ThreadId,
    started: Instant,
    listener: Option<Py<PyAny>>,
    /// The solve is to end with its answer so far.
    is_cancelled: AtomicBool,
    /// An exception will be raised, so that no answer is needed.
    is_abandoned: Arc<AtomicBool>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    progress: Option<Progress>,
    /// The problems that are done, and their total.
    count: Option<(usize, usize)>,
    last_look: Duration,
    exception: Option<PyErr>,
}

impl Settings {
    /// Runs `work` under these settings. A signal's exception, or a panic, takes the place of its result.
    pub(crate) fn run<R: Send>(
        &self,
        py: Python,
        size: Size,
        work: impl FnOnce(Options) -> ot_solve::Result<R> + Send,
    ) -> PyResult<R> {
        if size == Size::Instant && self.progress.is_none() {
            let options = self.apply(Options::default());
            return py.detach(|| contained(|| alone(|| work(options))))?.map_err(exception);
        }
        self.watch(py, size, |options, _| work(options))
    }

    /// The same, for work that has something to tell the [`Watch`].
    pub(crate) fn watch<R: Send>(
        &self,
        py: Python,
        size: Size,
        work: impl FnOnce(Options, &Arc<Watch>) -> ot_solve::Result<R> + Send,
    ) -> PyResult<R> {
        let asked = self.progress.as_ref().map(|it| it.bind(py));
        let bar = asked.filter(|it| it.is_instance_of::<PyBool>());
        let bar = bar.map(|_| py.import("otsolve._progress")?.call_method0("Bar")).transpose()?;
        let watch = Arc::new(Watch::new(bar.as_ref().or(asked).map(|it| it.clone().unbind())));
        let options = self.apply(Options::default()).observer(Observing(watch.clone()));
        let work =
            || contained(|| abandonable(watch.is_abandoned.clone(), || work(options, &watch)));
        let outcome = match size {
            Size::Large => {
                with_pool(py, self.threads, |pool| py.detach(|| watch.wait_for(pool, work)))?
            }
            _ => py.detach(|| alone(work)),
        };
        watch.look_up(py);
        let raised = watch.state().exception.take();
        let outcome = raised.map_or_else(|| outcome?.map_err(exception), Err);
        bar.map(|bar| bar.call_method1("close", (outcome.is_ok(),))).transpose()?;
        outcome
    }
}

fn contained<R>(work: impl FnOnce() -> R) -> PyResult<R> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str);
        let message = message.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        PyRuntimeError::new_err(format!("otsolve has a bug: {message}"))
    })
}

impl Watch {
    fn new(listener: Option<Py<PyAny>>) -> Self {
        Self {
            caller: thread::current().id(),
            started: Instant::now(),
            listener,
            is_cancelled: AtomicBool::new(false),
            is_abandoned: Arc::default(),
            state: Mutex::default(),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends the work. The first exception is the one that the call raises.
    pub(crate) fn abandon(&self, exception: PyErr) {
        self.state().exception.get_or_insert(exception);
        self.is_cancelled.store(true, Relaxed);
        self.is_abandoned.store(true, Relaxed);
    }

    pub(crate) fn is_abandoned(&self) -> bool {
        self.is_abandoned.load(Relaxed)
    }

    /// Notes that `done` of `total` problems are solved.
    pub(crate) fn count(&self, done: usize, total: usize) {
        let mut state = self.state();
        state.count = state.count.max(Some((done, total)));
    }

    fn wait_for<R: Send>(
        &self,
        pool: &rayon::ThreadPool,
        work: impl FnOnce() -> PyResult<R> + Send,
    ) -> PyResult<R> {
        let (sender, receiver) = channel();
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(work())));
            loop {
                match receiver.recv_timeout(PERIOD) {
                    Ok(outcome) => return outcome,
                    Err(RecvTimeoutError::Timeout) => Python::attach(|py| self.look_up(py)),
                    Err(lost) => return Err(PyRuntimeError::new_err(lost.to_string())),
                }
            }
        })
    }

    /// Runs the signal handlers and the listener. Python runs the first only on its main thread.
    fn look_up(&self, py: Python) {
        if self.is_abandoned() {
            return;
        }
        match py.check_signals().and_then(|()| self.report(py)) {
            Ok(()) => {}
            Err(stop) if stop.is_instance_of::<PyStopIteration>(py) => {
                self.is_cancelled.store(true, Relaxed);
            }
            Err(exception) => self.abandon(exception),
        }
    }

    fn report(&self, py: Python) -> PyResult<()> {
        let Some(listener) = &self.listener else { return Ok(()) };
        let (progress, count) = {
            let state = self.state();
            (state.progress.clone(), state.count)
        };
        let (solver, iterations, error, tolerance) = progress
            .map_or(("auto", 0, f64::INFINITY, 0.0), |it| {
                (it.solver, it.iterations, it.error, it.tolerance)
            });
        let (done, total) = count.map_or((iterations, None), |it| (it.0 as u64, Some(it.1)));
        let fields = (solver, done, total, self.started.elapsed().as_secs_f64(), error, tolerance);
        let progress = py.import("otsolve._progress")?.call_method1("Progress", fields)?;
        listener.call1(py, (progress,)).map(drop)
    }

    /// Whether the work is on the calling thread, and that has not looked up for a while.
    fn is_due(&self) -> bool {
        let now = self.started.elapsed();
        if now < PERIOD || thread::current().id() != self.caller {
            return false;
        }
        let mut state = self.state();
        let is_due = now >= state.last_look + PERIOD;
        state.last_look = if is_due { now } else { state.last_look };
        is_due
    }
}

struct Observing(Arc<Watch>);

impl Observer for Observing {
    fn observe(&self, progress: &Progress) -> ControlFlow<()> {
        let watch = &self.0;
        if watch.listener.is_some() {
            watch.state().progress = Some(progress.clone());
        }
        if watch.is_due() {
            Python::attach(|py| watch.look_up(py));
        }
        match watch.is_cancelled.load(Relaxed) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}
