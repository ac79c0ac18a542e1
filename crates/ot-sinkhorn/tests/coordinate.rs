//! Greenkhorn and Stochastic Sinkhorn against their paper, and on awkward input.

use ot_conformance::{Suite, Verdict, verify};
use ot_core::{Entropic, Error, Options};
use ot_problems::Generator;
use ot_sinkhorn::Probability;
use ot_sinkhorn::ndarray::{Array1, Axis, aview1, concatenate};
use ot_sinkhorn::prelude::*;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

type Boxed = Box<dyn Solver<Entropic>>;

const RECOMMENDED: [fn(Options) -> Boxed; 2] = [
    |options| Box::new(Greenkhorn::new().options(options)),
    |options| Box::new(StochasticSinkhorn::new().options(options)),
];
const PUBLISHED: [fn(Options) -> Boxed; 2] = [
    |options| Box::new(Greenkhorn::paper().options(options)),
    |options| Box::new(StochasticSinkhorn::paper().options(options)),
];

/// An 8 × 11 problem with costs in [0, 1), whose weights span `orders` of magnitude.
fn problem(orders: f64, epsilon: f64) -> Problem<'static, Entropic> {
    let weights = |len| {
        let weights = Array1::logspace(10.0, 0.0, orders, len);
        &weights / weights.sum()
    };
    let cost = Cost::owned(Generator::new(8).uniform(8, 11)).unwrap();
    Problem::new(cost, &weights(8), &weights(11)).unwrap().entropic(epsilon).unwrap()
}

/// Follows Algorithm 4, with dense arrays and lines that `pick` chooses from the violations, and
/// holds `solver` to it after every m + n steps.
fn assert_follows_algorithm_4(
    solver: impl Solver<Entropic> + Configure + Clone,
    mut pick: impl FnMut(Array1<f64>) -> usize,
) {
    let problem = problem(1.0, 0.05);
    let (p, q) = (aview1(problem.source_weights()), aview1(problem.target_weights()));
    let (a, m, n) = ((-verify::matrix(&problem) / 0.05).exp(), p.len(), q.len());
    let (mut u, mut v) = (Array1::<f64>::ones(m), Array1::<f64>::ones(n));
    for iterations in 1..=8 {
        for _ in 0..m + n {
            let sums = concatenate![Axis(0), &u * a.dot(&v), &v * u.dot(&a)];
            let weights = concatenate![Axis(0), p, q];
            match pick(&weights * (&weights / &sums).ln() - &weights + sums) {
                i if i < m => u[i] = p[i] / a.dot(&v)[i],
                k => v[k - m] = q[k - m] / u.dot(&a)[k - m],
            }
        }
        let rows_scaled = &a * &v * (&p / a.dot(&v)).insert_axis(Axis(1));
        let solution = solver.clone().max_iterations(iterations).solve(&problem).unwrap();
        let distance = (solution.plan().to_dense().unwrap() - rows_scaled).abs().sum();
        assert!(distance < 1e-12, "{distance:e} apart after {iterations} iterations");
    }
}

#[test]
fn greenkhorn_matches_the_paper() {
    assert_follows_algorithm_4(Greenkhorn::paper(), |rho| {
        (0..rho.len()).max_by(|&k, &l| rho[k].total_cmp(&rho[l])).unwrap()
    });
}

#[test]
fn stochastic_sinkhorn_matches_the_paper() {
    let follows = |probability, g: fn(f64) -> f64| {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(5);
        let solver = StochasticSinkhorn::paper().probability(probability).seed(5);
        assert_follows_algorithm_4(solver, |rho| {
            let mut h = rho.mapv(|rho| g(rho.max(0.0)));
            let draw = h.sum() * rng.random::<f64>();
            h.accumulate_axis_inplace(Axis(0), |before, h| *h += before);
            h.iter().position(|&sum| sum > draw).unwrap()
        });
    };
    follows(Probability::uniform(), |_| 1.0);
    follows(Probability::power(1.0), |rho| rho);
    follows(Probability::power(2.0), |rho| rho * rho);
    follows(Probability::power(0.5), f64::sqrt);
    follows(Probability::softmax(0.02), |rho| (rho / 0.02).exp());
}

#[test]
fn both_conform() -> Verdict {
    for make in RECOMMENDED.iter().chain(&PUBLISHED) {
        Suite::entropic(make, Precision::Double, 1e-7)?;
        Suite::entropic(make, Precision::Single, 1e-4)?;
    }
    Ok(())
}

#[test]
fn no_epsilon_gives_a_false_claim() -> Verdict {
    for make in RECOMMENDED.iter().chain(&PUBLISHED) {
        let solver = make(Options::default().tolerance(1e-6).max_iterations(300));
        for epsilon in [1.0, 1e-2, 1e-4, 1e-6, 1e-8] {
            let problem = problem(12.0, epsilon);
            verify::entropic(&problem, &solver.solve(&problem)?, 1e-6)?;
        }
    }
    Ok(())
}

#[test]
fn they_reach_rounding_error_and_then_stall() -> Verdict {
    for make in RECOMMENDED.iter().chain(&PUBLISHED) {
        let solution = make(Options::default().tolerance(0.0)).solve(&problem(1.0, 0.2))?;
        assert_eq!(solution.status(), Status::Stalled);
        assert!(solution.marginal_error() < 1e-13 && solution.iterations() < 100, "{solution:?}");
    }
    Ok(())
}

#[test]
fn only_the_stochastic_solver_depends_on_the_seed() {
    let [greedy, random] = RECOMMENDED.map(|make| {
        let solve = |seed| make(Options::default().seed(seed)).solve(&problem(1.0, 0.1)).unwrap();
        [1, 1, 2].map(|seed| solve(seed).target_potentials().to_vec())
    });
    assert!(greedy[0] == greedy[2] && random[0] == random[1] && random[0] != random[2]);
}

#[test]
fn only_a_row_function_needs_memory() -> Verdict {
    let (solver, matrix) = (Greenkhorn::new().memory_limit(0), problem(1.0, 0.1));
    assert_eq!(solver.solve(&matrix)?.cost(), Greenkhorn::new().solve(&matrix)?.cost());
    let function = Problem::uniform(Cost::from_rows((3, 4), |i, row| row.fill(i as f64))?)?;
    assert!(matches!(solver.solve(&function.entropic(1.0)?), Err(Error::Memory { .. })));
    Ok(())
}

#[test]
fn bad_probabilities_are_refused() {
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        for probability in [Probability::power(bad), Probability::softmax(bad)] {
            let outcome =
                StochasticSinkhorn::new().probability(probability).solve(&problem(0.0, 1.0));
            assert!(matches!(outcome, Err(Error::Parameter { .. })), "{outcome:?}");
        }
    }
}
