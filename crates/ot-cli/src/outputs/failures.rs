//! Writing several results, so that one failure costs none of the others.

use anyhow::{Result, bail};

#[derive(Default)]
#[must_use]
pub(crate) struct Failures(Vec<String>);

impl Failures {
    /// Writes `output` if it was asked for, and keeps any error for later.
    pub(crate) fn attempt<T>(&mut self, output: Option<T>, write: impl FnOnce(T) -> Result<()>) {
        if let Some(Err(error)) = output.map(write) {
            self.0.push(format!("{error:#}"));
        }
    }

    /// Fails with a line for each error that was kept.
    pub(crate) fn check(self) -> Result<()> {
        if !self.0.is_empty() {
            bail!(self.0.join("\nerror: "));
        }
        Ok(())
    }
}
