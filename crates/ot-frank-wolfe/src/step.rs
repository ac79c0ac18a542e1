//! One step towards a vertex: a correction over the active set, or else a line search.

use ot_core::toolkit::{Examiner, Linearization, Run};
use ot_core::{Result, Solution};

use crate::active_set::{ActiveSet, mixture};

/// The next plan after `point`, whose tangent problem `vertex` solves. Where the model
/// of the active set proves wrong, the segment between the two is searched instead.
pub(crate) fn step(
    run: &Run,
    examiner: &mut Examiner,
    (point, active): (&Linearization, &mut ActiveSet),
    vertex: &Solution,
) -> Result<Linearization> {
    let end = examiner.linearize(run, vertex.plan().to_sparse())?;
    let (far_value, far_plan) = (end.value(), end.plan().clone());
    let (corrected, expected) = active.extend(&end);
    let mut best = match corrected {
        Some(plan) => {
            drop(end);
            examiner.linearize(run, plan)?
        }
        None => end,
    };
    let gain = point.value() - best.value();
    if gain + point.noise() >= (point.value() - expected) / 2.0
        && expected <= point.value() + point.noise()
    {
        return Ok(best);
    }

    // Each trial is at the lowest point of the parabola through the last, which backtracks.
    const TRIALS: usize = 30;
    let (gap, mut share, mut value) = (point.slope() - vertex.cost(), 1.0, far_value);
    for trial in 0..TRIALS {
        let curvature = (value - point.value() + share * gap) / (share * share);
        let lowest = if curvature > 0.0 {
            (gap / (2.0 * curvature)).clamp(share / 1e3, share)
        } else {
            share
        };
        if lowest >= 0.9 * share && (trial > 0 || far_value >= best.value()) {
            break;
        }
        share = lowest;
        let tried =
            examiner.linearize(run, mixture([(1.0 - share, point.plan()), (share, &far_plan)]))?;
        value = tried.value();
        if value < best.value() {
            best = tried;
        }
    }
    *active = ActiveSet::new(&best);
    Ok(best)
}
