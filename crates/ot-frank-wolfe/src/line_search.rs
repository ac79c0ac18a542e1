//! The move from a plan of a composite problem towards the plan of its tangent.

use ot_core::internal::Marginals;
use ot_core::sweep::{Array, Entries, Update, Workspace};
use ot_core::{Cost, Result, Solution};

use crate::descent::Descent;

/// Moves the descent on, and returns what the objective gained; nothing if no move gains.
pub(crate) fn step(
    descent: &mut Descent,
    tangent: &Solution,
    is_quadratic: bool,
) -> Result<Option<f64>> {
    // Under penalties on the products, the tangent's plan overshoots the best mass by as much as
    // the present one lacks.
    let is_free = matches!(descent.problem.terms().2, Marginals::Penalized(rho) if rho.iter().all(|rho| rho.is_finite()));
    let factor = (descent.at.mass() / tangent.mass()).sqrt();
    for factor in
        Some(factor).filter(|factor| is_free && factor.is_normal()).into_iter().chain([1.0])
    {
        load(descent, tangent, factor)?;
        if let Some(gain) = search(descent, tangent, is_quadratic)? {
            std::mem::swap(&mut descent.at, &mut descent.next);
            return Ok(Some(gain));
        }
    }
    Ok(None)
}

fn load(descent: &mut Descent, tangent: &Solution, factor: f64) -> Result<()> {
    let (plan, workspace, update) =
        (tangent.plan(), descent.check.objective.workspace(), Update::set(factor));
    if plan.is_sparse() {
        workspace.apply(&Entries::Sparse(&plan.to_sparse()), &mut descent.next.plan, update)?;
    } else {
        workspace.apply(
            &Entries::Cost(&Cost::owned(plan.to_dense()?)?),
            &mut descent.next.plan,
            update,
        )?;
    }
    descent.check.evaluate(&mut descent.next)
}

/// Draws `next` back towards `at` until it is the better, and returns by how much.
fn search(descent: &mut Descent, tangent: &Solution, is_quadratic: bool) -> Result<Option<f64>> {
    let Descent { check, at, next, .. } = descent;
    let (workspace, before) =
        (check.objective.workspace(), check.value(at) - check.slack(at, tangent));
    // A plan that is further from feasible than from stationary has a value that says nothing.
    let (violation, after) = (check.violation(at), check.value(next) - check.slack(next, tangent));
    let is_infeasible = violation > (2.0 * check.violation(next)).max(1e-11);
    if !before.is_finite()
        || (is_infeasible
            && (violation > 1e-2 || after - before <= 10.0 * violation * before.abs()))
    {
        return Ok(Some((before - after).abs().min(f64::MAX)));
    }
    for _ in 0..if is_quadratic { 1 } else { 20 } {
        // The smooth part is taken for a parabola, and the entropy for its chord, which lies above it.
        let slope =
            workspace.dot(&next.plan, &at.gradient)? - workspace.dot(&at.plan, &at.gradient)?;
        let curvature = next.smooth - at.smooth - slope;
        let smooth = |share: f64| at.smooth + share * (slope + share * curvature);
        let (mut sums, slack) =
            (at.sums.clone(), check.slack(next, tangent) - check.slack(at, tangent));
        let share = least_on_segment(|share| {
            let ends = at.sums.iter().flatten().zip(next.sums.iter().flatten());
            sums.iter_mut()
                .flatten()
                .zip(ends)
                .for_each(|(sum, (p, q))| *sum = (1.0 - share) * p + share * q);
            smooth(share)
                + check.convex_terms(&sums, at.entropy + share * (next.entropy - at.entropy))
                - share * slack
        });
        let gain = before - check.value(next) + check.slack(next, tangent);
        if share < 1.0 || gain <= 0.0 {
            let share = if is_quadratic { share } else { share.clamp(0.1, 0.5) };
            mix(workspace, (&at.plan, &mut next.plan), &mut check.spare, share)?;
            if is_quadratic {
                mix(workspace, (&at.gradient, &mut next.gradient), &mut check.spare, share)?;
                (next.smooth, next.cancelled) = (smooth(share), at.cancelled.max(next.cancelled));
                check.measure(next)?;
            } else {
                check.evaluate(next)?;
            }
        }
        let gain = before - check.value(next) + check.slack(next, tangent);
        if gain > 0.0 {
            return Ok(Some(gain));
        }
    }
    Ok(None)
}

/// Sets `to` to (1 − `share`) `from` + `share` `to`, for a positive share.
fn mix(
    workspace: &dyn Workspace,
    (from, to): (&Array, &mut Array),
    spare: &mut Array,
    share: f64,
) -> Result<()> {
    if share < 1.0 {
        workspace.apply(&Entries::Copy(to), spare, Update::set(share))?;
        workspace.apply(&Entries::Copy(from), spare, Update::add(1.0 - share))?;
        std::mem::swap(to, spare);
    }
    Ok(())
}

/// Where on (0, 1] a function with at most one dip is least, to a few digits of that place.
fn least_on_segment(mut value: impl FnMut(f64) -> f64) -> f64 {
    let whole = value(1.0);
    if whole <= value(0.99) && whole <= value(0.0) {
        return 1.0;
    }
    // Halving finds the dip at any scale, and the parabola through three points its bottom.
    let (mut share, mut values) = (0.5, [value(0.0), value(0.5), whole]);
    while share > 1e-12 && values[1] >= values[0] {
        share /= 2.0;
        values = [values[0], value(share), values[1]];
    }
    let [left, middle, right] = values;
    let offset = (left - right) / (2.0 * (left + right - 2.0 * middle));
    if offset.is_finite() {
        (share * (1.0 + offset)).clamp(share / 2.0, 2.0 * share)
    } else {
        share
    }
}
