//! Ctrl-C and other signals.
//!
//! Until [`catch`] is called a signal ends the process, which has nothing to lose yet. After that
//! a first Ctrl-C only asks the solver to stop. A second one, or SIGTERM, ends the process as soon
//! as no temporary file would be left behind.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Mutex, OnceLock};

use anyhow::{Context, Result};

use crate::console;

const SIGINT: i32 = 2;

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);
/// The signal that the process is about to end by.
static FATAL: OnceLock<i32> = OnceLock::new();
/// Held while a temporary file exists.
static WRITING: Mutex<()> = Mutex::new(());

/// Makes a write beyond `ulimit -f` fail like one to a full disk, rather than kill the process.
pub(crate) fn survive_file_size_limit() -> Result<()> {
    #[cfg(unix)]
    signal_hook::flag::register(
        signal_hook::consts::SIGXFSZ,
        std::sync::Arc::<AtomicBool>::default(),
    )?;
    Ok(())
}

pub(crate) fn catch() -> Result<()> {
    listen().context("cannot watch for Ctrl-C")
}

pub(crate) fn is_interrupted() -> bool {
    IS_INTERRUPTED.load(SeqCst)
}

/// Whether the process is waiting for a write to end, which should therefore give up.
pub(crate) fn is_ending() -> bool {
    FATAL.get().is_some()
}

/// Keeps the process alive until `write` has renamed or removed its temporary file.
pub(crate) fn shield<T>(write: impl FnOnce() -> T) -> T {
    let _writing = WRITING.lock();
    let outcome = write();
    if let Some(&signal) = FATAL.get() {
        end(signal);
    }
    outcome
}

fn receive(signal: i32) {
    if signal == SIGINT && !IS_INTERRUPTED.swap(true, SeqCst) {
        // A terminal's cursor is behind the echo of the key.
        let start = if io::stderr().is_terminal() { "\n" } else { "" };
        console::remark(&format!(
            "{start}interrupted: writing the best answer so far; press Ctrl-C again to quit"
        ));
    } else {
        FATAL.get_or_init(|| signal);
        shield(|| ());
    }
}

#[cfg(unix)]
fn listen() -> io::Result<()> {
    let mut signals = signal_hook::iterator::Signals::new([SIGINT, signal_hook::consts::SIGTERM])?;
    std::thread::Builder::new().spawn(move || signals.forever().for_each(receive)).map(drop)
}

#[cfg(not(unix))]
fn listen() -> Result<(), ctrlc::Error> {
    ctrlc::set_handler(|| receive(SIGINT))
}

fn end(signal: i32) -> ! {
    // A shell breaks off its loop only if the command died of the signal itself.
    #[cfg(unix)]
    let _ = signal_hook::low_level::emulate_default_handler(signal);
    std::process::exit(128 + signal)
}
