//! A problem, written out for the peers.

use anyhow::Result;
use ot_core::ndarray::{Array2, ArrayView2};
use ot_core::{Metric, Precision};
use serde_json::json;
use tempfile::TempDir;

use crate::cases::{Case, Task};
use crate::exchange::Exchange;

pub(crate) struct Job {
    folder: TempDir,
    pub(super) script: &'static str,
    /// Thresholds are tried at these multiples of the tolerance, since each peer has its own norm.
    pub(super) slacks: &'static [f64],
}

impl Job {
    /// Cases with one task, one shape and the same weights. The answer is that to the last.
    pub(crate) fn transport(cases: &[Case]) -> Result<Self> {
        let Case { workload, task } = &cases[0];
        let slacks: &[_] = match task {
            Task::Entropic { .. } => &[1.4, 0.95, 0.3],
            // These peers are tuned to the checker's own norm.
            Task::Unbalanced { .. } => &[0.95, 0.3],
            _ => &[1.0],
        };
        let job = Self { folder: tempfile::tempdir()?, script: "run.py", slacks };
        job.files().put_workloads(&cases.iter().map(|case| &case.workload).collect::<Vec<_>>())?;
        job.files()
            .put_job(&json!({ "count": cases.len(), "side": workload.side(), "task": task }))?;
        Ok(job)
    }

    /// The same for `everyday.py`, whose methods start from the points.
    pub(crate) fn everyday(cases: &[Case]) -> Result<Self> {
        let (job, Case { workload, task }) =
            (Self { script: "everyday.py", ..Self::transport(cases)? }, &cases[0]);
        let metric = match workload.metric {
            Metric::CityBlock => "cityblock",
            Metric::Euclidean => "euclidean",
            _ => "sqeuclidean",
        };
        let dtype = if workload.precision == Precision::Single { "float32" } else { "float64" };
        job.files().put_job(
            &json!({ "count": cases.len(), "task": task, "metric": metric, "dtype": dtype }),
        )?;
        Ok(job)
    }

    /// All pairs among the `count` measures that are stacked in `measures`.
    pub(crate) fn pairs(measures: ArrayView2<f64>, count: usize) -> Result<Self> {
        let job = Self { folder: tempfile::tempdir()?, script: "pairs.py", slacks: &[1.0] };
        job.files().put("measures", measures)?;
        job.files().put_job(&json!({ "count": count })).map(|()| job)
    }

    /// Two arrays and the one setting of a kind of `kinds.py`.
    pub(crate) fn kind([x, y]: &[Array2<f64>; 2], setting: f64) -> Result<Self> {
        let slacks = &[10.0, 1.0, 0.1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-9];
        let job = Self { folder: tempfile::tempdir()?, script: "kinds.py", slacks };
        job.files().put("x", x.view())?;
        job.files().put("y", y.view())?;
        job.files().put_job(&json!({ "setting": setting })).map(|()| job)
    }

    /// Gromov–Wasserstein between two matrices, for at most `iterations`.
    pub(crate) fn alignment(
        [source, target]: &[Array2<f64>; 2],
        iterations: usize,
    ) -> Result<Self> {
        let job = Self { folder: tempfile::tempdir()?, script: "align.py", slacks: &[1.0] };
        job.files().put("source", source.view())?;
        job.files().put("target", target.view())?;
        job.files().put_job(&json!({ "iterations": iterations }))?;
        Ok(job)
    }

    pub(super) fn files(&self) -> Exchange<'_> {
        Exchange(self.folder.path())
    }
}
