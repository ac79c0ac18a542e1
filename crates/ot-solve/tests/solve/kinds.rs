//! The kinds that are not convex, and those in closed form, against plain loops and known answers.

use ot_conformance::{oracle, verify};
use ot_core::{Composite, Nonlinear};
use ot_problems::{Generator, GromovWasserstein, KlGromovWasserstein, Space};
use ot_solve::ndarray::{Array1, Array2, Axis, array, aview1};
use ot_solve::prelude::*;
use ot_solve::{ExactBarycenters, FreeBarycenters, Gaussian, Sliced, map_new_points, solve};

pub(crate) fn spaces(seed: u64, (m, n): (usize, usize)) -> [Space; 2] {
    let mut generator = Generator::new(seed);
    [(m, 2), (n, 3)]
        .map(|(len, d)| Space::distances(&generator.uniform(len, d), Metric::Euclidean).unwrap())
}

pub(crate) fn gromov([x, y]: [Space; 2]) -> Problem<'static, Nonlinear<'static>> {
    Problem::of_loss(GromovWasserstein::new(x, y)).unwrap()
}

/// Σ `term`(Aᵢₖ, Bⱼₗ) Pᵢⱼ Pₖₗ, and its gradient.
fn four_index(
    spaces: &[Space; 2],
    plan: &Array2<f64>,
    term: fn(f64, f64) -> f64,
) -> (f64, Array2<f64>) {
    let [a, b] = spaces.each_ref().map(|it| it.to_dense().unwrap());
    let half = Array2::from_shape_fn(plan.dim(), |(i, j)| {
        plan.indexed_iter().map(|((k, l), p)| p * term(a[[i, k]], b[[j, l]])).sum::<f64>()
    });
    ((&half * plan).sum(), half * 2.0)
}

fn square(a: f64, b: f64) -> f64 {
    (a - b) * (a - b)
}

fn kl(p: &Array2<f64>, q: &Array2<f64>) -> f64 {
    p.iter().zip(q).map(|(&p, q)| if p > 0.0 { p * (p / q).ln() - p + q } else { *q }).sum()
}

fn outer(p: &Array1<f64>, q: &Array1<f64>) -> Array2<f64> {
    &p.view().insert_axis(Axis(1)) * q
}

#[track_caller]
fn converged<K>(problem: &Problem<K>) -> (f64, Array2<f64>)
where
    Auto: Solver<K>,
{
    let solution = solve(problem).unwrap();
    assert_eq!(solution.status(), Status::Converged, "{:?}", solution.residual());
    (solution.objective(), solution.plan().to_dense().unwrap())
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{found} is not {expected}");
}

#[test]
fn entropic_gw_is_the_entropic_plan_of_its_own_gradient() {
    for seed in 0..4 {
        let (spaces, a, b) = (
            spaces(seed, (12, 9)),
            Array1::from_elem(12, 1.0 / 12.0),
            Array1::from_elem(9, 1.0 / 9.0),
        );
        let (objective, plan) =
            converged(&gromov(spaces.clone()).composite().with_entropy(0.02).unwrap());
        let (loss, gradient) = four_index(&spaces, &plan, square);
        assert_near(objective, loss + 0.02 * kl(&plan, &outer(&a, &b)), 1e-10);
        assert!(
            (oracle::entropic_plan(gradient.view(), &a.to_vec(), &b.to_vec(), 0.02) - plan)
                .abs()
                .sum()
                < 1e-2
        );
    }
}

#[test]
fn partial_and_semi_relaxed_gw_cannot_gain_by_their_tangents() {
    for seed in 0..4 {
        let (spaces, a, b) =
            (spaces(seed, (12, 9)), Array1::from_elem(12, 0.1), Array1::from_elem(9, 0.2));
        let (objective, plan) = converged(
            &gromov(spaces.clone()).composite().with_partial_mass(&a, &b, Some(0.6)).unwrap(),
        );
        let (loss, gradient) = four_index(&spaces, &plan, square);
        assert_near(objective, loss, 1e-10);
        assert!(
            (plan.sum() - 0.6).abs() < 1e-12
                && plan.sum_axis(Axis(1)).iter().all(|&p| p < 0.1 + 1e-12)
        );
        assert_near(
            converged(
                &Problem::partial(Cost::dense(&gradient).unwrap(), &a, &b, Some(0.6)).unwrap(),
            )
            .0,
            2.0 * loss,
            1e-5,
        );

        let (objective, plan) = converged(&gromov(spaces.clone()).composite().with_free_target());
        let (loss, gradient) = four_index(&spaces, &plan, square);
        assert_near(objective, loss, 1e-10);
        assert_near(
            gradient.fold_axis(Axis(1), f64::MAX, |least, &g| least.min(g)).sum() / 12.0,
            2.0 * loss,
            1e-5,
        );
    }
}

#[test]
fn unbalanced_gw_cannot_gain_by_changing_an_entry() {
    let (spaces, a, b) = (spaces(1, (8, 7)), Array1::from_elem(8, 0.1), Array1::from_elem(7, 0.2));
    for epsilon in [0.0, 0.01] {
        let value = |plan: &Array2<f64>| {
            let (p, q, flat) =
                (plan.sum_axis(Axis(1)), plan.sum_axis(Axis(0)), |it: &Array2<f64>| {
                    Array1::from_iter(it.clone())
                });
            let product = |p: &Array1<f64>, w: &Array1<f64>| kl(&outer(p, p), &outer(w, w));
            four_index(&spaces, plan, square).0
                + 0.3 * product(&p, &a)
                + 0.5 * product(&q, &b)
                + epsilon * product(&flat(plan), &flat(&outer(&a, &b)))
        };
        let problem: Problem<Composite> =
            gromov(spaces.clone()).composite().with_product_penalties(&a, &b, (0.3, 0.5)).unwrap();
        let (objective, plan) = converged(&if epsilon > 0.0 {
            problem.with_product_entropy(epsilon).unwrap()
        } else {
            problem
        });
        assert_near(objective, value(&plan), 1e-10);
        for (place, step) in
            plan.indexed_iter().flat_map(|(place, p)| [(place, 1e-3), (place, -p.min(1e-3))])
        {
            let mut moved = plan.clone();
            moved[place] += step;
            assert!(value(&moved) >= objective * (1.0 - 1e-5), "{place:?}");
        }
    }
}

#[test]
fn the_kl_loss_is_its_four_index_sum() {
    let spaces = spaces(2, (9, 11));
    let problem =
        Problem::of_loss(KlGromovWasserstein::new(spaces[0].clone(), spaces[1].clone()).unwrap())
            .unwrap();
    let solution = solve(&problem).unwrap();
    verify::nonlinear(&problem, &solution, 1e-6).unwrap();
    let term = |a: f64, b: f64| a * ((a + 1e-18) / (b + 1e-18)).ln() - a + b;
    assert_near(
        solution.objective(),
        four_index(&spaces, &solution.plan().to_dense().unwrap(), term).0,
        1e-10,
    );
    assert!(
        KlGromovWasserstein::new(Space::matrix(&array![[-1.0]]).unwrap(), spaces[1].clone())
            .is_err()
    );
}

#[test]
fn low_rank_plans_find_clusters_and_multiply_as_their_entries_do() {
    let mut generator = Generator::new(3);
    let centres = Array2::from_shape_fn((60, 2), |(i, axis)| {
        [[0.0, 0.0], [9.0, 0.0], [0.0, 14.0]][i % 3][axis]
    });
    let (x, y) =
        (&centres + generator.normal(60, 2) * 0.1, &centres + generator.normal(60, 2) * 0.1 + 1.0);
    for metric in [Metric::SquaredEuclidean, Metric::Euclidean] {
        let problem = Problem::uniform(Cost::points(&x, &y, metric).unwrap()).unwrap();
        let (solution, costs) =
            (solve(&problem.low_rank(3).unwrap()).unwrap(), verify::matrix(&problem));
        let (plan, by_cluster) = (
            solution.plan().to_dense().unwrap(),
            costs.indexed_iter().filter(|((i, j), _)| i % 3 == j % 3),
        );
        assert!(solution.is_converged() && solution.marginal_error() < 1e-7);
        assert_near(solution.cost(), (&costs * &plan).sum(), 1e-10);
        assert_near(solution.cost(), by_cluster.map(|it| it.1 / 1200.0).sum(), 1e-3);
        assert!((solution.plan().apply(&y).unwrap() - plan.dot(&y)).abs().sum() < 1e-12);
        assert!(
            (solution.plan().apply_transposed(&x).unwrap() - plan.t().dot(&x)).abs().sum() < 1e-12
        );
        assert!(problem.low_rank(0).unwrap_err().to_string().contains("the rank is 0"));
    }
    let spaces = spaces(4, (20, 16));
    let (objective, plan) = converged(&gromov(spaces.clone()).low_rank(4).unwrap());
    assert_near(objective, four_index(&spaces, &plan, square).0, 1e-6);
    assert!(
        objective < 0.8 * four_index(&spaces, &Array2::from_elem((20, 16), 1.0 / 320.0), square).0
    );
}

#[test]
fn a_sliced_distance_is_the_mean_of_exact_costs_on_lines() {
    let mut generator = Generator::new(5);
    for (m, n, power) in [(30, 30, 2.0), (30, 17, 1.0), (8, 21, 2.5)] {
        let (x, y) = (generator.normal(m, 3), generator.normal(n, 3) + 1.0);
        let cost = |x: &Array2<f64>, y: &Array2<f64>| {
            Cost::points(x, y, Metric::Euclidean).unwrap().powered(power).unwrap()
        };
        let problem = Problem::uniform(cost(&x, &y)).unwrap();
        let sliced = Sliced::new().projections(11).compute(&problem).unwrap();
        let along = |direction: ot_solve::ndarray::ArrayView1<f64>| {
            let [x, y] = [&x, &y].map(|it| it.dot(&direction).insert_axis(Axis(1)));
            Simplex::new().solve(&Problem::uniform(cost(&x, &y)).unwrap()).unwrap().cost()
        };
        let costs = sliced.directions().map_axis(Axis(1), along);
        assert_near(sliced.value(), costs.sum() / 11.0, 1e-12);
        let largest = Sliced::new()
            .directions(&(sliced.directions() * 3.0))
            .max(true)
            .compute(&problem)
            .unwrap();
        assert_near(largest.value(), costs.fold(0.0, |top, &it| f64::max(top, it)), 1e-12);
    }
}

#[test]
fn gaussians_are_joined_by_the_symmetric_map_between_them() {
    let (x, stretch) = (Generator::new(6).normal(40, 2), array![[2.0, 0.5], [0.5, 1.0]]);
    let y = x.dot(&stretch) + &array![3.0, -1.0];
    let transport = Gaussian::fit(&x).unwrap().transport_to(&Gaussian::fit(&y).unwrap()).unwrap();
    assert!(
        (transport.matrix() - &stretch).abs().sum() < 1e-12
            && (transport.map(&x).unwrap() - &y).abs().sum() < 1e-11
    );
    assert_near(
        transport.cost(),
        converged(
            &Problem::uniform(Cost::points(&x, &y, Metric::SquaredEuclidean).unwrap()).unwrap(),
        )
        .0,
        1e-12,
    );
    assert!(
        Gaussian::new(&[0.0, 0.0], &array![[1.0, 2.0], [2.0, 1.0]])
            .unwrap_err()
            .to_string()
            .contains("eigenvalue -")
    );
}

#[test]
fn new_points_at_the_old_places_go_where_the_old_ones_did() {
    let mut generator = Generator::new(7);
    let (x, y) = (generator.normal(15, 2), generator.normal(12, 2));
    let cost = Cost::points(&x, &y, Metric::SquaredEuclidean).unwrap();
    let problem =
        Problem::new(cost.clone(), &generator.weights(15, 1.0), &generator.weights(12, 1.0))
            .unwrap()
            .entropic(0.3)
            .unwrap();
    let solution = solve(&problem).unwrap();
    let (plan, images) = (
        solution.plan().to_dense().unwrap(),
        map_new_points(&problem, &solution, &cost, &y).unwrap(),
    );
    assert!(
        (plan.dot(&y) / aview1(problem.source_weights()).insert_axis(Axis(1)) - images).abs().sum()
            < 1e-10
    );
}

#[test]
fn an_exact_barycenter_of_two_costs_as_much_as_transport_through_the_best_midpoints() {
    let (mut generator, cost) =
        (Generator::new(8), Cost::grid(&[5, 6], Metric::SquaredEuclidean).unwrap());
    let measures = generator.uniform(2, 30).powi(4);
    let entry = |i, j| cost.get(i, j).unwrap();
    let through = Array2::from_shape_fn((30, 30), |(i, k)| {
        (0..30).map(|j| 0.3 * entry(i, j) + 0.7 * entry(k, j)).fold(f64::MAX, f64::min)
    });
    let [a, b] = [0, 1].map(|k| &measures.row(k) / measures.row(k).sum());
    let barycenter = ExactBarycenters::with_solver(Auto::new())
        .shares(&[0.3, 0.7])
        .compute(&cost, &measures)
        .unwrap();
    assert_eq!(barycenter.status(), Status::Converged, "{barycenter:?}");
    assert_near(
        barycenter.objective().unwrap(),
        converged(&Problem::new(Cost::dense(&through).unwrap(), &a, &b).unwrap()).0,
        1e-6,
    );
}

#[test]
fn free_barycenters_of_moved_copies_are_the_copy_in_between() {
    let x = Generator::new(9).normal(25, 2);
    let middle =
        FreeBarycenters::with_solver(Auto::new(), 25).of_clouds([&x, &(&x + 4.0)]).unwrap();
    assert!(
        middle.status() == Status::Converged && (middle.support() - (&x + 2.0)).abs().sum() < 1e-10
    );
    assert_near(middle.objective(), 8.0, 1e-12);
    let huge = FreeBarycenters::with_solver(Auto::new(), 2_000_000_000).of_clouds([&x]);
    assert!(matches!(huge, Err(ot_core::Error::Memory { .. })));

    let scaled =
        [1.0, 3.0].map(|scale| Space::distances(&(&x * scale), Metric::Euclidean).unwrap());
    let middle =
        ot_solve::gromov_barycenter(&FreeBarycenters::with_solver(Auto::new(), 25), &scaled)
            .unwrap();
    let distances = scaled[0].to_dense().unwrap();
    assert!(
        middle.status() == Status::Converged
            && (middle.support() - &distances * 2.0).abs().sum() < 1e-9
    );
    assert_near(middle.objective(), distances.pow2().sum() / 625.0, 1e-10);
}

#[test]
fn rounding_under_a_huge_penalty_is_not_taken_for_an_objective_of_zero() {
    let mut generator = Generator::new(8);
    let (a, b) = (generator.weights(19, 1.0), generator.weights(35, 1.0));
    let (free, huge) =
        (Cost::owned(Array2::<f64>::zeros((19, 35))), Penalty::total_variation(1e20));
    let solution =
        solve(&Problem::penalized(free.unwrap(), &a, &b, (huge, huge)).unwrap()).unwrap();
    assert!(!solution.is_converged() || solution.objective() < 1e-9, "{}", solution.objective());
}

#[test]
fn a_vanishing_quadratic_weight_gives_the_exact_cost() {
    let problem = super::clouds(2, (40, 30), 2);
    for weight in [1e-12, 1e-300] {
        assert_near(converged(&problem.quadratic(weight).unwrap()).0, converged(&problem).0, 1e-9);
    }
}

#[test]
fn a_penalized_objective_of_zero_converges() {
    let mut generator = Generator::new(8);
    let (a, b) = (generator.weights(19, 1.0), generator.weights(35, 1.0));
    for penalty in [Penalty::kl, Penalty::chi_squared, Penalty::l2, Penalty::total_variation] {
        let (free, both) =
            (Cost::owned(Array2::<f64>::zeros((19, 35))), (penalty(1.0), penalty(1.0)));
        let (objective, _) = converged(&Problem::penalized(free.unwrap(), &a, &b, both).unwrap());
        assert!(objective.abs() < 1e-11, "{objective}");
    }
}

#[test]
fn unbalanced_gw_keeps_some_mass_under_a_slight_penalty() {
    let [x, y] = spaces(5, (30, 26)).map(|space| space.to_dense().unwrap());
    let [x, y] = [x * 36.0, y * 10.0].map(|matrix| Space::matrix(&matrix).unwrap());
    let (a, b) = (Array1::from_elem(30, 1.0 / 30.0), Array1::from_elem(26, 1.0 / 26.0));
    let problem = gromov([x, y]).composite().with_product_penalties(&a, &b, (0.1, 0.1)).unwrap();
    // One pair alone has no loss, and at its best mass saves 0.2 / (30 · 26) on the empty plan.
    assert!(converged(&problem).0 <= 0.2 * (1.0 - 0.999 / 780.0));
}

#[test]
fn conditional_gradient_leaves_a_stationary_product() {
    let [x, y] = [1.0, 2.0].map(|far| Space::matrix(&array![[0.0, far], [far, 0.0]]).unwrap());
    let solver = ot_solve::ConditionalGradient::with_solver(Auto::new());
    let solution = solver.solve(&gromov([x, y])).unwrap();
    assert!(solution.is_converged() && solution.objective() == 0.5, "{}", solution.objective());
}
