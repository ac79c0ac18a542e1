//! Partial, penalized and quadratic problems. Each is checked by its duality gap, from plain loops.

use ot_core::ndarray::{Array2, Axis, array, aview1};
use ot_core::{
    Cost, Entropic, Error, Metric, Partial, Penalized, Penalty, Precision, Problem, Quadratic,
    Solution,
};
use ot_problems::Generator;

use crate::suite::{Check, Make, Suite, Verdict, ensure};
use crate::{behaviour, entropic, oracle, verify};

const PENALTIES: [fn(f64) -> Penalty; 5] =
    [Penalty::kl, Penalty::chi_squared, Penalty::l2, Penalty::total_variation, |_| Penalty::Exact];

/// What is asked of a plan besides its cost.
#[derive(Clone, Copy, Default)]
struct Terms {
    penalties: (Penalty, Penalty),
    /// The mass of a partial problem.
    moved: Option<f64>,
    epsilon: f64,
    quadratic: f64,
}

/// The charge for moving `p` in place of `w`, and the dual term of the potential `u`.
fn conjugates(penalty: Penalty, (p, w): (f64, f64), u: f64) -> (f64, f64) {
    let rho = penalty.rho();
    match penalty {
        Penalty::L2 { .. } => (rho * (p - w).powi(2) / 2.0, w * u - u * u / rho / 2.0),
        Penalty::TotalVariation { .. } if u < -rho * (1.0 + 1e-12) => (0.0, f64::NEG_INFINITY),
        Penalty::TotalVariation { .. } => (rho * (p - w).abs(), w * u.min(rho)),
        _ if w == 0.0 => (if p == 0.0 { 0.0 } else { f64::INFINITY }, 0.0),
        Penalty::Kl { .. } => (
            rho * (if p > 0.0 { p * (p / w).ln() } else { 0.0 } - p + w),
            -rho * w * (-u / rho).exp_m1(),
        ),
        Penalty::ChiSquared { .. } => {
            (rho * (p - w).powi(2) / w / 2.0, w * (u - u * u / rho / 2.0))
        }
        _ => (0.0, w * u),
    }
}

/// Every figure is true, and `Converged` means that the plan keeps its constraints and is within
/// `tolerance` of the dual objective of its potentials; within ten times that under a regulariser.
fn convex<K>(problem: &Problem<K>, solution: &Solution, tolerance: f64, terms: Terms) -> Verdict {
    let (costs, plan, magnitude) = verify::figures(problem, solution, 1e-9)?;
    let (a, b) = (aview1(problem.source_weights()), aview1(problem.target_weights()));
    let (f, g) = (aview1(solution.source_potentials()), aview1(solution.target_potentials()));
    let (mut objective, mut dual, mut violation) = (solution.cost(), 0.0, 0.0);
    // What the empty plan is charged, which the rounding of these sums is a share of.
    let mut empty = terms.epsilon * a.sum() * b.sum();
    let sides = [(1, a, f, terms.penalties.0), (0, b, g, terms.penalties.1)];
    for (axis, weights, potentials, penalty) in sides {
        let top = terms.moved.map_or(0.0, |_| potentials.fold(f64::MIN, |top, &u| top.max(u)));
        dual += top * terms.moved.unwrap_or(0.0);
        for ((&p, &w), u) in plan.sum_axis(Axis(axis)).iter().zip(weights).zip(potentials) {
            let (charge, gain) = conjugates(penalty, (p, w), u - top);
            (objective, dual) = (objective + charge, dual + gain);
            empty += conjugates(penalty, (0.0, w), 0.0).0;
            violation += match (terms.moved, penalty) {
                (Some(_), _) => (p - w).max(0.0),
                (None, Penalty::Exact) => (p - w).abs(),
                _ => 0.0,
            };
        }
    }
    violation += terms.moved.map_or(0.0, |moved| (plan.sum() - moved).abs());
    let is_regularized = terms.epsilon + terms.quadratic > 0.0;
    for ((i, j), &p) in plan.indexed_iter() {
        let (excess, reference) = (f[i] + g[j] - costs[[i, j]], a[i] * b[j]);
        if terms.epsilon > 0.0 && reference > 0.0 {
            objective += terms.epsilon * conjugates(Penalty::kl(1.0), (p, reference), 0.0).0;
            dual -= terms.epsilon * reference * (excess / terms.epsilon).exp_m1();
        } else if terms.quadratic > 0.0 {
            objective += terms.quadratic * p * p / 2.0;
            dual -= excess.max(0.0).powi(2) / terms.quadratic / 2.0;
        }
        let rounding = 1e-13 * (f[i].abs() + g[j].abs() + magnitude);
        ensure!(
            is_regularized || solution.lower_bound().is_none() || excess <= rounding,
            "the potentials exceed cost ({i}, {j})"
        );
    }
    let size = magnitude + (objective - solution.cost()).abs() + 1e-5 * empty;
    ensure!(
        (objective - solution.objective()).abs() <= 1e-8 * size,
        "the objective is really {objective:e}"
    );
    let claim = solution.lower_bound().or(solution.dual_objective());
    ensure!(claim.is_none_or(|claim| claim <= dual + 1e-8 * size), "the bound is really {dual:e}");
    let (gap, error) = if is_regularized {
        (10.0 * tolerance * size, tolerance)
    } else {
        (tolerance * objective.abs(), 0.0)
    };
    ensure!(
        !solution.is_converged() || (objective - dual).abs() <= gap + 1e-11 * size,
        "converged at {objective:e}, beside a dual of {dual:e}"
    );
    let is_feasible = violation <= (2.0 * error + 1e-11) * plan.sum();
    ensure!(
        is_feasible || (is_regularized && !solution.is_converged()),
        "the constraints are off by {violation:e}"
    );
    Ok(())
}

/// Squared distances less 0.1, some pairs forbidden if asked, and uneven weights with a zero.
fn random(forbids: bool) -> Verdict<(Array2<f64>, [Vec<f64>; 2])> {
    let mut generator = Generator::new(3);
    let (x, y) = (generator.uniform(13, 2), generator.uniform(10, 2));
    let mut costs =
        verify::matrix(&Problem::uniform(Cost::points(&x, &y, Metric::SquaredEuclidean)?)?) - 0.1;
    costs.iter_mut().step_by(7).filter(|_| forbids).for_each(|cost| *cost = f64::INFINITY);
    let mut weights =
        [generator.weights(13, 1.0).to_vec(), (generator.weights(10, 1.0) * 3.0).to_vec()];
    weights[1][4] = 0.0;
    Ok((costs, weights))
}

/// Solves `pose`(cost, a, b, unit) in several units of cost, which must only scale the objective.
fn in_any_units<K>(
    suite: &Suite<K>,
    pose: impl Fn(Cost<'static>, &[f64], &[f64], f64) -> ot_core::Result<Problem<'static, K>>,
) -> Verdict {
    for forbids in [false, true] {
        let (costs, [a, b]) = random(forbids)?;
        let objective = |unit: f64| -> Verdict<f64> {
            let cost = Cost::owned(&costs * unit)?.with_precision(suite.precision);
            Ok(suite.solve(&pose(cost, &a, &b, unit)?)?.objective() / unit)
        };
        let (expected, tiny, huge) = (objective(1.0)?, objective(1e-16)?, objective(1e12)?);
        let spread = (tiny - expected).abs().max((huge - expected).abs());
        ensure!(
            spread <= 40.0 * suite.tolerance + 1e-12,
            "the objectives are {expected}, {tiny} and {huge}"
        );
    }
    Ok(())
}

fn every_penalty<K>(
    suite: &Suite<K>,
    regularize: fn(Problem<'static, Penalized>, f64) -> ot_core::Result<Problem<'static, K>>,
) -> Verdict {
    for (source, target) in
        (0..5).flat_map(|p| (0..5).map(move |q| (p, q))).filter(|&pair| pair != (4, 4))
    {
        let pose = |cost, a: &[f64], b: &[f64], unit: f64| {
            let penalties = (PENALTIES[source](0.4 * unit), PENALTIES[target](0.7 * unit));
            regularize(Problem::penalized(cost, a, b, penalties)?, unit)
        };
        in_any_units(suite, pose)
            .map_err(|error| format!("with penalties {source} and {target}: {error}"))?;
    }
    Ok(())
}

fn partial(problem: Problem) -> ot_core::Result<Problem<Partial>> {
    let mass = Some(0.95 * problem.mass());
    Problem::partial(
        problem.cost().clone(),
        problem.source_weights(),
        problem.target_weights(),
        mass,
    )
}

fn penalized(problem: Problem) -> ot_core::Result<Problem<Penalized>> {
    let penalties = (Penalty::kl(1.0), Penalty::l2(20.0));
    Problem::penalized(
        problem.cost().clone(),
        problem.source_weights(),
        problem.target_weights(),
        penalties,
    )
}

const PARTIAL: &[Check<Partial>] = &[
    ("any mass, in any units", |suite| {
        [Some(0.3), None].into_iter().try_for_each(|mass| {
            in_any_units(suite, |cost, a, b, _| Problem::partial(cost, a, b, mass))
        })
    }),
    ("whole units, against every way to move them", |suite| {
        let (supply, demand) = ([2, 1, 2], [1, 1, 1, 1]);
        for (seed, moved) in (0..8).zip([1, 2, 3, 4].into_iter().cycle()) {
            let costs = Generator::new(seed).normal(3, 4);
            let bordered = Array2::from_shape_fn((4, 5), |(i, j)| {
                costs.get((i, j)).copied().unwrap_or(if (i, j) == (3, 4) {
                    f64::INFINITY
                } else {
                    0.0
                })
            });
            let expected = oracle::brute_force(
                bordered.view(),
                &[2, 1, 2, 4 - moved],
                &[1, 1, 1, 1, 5 - moved],
            );
            let (a, b) = (supply.map(f64::from), demand.map(f64::from));
            let found = suite
                .solve(&Problem::partial(
                    Cost::dense(&costs)?,
                    &a[..],
                    &b[..],
                    Some(moved as f64),
                )?)?
                .cost();
            ensure!(
                (found - expected).abs() <= 10.0 * suite.tolerance + 1e-12,
                "{found} is not {expected}"
            );
        }
        Ok(())
    }),
    ("more than the allowed pairs can carry", |suite| {
        let cost = Cost::owned(array![[1.0, f64::INFINITY], [f64::INFINITY, 3.0]])?;
        let outcome = suite.attempt(
            suite.options(),
            &Problem::partial(cost, &[3.0, 1.0], &[1.0, 3.0], Some(2.5))?,
        );
        ensure!(
            matches!(&outcome, Err(Error::Input { message, .. }) if message.contains("2.5")),
            "it gave {outcome:?}"
        );
        Ok(())
    }),
];

impl Suite<'_, Partial> {
    /// Runs a solver of partial problems through every check.
    pub fn partial(make: Make<Partial>, precision: Precision, tolerance: f64) -> Verdict {
        let verify = |problem: &Problem<Partial>, solution: &Solution, tolerance| {
            convex(
                problem,
                solution,
                tolerance,
                Terms { moved: Some(problem.moved_mass()), ..Terms::default() },
            )
        };
        Suite { make, precision, tolerance, verify, pose: partial }.run(PARTIAL)
    }
}

impl Suite<'_, Partial<Entropic>> {
    /// The same with an entropic term.
    pub fn entropic_partial(
        make: Make<Partial<Entropic>>,
        precision: Precision,
        tolerance: f64,
    ) -> Verdict {
        let verify = |problem: &Problem<Partial<Entropic>>, solution: &Solution, tolerance| {
            let (moved, epsilon) = (Some(problem.moved_mass()), problem.epsilon());
            convex(problem, solution, tolerance, Terms { moved, epsilon, ..Terms::default() })
        };
        let suite = Suite {
            make,
            precision,
            tolerance,
            verify,
            pose: |it| partial(it.clone())?.with_entropy(entropic::pose(it)?.epsilon()),
        };
        suite.run(&[("any mass, in any units", |suite| {
            [Some(0.3), None].into_iter().try_for_each(|mass| {
                in_any_units(suite, |cost, a, b, unit| {
                    Problem::partial(cost, a, b, mass)?.with_entropy(0.05 * unit)
                })
            })
        })])
    }
}

impl Suite<'_, Penalized> {
    /// Runs a solver of penalized problems through every check.
    pub fn penalized(make: Make<Penalized>, precision: Precision, tolerance: f64) -> Verdict {
        let verify = |problem: &Problem<Penalized>, solution: &Solution, tolerance| {
            convex(
                problem,
                solution,
                tolerance,
                Terms { penalties: problem.marginal_penalties(), ..Terms::default() },
            )
        };
        Suite { make, precision, tolerance, verify, pose: penalized }.run(&[
            ("every pair of penalties, in any units", |suite| every_penalty(suite, |it, _| Ok(it))),
            ("mass that it pays to make", |suite| {
                let tv = Penalty::total_variation(1.0);
                let outcome = suite.attempt(suite.options(), &Problem::penalized(Cost::owned(array![[-3.0]])?, &[1.0], &[1.0], (tv, tv))?);
                ensure!(matches!(&outcome, Err(Error::Input { message, .. }) if message.contains("unbounded")), "it gave {outcome:?}");
                Ok(())
            }),
        ])
    }
}

impl Suite<'_, Penalized<Entropic>> {
    /// The same with an entropic term.
    pub fn entropic_penalized(
        make: Make<Penalized<Entropic>>,
        precision: Precision,
        tolerance: f64,
    ) -> Verdict {
        let verify = |problem: &Problem<Penalized<Entropic>>, solution: &Solution, tolerance| {
            let (penalties, epsilon) = (problem.marginal_penalties(), problem.epsilon());
            convex(problem, solution, tolerance, Terms { penalties, epsilon, ..Terms::default() })
        };
        let suite = Suite {
            make,
            precision,
            tolerance,
            verify,
            pose: |it| penalized(it.clone())?.with_entropy(entropic::pose(it)?.epsilon()),
        };
        suite.run(&[("every pair of penalties, in any units", |suite| {
            every_penalty(suite, |it, unit| it.with_entropy(0.05 * unit))
        })])
    }
}

impl Suite<'_, Quadratic> {
    /// Runs a solver of quadratic problems through every check.
    pub fn quadratic(make: Make<Quadratic>, precision: Precision, tolerance: f64) -> Verdict {
        let verify = |problem: &Problem<Quadratic>, solution: &Solution, tolerance| {
            convex(
                problem,
                solution,
                tolerance,
                Terms { quadratic: problem.quadratic_weight(), ..Terms::default() },
            )
        };
        Suite { make, precision, tolerance, verify, pose: |it| it.quadratic(1.0) }.run(&[
            ("sparse and dense plans, in any units", |suite| {
                [1e-3, 1.0, 1e3].into_iter().try_for_each(|weight| {
                    in_any_units(suite, |cost, a, b, unit| {
                        let b = &aview1(b) / aview1(b).sum();
                        Problem::new(cost, a, &b)?.quadratic(weight * unit)
                    })
                })
            }),
            ("no feasible plan", behaviour::infeasible),
        ])
    }
}
