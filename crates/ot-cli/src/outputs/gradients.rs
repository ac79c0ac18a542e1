//! The files that hold the objective's gradients.

use anyhow::Result;
use clap::Args;
use ot_io::Output;
use ot_solve::Gradients;
use ot_solve::ndarray::{Array, Array2, Axis, Ix1, Ix2, RemoveAxis, concatenate};
use ot_solve::ot_core::Metric;

use super::{Failures, OutputPath, open, write_matrix, write_vector};
use crate::inputs::{Data, Inputs};
use crate::usage::refuse;

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct GradientOutputs {
    /// Write the objective's gradient for the source weights, then the target weights (.npy or .csv)
    #[arg(long, value_name = "FILE")]
    weight_gradients: Option<OutputPath>,
    /// Write the objective's gradient for the source points, then the target points (.npy or .csv)
    #[arg(long, value_name = "FILE")]
    point_gradients: Option<OutputPath>,
}

/// The outputs, each known to be writable.
pub(crate) struct GradientFiles {
    weights: Option<Output>,
    points: Option<Output>,
}

impl GradientOutputs {
    pub(crate) fn open(&self, inputs: &Inputs) -> Result<GradientFiles> {
        refuse(
            self.point_gradients.is_some() && !inputs.has_points(),
            "--point-gradients needs points or a grid, not --cost",
        )?;
        Ok(GradientFiles {
            weights: open(&self.weight_gradients, Output::create)?,
            points: open(&self.point_gradients, Output::create)?,
        })
    }
}

impl GradientFiles {
    pub(crate) fn wants_points(&self) -> bool {
        self.points.is_some()
    }

    /// The two closures give the gradients, and are called only if need be.
    pub(crate) fn write(
        self,
        failures: &mut Failures,
        data: &Data,
        for_weights: impl FnOnce() -> ot_solve::Result<Gradients<Ix1>>,
        for_points: impl FnOnce(&Array2<f64>, &Array2<f64>, Metric) -> ot_solve::Result<Gradients<Ix2>>,
    ) {
        failures
            .attempt(self.weights, |output| write_vector(output, stacked(&for_weights()?)?.view()));
        failures.attempt(self.points, |output| {
            let [sources, targets] = data.points()?;
            write_matrix(output, stacked(&for_points(&sources, &targets, data.metric())?)?.view())
        });
    }
}

fn stacked<D: RemoveAxis>(gradients: &Gradients<D>) -> Result<Array<f64, D>> {
    Ok(concatenate(Axis(0), &[gradients.sources().view(), gradients.targets().view()])?)
}
