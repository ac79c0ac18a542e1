//! Watching a solve: its clock, its progress bar, and whether it should stop.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use ot_solve::ot_core::{Observer, Progress};

use crate::signals;

/// A solve shorter than this shows no progress.
const QUIET: Duration = Duration::from_millis(500);
const STEPS: u64 = 100;

/// Watches one solve, from its creation until it is dropped.
pub(crate) struct Monitor {
    bar: ProgressBar,
    started: Instant,
    /// Whether the bar counts whole solves, and not the digits of one.
    is_counting: bool,
}

impl Monitor {
    /// From now on, a first Ctrl-C stops the solve and a second one ends the process.
    pub(crate) fn start() -> Result<Self> {
        signals::start_solving()?;
        // It draws on standard error, and only if that is a terminal.
        let style = ProgressStyle::with_template("{prefix} [{bar:24}] {elapsed} {wide_msg}");
        let style = style.map_or(ProgressStyle::default_bar(), |style| style.progress_chars("=> "));
        Ok(Self {
            bar: ProgressBar::new(STEPS).with_style(style),
            started: Instant::now(),
            is_counting: false,
        })
    }

    /// Counts the time from `started`, for work that Ctrl-C could still end with nothing lost.
    pub(crate) fn since(mut self, started: Instant) -> Self {
        self.started = started;
        self
    }

    pub(crate) fn counting(mut self) -> Self {
        self.is_counting = true;
        self
    }

    pub(crate) fn count(&self, done: usize, total: usize) {
        if !self.bar.is_hidden() && self.started.elapsed() > QUIET {
            self.bar.set_position(STEPS * done as u64 / total as u64);
            self.bar.set_message(format!("{done} of {total} pairs"));
        }
    }

    pub(crate) fn observer(&self) -> impl Observer + use<> {
        let (bar, started) = (self.bar.clone(), self.started);
        let draws = !(bar.is_hidden() || self.is_counting);
        move |progress: &Progress| {
            if signals::is_interrupted() {
                return ControlFlow::Break(());
            }
            if draws && started.elapsed() > QUIET {
                draw(&bar, progress);
            }
            ControlFlow::Continue(())
        }
    }

    pub(crate) fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Takes the bar off the screen, and returns the seconds since the start.
    pub(crate) fn finish(self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }
}

impl Drop for Monitor {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// The bar shows the digits of accuracy gained, out of those wanted.
fn draw(bar: &ProgressBar, progress: &Progress) {
    let done = progress.error.ln() / progress.tolerance.clamp(1e-15, 0.5).ln();
    let error = if progress.error.is_finite() {
        format!(", error {:.1e}", progress.error)
    } else {
        String::new()
    };
    bar.set_position((done.clamp(0.0, 1.0) * STEPS as f64) as u64);
    bar.set_prefix(progress.solver);
    bar.set_message(format!("iteration {}{error}", progress.iterations));
}
