//! The progress bar, and Ctrl-C.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use ot_core::{Observer, Progress};

/// A solve shorter than this shows no progress.
const QUIET: Duration = Duration::from_millis(500);
const STEPS: u64 = 100;

/// Watches one solve, from its creation until it is dropped.
pub(crate) struct Monitor {
    bar: ProgressBar,
    is_interrupted: Arc<AtomicBool>,
    started: Instant,
}

impl Monitor {
    /// From now on, a first Ctrl-C stops the solve and a second one ends the process.
    pub(crate) fn start() -> Self {
        let is_interrupted = Arc::new(AtomicBool::new(false));
        let flag = is_interrupted.clone();
        // Without a handler Ctrl-C ends the process at once, which is no reason not to solve.
        let _ = ctrlc::set_handler(move || {
            if flag.swap(true, Relaxed) {
                std::process::exit(130);
            }
        });
        // It draws on standard error, and only if that is a terminal.
        let style = ProgressStyle::with_template("{prefix} [{bar:24}] {elapsed} {wide_msg}");
        let style = style.map_or(ProgressStyle::default_bar(), |style| style.progress_chars("=> "));
        Self {
            bar: ProgressBar::new(STEPS).with_style(style),
            is_interrupted,
            started: Instant::now(),
        }
    }

    pub(crate) fn observer(&self) -> impl Observer + use<> {
        let (bar, is_interrupted, started) =
            (self.bar.clone(), self.is_interrupted.clone(), self.started);
        move |progress: &Progress| {
            if !bar.is_hidden() && started.elapsed() > QUIET {
                draw(&bar, progress);
            }
            if is_interrupted.load(Relaxed) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        }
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
