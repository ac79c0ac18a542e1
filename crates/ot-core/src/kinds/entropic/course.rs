//! The outer loop of a method whose every iteration starts from a softmin sweep.

use super::check::EntropicCheck;
use crate::kinds::unbalanced::check::UnbalancedCheck;
use crate::numeric::{dot, l1_distance};
use crate::prepare::Prepared;
use crate::run::Run;
use crate::run::stages::{Iteration, Residual, Schedule, Shortfall, Stage};
use crate::solution::Parts;
use crate::sweep::{Softmin, SoftminSweep, Softmins, Sweeps};
use crate::{Entropic, Result, Solution, Status};

/// The way from some first potentials g to a checked solution. It chooses ε, measures each iterate
/// and decides when to stop, so that a method supplies only its iteration.
#[derive(Debug)]
#[doc(alias = "Schedule", alias = "annealing")]
pub struct Course<'p, 'a> {
    problem: &'p Prepared<'a, Entropic>,
    g: Vec<f64>,
    schedule: Schedule,
}

/// An iterate of a [`Course`], from which a method computes the next.
#[derive(Debug)]
#[non_exhaustive]
#[doc(alias = "Iterate")]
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
    /// How far truncation and rounding may have moved the dual objective.
    #[doc(hidden)]
    pub uncertainty: f64,
    /// The weights a and b.
    #[doc(hidden)]
    pub weights: (&'w [f64], &'w [f64]),
}

#[doc(hidden)]
impl Waypoint<'_> {
    /// The semi-dual objective J(g) = −⟨a, f⟩ − ⟨b, g⟩, which is convex.
    pub fn value(&self) -> f64 {
        -dot(self.weights.0, &self.sums.row_potentials) - dot(self.weights.1, self.g)
    }

    /// ∇J(g) = Pᵀ1 − b, whose L1 norm is the marginal error.
    pub fn gradient(&self) -> Vec<f64> {
        self.sums.column_sums.iter().zip(self.weights.1).map(|(sum, b)| sum - b).collect()
    }

    /// The point that one Sinkhorn step leads to.
    pub fn sinkhorn_step(&self) -> &[f64] {
        &self.sums.next_column_potentials
    }
}

impl<'p, 'a> Course<'p, 'a> {
    /// The papers' course: the problem's own ε throughout, ending with the last iterate.
    pub fn paper(problem: &'p Prepared<'a, Entropic>, run: &Run) -> Self {
        let g = problem.warm_potentials(run).unwrap_or_else(|| problem.unit_scalings());
        let mut schedule = Schedule::new(problem.epsilon(), run.tolerance(), problem.cost(), true);
        schedule.fineness = 0.0;
        Self { problem, g, schedule }
    }

    /// A course that lowers ε in stages, unless it has a warm start, and ends with the best iterate.
    pub fn annealed(
        problem: &'p Prepared<'a, Entropic>,
        run: &Run,
        sweeps: &dyn Sweeps,
    ) -> Result<Self> {
        let mut course = Self::paper(problem, run);
        course.schedule.keeps_last = false;
        if problem.warm_potentials(run).is_none() {
            course.g.fill(0.0);
            course.schedule.anneal(problem.scale(sweeps)?, None);
        }
        Ok(course)
    }

    /// Calls `iterate`, which returns the next g, until it is time to stop, and checks the answer.
    pub fn follow(
        self,
        run: &mut Run,
        sweeps: &dyn Sweeps,
        iterate: impl FnMut(&Waypoint) -> Result<Vec<f64>>,
    ) -> Result<Solution<'a>> {
        self.schedule.entropic(run, self.problem, sweeps, self.g, iterate)
    }
}

impl Schedule {
    /// Solves an entropic problem from `g`, by a method that sweeps once for each `step`.
    pub fn entropic<'a>(
        &self,
        run: &mut Run,
        problem: &Prepared<'a, Entropic>,
        sweeps: &dyn Sweeps,
        g: Vec<f64>,
        step: impl FnMut(&Waypoint) -> Result<Vec<f64>>,
    ) -> Result<Solution<'a>> {
        let (sweep, sums) = (sweeps.softmin(problem.a(), problem.b())?, Softmins::default());
        problem.scale(sweeps)?;
        self.run(run, &mut Sweeping { problem, sweep, sums, step }, g)
    }
}

struct Sweeping<'p, 'a, F> {
    problem: &'p Prepared<'a, Entropic>,
    sweep: Box<dyn SoftminSweep + 'p>,
    sums: Softmins,
    step: F,
}

impl<'p, 'a, F: FnMut(&Waypoint) -> Result<Vec<f64>>> Iteration for Sweeping<'p, 'a, F> {
    /// The noise.
    type Evaluation = f64;
    type Check = EntropicCheck<'p, 'a>;
    type Answer = Solution<'a>;

    fn evaluate(&mut self, g: &[f64], stage: &Stage) -> Result<(f64, Residual)> {
        let Self { problem, sweep, sums, .. } = self;
        sweep.sweep(&Softmin::exact(g, stage.epsilon).accuracy(stage.accuracy), sums)?;
        let noise = EntropicCheck::noise(problem, (&sums.row_potentials, g), stage.epsilon);
        Ok((noise, (l1_distance(&sums.column_sums, problem.b()), noise)))
    }

    fn step(&mut self, g: &[f64], noise: f64, stage: &Stage, steps: u64) -> Result<Vec<f64>> {
        let (sums, epsilon, begins_stage) = (&self.sums, stage.epsilon, steps == 0);
        let uncertainty = epsilon * (stage.floor(noise) + stage.accuracy);
        let weights = (self.problem.a(), self.problem.b());
        (self.step)(&Waypoint { g, sums, epsilon, noise, begins_stage, uncertainty, weights })
    }

    fn check(&mut self, g: &[f64], tolerance: f64) -> Result<(Self::Check, Option<Shortfall>)> {
        let check = EntropicCheck::new(self.problem, &mut *self.sweep, g)?;
        let shortfall = check.shortfall(tolerance);
        Ok((check, shortfall))
    }

    fn finish(
        &mut self,
        check: Self::Check,
        run: &Run,
        stopped: Option<Status>,
    ) -> Result<Solution<'a>> {
        check.finish(run, stopped)
    }

    fn estimate(&mut self, g: &[f64], run: &Run, stopped: Status) -> Result<Solution<'a>> {
        // With both marginals exact, an unbalanced problem is this one.
        let relaxed = self.problem.original.relaxed(Default::default())?;
        let mut parts = Parts::from(UnbalancedCheck::hurried(
            &self.problem.restated(relaxed),
            run,
            g,
            stopped,
        )?);
        (parts.dual_objective, parts.residual) = (None, None);
        Ok(parts.into())
    }
}
