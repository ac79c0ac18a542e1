//! Which method runs when: projections first, and Newton's method where they are not enough.

use ot_core::internal::Schedule;
use ot_core::ndarray::Array1;
use ot_core::toolkit::{Prepared, Run, Twins};
use ot_core::{Cost, Entropic, Error, Problem, Result, Status};

use crate::dual::Dual;
use crate::newton::Newton;
use crate::projections::{Projections, Step};

/// Newton's method reads every pair of a source with mass and a target, and takes at most this many.
pub(crate) const MOST_PAIRS: usize = 1 << 30;

/// `weights` at mass 1. A bad weight is left as it is, for an error to name.
pub(crate) fn normalized(weights: &Array1<f64>) -> Array1<f64> {
    let is_valid =
        |mass: &f64| *mass > 0.0 && weights.iter().all(|w| *w >= 0.0) && mass.is_finite();
    weights / Some(weights.sum()).filter(is_valid).unwrap_or(1.0)
}

/// The entropic problem from the measure `a` to uniform weights on the support.
pub(crate) fn pose<'c>(
    cost: &Cost<'c>,
    a: &Array1<f64>,
    epsilon: f64,
) -> Result<Prepared<'c, Entropic>> {
    let uniform = Array1::from_elem(cost.shape().1, 1.0 / cost.shape().1 as f64);
    Prepared::entropic(
        &Problem::new(cost.clone(), &normalized(a), &uniform)?.entropic(epsilon)?,
        Twins::Keep,
    )
}

pub(crate) struct Task<'t> {
    pub(crate) cost: &'t Cost<'t>,
    pub(crate) measures: &'t [Array1<f64>],
    /// One for each measure and, if debiased, a last one for the support against itself.
    pub(crate) problems: &'t [Prepared<'t, Entropic>],
    pub(crate) shares: &'t Array1<f64>,
}

pub(crate) struct Outcome {
    pub(crate) weights: Array1<f64>,
    /// The marginal error.
    pub(crate) error: f64,
    pub(crate) status: Status,
}

impl Outcome {
    /// No two measures of mass 1 are further apart.
    pub(crate) const UNKNOWN: f64 = 2.0;
}

impl Task<'_> {
    pub(crate) fn solve(&self, run: &mut Run) -> Result<Outcome> {
        let plain = &self.problems[..self.shares.len()];
        let is_debiased = self.is_debiased();
        let pairs = plain.iter().map(|it| it.a().len() * it.b().len()).max().unwrap_or(0);
        if pairs <= MOST_PAIRS {
            let tolerance = if is_debiased { 1e-3 } else { run.tolerance() };
            // About as many projections as take the time of Newton's method.
            let allowance = 300 + pairs as u64 / 1_000_000;
            let (step, mut start) = self.project(run, plain, tolerance, allowance)?;
            if is_debiased && start.error.is_finite() {
                start.error = Outcome::UNKNOWN;
            }
            if start.status != Status::Stalled || !start.error.is_finite() {
                return Ok(start);
            }
            match self.refine(run, &step, start) {
                Err(Error::Memory { .. } | Error::Unsupported { .. }) => {}
                outcome => return outcome,
            }
        }
        let allowance = if is_debiased { 2000 } else { u64::MAX };
        Ok(self.project(run, self.problems, run.tolerance(), allowance)?.1)
    }

    fn is_debiased(&self) -> bool {
        self.shares.len() < self.problems.len()
    }

    /// Projects at most `allowance` times.
    pub(crate) fn project(
        &self,
        run: &mut Run,
        problems: &[Prepared<Entropic>],
        tolerance: f64,
        allowance: u64,
    ) -> Result<(Step, Outcome)> {
        let loaded = problems.iter().map(|it| run.load(it.cost())).collect::<Result<Vec<_>>>()?;
        let sweeps = problems.iter().zip(&loaded).map(|(it, cost)| cost.softmin(it.a(), it.b()));
        let sweeps = sweeps.collect::<Result<Vec<_>>>()?;
        let start = vec![0.0; sweeps.len() * self.cost.shape().1];
        let mut schedule = Schedule::new(problems[0].epsilon(), tolerance, self.cost, false);
        schedule.patience = Some(2000);
        schedule.anneal(problems[0].scale(&*loaded[0])?, None);
        let mut method =
            Projections::new(problems, sweeps, self.shares.clone(), tolerance, allowance);
        let (step, stopped) = schedule.run(run, &mut method, start)?;
        // Marginals say little about the error of a debiased barycenter.
        let status = match stopped {
            _ if step.error <= tolerance && !self.is_debiased() => Status::Converged,
            stopped => stopped.unwrap_or(Status::Stalled),
        };
        let weights = problems[0].original_targets(&step.weights.to_vec()).into();
        let outcome = Outcome { weights, error: step.error, status };
        Ok((step, outcome))
    }

    /// Goes on from a `step` of the plain projections by Newton's method.
    fn refine(&self, run: &mut Run, step: &Step, start: Outcome) -> Result<Outcome> {
        Newton::solve(self.dual(run, step)?, self.problems[0].epsilon(), run, start)
    }

    /// The dual, and its potentials at a `step` of the plain projections.
    pub(crate) fn dual(&self, run: &Run, step: &Step) -> Result<(Dual<'_>, Array1<f64>)> {
        let (rows, epsilon) = &step.rows;
        let plans = rows.iter().enumerate().map(|(k, f)| {
            (self.shares[k], self.measures[k].clone(), self.problems[k].original_sources(f))
        });
        Dual::new((self.cost, *epsilon, self.is_debiased()), plans, run.budget())
    }
}
