//! Unbalanced problems with known answers, for every pair of penalties.

use ot_core::ndarray::{Array2, array, aview1};
use ot_core::{Cost, Error, Metric, Penalty, Precision, Problem, Solution, Status, Unbalanced};
use ot_problems::Generator;

use crate::suite::{Check, Make, Suite, Verdict, ensure};
use crate::{behaviour, entropic, oracle, verify};

const KINDS: [fn(f64) -> Penalty; 3] = [Penalty::kl, Penalty::chi_squared, |_| Penalty::Exact];
const FORBIDDEN: f64 = f64::INFINITY;

const CHECKS: &[Check<Unbalanced>] = &[
    ("an answer that stabilising must not change", |suite| {
        let (costs, kl) = (array![[0.0, 2.0], [2.0, 0.0]], Penalty::kl(10.0));
        let solution = suite.dense(costs, (&[0.2, 0.8], &[0.6, 0.4]), 0.02, (kl, kl))?;
        let expected = array![[0.225_267_84, 0.0], [0.306_760_80, 0.432_565_59]];
        suite.has_plan(&solution, &expected)
    }),
    ("one pair, at any cost", |suite| {
        // The derivative of the objective gives log P = ((ε + ρ₁) log a + (ε + ρ₂) log b − C) / (ε + ρ₁ + ρ₂).
        for cost in [-300.0, -1.0, 0.0, 5.0] {
            let penalties = (Penalty::kl(1.0), Penalty::kl(2.0));
            let solution = suite.dense(array![[cost]], (&[3.0], &[0.5]), 0.5, penalties)?;
            let log_mass = (1.5 * 3.0_f64.ln() + 2.5 * 0.5_f64.ln() - cost) / 3.5;
            suite.has_plan(&solution, &array![[log_mass.exp()]])?;
        }
        Ok(())
    }),
    ("every pair of penalties, in any units", same_plan),
    ("outliers and huge costs", |suite| {
        for (huge, kind) in
            [1e3, 1e9, 1e30].into_iter().flat_map(|h| [(h, KINDS[0]), (h, KINDS[1])])
        {
            let costs = array![[0.0, huge], [huge, huge]];
            let solution =
                suite.dense(costs, (&[1.0; 2], &[1.0; 2]), 0.5, (kind(1.0), kind(1.0)))?;
            suite.has_plan(&solution, &array![[1.0, 0.0], [0.0, 0.0]])?;
        }
        Ok(())
    }),
    ("nothing worth moving", |suite| {
        for kind in &KINDS[..2] {
            let costs = array![[900.0, 1000.0], [1000.0, 950.0]];
            let cost = Cost::owned(costs)?.with_precision(suite.precision);
            let problem =
                Problem::unbalanced(cost, &[1.0; 2], &[1.0; 2], 0.05, (kind(0.1), kind(0.1)))?;
            let solution = suite.solve_with(suite.options(), &problem)?;
            // The shape of a plan whose mass underflows is beyond a gradient step.
            let status = solution.status();
            ensure!(matches!(status, Status::Converged | Status::Stalled), "ended as {status}");
            ensure!(solution.mass() <= 1e-6, "it moves {}", solution.mass());
        }
        Ok(())
    }),
    ("points with no allowed pair", lone_points),
    ("no feasible plan between exact sides", |suite| {
        behaviour::infeasible(&Suite {
            pose: |problem| entropic::pose(problem)?.relaxed(Default::default()),
            ..*suite
        })
    }),
];

fn pose(problem: Problem) -> ot_core::Result<Problem<Unbalanced>> {
    entropic::pose(problem)?.relaxed((Penalty::kl(1.0), Penalty::chi_squared(1.0)))
}

impl Suite<'_, Unbalanced> {
    /// Runs an unbalanced solver, which must reach the residual `tolerance`, through every check.
    pub fn unbalanced(make: Make<Unbalanced>, precision: Precision, tolerance: f64) -> Verdict {
        Suite { make, precision, tolerance, verify: verify::unbalanced, pose }.run(CHECKS)
    }

    fn dense(
        &self,
        costs: Array2<f64>,
        (a, b): (&[f64], &[f64]),
        epsilon: f64,
        penalties: (Penalty, Penalty),
    ) -> Verdict<Solution<'static>> {
        let cost = Cost::owned(costs)?.with_precision(self.precision);
        let problem = Problem::unbalanced(cost, a, b, epsilon, penalties)?;
        self.solve(&problem).map_err(|error| match error.downcast::<Error>() {
            Ok(error) => error as _,
            Err(error) => format!("with {penalties:?}: {error}").into(),
        })
    }

    fn has_plan(&self, solution: &Solution, expected: &Array2<f64>) -> Verdict {
        let distance = (solution.plan().to_dense()? - expected).abs().sum() / expected.sum();
        ensure!(distance <= 10.0 * self.tolerance + 2e-8, "the plan is off by {distance:e}");
        Ok(())
    }
}

fn same_plan(suite: &Suite<Unbalanced>) -> Verdict {
    let mut generator = Generator::new(3);
    let (x, y) = (generator.uniform(13, 2), generator.uniform(10, 2));
    let costs = verify::matrix(&Problem::uniform(Cost::points(&x, &y, Metric::SquaredEuclidean)?)?);
    let (a, b) = (generator.weights(13, 1.0).to_vec(), generator.weights(10, 1.0).to_vec());
    for (source, target) in
        KINDS.into_iter().flat_map(|source| KINDS.map(|target| (source, target)))
    {
        let is_balanced = (source(1.0), target(1.0)) == (Penalty::Exact, Penalty::Exact);
        let b = (&aview1(&b) * if is_balanced { 1.0 } else { 3.0 }).to_vec();
        let costs = &costs - 0.3;
        let expected =
            oracle::unbalanced_plan(costs.view(), (&a, &b), 0.05, (source(0.4), target(0.7)));
        for scale in [1.0, 1e-16, 1e12] {
            let penalties = (source(0.4 * scale), target(0.7 * scale));
            suite.has_plan(
                &suite.dense(&costs * scale, (&a, &b), 0.05 * scale, penalties)?,
                &expected,
            )?;
        }
    }
    Ok(())
}

fn lone_points(suite: &Suite<Unbalanced>) -> Verdict {
    let lone_source = array![[0.0, 0.0], [FORBIDDEN, FORBIDDEN]];
    for (costs, is_source) in [(lone_source.t().to_owned(), false), (lone_source, true)] {
        let (short, long) = (&[1.0, 0.25][..], &[0.5, 0.5][..]);
        let weights = if is_source { (short, long) } else { (long, short) };
        for kind in KINDS {
            let (own, other) = (kind(1.0), Penalty::kl(1.0));
            let penalties = if is_source { (own, other) } else { (other, own) };
            match suite.dense(costs.clone(), weights, 0.5, penalties) {
                Err(error) if own == Penalty::Exact => {
                    let is_named = matches!(error.downcast_ref(), Some(Error::Infeasible { points, .. }) if *points == [1]);
                    ensure!(is_named, "it gave: {error}");
                }
                outcome => {
                    ensure!(own != Penalty::Exact, "an exact side lost a point");
                    suite.has_plan(
                        &outcome?,
                        &costs.mapv(|cost| if cost == 0.0 { 0.5 } else { 0.0 }),
                    )?;
                }
            }
        }
    }
    Ok(())
}
