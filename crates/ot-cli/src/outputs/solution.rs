//! The files that describe a solution: its plan, a picture of it, its map and its potentials.

use anyhow::Result;
use clap::Args;
use ot_io::{Output, SvgOutput};
use ot_plot::{Places, Plot};
use ot_solve::ndarray::{Array2, aview1};
use ot_solve::ot_core::sweep::Layout;
use ot_solve::ot_core::{Problem, Solution};

use super::plan_file::{PlanFile, foreseen_non_zeros};
use super::{Failures, OutputPath, open, write_matrix, write_vector};
use crate::inputs::Data;
use crate::report::Report;
use crate::usage::refuse;

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct SolutionOutputs {
    /// Write the plan: .npy (dense), .mtx, or .csv (source,target,mass for each non-zero)
    #[arg(long, value_name = "FILE")]
    plan: Option<OutputPath>,
    /// Draw the plan (.svg)
    #[arg(long, value_name = "FILE")]
    plot: Option<OutputPath>,
    /// Write where each source goes: the mean of its targets, weighted by the plan (.npy or .csv)
    #[arg(long, value_name = "FILE")]
    map: Option<OutputPath>,
    /// Write the dual potentials of the sources, then the targets, as one vector (.npy or .csv)
    #[arg(long, value_name = "FILE")]
    potentials: Option<OutputPath>,
}

/// The outputs, each known to be writable.
pub(crate) struct SolutionFiles {
    plan: Option<PlanFile>,
    plot: Option<SvgOutput>,
    map: Option<Output>,
    potentials: Option<Output>,
}

/// What the outputs need to know about the two measures.
pub(crate) trait Measures {
    fn weights(&self) -> [&[f64]; 2];
    fn places(&self) -> Result<Places>;
    fn target_points(&self) -> Result<Array2<f64>>;
}

impl SolutionOutputs {
    pub(crate) fn open(&self, has_points: bool) -> Result<SolutionFiles> {
        refuse(
            self.map.is_some() && !has_points,
            "--map needs points or a grid; a matrix or an edge list has no coordinates",
        )?;
        Ok(SolutionFiles {
            plan: open(&self.plan, PlanFile::create)?,
            plot: open(&self.plot, SvgOutput::create)?,
            map: open(&self.map, Output::create)?,
            potentials: open(&self.potentials, Output::create)?,
        })
    }
}

impl SolutionFiles {
    /// The file of the map, for a command that writes it by itself.
    pub(crate) fn take_map(&mut self) -> Option<Output> {
        self.map.take()
    }

    /// Fails if a sparse plan of this shape cannot fit on the disk.
    pub(crate) fn check_room(&self, shape: (usize, usize)) -> Result<()> {
        self.plan.as_ref().map_or(Ok(()), |file| file.check_room(shape, 0))
    }

    /// The same for the plan of `problem`, whose entropic weight `epsilon` may be 0.
    pub(crate) fn check_room_for<K>(&self, problem: &Problem<K>, epsilon: f64) -> Result<()> {
        let Some(file) = &self.plan else { return Ok(()) };
        let (cost, weights) = (problem.cost(), weights_of(problem));
        file.check_room(cost.shape(), foreseen_non_zeros(cost, weights, epsilon))
    }

    /// The plan comes last, since it takes longest and may fill the disk.
    pub(crate) fn write(
        self,
        failures: &mut Failures,
        measures: &impl Measures,
        solution: &Solution,
        report: &Report,
    ) {
        let plan = solution.plan();
        failures.attempt(self.potentials, |output| {
            let both = [solution.source_potentials(), solution.target_potentials()].concat();
            write_vector(output, aview1(&both))
        });
        failures.attempt(self.map, |output| {
            write_matrix(output, plan.barycentric_map(&measures.target_points()?)?.view())
        });
        failures.attempt(self.plot, |file| {
            let ([a, b], caption) = (measures.weights(), report.caption());
            let text =
                Plot::new(plan, a, b).places(measures.places()?).subtitle(&caption).to_svg()?;
            Ok(file.write(&text)?)
        });
        failures.attempt(self.plan, |file| file.write(plan));
    }
}

/// A problem with a linear cost, and the data that it was posed from.
impl<K> Measures for (&Problem<'_, K>, &Data) {
    fn weights(&self) -> [&[f64]; 2] {
        weights_of(self.0)
    }

    fn places(&self) -> Result<Places> {
        let points = match (self.0.cost().layout(), self.0.cost().power()) {
            (Layout::Points(points), _) | (_, Some((points, _))) => points,
            _ => return Ok(Places::Unknown),
        };
        Ok(match points.grid() {
            Some(shape) => Places::Grid(shape.to_vec()),
            None => Places::Together(self.1.points()?),
        })
    }

    fn target_points(&self) -> Result<Array2<f64>> {
        self.1.points().map(|[_, targets]| targets)
    }
}

fn weights_of<'p, K>(problem: &'p Problem<K>) -> [&'p [f64]; 2] {
    [problem.source_weights(), problem.target_weights()]
}
