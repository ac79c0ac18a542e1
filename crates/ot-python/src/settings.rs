//! The keywords that say how to solve, which every function shares.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use ot_gpu::Gpu;
use ot_solve::front::parse_size;
use ot_solve::ot_core::{Configure, Options, Precision, WarmStart};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyTuple};

use crate::answer::Answer;
use crate::arrays::{Loans, either};
use crate::errors::exception;
use crate::keywords::{Keywords, count, number, text};
use crate::plan::Plan;
use crate::pools;

#[derive(Default)]
pub(crate) struct Settings {
    tolerance: Option<f64>,
    max_iterations: Option<usize>,
    time_limit: Option<Duration>,
    pub(crate) memory_limit: Option<u64>,
    pub(crate) threads: Option<usize>,
    seed: Option<u64>,
    gpu: Option<Gpu>,
    warm_start: Option<WarmStart>,
    precision: Option<Precision>,
    /// `True`, or a function.
    pub(crate) progress: Option<Py<PyAny>>,
}

impl Settings {
    /// Takes all but the solver and the warm start, which not every function has.
    pub(crate) fn take(keywords: &mut Keywords) -> PyResult<Self> {
        let seconds = |it: &Bound<PyAny>| {
            let seconds = number(it).filter(|seconds| *seconds >= 0.0)?;
            Some(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
        };
        let bytes =
            |it: &Bound<PyAny>| text(it).map_or_else(|| count(it), |it| parse_size(it).ok());
        let threads = |it: &Bound<PyAny>| count(it).filter(|it| *it > 0).map(pools::affordable);
        let listener = |it: &Bound<PyAny>| {
            (it.is_instance_of::<PyBool>() || it.is_callable()).then(|| it.clone().unbind())
        };
        let device = keywords.parsed("device", "'cpu', 'cuda' or 'cuda:N'", gpu_number)?;
        Ok(Self {
            tolerance: keywords.number("tol")?,
            max_iterations: keywords.count("max_iter")?,
            time_limit: keywords.parsed("time_limit", "seconds, and not negative", seconds)?,
            memory_limit: keywords.parsed(
                "memory_limit",
                "bytes, or a size such as '8G'",
                bytes,
            )?,
            threads: keywords.parsed("threads", "a whole number from 1", threads)?,
            seed: keywords.parsed("seed", "a whole number that is not negative", count)?,
            gpu: device.flatten().map(gpu).transpose()?,
            warm_start: None,
            precision: keywords.parsed("dtype", "float32 or float64", precision)?,
            progress: keywords.parsed("progress", "True, False or a function", listener)?,
        })
    }

    /// The same, and the warm start.
    pub(crate) fn take_with_start(keywords: &mut Keywords) -> PyResult<Self> {
        let start = keywords.take("warm_start").map(|it| warm_start(&it, keywords.loans));
        Ok(Self { warm_start: start.transpose()?, ..Self::take(keywords)? })
    }

    /// For work that is no solve.
    pub(crate) fn on_threads(threads: Option<usize>) -> Self {
        Self { threads, ..Self::default() }
    }

    /// The precision to solve in, where that of the input is `own`.
    pub(crate) fn precision(&self, own: Precision) -> Precision {
        self.precision.unwrap_or(own)
    }

    /// `options`, with each of these settings that was given.
    pub(crate) fn apply(&self, mut options: Options) -> Options {
        options = self.tolerance.into_iter().fold(options, Options::tolerance);
        options =
            self.max_iterations.into_iter().fold(options, |it, n| it.max_iterations(n as u64));
        options = self.time_limit.into_iter().fold(options, Options::time_limit);
        options = self.memory_limit.into_iter().fold(options, Options::memory_limit);
        options = self.threads.into_iter().fold(options, Options::threads);
        options = self.seed.into_iter().fold(options, Options::seed);
        options = self.gpu.iter().fold(options, Options::on);
        self.warm_start.iter().cloned().fold(options, Options::warm_start)
    }
}

/// The name of the solver.
pub(crate) fn take_solver(keywords: &mut Keywords) -> PyResult<Cow<'static, str>> {
    let name = keywords.parsed("solver", "a name", |it| text(it).map(str::to_owned))?;
    Ok(name.map_or("auto".into(), Into::into))
}

/// No number stands for the CPU. A `torch.device` prints as its name.
fn gpu_number(device: &Bound<PyAny>) -> Option<Option<usize>> {
    match device.str().ok()?.to_str().ok()? {
        "cpu" => Some(None),
        "cuda" => Some(Some(0)),
        name => name.strip_prefix("cuda:")?.parse().ok().map(Some),
    }
}

/// Loads the driver and the kernels at a device's first use.
fn gpu(number: usize) -> PyResult<Gpu> {
    static OPEN: Mutex<BTreeMap<(u32, usize), Gpu>> = Mutex::new(BTreeMap::new());
    // A forked child cannot use its parent's context.
    let (mut open, key) =
        (OPEN.lock().unwrap_or_else(PoisonError::into_inner), (std::process::id(), number));
    if let Some(gpu) = open.get(&key) {
        return Ok(gpu.clone());
    }
    Ok(open.entry(key).or_insert(Gpu::new(number).map_err(exception)?).clone())
}

fn precision(dtype: &Bound<PyAny>) -> Option<Precision> {
    let numpy = dtype.py().import("numpy").ok()?;
    let name = || Some(numpy.call_method1("dtype", (dtype,)).ok()?.to_string());
    // The command's names, and torch's.
    match dtype.to_string().as_str() {
        "f32" | "float32" | "torch.float32" => Some(Precision::Single),
        "f64" | "float64" | "torch.float64" => Some(Precision::Double),
        _ => match name()?.as_str() {
            "float32" => Some(Precision::Single),
            "float64" => Some(Precision::Double),
            _ => None,
        },
    }
}

fn warm_start<'py>(start: &Bound<'py, PyAny>, loans: &Loans<'py>) -> PyResult<WarmStart> {
    const NAME: &str = "warm_start";
    let of_potentials = |g: &Bound<'py, PyAny>| -> PyResult<_> {
        Ok(either!(loans.borrow(g, NAME)?.vector(NAME)?, |g| WarmStart::from_potentials(g)))
    };
    if let Some(parts) = start.getattr_opt("_warm_start")? {
        let (answer, plan): (Option<Bound<PyAny>>, Bound<Plan>) = parts.call0()?.extract()?;
        let plan = plan.get();
        let Some(answer) = answer else { return plan.as_start(start.py()) };
        let own = match answer.cast::<Answer>() {
            Ok(answer) => answer.get().as_start(start.py())?,
            // A solution from a pickle has only its figures.
            Err(_) => of_potentials(&answer.getattr("potentials")?.get_item(1)?)?,
        };
        return match own.entries().is_none() && (plan.inner.is_sparse() || plan.origin.is_alignment)
        {
            true => Ok(own.with_plan_of(plan.as_start(start.py())?)),
            false => Ok(own),
        };
    }
    if start.cast::<PyTuple>().is_ok_and(|it| it.len() == 2) && start.get_item(1)?.len().is_ok() {
        return of_potentials(&start.get_item(1)?);
    }
    let array = loans.borrow(start, NAME)?;
    match array.shape().len() {
        1 => of_potentials(start),
        _ => Ok(either!(array.matrix(NAME)?, |plan| WarmStart::from_matrix(plan))),
    }
}
