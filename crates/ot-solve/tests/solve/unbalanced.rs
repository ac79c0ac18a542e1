//! Unbalanced problems through `Auto`, their gradients, and colour transfer.

use ot_conformance::verify;
use ot_problems::Generator;
use ot_solve::ndarray::{Array1, Array2, Axis, array, concatenate};
use ot_solve::prelude::*;
use ot_solve::{ColorTransfer, point_gradients, weight_gradients};

const METRIC: Metric = Metric::SquaredEuclidean;

fn penalty_pairs(rho: f64) -> [(Penalty, Penalty); 3] {
    let (kl, chi_squared) = (Penalty::kl(rho), Penalty::chi_squared(rho));
    [(kl, chi_squared), (chi_squared, Penalty::Exact), (Penalty::Exact, kl)]
}

#[test]
fn coarse_levels_shorten_the_solve_of_clouds_and_grids() {
    let mut generator = Generator::new(1);
    let clouds =
        Cost::points(&generator.uniform(576, 2), &generator.uniform(576, 2), METRIC).unwrap();
    let (mut a, b) = (generator.weights(576, 0.5) * 300.0, generator.weights(576, 0.5) * 100.0);
    a[3] = 0.0;
    for (cost, unit) in [(clouds, 1.0), (Cost::grid(&[24, 24], METRIC).unwrap(), 500.0)] {
        for penalties in penalty_pairs(unit) {
            let problem =
                Problem::unbalanced(cost.clone(), &a, &b, 0.01 * unit, penalties).unwrap();
            let solution = ot_solve::solve(&problem).unwrap();
            assert_eq!(
                (solution.solver(), solution.status()),
                ("coarse-to-fine+anag", Status::Converged)
            );
            verify::unbalanced(&problem, &solution, 1e-6).unwrap();
            let start = Auto::new().max_iterations(0).solve(&problem).unwrap();
            assert!(start.residual().unwrap() < 0.2, "{penalties:?}: {:?}", start.residual());
            let alone = Anag::new().solve(&problem).unwrap().iterations();
            assert!(
                solution.iterations() < alone,
                "{penalties:?}: {} of {alone}",
                solution.iterations()
            );
        }
    }
}

#[test]
fn gradients_match_finite_differences() {
    let mut generator = Generator::new(2);
    let [x, y, dx, dy] = [7, 9, 7, 9].map(|len| generator.normal(len, 3));
    let [mut a, b, da, db] = [(7, 2.0), (9, 0.7), (7, 1.0), (9, 0.3)]
        .map(|(len, mass)| generator.weights(len, 0.5) * mass);
    a[2] = 0.0;
    for penalties in penalty_pairs(2.0) {
        let solve = |t: f64| {
            let cost = Cost::points(&(&x + t * &dx), &(&y + t * &dy), METRIC).unwrap();
            let problem =
                Problem::unbalanced(cost, &(&a + t * &da), &(&b + t * &db), 0.5, penalties)
                    .unwrap();
            (Auto::new().tolerance(1e-13).solve(&problem).unwrap(), problem)
        };
        let (solution, problem) = solve(0.0);
        let weights = weight_gradients(&problem, &solution).unwrap();
        let points = point_gradients(&solution, &x, &y, METRIC).unwrap();
        let predicted = weights.sources().dot(&da)
            + weights.targets().dot(&db)
            + (points.sources() * &dx).sum()
            + (points.targets() * &dy).sum();
        // A zero weight cannot fall, so the difference is one-sided, and of second order.
        let [near, far] = [1e-5, 2e-5].map(|t| solve(t).0.objective() - solution.objective());
        let measured = (4.0 * near - far) / 2e-5;
        assert!(
            (predicted - measured).abs() < 1e-6,
            "{penalties:?}: {predicted} is not {measured}"
        );
    }
}

fn recolored<S>(
    transfer: &ColorTransfer<S>,
    image: &Array2<f64>,
    palette: &Array2<f64>,
) -> Array2<f64>
where
    S: Solver<ot_core::Unbalanced> + Configure + Clone,
{
    let mut image = image.clone();
    assert!(transfer.recolor(image.view_mut(), palette.view()).unwrap().is_converged());
    image
}

#[test]
fn recolouring_is_the_barycentric_map_of_all_the_pixels() {
    let mut generator = Generator::new(3);
    let (image, palette) =
        (generator.uniform(400, 3) * 0.5, generator.uniform(300, 3).powi(2) * 0.5 + 0.2);
    let problem = Problem::uniform(Cost::points(&image, &palette, METRIC).unwrap()).unwrap();
    let problem = problem.entropic(0.005).unwrap().relaxed((Penalty::kl(1.0), Penalty::kl(1.0)));
    let expected =
        ot_solve::solve(&problem.unwrap()).unwrap().plan().barycentric_map(&palette).unwrap();
    let every_pixel = ColorTransfer::with_solver(Pasgd::new()).every_pixel(true);
    for found in [
        recolored(&ColorTransfer::new(), &image, &palette),
        recolored(&every_pixel, &image, &palette),
    ] {
        let error = (found - &expected).abs().mean().unwrap();
        assert!(error < 0.5 / 255.0, "{error}");
    }
}

#[test]
fn a_smooth_ramp_stays_smooth() {
    let ramp = Array2::from_shape_fn((4000, 3), |(k, channel)| {
        k as f64 / 4000.0 * [1.0, 0.7, 0.2][channel]
    });
    // More colours than a histogram holds.
    let palette = Generator::new(4).uniform(6000, 3);
    let found = recolored(&ColorTransfer::new().tolerance(1e-3), &ramp, &palette);
    let steps = found.diff(1, Axis(0)).abs().sum_axis(Axis(1));
    let (mean, largest) = (steps.mean().unwrap(), steps.fold(0.0, |top: f64, &step| top.max(step)));
    assert!(
        steps.iter().all(|&step| step > 0.0) && largest < 3.0 * mean,
        "{largest} against {mean}"
    );
}

#[test]
fn the_penalty_sets_how_strictly_the_palette_is_kept() {
    let image = Array2::from_shape_fn((100, 3), |(k, _)| k as f64 / 250.0);
    let palette = array![[0.0, 0.0, 0.0], [1.0, 1.0, 1.0]];
    let brightness = [0.01, 1.0, f64::INFINITY].map(|rho| {
        let transfer = ColorTransfer::new().penalties((Penalty::kl(rho), Penalty::kl(rho)));
        recolored(&transfer, &image, &palette).mean().unwrap()
    });
    assert!(
        brightness.is_sorted() && brightness[0] < 0.2 && (brightness[2] - 0.5).abs() < 0.01,
        "{brightness:?}"
    );
}

#[test]
fn transparent_pixels_do_not_count_and_bad_pixels_are_named() {
    let with_opacity = |colors: Array2<f64>, opacity: Array1<f64>| {
        concatenate![Axis(1), colors, opacity.insert_axis(Axis(1))]
    };
    let image = with_opacity(array![[0.9, 0.1, 0.1], [0.9, 0.1, 0.1]], array![0.5, 0.0]);
    let palette = with_opacity(array![[1.0, 0.0, 0.0], [0.0, 0.25, 1.0]], array![0.0, 1.0]);
    let expected = array![[0.0, 0.25, 1.0, 0.5], [0.0, 0.25, 1.0, 0.0]];
    assert!((recolored(&ColorTransfer::new(), &image, &palette) - expected).abs().sum() < 1e-12);

    for (palette, complaint) in [
        (array![[0.0, 0.0, 0.0, 0.0]], "the palette has no visible pixel"),
        (array![[0.0, 0.0]], "2 channels"),
        (array![[0.0, f64::NAN, 0.0]], "is NaN"),
    ] {
        let error =
            ColorTransfer::new().recolor(image.clone().view_mut(), palette.view()).unwrap_err();
        assert!(error.to_string().contains(complaint), "{error}");
    }
}

#[test]
fn a_transfer_takes_a_warm_start_with_a_plan() {
    let mut generator = Generator::new(5);
    let (image, palette) = (generator.uniform(5, 3), generator.uniform(4, 3));
    let first = ColorTransfer::new().recolor(&mut image.clone(), &palette).unwrap();
    let warm = ColorTransfer::new().warm_start(WarmStart::from_plan(first.plan()));
    let cold = recolored(&ColorTransfer::new(), &image, &palette);
    assert!((recolored(&warm, &image, &palette) - cold).abs().sum() < 1e-3);
}
