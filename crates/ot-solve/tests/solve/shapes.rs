//! The methods that `Auto` has for one shape of problem, against the conditions of optimality.

use ot_conformance::verify;
use ot_problems::{Generator, GromovWasserstein, Space};
use ot_solve::ndarray::{Array1, Array2};
use ot_solve::prelude::*;
use ot_solve::{Assignment, ConditionalGradient};

use crate::clouds;

#[track_caller]
fn assert_solved_by(name: &str, problem: &Problem) {
    let solution = ot_solve::solve(problem).unwrap();
    verify::exact(problem, &solution, 0.0).unwrap();
    assert_eq!((solution.solver(), solution.status()), (name, Status::Converged));
    let (m, n) = problem.cost().shape();
    assert!(solution.plan().nnz() < m + n);
}

fn uniform(costs: Array2<f64>) -> Problem<'static> {
    Problem::uniform(Cost::owned(costs).unwrap()).unwrap()
}

#[test]
fn assignments_of_every_size_and_with_ties() {
    let mut generator = Generator::new(1);
    for n in (1..=35).chain([64, 129]) {
        let costs = generator.uniform(n, n);
        for costs in [
            (&costs * 4.0).floor(),
            (&costs * 300.0).floor(),
            &costs * 0.0,
            &costs * -1e-20,
            costs + 1e6,
        ] {
            assert_solved_by("assignment", &uniform(costs));
        }
        for dimension in [2, 40] {
            assert_solved_by(
                "assignment",
                &Problem::uniform(clouds(2, (n, n), dimension).cost().clone()).unwrap(),
            );
        }
    }
}

#[test]
fn an_assignment_heeds_its_limit_and_its_warm_start() {
    let problem = uniform(Generator::new(2).uniform(80, 80));
    let (whole, cut) = (
        Assignment::new().solve(&problem).unwrap(),
        Assignment::new().max_iterations(1).solve(&problem).unwrap(),
    );
    verify::exact(&problem, &cut, 0.0).unwrap();
    assert_eq!((cut.status(), cut.iterations()), (Status::IterationLimit, 1));
    let warm = Assignment::new().warm_start(&whole).solve(&problem).unwrap();
    assert!(warm.is_converged() && 4 * warm.iterations() < whole.iterations());
    assert!(
        Assignment::new()
            .solve(&clouds(1, (3, 3), 2))
            .unwrap_err()
            .to_string()
            .contains("equal weights")
    );
}

#[test]
fn small_problems_with_uneven_weights() {
    for (seed, shape) in (0..).zip([(1, 2), (2, 1), (7, 9), (8, 3), (28, 28), (45, 70), (150, 131)])
    {
        for dimension in [2, 20] {
            assert_solved_by("dense-simplex", &clouds(seed, shape, dimension));
        }
    }
}

#[test]
fn skinny_problems_either_way_round() {
    for (seed, shape) in (0..).zip([(6000, 7), (7, 6000), (3000, 2), (500, 1)]) {
        let problem = clouds(seed, shape, 3);
        assert_solved_by("skinny-simplex", &problem);
        assert_solved_by("skinny-simplex", &uniform((verify::matrix(&problem) * 5.0).floor()));
    }
}

#[test]
fn city_block_grids_with_and_without_empty_cells() {
    let mut generator = Generator::new(3);
    for shape in [&[13, 17][..], &[5, 6, 7], &[2, 60], &[37, 33]] {
        for threshold in [0.0, 0.6] {
            let [a, b] = [(); 2].map(|()| {
                let cells = generator
                    .uniform(1, shape.iter().product())
                    .row(0)
                    .mapv(|x| if x > threshold { x } else { 0.0 });
                &cells / cells.sum()
            });
            assert_solved_by(
                "grid-simplex",
                &Problem::new(Cost::grid(shape, Metric::CityBlock).unwrap(), &a, &b).unwrap(),
            );
        }
    }
}

#[test]
fn ties_among_city_block_costs_take_few_pivots() {
    let mut generator = Generator::new(5);
    let (x, y) = (generator.normal(1000, 3), generator.normal(1000, 3) + 0.5);
    let solution = ot_solve::solve(
        &Problem::uniform(Cost::points(&x, &y, Metric::CityBlock).unwrap()).unwrap(),
    )
    .unwrap();
    assert!(solution.is_converged() && solution.iterations() < 16_000, "{}", solution.iterations());
}

#[test]
fn powers_on_a_line_and_on_a_circle() {
    let mut generator = Generator::new(6);
    for (m, n) in [(1, 1), (1, 9), (40, 40), (30, 45), (57, 8)] {
        let (x, y) = (generator.normal(m, 1) * 3.0, generator.normal(n, 1) + 4.0);
        let (line, level) = (Cost::points(&x, &y, Metric::Euclidean).unwrap(), |len| {
            Array1::from_elem(len, 1.0 / len as f64)
        });
        for (a, b) in [(level(m), level(n)), (generator.weights(m, 1.0), generator.weights(n, 1.0))]
        {
            for power in [1.0, 1.5, 2.0, 4.2] {
                let cost = line.powered(power).unwrap();
                let (arc, around) =
                    ((x[[0, 0]] - y[[0, 0]]).rem_euclid(5.0), cost.on_circle(5.0).unwrap());
                assert!((around.get(0, 0).unwrap() - arc.min(5.0 - arc).powf(power)).abs() < 1e-12);
                [cost, around].into_iter().for_each(|cost| {
                    assert_solved_by("sorting", &Problem::new(cost, &a, &b).unwrap())
                });
            }
        }
    }
}

#[test]
fn lines_with_twins_outliers_and_any_weights() {
    let mut generator = Generator::new(4);
    for (m, n) in [(1, 1), (1, 30), (200, 200), (300, 7), (120, 180)] {
        let (x, mut y) = ((generator.normal(m, 1) * 20.0).round(), generator.normal(n, 1) * 20.0);
        y[[0, 0]] = 1e12;
        let level = |len| Array1::from_elem(len, 3.0 / len as f64);
        for (a, b) in [(level(m), level(n)), (generator.weights(m, 3.0), generator.weights(n, 3.0))]
        {
            for (y, metric) in
                [(&y, Metric::Euclidean), (&y.clamp(-50.0, 50.0), Metric::SquaredEuclidean)]
            {
                assert_solved_by(
                    "sorting",
                    &Problem::new(Cost::points(&x, y, metric).unwrap(), &a, &b).unwrap(),
                );
            }
        }
    }
}

#[test]
fn annealing_finds_lower_losses_than_one_descent_on_any_number_of_threads() {
    let (mut generator, mut ratio) = (Generator::new(5), 1.0);
    for (m, n) in [(30, 30), (40, 25), (50, 50), (33, 33)] {
        let [x, y] = [m, n]
            .map(|len| Space::distances(&generator.normal(len, 3), Metric::Euclidean).unwrap());
        let problem = Problem::of_loss(GromovWasserstein::new(x, y)).unwrap();
        let [one, three] =
            [1, 3].map(|threads| Auto::new().threads(threads).solve(&problem).unwrap());
        verify::nonlinear(&problem, &one, 1e-6).unwrap();
        assert_eq!(
            (one.solver(), one.status(), one.objective()),
            ("annealing+conditional-gradient", Status::Converged, three.objective())
        );
        ratio *= one.objective()
            / ConditionalGradient::with_solver(Simplex::new()).solve(&problem).unwrap().objective();
    }
    assert!(ratio < 0.8, "{ratio}");
}
