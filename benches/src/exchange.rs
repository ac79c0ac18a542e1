//! The files through which another process gets a problem and gives its answer.

use std::path::Path;

use anyhow::Result;
use ot_core::ndarray::{Array2, ArrayView2, Axis, NdFloat, concatenate};
use ot_io::{Output, Reader};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::workloads::{Geometry, Workload};

/// A folder of named matrices, and of one `job.json` with the settings.
#[derive(Clone, Copy)]
pub(crate) struct Exchange<'f>(pub(crate) &'f Path);

impl Exchange<'_> {
    pub(crate) fn put<T: NdFloat>(self, name: &str, matrix: ArrayView2<T>) -> Result<()> {
        Ok(Output::create(self.0.join(format!("{name}.npy")))?.write_matrix(matrix)?)
    }

    pub(crate) fn get<T: NdFloat>(self, name: &str) -> Result<Array2<T>> {
        Ok(Reader::new().matrix(self.0.join(format!("{name}.npy")))?)
    }

    pub(crate) fn put_job(self, job: &impl Serialize) -> Result<()> {
        Ok(std::fs::write(self.0.join("job.json"), serde_json::to_vec(job)?)?)
    }

    pub(crate) fn get_job<J: DeserializeOwned>(self) -> Result<J> {
        Ok(serde_json::from_slice(&std::fs::read(self.0.join("job.json"))?)?)
    }

    /// Stacks workloads that have one shape and the same weights.
    pub(crate) fn put_workloads(self, workloads: &[&Workload]) -> Result<()> {
        fn arrays(workload: &Workload) -> Vec<(&'static str, ArrayView2<'_, f64>)> {
            match &workload.geometry {
                Geometry::Points { x, y, .. } => vec![("x", x.view()), ("y", y.view())],
                Geometry::Matrix(costs) => vec![("cost", costs.view())],
            }
        }
        let first = workloads[0];
        Output::create(self.0.join("a.npy"))?.write_vector(first.a.view())?;
        Output::create(self.0.join("b.npy"))?.write_vector(first.b.view())?;
        for (k, (name, _)) in arrays(first).into_iter().enumerate() {
            let stack: Vec<_> = workloads.iter().map(|workload| arrays(workload)[k].1).collect();
            self.put(name, concatenate(Axis(0), &stack)?.view())?;
        }
        Ok(())
    }

    /// Reads back one workload of points.
    pub(crate) fn get_workload(self, name: String, side: Option<usize>) -> Result<Workload> {
        let weights = |file| Reader::new().vector(self.0.join(file));
        let geometry = Geometry::Points { x: self.get("x")?, y: self.get("y")?, side };
        Ok(Workload {
            a: weights("a.npy")?,
            b: weights("b.npy")?,
            ..Workload::uniform(name, geometry)
        })
    }
}
