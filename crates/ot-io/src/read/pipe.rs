//! Reads a pipe without waiting for ever.
//!
//! Neither opening a pipe nor reading one can be given a timeout portably. So a thread does both,
//! and is left behind if the pipe stalls.

use std::io::{self, Cursor, ErrorKind, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::{Duration, Instant};

/// A pipe that sends this many bytes has not stalled, and may be waited for anew.
const PROGRESS: usize = 64 << 10;
/// A wait is counted in steps of at most this, so that a process is not charged for being suspended.
const STEP: Duration = Duration::from_millis(100);

type Chunk = io::Result<Vec<u8>>;

pub(super) struct Pipe {
    chunks: Receiver<Chunk>,
    current: Cursor<Vec<u8>>,
    patience: Duration,
    /// The time spent waiting, and the bytes received, since the pipe last made progress.
    waited: Duration,
    received: usize,
}

impl Pipe {
    pub(super) fn new<R: Read>(
        open: impl FnOnce() -> io::Result<R> + Send + 'static,
        patience: Duration,
    ) -> io::Result<Self> {
        let (sender, chunks) = sync_channel(4);
        std::thread::Builder::new().spawn(move || {
            if let Err(error) = open().and_then(|bytes| forward(bytes, &sender)) {
                sender.send(Err(error)).ok();
            }
        })?;
        Ok(Self {
            chunks,
            current: Cursor::default(),
            patience,
            waited: Duration::ZERO,
            received: 0,
        })
    }

    /// The next chunk, which is empty at the end.
    fn receive(&mut self) -> Chunk {
        while self.waited < self.patience {
            let started = Instant::now();
            let outcome = self.chunks.recv_timeout(STEP);
            self.waited += started.elapsed().min(STEP);
            match outcome {
                Ok(chunk) => return chunk,
                Err(RecvTimeoutError::Disconnected) => return Ok(Vec::new()),
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
        let cause = format!(
            "the time limit ran out while reading: less than {} KiB came in {:?} of waiting",
            PROGRESS >> 10,
            self.patience
        );
        Err(io::Error::new(ErrorKind::TimedOut, cause))
    }
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64 {
            let chunk = self.receive()?;
            self.received += chunk.len();
            if self.received >= PROGRESS {
                (self.waited, self.received) = (Duration::ZERO, 0);
            }
            self.current = Cursor::new(chunk);
        }
        self.current.read(buffer)
    }
}

/// Passes on `bytes` until they end, or nobody wants more.
fn forward(mut bytes: impl Read, sender: &SyncSender<Chunk>) -> io::Result<()> {
    let mut buffer = vec![0; PROGRESS];
    loop {
        let length = match bytes.read(&mut buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            outcome => outcome?,
        };
        if length == 0 || sender.send(Ok(buffer[..length].to_vec())).is_err() {
            return Ok(());
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    /// Reads a pipe that is sent `count` chunks of `length` bytes, with a pause before each.
    fn read_paced(count: usize, length: usize) -> io::Result<usize> {
        let (reader, mut writer) = io::pipe()?;
        std::thread::spawn(move || {
            (0..count).try_for_each(|_| {
                std::thread::sleep(Duration::from_millis(20));
                writer.write_all(&vec![b'1'; length])
            })
        });
        Pipe::new(|| Ok(reader), Duration::from_secs(1))?.read_to_end(&mut Vec::new())
    }

    #[test]
    fn a_pipe_that_flows_may_outlast_the_patience() {
        assert_eq!(read_paced(75, PROGRESS).unwrap(), 75 * PROGRESS);
    }

    #[test]
    fn an_endless_trickle_is_given_up() {
        assert_eq!(read_paced(usize::MAX, 4).unwrap_err().kind(), ErrorKind::TimedOut);
    }

    #[test]
    fn a_failure_to_open_is_passed_on() {
        let open = || Err::<io::Empty, _>(ErrorKind::PermissionDenied.into());
        let outcome = Pipe::new(open, Duration::MAX).unwrap().read(&mut [0]);
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::PermissionDenied);
    }
}
