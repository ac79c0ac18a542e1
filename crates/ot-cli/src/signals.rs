//! Ctrl-C and other signals.
//!
//! Until [`start_solving`] there is nothing to lose, so Ctrl-C ends the process. After that a first
//! Ctrl-C only asks the solver to stop. A second one, or SIGTERM, removes any file that is half
//! written and ends the process. All this happens on threads of its own, whatever the others do.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use anyhow::{Context, Result};

use crate::console;

const SIGINT: i32 = 2;

/// Locked while Ctrl-C is handled, so that no solve starts in a process that is about to end.
static IS_SOLVING: Mutex<bool> = Mutex::new(false);
static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);
/// Set as soon as Ctrl-C arrives, which may be a while before its thread runs.
static HAS_ARRIVED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Makes a write beyond `ulimit -f` fail like one to a full disk, rather than kill the process.
pub(crate) fn survive_file_size_limit() -> Result<()> {
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::<AtomicBool>::default())?;
    Ok(())
}

/// Handles Ctrl-C, unless the parent has set it to be ignored, as a script does for `ot … &`.
pub(crate) fn catch_ctrl_c() -> Result<()> {
    match ctrlc::try_set_handler(interrupt) {
        // A new process inherits no handler, so what is in the way can only be "ignore".
        Err(ctrlc::Error::MultipleHandlers) => return Ok(()),
        outcome => outcome.context("cannot watch for Ctrl-C")?,
    }
    // This handler passes the signal on to the one above.
    #[cfg(unix)]
    signal_hook::flag::register(SIGINT, HAS_ARRIVED.clone()).context("cannot watch for Ctrl-C")?;
    Ok(())
}

/// Ends the process if Ctrl-C came before the solve. The key also kills whatever feeds a pipe, and
/// an input that was cut short by that must be neither solved nor blamed.
pub(crate) fn end_if_reading_was_interrupted() {
    if HAS_ARRIVED.load(SeqCst) {
        end_unless_solving();
    }
}

/// From now on there is an answer to save, and there may be files to clear away.
pub(crate) fn start_solving() -> Result<()> {
    end_if_reading_was_interrupted();
    *IS_SOLVING.lock().unwrap_or_else(PoisonError::into_inner) = true;
    #[cfg(unix)]
    catch_termination().context("cannot watch for SIGTERM")?;
    Ok(())
}

pub(crate) fn is_interrupted() -> bool {
    IS_INTERRUPTED.load(SeqCst)
}

fn interrupt() {
    end_unless_solving();
    if IS_INTERRUPTED.swap(true, SeqCst) {
        end(SIGINT);
    }
    announce("interrupted: writing the best answer so far; press Ctrl-C again to quit");
}

fn end_unless_solving() {
    let is_solving = IS_SOLVING.lock().unwrap_or_else(PoisonError::into_inner);
    if !*is_solving {
        announce("interrupted while reading: nothing was written");
        end(SIGINT);
    }
}

fn announce(line: &str) {
    // A terminal's cursor is behind the echo of the key.
    let start = if io::stderr().is_terminal() { "\n" } else { "" };
    console::remark(&format!("{start}{line}"));
}

#[cfg(unix)]
fn catch_termination() -> io::Result<()> {
    let mut signals = signal_hook::iterator::Signals::new([signal_hook::consts::SIGTERM])?;
    let watch = move || {
        if let Some(signal) = signals.forever().next() {
            end(signal);
        }
    };
    std::thread::Builder::new().spawn(watch).map(drop)
}

fn end(signal: i32) -> ! {
    let _no_more_files = ot_io::abandon_outputs();
    // A shell breaks off its loop only if the command died of the signal itself. The first process
    // of a container cannot die so.
    #[cfg(unix)]
    if std::process::id() != 1 {
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }
    std::process::exit(128 + signal)
}
