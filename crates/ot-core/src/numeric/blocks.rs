//! Splitting rows among threads so that the thread count never changes a result.

use std::cell::Cell;
use std::ops::Range;

use rayon::prelude::*;

use super::pools::{thread_count, with_live_pool};
use crate::run::stop;

/// Less work than this, in entries, costs more to hand to another thread than to do.
const BLOCK_WORK: usize = 1 << 15;
const MOST_BLOCKS: usize = 64;

/// A division of rows into consecutive blocks that depends only on the size of the work.
#[derive(Clone, Debug)]
pub struct Blocks {
    len: usize,
    count: usize,
}

impl Blocks {
    /// Block boundaries are multiples of this many rows.
    pub const ALIGNMENT: usize = 8;

    /// Divides `len` rows that hold `work` entries in all. Small work makes a single block.
    pub fn new(len: usize, work: usize) -> Self {
        let count = (work / BLOCK_WORK).clamp(1, MOST_BLOCKS);
        Self { len, count: 1 << count.ilog2() }
    }

    /// Like [`new`](Self::new), where each block also fills its own `width` sums. Those stay a
    /// small share of the work, and take little memory.
    pub fn summing(len: usize, work: usize, width: usize) -> Self {
        const ENTRIES_PER_SUM: usize = 240;
        const MOST_SUMS: usize = 1 << 21;
        let width = width.max(1);
        let affordable = (work / width / ENTRIES_PER_SUM).max(2).min((MOST_SUMS / width).max(4));
        Self::new(len, work.min(affordable * BLOCK_WORK))
    }

    /// The rows in each block but the last.
    pub fn rows(&self) -> usize {
        self.len.div_ceil(self.count).max(1).next_multiple_of(Self::ALIGNMENT)
    }

    /// The blocks, in order.
    pub fn ranges(&self) -> impl ExactSizeIterator<Item = Range<usize>> + use<> {
        let (len, rows) = (self.len, self.rows());
        (0..len).step_by(rows).map(move |first| first..len.min(first + rows))
    }
}

/// Which threads the work of this one may use.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Threads {
    Pool,
    /// Only this one, as the problem at hand is small.
    Own,
    /// Only this one, however large a problem is, as the others have problems of their own.
    OwnInBatch,
}

thread_local! {
    static THREADS: Cell<Threads> = const { Cell::new(Threads::Pool) };
}

/// Whether this thread is solving one problem of many.
pub(crate) fn is_in_batch() -> bool {
    THREADS.get() == Threads::OwnInBatch
}

/// Runs `work` with [`in_parallel`] confined to `threads`.
pub(crate) fn confined<R>(threads: Threads, work: impl FnOnce() -> R) -> R {
    struct Restore(Threads);
    impl Drop for Restore {
        fn drop(&mut self) {
            THREADS.set(self.0);
        }
    }
    let _restore =
        Restore(THREADS.replace(if is_in_batch() { Threads::OwnInBatch } else { threads }));
    work()
}

/// Runs `work` on this thread only. Work under a lock must: a thread that waits for others takes up
/// new tasks, and one of those might ask for the same lock.
pub fn alone<R>(work: impl FnOnce() -> R) -> R {
    confined(Threads::Own, work)
}

/// As [`in_parallel`], for whole problems. If there are enough to go round, each keeps to its thread.
pub fn side_by_side<I: Send, R: Send>(
    items: impl IntoIterator<Item = I>,
    task: impl Fn(I) -> R + Sync + Send,
) -> Vec<R> {
    let items: Vec<I> = items.into_iter().collect();
    let threads =
        if items.len() >= 4 * thread_count() { Threads::OwnInBatch } else { Threads::Pool };
    confined(Threads::Pool, || in_parallel(items, |item| confined(threads, || task(item))))
}

/// As [`in_parallel`] if the work `is_large`, and else on this thread.
pub fn in_parallel_if<I: Send, R: Send>(
    is_large: bool,
    items: impl IntoIterator<Item = I>,
    task: impl Fn(I) -> R + Sync + Send,
) -> Vec<R> {
    if is_large { in_parallel(items, task) } else { items.into_iter().map(task).collect() }
}

/// Runs two tasks of different kinds, side by side if the work `is_large`.
pub fn join_if<A: Send, B: Send>(
    is_large: bool,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if !is_large || THREADS.get() != Threads::Pool {
        return (first(), second());
    }
    let (one, other) = (stop::current(), stop::current());
    let both = || rayon::join(|| stop::under(one, first), || stop::under(other, second));
    stop::uninterrupted(|| with_live_pool(both))
}

/// Runs `task` on each item and returns the results in order. A single item skips the thread pool.
pub fn in_parallel<I: Send, R: Send>(
    items: impl IntoIterator<Item = I>,
    task: impl Fn(I) -> R + Sync + Send,
) -> Vec<R> {
    let items: Vec<I> = items.into_iter().collect();
    if items.len() <= 1 || THREADS.get() != Threads::Pool {
        items.into_iter().map(task).collect()
    } else {
        // While it waits, this thread may take up work that is none of this solve's.
        let limits = stop::current();
        let task = |item| stop::under(limits.clone(), || task(item));
        let all = || items.into_par_iter().with_max_len(1).map(task).collect();
        stop::uninterrupted(|| with_live_pool(all))
    }
}
