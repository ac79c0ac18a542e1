//! Choosing a method for an exact problem, by its shape.

use ot_assignment::Assignment;
use ot_core::internal::unless_out_of_memory;
use ot_core::sweep::Layout;
use ot_core::toolkit::Run;
use ot_core::{Configure, Problem, Result, Solution, Solver};
use ot_simplex::Shortcut;
use ot_sliced::Sorting;

use crate::cascade;

/// A method for one shape may fail to prove its plan, and the general one then starts afresh.
pub(crate) fn solve<'a>(run: &mut Run, problem: &Problem<'a>) -> Result<Solution<'a>> {
    match special(run, problem)?.filter(Solution::is_converged) {
        Some(solution) => Ok(solution),
        None => cascade::exact(run, problem),
    }
}

fn special<'a>(run: &mut Run, problem: &Problem<'a>) -> Result<Option<Solution<'a>>> {
    let dimension = match problem.cost().layout() {
        Layout::Points(points) => points.dimension(),
        _ => usize::MAX,
    };
    if problem.cost().power().is_some_and(|(points, _)| points.dimension() == 1) {
        return Sorting::new().options(run.handover()).solve(problem).map(Some);
    }
    // Only the general method runs on a device, or has a good plan at every iteration.
    if run.backend().is_device()
        || run.has_iteration_limit()
        || run.record(0, f64::INFINITY).is_some()
    {
        return Ok(None);
    }
    // In few dimensions, coarse copies and a tree of bounds soon beat scans of whole rows. A matrix
    // may hide such points.
    let most = match dimension {
        ..=3 => 800,
        4..=64 | usize::MAX => 1200,
        _ => 2500,
    };
    if problem.cost().shape().0 <= most && Assignment::takes(problem) {
        let solver = Assignment::new().impatient().options(run.handover());
        if let Some(solution) =
            unless_out_of_memory(solver.solve(problem))?.filter(Solution::is_converged)
        {
            return Ok(Some(solution));
        }
    }
    Shortcut::of(problem).map_or(Ok(None), |shortcut| shortcut.solve(&run.handover(), problem))
}
