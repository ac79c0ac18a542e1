//! The simplex on degenerate problems that take it many rounds.

use ot_conformance::verify;
use ot_problems::Generator;
use ot_simplex::ndarray::{Array1, Array2};
use ot_simplex::prelude::*;

fn assert_optimal_vertex(problem: &Problem) -> Solution<'static> {
    let owned = Cost::owned(verify::matrix(problem)).unwrap();
    let twin = Problem::new(owned, problem.source_weights(), problem.target_weights()).unwrap();
    let (solution, from_matrix) =
        (Simplex::new().solve(problem).unwrap(), Simplex::new().solve(&twin).unwrap());
    let (m, n) = problem.cost().shape();
    for solution in [&solution, &from_matrix] {
        assert!(solution.is_converged() && solution.plan().nnz() < m + n);
        verify::exact(problem, solution, 0.0).unwrap();
    }
    from_matrix
}

#[test]
fn uniform_weights_give_a_permutation() {
    let (x, y) = Generator::new(1).gaussian_pair(300, 300, 5.0).unwrap();
    let problem =
        Problem::uniform(Cost::points(&x, &y, Metric::SquaredEuclidean).unwrap()).unwrap();
    assert_eq!(assert_optimal_vertex(&problem).plan().nnz(), 300);
}

#[test]
fn grids_with_empty_cells() {
    let mut generator = Generator::new(2);
    for metric in [Metric::SquaredEuclidean, Metric::Euclidean, Metric::CityBlock] {
        let mut histogram = || {
            let counts: Array1<f64> =
                generator.uniform(1, 18 * 15).row(0).mapv(|u| (3.0 * u).floor());
            &counts / counts.sum()
        };
        let problem =
            Problem::new(Cost::grid(&[18, 15], metric).unwrap(), &histogram(), &histogram());
        assert_optimal_vertex(&problem.unwrap());
    }
}

#[test]
fn repeated_points_and_tied_costs() {
    let mut generator = Generator::new(3);
    let (x, y) = (
        (generator.uniform(400, 2) * 5.0).floor(),
        (generator.uniform(330, 2) * 4.0).floor() + 7.1,
    );
    for metric in [Metric::SquaredEuclidean, Metric::CityBlock] {
        assert_optimal_vertex(&Problem::uniform(Cost::points(&x, &y, metric).unwrap()).unwrap());
    }
}

#[test]
fn weights_and_costs_that_span_many_orders() {
    let mut generator = Generator::new(4);
    let costs = (generator.uniform(120, 90) * 40.0).exp();
    let problem = Problem::new(
        Cost::dense(&costs).unwrap(),
        &generator.weights(120, 8.0),
        &generator.weights(90, 8.0),
    );
    assert_optimal_vertex(&problem.unwrap());
    assert_optimal_vertex(&Problem::uniform(Cost::dense(&costs).unwrap()).unwrap());
}

#[test]
fn a_sparse_chain_whose_cheap_pairs_are_all_useless() {
    // The last row can only stay put, and so neither can any other move.
    let n = 500;
    let pairs = (0..n).map(|i| (i, i, 1.0)).chain((1..n).map(|i| (i - 1, i, 0.0)));
    let solution =
        assert_optimal_vertex(&Problem::uniform(Cost::sparse((n, n), pairs).unwrap()).unwrap());
    assert_eq!(solution.plan().to_dense().unwrap(), Array2::eye(n) / n as f64);
}

#[test]
fn a_warm_start_saves_pivots() {
    let mut generator = Generator::new(5);
    let ((x, y), a, b) = (
        generator.gaussian_pair(250, 200, 5.0).unwrap(),
        generator.weights(250, 1.0),
        generator.weights(200, 1.0),
    );
    let pose = |x: &Array2<f64>| {
        Problem::new(Cost::points(x, &y, Metric::SquaredEuclidean).unwrap(), &a, &b).unwrap()
    };
    let nearby = Simplex::new().solve(&pose(&(generator.normal(250, 2) * 0.01 + &x))).unwrap();
    let problem = pose(&x);
    let cold = Simplex::new().solve(&problem).unwrap();
    for start in [WarmStart::from(&nearby), WarmStart::from_plan(nearby.plan())] {
        let warm = Simplex::new().warm_start(start).solve(&problem).unwrap();
        assert!(
            warm.is_converged() && 3 * warm.iterations() < cold.iterations(),
            "{} of {}",
            warm.iterations(),
            cold.iterations()
        );
    }
}
