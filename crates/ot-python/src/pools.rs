//! A thread pool for each call that is under way.
//!
//! In a shared pool, one Python thread's solve would queue behind another's, or be taken up by a worker
//! in the middle of it, and Ctrl-C would wait for both.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

struct Shelf {
    process: u32,
    idle: Vec<ThreadPool>,
    lent: usize,
}

/// It is locked only under the GIL, and so never at a fork.
fn shelf(_: Python) -> MutexGuard<'static, Shelf> {
    static SHELF: Mutex<Shelf> = Mutex::new(Shelf { process: 0, idle: Vec::new(), lent: 0 });
    let (mut shelf, process) =
        (SHELF.lock().unwrap_or_else(PoisonError::into_inner), std::process::id());
    if shelf.process != process {
        // The parent's pools have no threads here, not even to shut down.
        std::mem::forget(std::mem::replace(&mut *shelf, Shelf { process, idle: vec![], lent: 0 }));
    }
    shelf
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// As many of `threads` as are of any use.
pub(crate) fn affordable(threads: u64) -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    threads.min(4 * *CORES.get_or_init(cores) as u64) as usize
}

/// What rayon's global pool would have.
fn default_threads() -> usize {
    static THREADS: OnceLock<usize> = OnceLock::new();
    *THREADS.get_or_init(|| {
        let asked = std::env::var("RAYON_NUM_THREADS").ok().and_then(|it| it.parse().ok());
        asked.filter(|threads| *threads > 0).map_or_else(cores, affordable)
    })
}

/// Calls `work` with a pool of its own. By default, the more calls are under way, the smaller it is.
pub(crate) fn with_pool<R>(
    py: Python,
    threads: Option<usize>,
    work: impl FnOnce(&ThreadPool) -> R,
) -> PyResult<R> {
    let pool = {
        let mut shelf = shelf(py);
        let threads = threads.unwrap_or(default_threads().div_ceil(shelf.lent + 1));
        let pool = match shelf.idle.iter().position(|it| it.current_num_threads() == threads) {
            Some(place) => shelf.idle.swap_remove(place),
            None => ThreadPoolBuilder::new().num_threads(threads).build().map_err(|error| {
                PyRuntimeError::new_err(format!("cannot start {threads} threads: {error}"))
            })?,
        };
        shelf.lent += 1;
        pool
    };
    let outcome = work(&pool);
    let mut shelf = shelf(py);
    shelf.lent = shelf.lent.saturating_sub(1);
    shelf.idle.push(pool);
    Ok(outcome)
}
