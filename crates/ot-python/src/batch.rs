//! `solve_batch`.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use ot_solve::ot_core::internal::Parts;
use ot_solve::ot_core::toolkit::Run;
use ot_solve::ot_core::{Configure, Options, Status};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::answer::Answer;
use crate::arrays::Loans;
use crate::errors::exception_about;
use crate::keywords::Keywords;
use crate::settings::Settings;
use crate::transport::Job;
use crate::watch::Size;

#[pyfunction]
pub(crate) fn solve_batch<'py>(
    problems: Vec<Bound<'py, PyDict>>,
    settings: &Bound<'py, PyDict>,
) -> PyResult<Vec<Answer>> {
    let (py, loans) = (settings.py(), Loans::new());
    let mut keywords = Keywords::new(settings, &loans)?;
    let settings = Settings::take(&mut keywords)?;
    keywords.finish()?;
    let jobs = problems.iter().enumerate().map(|(k, problem)| {
        Keywords::new(problem, &loans).and_then(Job::take).map_err(|error| numbered(py, k, error))
    });
    let mut jobs = jobs.collect::<PyResult<Vec<_>>>()?;
    jobs.iter_mut().reduce(|before, job| {
        job.share_cost(before);
        job
    });

    let answers = settings.watch(py, Size::Large, |options, watch| {
        let done = AtomicUsize::new(0);
        watch.count(0, jobs.len());
        let outcomes = Run::each(&options, jobs.iter().collect(), |options, job: &Job| {
            let answer = job.solve(job.inputs.settings.apply(options));
            watch.count(done.fetch_add(1, Relaxed) + 1, jobs.len());
            answer
        })?;
        let outcomes = outcomes.into_iter().zip(&jobs).take_while(|_| !watch.is_abandoned());
        Ok(outcomes
            .map(|(it, job)| it.unwrap_or_else(|stop| unsolved(job, stop)))
            .collect::<Vec<_>>())
    })?;
    let explain = |k, error| exception_about(&format!("problem {k}: "), &error);
    answers.into_iter().enumerate().map(|(k, it)| it.map_err(|error| explain(k, error))).collect()
}

/// The answer to a problem whose turn came after a stop: what its solver has before any step.
fn unsolved(job: &Job, stopped: Status) -> ot_solve::Result<Answer> {
    let options = job.inputs.settings.apply(Options::default()).time_limit(Duration::ZERO);
    let answer = job.solve(options)?;
    let mut parts = Parts::from(answer.solution);
    parts.status = if parts.status == Status::TimeLimit { stopped } else { parts.status };
    Ok(Answer { solution: parts.into(), ..answer })
}

fn numbered(py: Python, k: usize, error: PyErr) -> PyErr {
    PyErr::from_type(error.get_type(py), format!("problem {k}: {}", error.value(py)))
}
