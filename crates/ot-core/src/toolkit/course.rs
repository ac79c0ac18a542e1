//! The outer loop of a method whose every iteration starts from an exact softmin sweep.

use super::entropic_check::NEAR_NOISE;
use super::{EntropicCheck, Prepared, Run};
use crate::internal::{Plateau, l1_distance, rough_stages};
use crate::sweep::{Softmin, SoftminSweep, Softmins, Sweeps};
use crate::{Entropic, Result, Solution, Status};

/// The way from some first potentials g to a checked solution. It chooses ε, measures each iterate
/// and decides when to stop, so that a method supplies only its iteration.
#[derive(Debug)]
pub struct Course<'p, 'a> {
    problem: &'p Prepared<'a, Entropic>,
    g: Vec<f64>,
    /// The ε and tolerance of each stage before the problem's own.
    rough_stages: Vec<(f64, f64)>,
    keeps_best: bool,
}

/// An iterate of a [`Course`], from which a method computes the next.
#[derive(Debug)]
#[non_exhaustive]
pub struct Waypoint<'w> {
    /// The potentials g.
    pub g: &'w [f64],
    /// Their exact sweep.
    pub sums: &'w Softmins,
    /// The ε of this stage.
    pub epsilon: f64,
    /// The marginal error that rounding may hide.
    pub noise: f64,
    /// Whether this is the first iterate at this ε. Any other is what the method last returned.
    pub begins_stage: bool,
}

impl<'p, 'a> Course<'p, 'a> {
    /// The papers' course: the problem's own ε throughout, ending with the last iterate.
    pub fn paper(problem: &'p Prepared<'a, Entropic>, run: &Run) -> Self {
        let g = problem.warm_potentials(run).unwrap_or_else(|| problem.unit_scalings());
        Self { problem, g, rough_stages: Vec::new(), keeps_best: false }
    }

    /// A course that lowers ε in stages, unless it has a warm start, and ends with the best iterate.
    pub fn annealed(
        problem: &'p Prepared<'a, Entropic>,
        run: &Run,
        sweeps: &dyn Sweeps,
    ) -> Result<Self> {
        if let Some(g) = problem.warm_potentials(run) {
            return Ok(Self { problem, g, rough_stages: Vec::new(), keeps_best: true });
        }
        let rough_stages =
            rough_stages(problem.scale(sweeps)?, None, (problem.epsilon(), run.tolerance()));
        Ok(Self { problem, g: vec![0.0; problem.b().len()], rough_stages, keeps_best: true })
    }

    /// Calls `iterate`, which returns the next g, until it is time to stop, and checks the answer.
    pub fn follow(
        mut self,
        run: &mut Run,
        sweeps: &dyn Sweeps,
        mut iterate: impl FnMut(&Waypoint) -> Result<Vec<f64>>,
    ) -> Result<Solution<'a>> {
        let mut sweep = sweeps.softmin(self.problem.a(), self.problem.b())?;
        let mut stages = std::mem::take(&mut self.rough_stages);
        stages.push((self.problem.epsilon(), run.tolerance()));
        let mut stopped = None;
        for stage in stages {
            stopped = self.stage(run, &mut *sweep, stage, &mut iterate)?;
            if stopped.is_some() {
                break;
            }
        }
        EntropicCheck::new(self.problem, &mut *sweep, &self.g)?.finish(run, stopped)
    }

    /// Iterates at one ε until the tolerance is met or rounding bars the way, or names the limit
    /// that came first.
    fn stage(
        &mut self,
        run: &mut Run,
        sweep: &mut dyn SoftminSweep,
        (epsilon, tolerance): (f64, f64),
        iterate: &mut dyn FnMut(&Waypoint) -> Result<Vec<f64>>,
    ) -> Result<Option<Status>> {
        let (mut g, mut sums) = (self.g.clone(), Softmins::default());
        let (mut plateau, mut least_error) = (Plateau::new(20), f64::INFINITY);
        let first = run.iterations();
        let mut begins_stage = true;
        while g.iter().all(|g| g.is_finite()) {
            sweep.sweep(&Softmin::exact(&g, epsilon), &mut sums)?;
            let error = l1_distance(&sums.column_sums, self.problem.b());
            let noise = EntropicCheck::noise(self.problem, (&sums.row_potentials, &g), epsilon);
            if error < least_error || !self.keeps_best {
                least_error = error;
                self.g.clone_from(&g);
            }

            let stopped = run.record((!begins_stage).into(), error);
            let is_flat = plateau.is_reached(run.iterations() - first, error);
            // An error that is flat far above the noise is slow, not stalled.
            let floor = noise * if is_flat { NEAR_NOISE } else { 2.0 };
            let is_stalled = least_error <= floor || !error.is_finite();
            if stopped.is_some() || is_stalled || error + noise <= tolerance {
                return Ok(stopped);
            }
            g = iterate(&Waypoint { g: &g, sums: &sums, epsilon, noise, begins_stage })?;
            begins_stage = false;
        }
        Ok(None)
    }
}
