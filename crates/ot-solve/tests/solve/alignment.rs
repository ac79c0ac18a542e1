//! Non-linear problems through `Auto`.

use ot_conformance::verify;
use ot_problems::{
    Generator, GramRegistration, Graph, GromovWasserstein, InfoOt, Laplacian, Space, node_accuracy,
};
use ot_solve::ndarray::{Array2, Axis, array};
use ot_solve::prelude::*;

fn distances(points: &Array2<f64>) -> Space {
    Space::distances(points, Metric::Euclidean).unwrap()
}

#[test]
fn with_no_weight_on_the_loss_it_is_exact_transport() {
    let linear = crate::clouds(1, (40, 55), 2);
    let loss = InfoOt::new(distances(&Array2::eye(40)), distances(&Array2::eye(55)));
    let (fused, optimum) =
        (linear.fused(loss, 0.0).unwrap(), ot_solve::solve(&linear).unwrap().cost());
    for solution in [ot_solve::solve(&fused).unwrap(), Atos::new().solve(&fused).unwrap()] {
        assert!(solution.is_converged() && (solution.objective() / optimum - 1.0).abs() <= 1e-6);
    }
}

#[test]
fn small_problems_nearly_always_get_the_best_permutation_or_better() {
    let mut misses = 0;
    for seed in 0..12 {
        let mut generator = Generator::new(seed);
        let (a, b) = (generator.uniform(5, 5), generator.uniform(5, 5));
        let orders =
            (0..5_usize.pow(5)).map(|code| [1, 5, 25, 125, 625].map(|place| code / place % 5));
        let value = |order: [usize; 5]| {
            (&a - &b.select(Axis(0), &order).select(Axis(1), &order)).pow2().sum()
        };
        let best = orders
            .filter(|order| (0..5).all(|j| order.contains(&j)))
            .map(value)
            .fold(f64::MAX, f64::min);
        let loss = GromovWasserstein::new(Space::matrix(&a).unwrap(), Space::matrix(&b).unwrap());
        let found = ot_solve::solve(&Problem::of_loss(loss).unwrap()).unwrap().objective();
        assert!(found <= 1.02 * best / 25.0, "seed {seed}: {found} against {}", best / 25.0);
        misses += usize::from(found > best / 25.0 + 1e-12);
    }
    assert!(misses <= 1);
}

#[test]
fn a_noisy_graph_is_matched_whatever_its_edges_weigh() {
    let mut generator = Generator::new(2);
    let graph = generator.graph(260, 4).unwrap();
    let (copy, truth) = generator.noisy_copy(&graph, 0, 50).unwrap();
    let [plain, heavy] = [1.0, 0.3].map(|weight| {
        let [a, b] = [&graph, &copy].map(|graph| {
            Graph::weighted(260, graph.edges().map(|(i, k, _)| (i, k, weight)))
                .unwrap()
                .adjacency()
                .unwrap()
        });
        ot_solve::solve(&Problem::of_loss(GromovWasserstein::new(a, b)).unwrap()).unwrap()
    });
    assert_eq!(node_accuracy(plain.plan(), &truth), Ok(1.0));
    assert!((plain.objective() * 260.0 * 260.0 - 100.0).abs() < 1e-6);
    assert_eq!(plain.plan().to_dense(), heavy.plan().to_dense());
}

#[test]
fn a_shuffled_ring_is_wound_onto_itself() {
    let ring = Graph::new(24, (0..24).map(|k| (k, (k + 1) % 24))).unwrap();
    let (copy, _) = Generator::new(3).noisy_copy(&ring, 0, 0).unwrap();
    let loss = GromovWasserstein::new(ring.hops().unwrap(), copy.hops().unwrap());
    assert_eq!(ot_solve::solve(&Problem::of_loss(loss).unwrap()).unwrap().objective(), 0.0);
}

#[test]
fn the_other_losses_converge_and_do_their_jobs() {
    let mut generator = Generator::new(4);
    let (y, order) = (generator.normal(30, 8), generator.permutation(30));
    let x = -y.select(Axis(0), &order);
    let gram = GramRegistration::new(Space::gram(&x).unwrap(), Space::gram(&y).unwrap());
    let problem = Problem::of_loss(gram).unwrap();
    let solution = ot_solve::solve(&problem).unwrap();
    verify::nonlinear(&problem, &solution, 1e-6).unwrap();
    assert_eq!(node_accuracy(solution.plan(), &order), Ok(1.0));

    // Two tight clusters lie across two others, so that the cheapest plan splits both.
    let centres = array![[-1.0, 0.0], [1.0, 0.0]].select(Axis(0), &[0, 1].repeat(10));
    let x = &centres + generator.normal(20, 2) * 0.1;
    let y = centres.dot(&array![[0.0, 1.0], [1.0, 0.0]]) + generator.normal(20, 2) * 0.1;
    let linear = Problem::uniform(Cost::points(&x, &y, Metric::Euclidean).unwrap()).unwrap();
    let spread = |solution: &Solution| {
        let images = solution.plan().barycentric_map(&y).unwrap();
        images
            .column(1)
            .iter()
            .step_by(2)
            .copied()
            .collect::<ot_solve::ndarray::Array1<f64>>()
            .std(0.0)
    };
    assert!(spread(&ot_solve::solve(&linear).unwrap()) > 0.7);
    let neighbours = Graph::nearest_neighbors(&x, 4, Metric::Euclidean).unwrap();
    for problem in [
        linear.fused(InfoOt::new(distances(&x), distances(&y)), 0.8).unwrap(),
        linear.fused(Laplacian::on_sources(&neighbours, &y).unwrap(), 0.95).unwrap(),
    ] {
        let solution = ot_solve::solve(&problem).unwrap();
        verify::nonlinear(&problem, &solution, 1e-6).unwrap();
        assert!(solution.is_converged() && spread(&solution) < 0.2, "{}", spread(&solution));
    }
}

#[test]
fn a_prohibitive_cost_acts_as_a_forbidden_pair() {
    let mut generator = Generator::new(5);
    let (y, order) = (generator.normal(40, 2) * array![2.0, 1.0], generator.permutation(40));
    let (x, noise) = (y.select(Axis(0), &order), generator.uniform(40, 40) * 1e-4);
    let [forbidden, prohibited @ ..] = [f64::INFINITY, 1e9, 1e30, 1e300].map(|price| {
        let mut costs = noise.clone();
        (0..40).step_by(3).for_each(|i| costs[[i, order[(i + 1) % 40]]] = price);
        let linear = Problem::uniform(Cost::owned(costs).unwrap()).unwrap();
        let problem = linear.fused(GromovWasserstein::new(distances(&x), distances(&y)), 0.5);
        Auto::new().restarts(0).solve(&problem.unwrap()).unwrap()
    });
    assert_eq!(node_accuracy(forbidden.plan(), &order), Ok(1.0));
    for solution in prohibited {
        assert!(solution.is_converged());
        assert!((solution.objective() / forbidden.objective() - 1.0).abs() < 1e-9);
    }
}

#[test]
fn an_outlier_does_not_hide_the_distance_to_a_convex_optimum() {
    let mut generator = Generator::new(6);
    let (mut y, order) = (generator.normal(20, 3), generator.permutation(20));
    y[[0, 0]] = 300.0;
    let spaces = [y.select(Axis(0), &order), y].map(|points| Space::gram(&points).unwrap());
    let problem =
        Problem::of_loss(GramRegistration::new(spaces[0].clone(), spaces[1].clone())).unwrap();
    let product = Array2::from_elem((20, 20), 1.0 / 400.0);
    let scale = problem.loss().evaluate(product.view(), product.clone().view_mut()).unwrap();
    let auto = Auto::new().max_iterations(600).solve(&problem).unwrap();
    for solution in [auto, Atos::new().stop_early(true).solve(&problem).unwrap()] {
        assert_ne!(solution.status(), Status::Completed);
        assert!(!solution.is_converged() || solution.objective() <= 2e-12 * scale);
    }
}

#[test]
fn regular_graphs_are_registered_although_the_product_is_optimal() {
    let ring = Graph::new(12, (0..12).map(|k| (k, (k + 1) % 12))).unwrap();
    let longer = Graph::new(15, (0..15).map(|k| (k, (k + 1) % 15))).unwrap();
    let loss = GramRegistration::new(ring.adjacency().unwrap(), longer.adjacency().unwrap());
    let solution = ot_solve::solve(&Problem::of_loss(loss).unwrap()).unwrap();
    assert!(solution.is_converged() && solution.objective() < 1e-15, "{solution:?}");
}

#[test]
fn information_scales_with_a_tiny_mass() {
    let mut generator = Generator::new(7);
    let loss = InfoOt::new(distances(&generator.normal(6, 2)), distances(&generator.normal(6, 3)));
    let value = |mass: f64| {
        let plan = Array2::eye(6) * (mass / 6.0);
        loss.evaluate(plan.view(), plan.clone().view_mut()).unwrap() / mass + mass.ln()
    };
    assert!((value(1e-20) - value(1.0)).abs() < 1e-12);
}

#[test]
fn a_loss_may_be_lent_or_boxed() {
    let mut generator = Generator::new(5);
    let [a, b] = [6, 7].map(|len| Space::gram(&generator.normal(len, 2)).unwrap());
    let loss = GramRegistration::new(a, b);
    let boxed: Box<dyn Loss> = Box::new(loss.clone());
    let problems =
        [Problem::of_loss(loss.clone()), Problem::of_loss(&loss), Problem::of_loss(boxed)];
    let [owned, lent, boxed] = problems.map(|problem| {
        let problem = problem.unwrap();
        assert!(problem.loss().is_convex() && problem.loss().floor() == 0.0);
        ot_solve::solve(&problem).unwrap().objective()
    });
    assert_eq!([lent, boxed], [owned; 2]);
}

#[test]
fn a_truth_that_does_not_fit_the_plan_is_named() {
    let solution = ot_solve::solve(&crate::clouds(1, (2, 3), 2)).unwrap();
    let complaint = |truth| node_accuracy(solution.plan(), truth).unwrap_err().to_string();
    assert!(complaint(&[0]).contains("2 sources, but the truth has 1"));
    assert!(complaint(&[0, 3]).contains("source 1 to target 3"));
}

#[test]
fn a_warm_start_of_any_mass_is_taken_by_a_boxed_solver() -> ot_solve::Result<()> {
    fn solve(solver: impl Solver<Nonlinear<'static>>) -> ot_solve::Result<Solution<'static>> {
        let line = distances(&array![[0.0], [1.0], [3.0], [4.0]]);
        solver.solve(&Problem::of_loss(GromovWasserstein::new(line.clone(), line))?)
    }
    // The line is symmetric, so only the start can choose between these two optima.
    for order in [[0, 1, 2, 3], [3, 2, 1, 0]] {
        // A mass too extreme to scale is no start, but no error either.
        for scale in [0.0, 1e-320, 1e-200, 1.0, 1e200, 1e308] {
            let plan = Array2::<f64>::eye(4).select(Axis(0), &order) * scale;
            let solver: Box<dyn Solver<Nonlinear>> =
                Box::new(Auto::new().warm_start(WarmStart::from_matrix(&plan)));
            let solution = solve(&solver)?;
            assert!(solution.objective() < 1e-12, "{scale}");
            assert!(
                !(1e-200..=1e200).contains(&scale)
                    || node_accuracy(solution.plan(), &order)? == 1.0,
                "{order:?} at {scale:e}"
            );
        }
    }
    Ok(())
}

/// Clusters of unequal sizes on a bent line. From a ⊗ b, a descent may lay it the wrong way round.
#[test]
fn a_large_entropic_problem_finds_the_basin_of_the_true_matching() {
    for seed in 0..4 {
        let mut generator = Generator::new(seed);
        let corners =
            [[0.0, 0.0], [3.0, 0.0], [3.0, 0.0], [3.0, 2.0], [6.0, 1.0], [0.0, 0.0], [1.0, 3.0]];
        let centres = Array2::from_shape_fn((280, 2), |(i, axis)| corners[i % 7][axis]);
        let [x, y] = [(); 2].map(|()| &centres + generator.normal(280, 2) * 0.2);
        let [a, b] = [x, y].map(|points| Space::distances(&points, Metric::Euclidean).unwrap());
        let problem = Problem::of_loss(GromovWasserstein::new(a, b)).unwrap();
        let problem = problem.composite().with_entropy(0.1).unwrap();
        let solution = ot_solve::solve(&problem).unwrap();
        ot_conformance::verify_composite(&problem, &solution, 1e-6).unwrap();
        let is_right = |(i, j, _): &(usize, usize, f64)| corners[i % 7] == corners[j % 7];
        let right: f64 = solution.plan().entries().filter(is_right).map(|entry| entry.2).sum();
        assert!(solution.is_converged() && right > 0.95, "seed {seed}: {right}");
    }
}
