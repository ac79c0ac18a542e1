//! The files that a solve writes.

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use ot_core::ndarray::{Array, Array1, Array2, Axis, Ix1, Ix2, RemoveAxis, concatenate};
use ot_core::{Metric, Solution};
use ot_io::Output;
use ot_solve::Gradients;

use crate::inputs::{Data, Inputs};
use crate::settings::Usage;

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct Outputs {
    /// Write the plan: .npy (dense), .mtx, or .csv (source,target,mass for each non-zero)
    #[arg(long, value_name = "F")]
    plan: Option<PathBuf>,
    /// Write the barycentric image of each source point (.npy or .csv)
    #[arg(long, value_name = "F")]
    map: Option<PathBuf>,
    /// Write f, then g, as one vector (.npy or .csv)
    #[arg(long, value_name = "F")]
    potentials: Option<PathBuf>,
    /// Write the objective's gradient for the source weights, then the target weights
    #[arg(long, value_name = "F")]
    weight_gradients: Option<PathBuf>,
    /// Write the objective's gradient for the source points, then the target points
    #[arg(long, value_name = "F")]
    point_gradients: Option<PathBuf>,
}

/// The outputs, each known to be writable.
pub(crate) struct Destinations {
    plan: Option<Output>,
    map: Option<Output>,
    potentials: Option<Output>,
    weight_gradients: Option<Output>,
    point_gradients: Option<Output>,
}

impl Outputs {
    pub(crate) fn open(&self, inputs: &Inputs) -> Result<Destinations> {
        if !inputs.has_points() && (self.map.is_some() || self.point_gradients.is_some()) {
            bail!(Usage(
                "--map and --point-gradients need points or a grid, not --cost".to_owned()
            ));
        }
        let [plan, map, potentials, weight_gradients, point_gradients] = create_all([
            &self.plan,
            &self.map,
            &self.potentials,
            &self.weight_gradients,
            &self.point_gradients,
        ])?;
        Ok(Destinations { plan, map, potentials, weight_gradients, point_gradients })
    }
}

/// Checks that each output that is asked for can be written, and that no two are one file.
pub(crate) fn create_all<const N: usize>(
    paths: [&Option<PathBuf>; N],
) -> Result<[Option<Output>; N]> {
    let named: Vec<PathBuf> =
        paths.into_iter().flatten().map(std::path::absolute).collect::<Result<_, _>>()?;
    if let Some((_, path)) = named.iter().enumerate().find(|(k, path)| named[..*k].contains(path)) {
        bail!(Usage(format!("{} is named for two outputs", path.display())));
    }
    let mut outputs = [const { None }; N];
    for (output, path) in outputs.iter_mut().zip(paths) {
        *output = path.as_ref().map(Output::create).transpose()?;
    }
    Ok(outputs)
}

pub(crate) fn write_potentials(output: Output, solution: &Solution) -> Result<()> {
    let both = [solution.source_potentials(), solution.target_potentials()].concat();
    Ok(output.write_vector(Array1::from(both).view())?)
}

impl Destinations {
    /// Writes each output. The two closures give the gradients, and are called only if need be.
    pub(crate) fn write(
        self,
        data: &Data,
        solution: &Solution,
        for_weights: impl FnOnce() -> ot_core::Result<Gradients<Ix1>>,
        for_points: impl FnOnce(&Array2<f64>, &Array2<f64>, Metric) -> ot_core::Result<Gradients<Ix2>>,
    ) -> Result<()> {
        if let Some(output) = self.potentials {
            write_potentials(output, solution)?;
        }
        if let Some(output) = self.weight_gradients {
            output.write_vector(stacked(&for_weights()?)?.view())?;
        }
        if let Some(output) = self.map {
            let [_, targets] = data.points()?;
            output.write_matrix(solution.plan().barycentric_map(&targets)?.view())?;
        }
        if let Some(output) = self.point_gradients {
            let [sources, targets] = data.points()?;
            output
                .write_matrix(stacked(&for_points(&sources, &targets, data.metric())?)?.view())?;
        }
        if let Some(output) = self.plan {
            output.write_plan(solution.plan().shape(), solution.plan().rows())?;
        }
        Ok(())
    }
}

fn stacked<D: RemoveAxis>(gradients: &Gradients<D>) -> Result<Array<f64, D>> {
    Ok(concatenate(Axis(0), &[gradients.sources().view(), gradients.targets().view()])?)
}
