//! Properties that hold for every problem.

use ot_conformance::{oracle, verify};
use ot_core::internal::marginal_error;
use ot_core::toolkit::{Prepared, SparseMatrix, Twins, round};
use ot_problems::Generator;
use ot_solve::ndarray::{Array1, Array2, Axis};
use ot_solve::prelude::*;
use ot_solve::{Error, registry};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn config() -> ProptestConfig {
    ProptestConfig {
        cases: 150,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

/// A small problem with whole units of mass, ties, zero weights, negative and forbidden costs.
#[derive(Clone, Debug)]
struct Small {
    costs: Array2<f64>,
    supply: Vec<usize>,
    demand: Vec<usize>,
}

fn small() -> impl Strategy<Value = Small> {
    (1..6_usize, 1..6_usize, 1..10_usize).prop_flat_map(|(m, n, units)| {
        let cost =
            prop_oneof![4 => (-3..4).prop_map(f64::from), 4 => -3.0..3.0, 1 => Just(f64::INFINITY)];
        let counts = |len| {
            prop::collection::vec(0..len, units).prop_map(move |owners| {
                (0..len).map(|k| owners.iter().filter(|&&o| o == k).count()).collect()
            })
        };
        (prop::collection::vec(cost, m * n), counts(m), counts(n)).prop_map(
            move |(costs, supply, demand)| Small {
                costs: Array2::from_shape_vec((m, n), costs).unwrap(),
                supply,
                demand,
            },
        )
    })
}

impl Small {
    fn problem(&self) -> Problem<'_> {
        let weights =
            |counts: &[usize]| counts.iter().map(|&count| count as f64).collect::<Vec<_>>();
        Problem::new(
            Cost::dense(&self.costs).unwrap(),
            &weights(&self.supply),
            &weights(&self.demand),
        )
        .unwrap()
    }
}

/// The exact and the entropic plan, for costs in units of `unit`.
fn plans(costs: Array2<f64>, a: &Array1<f64>, b: &Array1<f64>, unit: f64) -> [Array2<f64>; 3] {
    let problem = Problem::new(Cost::owned(costs).unwrap(), a, b).unwrap();
    let solutions = [
        Simplex::new().solve(&problem),
        Drot::new().tolerance(1e-11).solve(&problem),
        AccSinkhorn::new().tolerance(1e-10).solve(&problem.entropic(0.1 * unit).unwrap()),
    ];
    solutions.map(|solution| solution.unwrap().plan().to_dense().unwrap())
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn exact_solvers_bracket_the_brute_force_optimum(small in small()) {
        let (problem, (m, n)) = (small.problem(), small.costs.dim());
        let optimum = oracle::brute_force(small.costs.view(), &small.supply, &small.demand);
        for (name, solver) in registry().iter().filter_map(|entry| Some((entry.name(), entry.exact()?))) {
            let outcome = solver.solve(&problem);
            if optimum == f64::INFINITY {
                prop_assert!(matches!(outcome, Err(Error::Infeasible { .. })), "{name}");
                continue;
            }
            let (solution, tolerance) = (outcome.unwrap(), if name == "drot" { 1e-4 } else { 0.0 });
            prop_assert!(solution.is_converged(), "{solution:?}");
            verify::exact(&problem, &solution, tolerance).unwrap();
            prop_assert!(solution.lower_bound().unwrap() <= optimum + 1e-13 && optimum <= solution.cost() + 1e-13);
            prop_assert!(name == "drot" || solution.plan().nnz() < m + n);
        }
    }

    #[test]
    fn a_solve_that_is_cut_short_is_feasible_and_weakly_dual(small in small(), iterations in 0..6_u64) {
        let optimum = oracle::brute_force(small.costs.view(), &small.supply, &small.demand);
        for solver in registry().iter().filter_map(|entry| entry.exact()).filter(|_| optimum.is_finite()) {
            let solution = solver.tolerance(1e-6).max_iterations(iterations).solve(&small.problem()).map(|s| (verify::exact(&small.problem(), &s, 1e-6), s.lower_bound()));
            let (verdict, bound) = solution.unwrap();
            verdict.unwrap();
            prop_assert!(bound.unwrap() <= optimum + 1e-13);
        }
    }

    #[test]
    fn rounding_makes_any_plan_feasible(small in small(), seed: u64) {
        prop_assume!(oracle::brute_force(small.costs.view(), &small.supply, &small.demand).is_finite());
        let prepared = Prepared::exact(&small.problem(), Twins::Keep).unwrap();
        let ((m, n), cost) = (prepared.cost().shape(), prepared.cost());
        let masses = Generator::new(seed).normal(m, n);
        let entries = masses.indexed_iter().filter(|&((i, j), &x)| x > 0.0 && cost.get(i, j).unwrap().is_finite());
        let rough = SparseMatrix::from_entries((m, n), entries.map(|((i, j), &x)| (i, j, x)).collect());
        let rounded = round(&prepared, &rough, &SparseMatrix::from_entries((m, n), vec![]), (&vec![0.0; m], &vec![0.0; n]));
        let (rows, columns) = rounded.sums();
        prop_assert!(marginal_error((&rows, &columns), prepared.a(), prepared.b()) < 1e-13);
        prop_assert!(rounded.entries().all(|(i, j, mass)| mass > 0.0 && cost.get(i, j).unwrap().is_finite()));
    }

    #[test]
    fn plans_ignore_units_shifts_and_order(seed: u64, m in 1..8_usize, n in 1..8_usize, unit in -15..15, mass in -9..9) {
        // Generic data, so that the exact plan is unique.
        let mut generator = Generator::new(seed);
        let (costs, a, b) = (generator.uniform(m, n), generator.weights(m, 1.0), generator.weights(n, 1.0));
        let (unit, mass, rows, columns) = (10_f64.powi(unit), 10_f64.powi(mass), generator.permutation(m), generator.permutation(n));
        let shuffle = |matrix: &Array2<f64>| matrix.select(Axis(0), &rows).select(Axis(1), &columns);

        let original = plans(costs.clone(), &a, &b, 1.0);
        let rescaled = plans(&costs * unit, &(&a * mass), &(&b * mass), unit).map(|plan| plan / mass);
        let shifted = plans(&costs + &generator.normal(m, 1) + generator.normal(1, n), &a, &b, 1.0);
        let transposed = plans(costs.t().to_owned(), &b, &a, 1.0).map(Array2::reversed_axes);
        let shuffled = plans(shuffle(&costs), &a.select(Axis(0), &rows), &b.select(Axis(0), &columns), 1.0);
        for (k, plan) in original.iter().enumerate() {
            for difference in [&rescaled[k] - plan, &shifted[k] - plan, &transposed[k] - plan, &shuffled[k] - shuffle(plan)] {
                prop_assert!(difference.abs().sum() < 1e-6, "solver {k}: {difference}");
            }
        }
    }

    #[test]
    fn sorting_agrees_with_the_simplex(seed: u64, m in 1..30_usize, n in 1..30_usize, is_squared: bool, is_tied: bool) {
        let mut generator = Generator::new(seed);
        let (mut x, mut y) = (generator.normal(m, 1) * 3.0, generator.normal(n, 1));
        if is_tied {
            (x, y) = (x.round(), y.round());
        }
        let cost = Cost::points(&x, &y, if is_squared { Metric::SquaredEuclidean } else { Metric::Euclidean }).unwrap();
        let spread = if is_tied { 0.0 } else { 2.0 };
        let problem = Problem::new(cost, &generator.weights(m, spread), &generator.weights(n, spread)).unwrap();
        let (sorted, pivoted) = (ot_solve::solve(&problem).unwrap(), Simplex::new().solve(&problem).unwrap());
        prop_assert_eq!(sorted.solver(), "sorting");
        verify::exact(&problem, &sorted, 0.0).unwrap();
        prop_assert!(sorted.plan().nnz() < m + n && (sorted.cost() - pivoted.cost()).abs() <= 1e-12 * pivoted.cost());
    }
}
