//! Racing other libraries, each in a Python process of its own.

mod job;
mod process;
mod standings;

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use ot_core::ndarray::Array2;

use crate::exchange::Exchange;
use crate::measure::Timing;
use crate::report::{progress, rounded};
pub(crate) use job::Job;
use process::{Process, Reply};
pub(crate) use standings::{Speedup, Standings};

/// How much longer than strictly needed a method may run, so that noise does not decide a race.
const MARGIN: f64 = 1.15;

pub(crate) struct Peers {
    python: PathBuf,
    /// The seconds that a peer gets even if it has lost by then.
    patience: f64,
}

/// What the peers are to solve, and how their answers are judged.
pub(crate) struct Race<'r> {
    pub(crate) job: &'r Job,
    /// The likeliest winner comes first: a method is stopped once it cannot win.
    pub(crate) methods: &'r [&'static str],
    /// The seconds after which a method is stopped in any case.
    pub(crate) deadline: f64,
    /// Whether an answer is accurate enough.
    pub(crate) accepts: &'r dyn Fn(&Array2<f64>) -> bool,
}

/// A method that has run once, and waits to be asked for more.
struct Finisher {
    process: Process,
    seconds: f64,
    answer: Array2<f64>,
}

enum Attempt {
    Finished(Finisher),
    Crashed,
    Stopped,
}

impl Peers {
    pub(crate) fn new(patience: Option<u32>) -> Result<Self> {
        let python = std::env::var_os("OT_BENCH_PYTHON")
            .context("--peers needs the Python environment that `cargo xtask bench` installs")?;
        Ok(Self { python: python.into(), patience: patience.unwrap_or(10).into() })
    }

    fn script(&self, name: &str) -> Command {
        let mut command = Command::new(&self.python);
        command.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("peers").join(name));
        // POT would otherwise import JAX, which it has no use for here, at every start.
        command.env("POT_BACKEND_DISABLE_JAX", "1");
        command
    }

    /// The pixels of the two photographs.
    pub(crate) fn photographs(&self) -> Result<[Array2<f64>; 2]> {
        let folder = tempfile::tempdir()?;
        let status = self.script("photographs.py").arg(folder.path()).status();
        let status = status.with_context(|| format!("cannot run {}", self.python.display()))?;
        ensure!(status.success(), "cannot load the photographs");
        let files = Exchange(folder.path());
        Ok([files.get("astronaut")?, files.get("coffee")?])
    }

    /// A deadline that, if no peer meets it, proves us `target` times as fast.
    pub(crate) fn deadline(&self, ours: &Timing, target: f64) -> f64 {
        (MARGIN * target * ours.median()).max(self.patience)
    }

    /// Runs one of POT's Gromov–Wasserstein methods once on two matrices, for at most `iterations`.
    /// Returns its plan too.
    pub(crate) fn align(
        &self,
        method: &str,
        matrices: &[Array2<f64>; 2],
        iterations: usize,
    ) -> Result<(Timing, Array2<f64>)> {
        progress(format_args!("running POT's `{method}` for up to {iterations} iterations"));
        match self.attempt(&Job::alignment(matrices, iterations)?, method, 1.0, f64::INFINITY)? {
            Attempt::Finished(run) => Ok((Timing(vec![run.seconds]), run.answer)),
            _ => bail!("POT's `{method}` crashed"),
        }
    }

    /// Times one method to its end, and returns its answer.
    pub(crate) fn timed(&self, job: &Job, method: &str) -> Result<(Timing, Array2<f64>)> {
        progress(format_args!("running `{method}`"));
        match self.attempt(job, method, 1.0, f64::INFINITY)? {
            Attempt::Finished(mut run) => Ok((run.repeated()?, run.answer)),
            _ => bail!("`{method}` crashed"),
        }
    }

    /// The same, where the answer is some figures.
    pub(crate) fn figures(&self, job: &Job, method: &str) -> Result<(Timing, Vec<f64>)> {
        self.timed(job, method).map(|(timing, answer)| (timing, answer.into_iter().collect()))
    }

    /// Runs each method once, and then repeats the fastest.
    pub(crate) fn race(&self, race: &Race) -> Result<Standings> {
        let mut standings = Standings::new(race.deadline);
        let mut leader: Option<(&str, Finisher)> = None;
        for &method in race.methods {
            let lead = leader.as_ref().map_or(f64::INFINITY, |(_, run)| run.seconds);
            // Under a second, a first run is too noisy to stop another by.
            let deadline = race.deadline.min((MARGIN * lead).max(1.0));
            progress(format_args!("racing `{method}` for up to {} s", rounded(deadline)));
            match self.accurate_attempt(race, method, deadline)? {
                Some(Attempt::Finished(mut run)) => {
                    if run.seconds < 1.0 {
                        run.seconds = run.repeated()?.median();
                    }
                    if run.seconds < lead {
                        leader = Some((method, run));
                    }
                }
                Some(Attempt::Stopped) => standings.was_cut_short = true,
                Some(Attempt::Crashed) => standings.crashed.push(method),
                None => standings.inaccurate.push(method),
            }
        }
        if let Some((method, mut run)) = leader {
            standings.winner = Some((method, run.repeated()?));
        }
        Ok(standings)
    }

    /// Tightens the method's threshold until its answer passes. `None` if none does.
    fn accurate_attempt(
        &self,
        race: &Race,
        method: &str,
        deadline: f64,
    ) -> Result<Option<Attempt>> {
        for &slack in race.job.slacks {
            match self.attempt(race.job, method, slack, deadline)? {
                Attempt::Finished(run) if !(race.accepts)(&run.answer) => {}
                attempt => return Ok(Some(attempt)),
            }
        }
        Ok(None)
    }

    fn attempt(&self, job: &Job, method: &str, slack: f64, deadline: f64) -> Result<Attempt> {
        let mut command = self.script(job.script);
        let process = Process::start(command.arg(job.files().0).arg(method).arg(slack.to_string()));
        let mut process = process.with_context(|| format!("the peer `{method}` did not start"))?;
        Ok(match process.run(deadline)? {
            Reply::Took(seconds) if process.save_answer()? => {
                Attempt::Finished(Finisher { process, seconds, answer: job.files().get("answer")? })
            }
            Reply::Late => Attempt::Stopped,
            Reply::Took(_) | Reply::Gone => Attempt::Crashed,
        })
    }
}

impl Finisher {
    fn repeated(&mut self) -> Result<Timing> {
        while !Timing(self.process.times.clone()).is_complete() {
            let reply = self.process.run(f64::INFINITY)?;
            ensure!(matches!(reply, Reply::Took(_)), "a peer crashed in a repeat");
        }
        Ok(Timing(self.process.times.clone()))
    }
}
