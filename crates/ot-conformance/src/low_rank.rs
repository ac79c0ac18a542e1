//! Plans of low rank, checked through their factors.

use ot_core::ndarray::{Array2, Axis, aview1};
use ot_core::{LowRank, Nonlinear, Precision, Problem, Solution};

use crate::composite::fused;
use crate::suite::{Make, Suite, Verdict, ensure};
use crate::verify;

type Aligning = LowRank<Nonlinear<'static>>;

const RANK: usize = 3;

/// Every figure is true, the plan is that of its factors, and `Converged` means that the potentials
/// bound what any move of the factors could gain by `tolerance`, as a share of the cost.
pub fn verify_low_rank(problem: &Problem<LowRank>, solution: &Solution, tolerance: f64) -> Verdict {
    stationary(problem, solution, tolerance, |costs, plan| {
        Ok(((costs * plan).sum(), costs.clone()))
    })
}

/// The same for a loss.
pub fn verify_low_rank_nonlinear(
    problem: &Problem<LowRank<Nonlinear>>,
    solution: &Solution,
    tolerance: f64,
) -> Verdict {
    let whole = problem.full_rank();
    stationary(problem, solution, tolerance, |costs, plan| verify::smooth_part(&whole, costs, plan))
}

/// `evaluate` gives the objective and its gradient, from the costs and the plan.
fn stationary<K: Clone>(
    problem: &Problem<LowRank<K>>,
    solution: &Solution,
    tolerance: f64,
    evaluate: impl Fn(&Array2<f64>, &Array2<f64>) -> Verdict<(f64, Array2<f64>)>,
) -> Verdict {
    let (costs, plan, _) = verify::figures(problem, solution, 1e-9)?;
    let Some((q, hubs, r)) = solution.plan().factors() else {
        return Err("it has no factors".into());
    };
    ensure!(hubs.len() <= problem.rank(), "it has {} hubs", hubs.len());
    ensure!(q.iter().chain(&r).all(|&mass| mass >= 0.0), "a factor is negative");
    let inverses = hubs.mapv(|mass| if mass > 1e-200 { mass.recip() } else { 0.0 });
    let (u, v) = (&q * &inverses, &r * &inverses);
    ensure!(
        (u.dot(&r.t()) - &plan).abs().sum() <= 1e-12 * problem.mass(),
        "the factors make another plan"
    );
    ensure!(solution.marginal_error() <= tolerance.max(1e-8), "the plan is not feasible");
    let (objective, gradient) = evaluate(&costs, &plan)?;
    // A solver may take the marginals for the weights, which they are only to their error.
    let steepest = gradient.fold(0.0, |top: f64, slope| top.max(slope.abs()));
    let noise = 1e-9 * (objective.abs() + (gradient.abs() * &plan).sum())
        + 2.0 * solution.marginal_error() * problem.mass() * steepest;
    ensure!(
        (objective - solution.objective()).abs() <= noise,
        "the objective is really {objective:e}"
    );
    if !solution.is_converged() {
        return Ok(());
    }
    // A unit of mass from source i through hub k to target j adds (G v)ᵢₖ + (Gᵀ u)ⱼₖ − uₖᵀ G vₖ.
    let (from, to) = (gradient.dot(&v), gradient.t().dot(&u));
    let within = (&u * &from).sum_axis(Axis(0));
    let (f, g) = (aview1(solution.source_potentials()), aview1(solution.target_potentials()));
    for k in (0..hubs.len()).filter(|&k| inverses[k] > 0.0) {
        let [first, second] = [&from.column(k) - &f, &to.column(k) - &g]
            .map(|reduced| reduced.fold(f64::INFINITY, |least, &it| least.min(it)));
        ensure!(
            first + second - within[k] >= -noise / problem.mass(),
            "the potentials exceed a path through hub {k}"
        );
    }
    let bound = f.dot(&aview1(problem.source_weights())) + g.dot(&aview1(problem.target_weights()));
    let gap = (gradient * &plan).sum() - bound;
    ensure!(gap <= 1.01 * tolerance * objective.abs() + noise, "converged with a gap of {gap:e}");
    Ok(())
}

impl Suite<'_, LowRank> {
    /// Runs a solver of plans of low rank through every check.
    pub fn low_rank(make: Make<LowRank>, precision: Precision, tolerance: f64) -> Verdict {
        Suite { make, precision, tolerance, verify: verify_low_rank, pose: |it| it.low_rank(RANK) }
            .run(&[])
    }
}

impl Suite<'_, Aligning> {
    /// The same for fused Gromov–Wasserstein.
    pub fn low_rank_nonlinear(
        make: Make<Aligning>,
        precision: Precision,
        tolerance: f64,
    ) -> Verdict {
        let verify = verify_low_rank_nonlinear;
        Suite { make, precision, tolerance, verify, pose: |it| fused(it)?.low_rank(RANK) }.run(&[])
    }
}
