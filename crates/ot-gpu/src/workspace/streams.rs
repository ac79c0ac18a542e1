//! The two streams of a workspace, and the events that order them.
//!
//! ATOS's parallel mode keeps two (plan, gradient) pairs. It takes the gradient of one on the main
//! stream while it steps the other on the side stream, and then swaps their roles.

use std::panic::resume_unwind;
use std::sync::{Arc, Mutex};
use std::thread::{self, ThreadId};

use ot_core::sweep::Task;
use ot_core::{Error, Result};

use crate::driver::{Blas, Device, Stream, lock};

pub(super) struct Streams {
    /// The main stream and the side stream, each with its cuBLAS handle once it has needed one.
    pairs: [(Stream, Mutex<Option<Blas>>); 2],
    /// The thread whose calls go to the side stream.
    side_thread: Mutex<Option<ThreadId>>,
    overlapping: Mutex<()>,
}

impl Streams {
    pub(super) fn new(device: &Arc<Device>) -> Result<Self> {
        let pairs = [Stream::new(device)?, Stream::new(device)?].map(|s| (s, Mutex::new(None)));
        Ok(Self { pairs, side_thread: Mutex::new(None), overlapping: Mutex::new(()) })
    }

    /// The stream of the calling thread.
    pub(super) fn current(&self) -> &Stream {
        &self.pair().0
    }

    /// Calls `work` with the cuBLAS handle of the current stream.
    pub(super) fn with_blas(&self, work: impl FnOnce(&mut Blas) -> Result<()>) -> Result<()> {
        let (stream, blas) = self.pair();
        match &mut *lock(blas) {
            Some(blas) => work(blas),
            none => work(none.insert(Blas::new(stream)?)),
        }
    }

    /// Each task gets a host thread as well as a stream, since either may wait for its sums.
    pub(super) fn overlap(&self, first: Task, second: Task) -> Result<()> {
        // Inside another overlap there is no stream to spare.
        let Ok(_only) = self.overlapping.try_lock() else { return first().and_then(|()| second()) };
        let [(main, _), (side, _)] = &self.pairs;
        side.wait_for(main)?;
        let outcome = thread::scope(|scope| {
            let thread = thread::Builder::new().spawn_scoped(scope, || {
                *lock(&self.side_thread) = Some(thread::current().id());
                second()
            });
            let thread =
                thread.map_err(|e| Error::unsupported(format!("cannot start a thread: {e}")))?;
            first().and(thread.join().unwrap_or_else(|panic| resume_unwind(panic)))
        });
        outcome.and(main.wait_for(side))
    }

    /// Waits for both streams. It comes before dropping memory that both may have used, which only
    /// the stream that made it would wait for.
    pub(super) fn synchronize(&self) {
        // A device that has failed runs nothing more, and says so at its next use.
        self.pairs.iter().for_each(|(stream, _)| drop(stream.synchronize()));
    }

    fn pair(&self) -> &(Stream, Mutex<Option<Blas>>) {
        &self.pairs[usize::from(*lock(&self.side_thread) == Some(thread::current().id()))]
    }
}
