//! Rounding iterates to feasible plans, and keeping the best.

use ot_core::internal::{Objective, estimate_nonlinear, l1_distance};
use ot_core::toolkit::{Examiner, Linearization, Run, SparseMatrix};
use ot_core::{Nonlinear, Problem, Result, Solution, Status};

pub(crate) struct Incumbent<'w> {
    examiner: Examiner<'w>,
    problem: &'w Problem<'w, Nonlinear<'w>>,
    best: Option<Linearization>,
    /// The heaviest entries of an iterate that there was no time or no room to check.
    pub(crate) draft: Option<SparseMatrix>,
}

impl<'w> Incumbent<'w> {
    pub(crate) fn new(examiner: Examiner<'w>, problem: &'w Problem<Nonlinear>) -> Self {
        Self { examiner, problem, best: None, draft: None }
    }

    pub(crate) fn problem(&self) -> &'w Problem<'w, Nonlinear<'w>> {
        self.problem
    }

    pub(crate) fn objective(&mut self) -> &mut Objective<'w> {
        self.examiner.objective()
    }

    pub(crate) fn best(&self) -> Option<&Linearization> {
        self.best.as_ref()
    }

    /// Whether the best plan attains the objective's floor, so that no other start can beat it.
    pub(crate) fn is_optimal(&self, run: &Run) -> bool {
        self.best.as_ref().is_some_and(|best| best.is_at_floor(run.tolerance()))
    }

    /// Offers an iterate with its potentials for the `centred` gradient, and returns its relative gap.
    pub(crate) fn check(&mut self, run: &Run, plan: SparseMatrix, centred: &[f64]) -> Result<f64> {
        self.offer(run, plan, |point| {
            centred.iter().zip(&point.means().columns).map(|(g, mean)| g + mean).collect()
        })
    }

    /// Rounds `plan`, keeps it if it is the best so far, and returns its relative gap. If it is
    /// all but a matching, that is tried too, which saves the slow end of the descent. `potentials`
    /// guesses the target potentials of a tangent problem.
    pub(crate) fn offer(
        &mut self,
        run: &Run,
        plan: SparseMatrix,
        potentials: impl Fn(&Linearization) -> Vec<f64>,
    ) -> Result<f64> {
        let mut near = self.examiner.linearize(run, plan)?;
        near.bound(run, &potentials(&near))?;
        let rounded = near.rounded(run)?;
        drop(near);
        let mut gap = f64::INFINITY;
        for plan in matching(&rounded, self.problem).into_iter().chain([rounded]) {
            let mut point = self.examiner.linearize(run, plan)?;
            point.bound(run, &potentials(&point))?;
            gap = gap.min(point.relative_gap(run.tolerance()));
            self.keep(run, point);
        }
        Ok(gap)
    }

    /// Keeps a relabelling of one space into the other, if there is one.
    pub(crate) fn try_isomorphism(&mut self, run: &Run) -> Result<()> {
        self.best = self.examiner.isomorphism(run)?;
        Ok(())
    }

    /// A stationary plan wins over one that is no better by more than the tolerance.
    fn keep(&mut self, run: &Run, point: Linearization) {
        let tolerance = run.tolerance();
        let rank = |point: &Linearization| match point.relative_gap(tolerance) <= tolerance {
            true => point.value() - tolerance * point.value().abs(),
            false => point.value(),
        };
        if self.best.as_ref().is_none_or(|best| rank(&point) <= rank(best)) {
            self.best = Some(point);
        }
    }

    pub(crate) fn finish(self, run: &Run, stopped: Status) -> Result<Solution<'static>> {
        let Self { examiner, problem, best, draft } = self;
        let checked = best.map(|best| examiner.finish(run, best, Some(stopped))).transpose()?;
        drop(examiner);
        let estimate = || estimate_nonlinear(run, problem, draft.as_ref(), stopped);
        match checked {
            Some(checked) if draft.is_none() => Ok(checked),
            Some(checked) => {
                estimate().map(|it| if it.objective() < checked.objective() { it } else { checked })
            }
            None => estimate(),
        }
    }
}

/// The plan that gives each source wholly to its heaviest target, if that is feasible and new.
fn matching(plan: &SparseMatrix, problem: &Problem<Nonlinear>) -> Option<SparseMatrix> {
    let (a, b) = (problem.source_weights(), problem.target_weights());
    let mut matching = SparseMatrix::with_width(b.len());
    for (i, &weight) in a.iter().enumerate() {
        let heaviest = plan.row_entries(i).max_by(|p, q| p.1.total_cmp(&q.1));
        heaviest.into_iter().for_each(|(j, _)| matching.push(j, weight));
        matching.end_row();
    }
    let is_feasible = l1_distance(&matching.sums().1, b) <= 1e-13 * problem.mass();
    (is_feasible && matching.len() < plan.len()).then_some(matching)
}
