//! A loss plus convex terms. A plan is stationary if it solves the convex problem that is tangent to it.

use ot_core::internal::Marginals;
use ot_core::ndarray::{Array2, ArrayView1, Axis, aview1};
use ot_core::{Composite, Metric, Nonlinear, Penalty, Precision, Problem, Result, Solution};
use ot_problems::{Generator, GromovWasserstein, Space};

use crate::duality::{Duality, Terms};
use crate::suite::{Make, Suite, Verdict, ensure};
use crate::verify;

type Kind = Composite<'static>;

/// Σ p log(p/w).
fn entropy<'p>(p: impl IntoIterator<Item = &'p f64>, w: impl IntoIterator<Item = &'p f64>) -> f64 {
    p.into_iter().zip(w).filter(|it| *it.0 > 0.0).map(|(p, w)| p * (p / w).ln()).sum()
}

/// Every figure is true, and `Converged` means that the plan keeps its constraints and that its
/// potentials bound what any move could gain by `tolerance`, as a share of the objective.
pub fn verify_composite(
    problem: &Problem<Composite>,
    solution: &Solution,
    tolerance: f64,
) -> Verdict {
    let (costs, plan, _) = verify::figures(problem, solution, 1e-9)?;
    let (mut objective, mut gradient) = verify::smooth_part(&problem.smooth(), &costs, &plan)?;
    let (epsilon, is_of_product, marginals) = problem.terms();
    let weights = [problem.source_weights(), problem.target_weights()].map(aview1);
    let (mass, mut terms) = (plan.sum(), Terms { epsilon, ..Terms::default() });

    // KL(p ⊗ p | w ⊗ w) = 2m H − m² + (Σw)², whose gradient is that of 2m KL(p | w), plus 2H.
    let mut on_product = |weight: f64, entropy: f64, whole: f64| {
        objective += weight * (2.0 * mass * entropy - mass * mass + whole * whole);
        gradient += 2.0 * weight * entropy;
        2.0 * mass * weight
    };
    match marginals {
        Marginals::Exact => {}
        Marginals::Partial(moved, _) => terms.moved = Some(moved),
        Marginals::FreeTarget => terms.penalties.1 = Penalty::total_variation(0.0),
        Marginals::Penalized(rho) => {
            let mut penalty = |side: usize, w: ArrayView1<f64>| match rho[side] {
                f64::INFINITY => Penalty::Exact,
                rho => {
                    let entropy = entropy(&plan.sum_axis(Axis(1 - side)), w.view());
                    Penalty::kl(on_product(rho, entropy, w.sum()))
                }
            };
            terms.penalties = (penalty(0, weights[0]), penalty(1, weights[1]));
        }
    }
    if epsilon > 0.0 {
        let reference = Array2::from_shape_fn(plan.dim(), |(i, j)| weights[0][i] * weights[1][j]);
        let (entropy, whole) = (entropy(&plan, &reference), reference.sum());
        match is_of_product {
            true => terms.epsilon = on_product(epsilon, entropy, whole),
            false => objective += epsilon * (entropy - mass + whole),
        }
    }

    let used = plan.iter().zip(&gradient).filter(|it| *it.0 > 0.0);
    let (slope, size) =
        used.fold((0.0, 0.0), |(sum, size), (p, g)| (sum + p * g, size + p * g.abs()));
    let Duality { charges, dual, violation, empty, excess } =
        Duality::new(problem, solution, (&gradient, &plan), terms);
    let noise =
        1e-10 * (objective.abs() + size + empty) + 1e-12 * verify::loss_scale(&problem.smooth())?;
    ensure!(
        (objective - solution.objective()).abs() <= noise,
        "the objective is really {objective:e}"
    );
    if solution.is_converged() && objective.abs() > noise {
        let allowed = if epsilon > 0.0 { 2.0 * tolerance } else { 1e-9 };
        ensure!(
            violation <= allowed * mass,
            "converged with constraints that are off by {violation:e}"
        );
        ensure!(
            epsilon > 0.0 || excess <= noise / mass,
            "the potentials exceed the gradient by {excess:e}"
        );
        // The error in the constraints is worth its mass times the potentials.
        let potentials = solution.source_potentials().iter().chain(solution.target_potentials());
        let slack = violation * potentials.fold(0.0, |top: f64, u| top.max(u.abs()));
        let gap = (slope + charges - dual).abs();
        ensure!(
            gap <= 1.01 * tolerance * objective.abs() + slack + noise,
            "converged with a gap of {gap:e}"
        );
    }
    Ok(())
}

/// The cost, fused with Gromov–Wasserstein between random clouds.
pub(crate) fn fused(problem: Problem) -> Result<Problem<Nonlinear<'static>>> {
    let (mut generator, (m, n)) = (Generator::new(9), problem.cost().shape());
    let mut space = |len| Space::distances(&generator.uniform(len, 2), Metric::Euclidean);
    problem.fused(GromovWasserstein::new(space(m)?, space(n)?), 0.5)
}

/// The fused problem with one of the `MARGINALS`, and with no entropy or one of its two forms.
fn pose<const MARGINALS: usize, const ENTROPY: usize>(problem: Problem) -> Result<Problem<Kind>> {
    let (a, b, mass) = (problem.source_weights(), problem.target_weights(), problem.mass());
    let composite = fused(problem.clone())?.composite();
    let relaxed = match MARGINALS {
        0 => composite,
        1 => composite.with_partial_mass(a, b, Some(0.7 * mass))?,
        2 => composite.with_product_penalties(a, b, (0.2, 0.5))?,
        _ => composite.with_free_target(),
    };
    match ENTROPY {
        0 => Ok(relaxed),
        1 => relaxed.with_entropy(0.02),
        _ => relaxed.with_product_entropy(0.01),
    }
}

impl Suite<'_, Kind> {
    /// Runs a solver through every check, for each form of the marginals and of the entropy.
    pub fn composite(make: Make<Kind>, precision: Precision, tolerance: f64) -> Verdict {
        type Pose = for<'a> fn(Problem<'a>) -> Result<Problem<'a, Kind>>;
        let forms: [(&str, Pose); 7] = [
            ("entropic", pose::<0, 1>),
            ("partial", pose::<1, 0>),
            ("entropic partial", pose::<1, 1>),
            ("unbalanced", pose::<2, 0>),
            ("entropic unbalanced", pose::<2, 2>),
            ("semi-relaxed", pose::<3, 0>),
            ("entropic semi-relaxed", pose::<3, 1>),
        ];
        let failure = |(name, pose): (&str, Pose)| {
            let suite = Suite { make, precision, tolerance, verify: verify_composite, pose };
            suite.run(&[]).err().map(|error| format!("{name}, {error}"))
        };
        let failures: Vec<String> = forms.into_iter().filter_map(failure).collect();
        ensure!(failures.is_empty(), "{}", failures.join("\n"));
        Ok(())
    }
}
