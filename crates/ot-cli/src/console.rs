//! Standard output and standard error, either of which may be full or closed.

use std::io::{self, ErrorKind, Write};

use anyhow::{Context, Result};

/// Writes to standard output.
pub(crate) fn print(bytes: &[u8]) -> Result<()> {
    deliver(io::stdout().write_all(bytes))
}

/// Completes a write to standard output.
pub(crate) fn deliver(written: io::Result<()>) -> Result<()> {
    match written.and_then(|()| io::stdout().flush()) {
        // A reader that has gone has seen all it wanted to.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.context("cannot write to standard output"),
    }
}

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
pub(crate) fn remark(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}
