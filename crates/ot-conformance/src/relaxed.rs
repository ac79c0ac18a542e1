//! Partial, penalized and quadratic problems. Each is checked by its duality gap, from plain loops.

use ot_core::ndarray::{Array2, array, aview1};
use ot_core::{
    Cost, Entropic, Error, Metric, Partial, Penalized, Penalty, Precision, Problem, Quadratic,
    Solution,
};
use ot_problems::Generator;

use crate::duality::{Duality, Terms};
use crate::suite::{Check, Make, Suite, Verdict, ensure};
use crate::{behaviour, entropic, oracle, verify};

const PENALTIES: [fn(f64) -> Penalty; 5] =
    [Penalty::kl, Penalty::chi_squared, Penalty::l2, Penalty::total_variation, |_| Penalty::Exact];

/// Every figure is true, and `Converged` means that the plan keeps its constraints and is within
/// `tolerance` of the dual objective of its potentials; within ten times that under a regulariser.
fn convex<K>(problem: &Problem<K>, solution: &Solution, tolerance: f64, terms: Terms) -> Verdict {
    let (costs, plan, magnitude) = verify::figures(problem, solution, 1e-9)?;
    let Duality { charges, dual, violation, empty, excess } =
        Duality::new(problem, solution, (&costs, &plan), terms);
    let (objective, is_regularized) =
        (solution.cost() + charges, terms.epsilon + terms.quadratic > 0.0);
    ensure!(
        is_regularized || solution.lower_bound().is_none() || excess <= 1e-13 * magnitude,
        "the potentials exceed a cost by {excess:e}"
    );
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

/// A kind whose solutions are checked by their duality gap.
pub trait Convex: Sized {
    /// Every figure is true, and `Converged` means that the gap meets the `tolerance`.
    fn verify(problem: &Problem<Self>, solution: &Solution, tolerance: f64) -> Verdict;
}

macro_rules! convex_kinds {
    ($($kind:ty: |$it:ident| { $($term:ident: $value:expr),+ };)+) => {$(
        impl Convex for $kind {
            fn verify($it: &Problem<Self>, solution: &Solution, tolerance: f64) -> Verdict {
                convex($it, solution, tolerance, Terms { $($term: $value,)+ ..Terms::default() })
            }
        }
    )+};
}

convex_kinds! {
    Partial: |it| { moved: Some(it.moved_mass()) };
    Partial<Entropic>: |it| { moved: Some(it.moved_mass()), epsilon: it.epsilon() };
    Penalized: |it| { penalties: it.marginal_penalties() };
    Penalized<Entropic>: |it| { penalties: it.marginal_penalties(), epsilon: it.epsilon() };
    Quadratic: |it| { quadratic: it.quadratic_weight() };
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
        Suite { make, precision, tolerance, verify: Convex::verify, pose: partial }.run(PARTIAL)
    }
}

impl Suite<'_, Partial<Entropic>> {
    /// The same with an entropic term.
    pub fn entropic_partial(
        make: Make<Partial<Entropic>>,
        precision: Precision,
        tolerance: f64,
    ) -> Verdict {
        let suite = Suite {
            make,
            precision,
            tolerance,
            verify: Convex::verify,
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
        Suite { make, precision, tolerance, verify: Convex::verify, pose: penalized }.run(&[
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
        let suite = Suite {
            make,
            precision,
            tolerance,
            verify: Convex::verify,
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
        Suite { make, precision, tolerance, verify: Convex::verify, pose: |it| it.quadratic(1.0) }
            .run(&[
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
