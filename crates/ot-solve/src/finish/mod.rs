//! Non-linear problems: ATOS, then conditional-gradient steps to a stationary plan.
//!
//! A step solves the tangent problem exactly, from the basis of the last, and moves towards that
//! vertex. Where the optimum is no vertex such steps zigzag, so each is corrected by a [`Hull`] of
//! the vertices before it.

mod hull;

use ot_atos::Atos;
use ot_core::internal::Parts;
use ot_core::toolkit::{Defaults, Examiner, Linearization, Run, SparseMatrix};
use ot_core::{Configure, Error, Nonlinear, Precision, Problem, Result, Solution, Solver, Status};
use ot_cpu::Cpu;

use crate::Auto;
use hull::{Hull, mixture};

const DEFAULTS: Defaults = Defaults::new("auto", &Cpu::new()).tolerances(1e-6, 1e-4);

/// The most conditional-gradient steps.
const MOST_STEPS: u64 = 10_000;

impl<'l> Solver<Nonlinear<'l>> for Auto {
    fn solve<'a>(&self, problem: &Problem<'a, Nonlinear<'l>>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            let (plan, stopped) = approach(run, problem, self.restarts)?;
            let mut parts = Parts::from(finish(run, problem, plan, stopped)?);
            parts.solver = "atos+conditional-gradient".to_owned();
            Ok(parts.into())
        })
    }
}

/// Runs ATOS until it creeps. A small problem can afford several starts.
fn approach(
    run: &mut Run,
    problem: &Problem<Nonlinear>,
    restarts: Option<usize>,
) -> Result<(SparseMatrix, Option<Status>)> {
    const GRADIENTS_PER_START: u64 = 300;
    let (m, n) = problem.cost().shape();
    let needs_one = run.warm_start().is_some() || problem.loss().is_convex();
    let affordable = if needs_one { 0 } else { ((1 << 16) / m.saturating_mul(n)).min(15) };
    let restarts = restarts.unwrap_or(affordable);
    let gradients = match problem.alpha() {
        Some(0.0) => 0,
        _ => run
            .iterations_left()
            .min(GRADIENTS_PER_START.saturating_mul((restarts as u64).saturating_add(1))),
    };
    let atos = Atos::new().options(run.handover()).max_iterations(gradients);
    let atos = atos.stop_early(true).restarts(restarts);
    // Finding a basin takes few digits, and a large problem is bound by memory traffic.
    let single =
        (m.saturating_mul(n) >= 1 << 18).then(|| problem.clone().with_precision(Precision::Single));
    let rough = match single.map(|single| atos.solve(&single)) {
        None | Some(Err(Error::Loss { .. } | Error::Memory { .. })) => atos.solve(problem)?,
        Some(outcome) => outcome?,
    };
    let stopped = run.record(rough.iterations(), f64::INFINITY);
    Ok((entries(&rough), Some(rough.status()).filter(|s| *s == Status::Cancelled).or(stopped)))
}

fn finish(
    run: &mut Run,
    problem: &Problem<Nonlinear>,
    plan: SparseMatrix,
    mut stopped: Option<Status>,
) -> Result<Solution<'static>> {
    let workspace = run.backend().workspace(plan.shape(), Precision::Double, run.budget())?;
    let mut examiner = Examiner::new(problem, &*workspace)?;
    let mut point = examiner.linearize(run, plan)?;
    let most = run.iterations().saturating_add(MOST_STEPS);
    let (mut hull, mut last, tolerance) = (Hull::new(&point), None, run.tolerance());
    while stopped.is_none() && point.relative_gap(tolerance) > tolerance {
        let options = last.iter().fold(run.delegate(), |options, last| options.warm_start(last));
        let vertex = last.insert(Auto::new().options(options).solve(point.tangent())?);
        point.bound(run, vertex.target_potentials())?;
        if matches!(vertex.status(), Status::Cancelled | Status::TimeLimit) {
            stopped = Some(vertex.status());
        } else if point.relative_gap(tolerance) > tolerance {
            let next = step(run, &mut examiner, (&point, &mut hull), vertex)?;
            // A sharp bend can make one step's gain small far from the optimum, so the
            // Frank–Wolfe gap must also be within the root of the tolerance.
            let (gain, gap) = (point.value() - next.value(), point.slope() - vertex.cost());
            if gap <= tolerance.sqrt() * point.value().abs() {
                point.limit_gain(gain.max(gap * gap / point.value().abs()));
            }
            let change = point.relative_gap(tolerance);
            if change > tolerance && gain <= 0.0 {
                break;
            } else if change > tolerance {
                point = next;
            }
            stopped = run
                .record(1, change)
                .or((run.iterations() >= most).then_some(Status::IterationLimit));
        }
    }
    examiner.finish(run, point, stopped)
}

fn entries(solution: &Solution) -> SparseMatrix {
    SparseMatrix::from_entries(solution.plan().shape(), solution.plan().entries().collect())
}

/// The next plan after `point`, whose tangent problem `vertex` solves. It gains no more than the
/// tolerance only if a search of the whole segment between the two does not.
fn step(
    run: &Run,
    examiner: &mut Examiner,
    (point, hull): (&Linearization, &mut Hull),
    vertex: &Solution,
) -> Result<Linearization> {
    if hull.is_full() {
        *hull = Hull::new(point);
    }
    let end = examiner.linearize(run, entries(vertex))?;
    let (far_value, far_plan) = (end.value(), end.plan().clone());
    let (corrected, expected) = hull.extend(&end);
    let mut best = match corrected {
        Some(plan) => {
            drop(end);
            examiner.linearize(run, plan)?
        }
        None => end,
    };
    let gain = point.value() - best.value();
    if gain >= (point.value() - expected) / 2.0 && !point.is_negligible(gain, run.tolerance()) {
        return Ok(best);
    }

    // Each trial is at the lowest point of the parabola through the last, which backtracks.
    const TRIALS: usize = 30;
    let (gap, mut share, mut value) = (point.slope() - vertex.cost(), 1.0, far_value);
    for trial in 0..TRIALS {
        let bend = (value - point.value() + share * gap) / (share * share);
        let lowest =
            if bend > 0.0 { (gap / (2.0 * bend)).clamp(share / 1e3, share) } else { share };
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
    *hull = Hull::new(&best);
    Ok(best)
}
