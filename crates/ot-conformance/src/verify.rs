//! Checking a solution against its problem, with dense arrays and plain loops.

use ot_core::ndarray::{Array2, Axis, aview1};
use ot_core::{Entropic, Nonlinear, Penalty, Problem, Solution, Unbalanced};

use crate::suite::{Verdict, ensure};

/// The cost as a matrix.
pub fn matrix<K>(problem: &Problem<K>) -> Array2<f64> {
    let cost = problem.cost();
    Array2::from_shape_fn(cost.shape(), |(i, j)| cost.get(i, j).unwrap_or(f64::NAN))
}

/// The plan is feasible, the potentials are dual feasible and give the lower bound, every figure is
/// true, and `Converged` means that the relative gap is within `tolerance`.
pub fn exact(problem: &Problem, solution: &Solution, tolerance: f64) -> Verdict {
    let (costs, plan, magnitude) = figures(problem, solution, 1e-12)?;
    ensure!(solution.marginal_error() <= 2e-6, "the plan is not feasible");
    ensure!(solution.objective() == solution.cost(), "the objective is not the cost");

    let (f, g) = (aview1(solution.source_potentials()), aview1(solution.target_potentials()));
    let (a, b) = (aview1(problem.source_weights()), aview1(problem.target_weights()));
    let size = a.dot(&f.abs()) + b.dot(&g.abs()) + magnitude;
    for ((i, j), cost) in costs.indexed_iter() {
        let rounding = 1e-14 * (f[i].abs() + g[j].abs() + size / problem.mass());
        ensure!(f[i] + g[j] <= cost + rounding, "the potentials exceed cost ({i}, {j})");
    }
    let Some(bound) = solution.lower_bound() else { return Err("there is no lower bound".into()) };
    let (dual, slack) = (a.dot(&f) + b.dot(&g), (1e-12 + solution.marginal_error()) * size);
    ensure!(
        bound <= dual + slack,
        "the lower bound is {bound:e}, but the potentials give {dual:e}"
    );
    let gap = solution.cost() - bound;
    ensure!(gap >= 0.0, "the lower bound exceeds the cost");
    // Large potentials excuse a gap only if the costs that matter are as large.
    let paid = costs.iter().zip(&plan).filter(|pair| *pair.1 > 0.0).map(|pair| pair.0.abs());
    let minima = costs.fold_axis(Axis(1), f64::MAX, |least, &cost| least.min(cost));
    let inherent = paid.fold(0.0, f64::max) * problem.mass() + a.dot(&minima.abs());
    let allowed =
        tolerance * solution.cost().abs() + (1e-12 * size).min(2e-9 * magnitude + 1e-13 * inherent);
    ensure!(!solution.is_converged() || gap <= allowed, "converged with a gap of {gap:e}");
    Ok(())
}

/// The plan is that of the potentials, every figure is true, and `Converged` means that the
/// marginal error is within `tolerance`. A plan of that form with those marginals is optimal.
pub fn entropic(problem: &Problem<Entropic>, solution: &Solution, tolerance: f64) -> Verdict {
    let Regularised { plan, objective, allowance, .. } =
        regularised(problem, solution, problem.epsilon())?;
    ensure!(
        (objective - solution.objective()).abs() <= allowance,
        "the objective is really {objective:e}"
    );
    let error = marginal_error(problem, &plan);
    ensure!(!solution.is_converged() || error <= tolerance, "converged with an error of {error:e}");
    Ok(())
}

/// The plan is that of the potentials, its row sums are those that f is optimal for, every figure is
/// true, and `Converged` means that the column sums are within `tolerance` of those that g is optimal
/// for. Those are the optimality conditions.
pub fn unbalanced(problem: &Problem<Unbalanced>, solution: &Solution, tolerance: f64) -> Verdict {
    let (epsilon, (source, target)) = (problem.epsilon(), problem.penalties());
    let Regularised { plan, mut objective, mut allowance, noise } =
        regularised(problem, solution, epsilon)?;
    let (a, b) = (aview1(problem.source_weights()), aview1(problem.target_weights()));
    let (mut dual, mut errors) = (epsilon * (a.sum() * b.sum() - plan.sum()), [0.0; 2]);
    let sides = [
        (1, a, solution.source_potentials(), source),
        (0, b, solution.target_potentials(), target),
    ];
    for (error, (axis, weights, potentials, penalty)) in errors.iter_mut().zip(sides) {
        for ((sum, &weight), &p) in plan.sum_axis(Axis(axis)).iter().zip(weights).zip(potentials) {
            if weight == 0.0 {
                continue;
            }
            let (t, rho) = (sum / weight, penalty.rho());
            let (charge, ratio, gain) = match penalty {
                Penalty::Exact => (0.0, 1.0, p),
                Penalty::Kl { .. } => {
                    let entropy = if t > 0.0 { t * t.ln() } else { 0.0 };
                    (rho * (entropy - t + 1.0), (-p / rho).exp(), rho * (1.0 - (-p / rho).exp()))
                }
                _ => (rho * (t - 1.0).powi(2) / 2.0, 1.0 - p / rho, p - p * p / rho / 2.0),
            };
            *error += (sum - weight * ratio).abs();
            (objective, dual) = (objective + weight * charge, dual + weight * gain);
            allowance += noise
                * weight
                * (charge + gain.abs() + if rho.is_finite() { 1e-3 * rho } else { 0.0 });
        }
    }
    ensure!(
        (objective - solution.objective()).abs() <= allowance,
        "the objective is really {objective:e}"
    );
    let is_near = |claim: Option<f64>, truth: f64, slack| {
        claim.is_some_and(|claim| (claim - truth).abs() <= slack)
    };
    ensure!(
        is_near(solution.dual_objective(), dual, allowance),
        "the dual objective is really {dual:e}"
    );
    let empty = if matches!(target, Penalty::Kl { .. }) { 1e-300 } else { 1e-6 };
    let unit = plan.sum().max(empty * a.sum().min(b.sum()));
    let [unanswered, residual] = errors.map(|error| error / unit);
    let slack = noise * (1.0 + residual) + 1e-15 * (a.sum() + b.sum()) / unit;
    ensure!(unanswered <= slack, "the potentials f are {unanswered:e} from the best for g");
    ensure!(is_near(solution.residual(), residual, slack), "the residual is really {residual:e}");
    ensure!(
        !solution.is_converged() || residual <= tolerance,
        "converged with a residual of {residual:e}"
    );
    Ok(())
}

/// A plan that has been checked against its potentials.
struct Regularised {
    plan: Array2<f64>,
    /// ⟨C, P⟩ + ε KL(P | a ⊗ b).
    objective: f64,
    /// The error that rounding may put in the objective.
    allowance: f64,
    /// The relative error that it may put in the plan.
    noise: f64,
}

fn regularised<K>(problem: &Problem<K>, solution: &Solution, epsilon: f64) -> Verdict<Regularised> {
    let (f, g) = (solution.source_potentials(), solution.target_potentials());
    let (a, b) = (problem.source_weights(), problem.target_weights());
    let (sent, received) = (solution.plan().source_marginal(), solution.plan().target_marginal());
    let mass = sent.sum().max(f64::MIN_POSITIVE);
    let size = (sent.dot(&aview1(f).abs()) + received.dot(&aview1(g).abs())) / mass;
    let noise = 1e-12 + 16.0 * f64::EPSILON * size / epsilon;
    let (costs, plan, magnitude) = figures(problem, solution, noise)?;

    let (mut mismatch, mut divergence) = (0.0, 0.0);
    for ((i, j), &mass) in plan.indexed_iter() {
        let reference = a[i] * b[j];
        let expected = if reference > 0.0 {
            reference * ((f[i] + g[j] - costs[[i, j]]) / epsilon).exp()
        } else {
            0.0
        };
        ensure!(reference > 0.0 || mass == 0.0, "entry ({i}, {j}) has mass but no weight");
        mismatch += (mass - expected).abs();
        divergence +=
            reference - mass + if mass > 0.0 { mass * (mass / reference).ln() } else { 0.0 };
    }
    ensure!(mismatch <= noise * mass, "the plan is {mismatch:e} from that of the potentials");
    ensure!(solution.lower_bound().is_none(), "an entropic solution has a lower bound");
    let objective = solution.cost() + epsilon * divergence;
    let allowance = noise * (magnitude + epsilon * (divergence + mass));
    Ok(Regularised { plan, objective, allowance, noise })
}

/// The plan is feasible, the objective is that of the plan, and the potentials are dual feasible for
/// its gradient. `Converged` means that the gap they leave is within the root of `tolerance`,
/// as a share of the objective.
pub fn nonlinear(problem: &Problem<Nonlinear>, solution: &Solution, tolerance: f64) -> Verdict {
    let (costs, plan, _) = figures(problem, solution, 1e-12)?;
    ensure!(solution.marginal_error() <= 2e-6, "the plan is not feasible");
    let (a, b) = (aview1(problem.source_weights()), aview1(problem.target_weights()));
    let ((objective, slopes), scale) = (smooth_part(problem, &costs, &plan)?, loss_scale(problem)?);
    let alpha = problem.alpha().unwrap_or(1.0);
    let noise = 1e-12 * (objective.abs() + scale) + f64::MIN_POSITIVE;
    ensure!(
        (objective - solution.objective()).abs() <= noise,
        "the objective is really {objective:e}"
    );
    ensure!(
        alpha < 1.0 || solution.objective() >= problem.loss().floor(),
        "the objective is impossible"
    );

    let (f, g) = (aview1(solution.source_potentials()), aview1(solution.target_potentials()));
    let mut gap = -a.dot(&f) - b.dot(&g);
    for ((i, j), &slope) in slopes.indexed_iter().filter(|entry| entry.1.is_finite()) {
        let rounding = 1e-11 * (f[i].abs() + g[j].abs()) + noise / problem.mass();
        ensure!(
            f[i] + g[j] <= slope + rounding,
            "the potentials exceed the gradient at ({i}, {j})"
        );
        gap += plan[[i, j]] * slope;
    }
    let gain =
        gap.min(if alpha < 1.0 { f64::INFINITY } else { objective - problem.loss().floor() });
    let allowed = 1.01 * tolerance * objective.abs().max(tolerance * scale) + noise;
    ensure!(!solution.is_converged() || gain <= allowed, "converged with a gap of {gap:e}");
    Ok(())
}

/// (1 − α) ⟨C, P⟩ + α ℓ(P) and its gradient, which is +∞ at a forbidden pair.
pub(crate) fn smooth_part(
    problem: &Problem<Nonlinear>,
    costs: &Array2<f64>,
    plan: &Array2<f64>,
) -> Verdict<(f64, Array2<f64>)> {
    let (alpha, mut gradient) = (problem.alpha().unwrap_or(1.0), Array2::zeros(plan.dim()));
    let loss = problem.loss().evaluate(plan.view(), gradient.view_mut())?;
    let cost: f64 = plan.iter().zip(costs).filter(|it| *it.0 > 0.0).map(|(p, c)| p * c).sum();
    gradient.zip_mut_with(costs, |slope, &cost| {
        *slope = if cost.is_finite() { (1.0 - alpha) * cost + alpha * *slope } else { cost };
    });
    Ok(((1.0 - alpha) * cost + alpha * loss, gradient))
}

/// The size of the loss's term at the product of the weights.
pub(crate) fn loss_scale(problem: &Problem<Nonlinear>) -> Verdict<f64> {
    let (a, b) = (aview1(problem.source_weights()), aview1(problem.target_weights()));
    let product = a.insert_axis(Axis(1)).dot(&b.insert_axis(Axis(0))) / problem.mass();
    let loss = problem.loss().evaluate(product.view(), Array2::zeros(product.dim()).view_mut())?;
    Ok(problem.alpha().unwrap_or(1.0) * loss.abs())
}

/// Checks what all solutions share, to the relative error `noise`. Returns C, P and ⟨|C|, P⟩.
pub(crate) fn figures<K>(
    problem: &Problem<K>,
    solution: &Solution,
    noise: f64,
) -> Verdict<(Array2<f64>, Array2<f64>, f64)> {
    let (costs, plan) = (matrix(problem), solution.plan().to_dense()?);
    let (f, g) = (solution.source_potentials(), solution.target_potentials());
    ensure!(plan.dim() == costs.dim() && (f.len(), g.len()) == costs.dim(), "the shapes differ");
    ensure!(f.iter().chain(g).all(|p| p.is_finite()), "a potential is not finite");
    ensure!(plan.iter().all(|mass| (0.0..f64::INFINITY).contains(mass)), "an entry is not a mass");

    let terms =
        || plan.iter().zip(&costs).filter(|pair| *pair.0 > 0.0).map(|(mass, cost)| mass * cost);
    let (cost, magnitude) = (terms().sum::<f64>(), terms().map(f64::abs).sum::<f64>());
    ensure!(cost.is_finite(), "the plan uses a forbidden pair");
    ensure!((cost - solution.cost()).abs() <= noise * magnitude, "the cost is really {cost:e}");
    let error = marginal_error(problem, &plan);
    ensure!(
        (error - solution.marginal_error()).abs() <= noise * error.max(1.0),
        "the marginal error is really {error:e}"
    );
    ensure!(
        (plan.sum() - solution.mass()).abs() <= noise * problem.mass().max(plan.sum()),
        "the mass is really {}",
        plan.sum()
    );
    Ok((costs, plan, magnitude))
}

fn marginal_error<K>(problem: &Problem<K>, plan: &Array2<f64>) -> f64 {
    let error = |axis, weights| (plan.sum_axis(Axis(axis)) - aview1(weights)).abs().sum();
    (error(1, problem.source_weights()) + error(0, problem.target_weights())) / problem.mass()
}
