//! Thread pools that survive a fork.
//!
//! A forked child has its parent's pools but none of their threads, so work handed to one would wait
//! for ever. Each process therefore keeps its own, and only the first uses rayon's global pool.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{Error, Result};

/// One process's pools. A child adds a link rather than take a lock that a lost thread may hold.
struct Pools {
    process: u32,
    is_first: bool,
    by_size: Mutex<BTreeMap<usize, Arc<ThreadPool>>>,
    child: OnceLock<Box<Pools>>,
}

impl Pools {
    fn own() -> &'static Self {
        static FIRST: OnceLock<Pools> = OnceLock::new();
        let process = std::process::id();
        let new = |is_first| Self {
            process,
            is_first,
            by_size: Mutex::default(),
            child: OnceLock::new(),
        };
        let mut pools = FIRST.get_or_init(|| new(true));
        while pools.process != process || pools.child.get().is_some() {
            pools = pools.child.get_or_init(|| Box::new(new(false)));
        }
        pools
    }

    /// Pools are kept, since starting threads outlasts a small solve. Zero asks for rayon's default.
    fn of_size(&self, threads: usize) -> Result<Arc<ThreadPool>> {
        let mut pools = self.by_size.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(pool) = pools.get(&threads) {
            return Ok(pool.clone());
        }
        let pool = ThreadPoolBuilder::new().num_threads(threads).build();
        let pool =
            pool.map_err(|e| Error::unsupported(format!("cannot start {threads} threads: {e}")))?;
        Ok(pools.entry(threads).or_insert(Arc::new(pool)).clone())
    }
}

/// The pool of a given size.
pub(crate) fn pool(threads: usize) -> Result<Arc<ThreadPool>> {
    const MOST_THREADS_PER_CORE: usize = 4;
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    Pools::own().of_size(threads.clamp(1, MOST_THREADS_PER_CORE * cores))
}

/// What takes the global pool's place, if this thread is in a forked child and in no pool.
fn stand_in() -> Option<Arc<ThreadPool>> {
    let pools = rayon::current_thread_index().is_none().then(Pools::own)?;
    // The global pool panics too, if its threads cannot start.
    (!pools.is_first).then(|| pools.of_size(0).expect("the default pool starts"))
}

/// Runs `work`, which calls rayon, where the threads that it asks for exist.
pub(crate) fn with_live_pool<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    match stand_in() {
        Some(pool) => pool.install(work),
        None => work(),
    }
}

/// The threads that parallel work on this one would get.
pub(crate) fn thread_count() -> usize {
    stand_in().map_or_else(rayon::current_num_threads, |pool| pool.current_num_threads())
}
