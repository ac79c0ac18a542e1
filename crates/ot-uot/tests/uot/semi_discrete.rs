//! PASGD on samplers and streams, and the potential that they fit.

use std::ops::ControlFlow;

use ot_core::Progress;
use ot_problems::Generator;
use ot_uot::Potential;
use ot_uot::ndarray::{Array1, Array2, array};
use ot_uot::prelude::*;

use crate::plain::Plain;
use crate::{assert_close, assert_error, penalty_pairs};

const METRIC: Metric = Metric::SquaredEuclidean;

#[test]
fn the_published_form_is_equation_10() {
    let (epsilon, rho, mass) = (0.01, 0.2, 2.0);
    for source in [Penalty::kl(0.5), Penalty::chi_squared(0.5)] {
        let mut generator = Generator::new(3);
        let (y, b) = (generator.uniform(9, 2), generator.weights(9, 0.3) * 1.5);
        let penalties = (source, Penalty::chi_squared(rho));
        let problem = SemiDiscrete::new(&y, &b, METRIC, epsilon, penalties).unwrap();
        let mut stream = Pasgd::paper().stream(&problem.with_source_mass(mass).unwrap()).unwrap();
        let (mut g, mut sum, mut projections) = (Array1::zeros(9), Array1::<f64>::zeros(9), 0);
        for t in 1..=8 {
            let batch = generator.uniform(5, 2);
            stream.feed(&batch).unwrap();
            let (cost, a) =
                (Cost::points(&batch, &y, METRIC).unwrap(), Array1::from_elem(5, mass / 5.0));
            let plain = Plain::new(&Problem::unbalanced(cost, &a, &b, epsilon, penalties).unwrap());
            g = &g
                - plain.gradient(&g)
                    * (9.0 / rho * (f64::from(t) + 1.0 / epsilon).powf(-2.0 / 3.0));
            projections += g.iter().filter(|&&g| g > rho + 0.1).count();
            g.mapv_inplace(|g| g.min(rho + 0.1));
            sum += &g;
        }
        assert!(projections > 0);
        assert_close(stream.potential().target_potentials(), &(sum / 8.0), 1e-9);
    }
}

#[test]
fn a_sampler_gives_the_potential_of_its_distribution() {
    let (y, b) = (array![[0.1], [0.9], [0.4], [0.4], [0.7]], array![0.6, 0.2, 0.3, 0.3, 0.0]);
    let grid = Array2::from_shape_fn((500, 1), |(k, _)| (k as f64 + 0.5) / 500.0);
    for penalties in penalty_pairs((0.3, 30.0)) {
        let (cost, a) = (Cost::points(&grid, &y, METRIC).unwrap(), Array1::from_elem(500, 0.002));
        let fine = Problem::unbalanced(cost, &a, &b, 0.02, penalties).unwrap();
        let expected = Anag::new().solve(&fine).unwrap();

        let (problem, mut generator) =
            (SemiDiscrete::new(&y, &b, METRIC, 0.02, penalties).unwrap(), Generator::new(4));
        let fit = Pasgd::new().fit(&problem, |count| generator.uniform(count, 1)).unwrap();
        assert_eq!((fit.status(), fit.iterations()), (Status::Completed, 500));
        assert!(fit.estimated_residual() < 0.05, "{penalties:?}: {}", fit.estimated_residual());
        let residual = fit.potential().estimated_residual(&grid).unwrap();
        let distance = (fit.potential().map(&grid).unwrap()
            - expected.plan().barycentric_map(&y).unwrap())
        .abs();
        assert!(residual < 0.02 && distance.sum() / 500.0 < 0.003, "{penalties:?}: {residual}");
    }
}

#[test]
fn a_potential_agrees_with_the_plan_that_it_came_from() {
    let mut generator = Generator::new(5);
    let (x, y, b) =
        (generator.normal(30, 3), generator.normal(45, 3), generator.weights(45, 1.0) * 2.0);
    let (a, penalties) =
        (Array1::from_elem(30, 1.0 / 30.0), (Penalty::chi_squared(0.2), Penalty::kl(1.0)));
    for (metric, epsilon) in [(Metric::Cosine, 0.1), (METRIC, 0.001)] {
        let problem =
            Problem::unbalanced(Cost::points(&x, &y, metric).unwrap(), &a, &b, epsilon, penalties);
        let solution = Anag::new().solve(&problem.unwrap()).unwrap();
        let problem = SemiDiscrete::new(&y, &b, metric, epsilon, penalties).unwrap();
        let potential = Potential::new(&problem, solution.target_potentials()).unwrap();
        let images = potential.map(&x).unwrap();
        assert_close(
            images.as_slice().unwrap(),
            &solution.plan().barycentric_map(&y).unwrap(),
            1e-12,
        );
        assert_close(
            solution.source_potentials(),
            &potential.source_potentials(&x).unwrap(),
            1e-12,
        );
        let ratios = potential.mass_ratios(&x).unwrap().to_vec();
        assert_close(&ratios, &(solution.plan().source_marginal() / &a), 1e-11);
    }
}

#[test]
fn single_points_make_a_stream_too() {
    let (y, penalties) = (array![[0.2_f32], [0.8]], (Penalty::kl(1.0), Penalty::kl(1.0)));
    let problem = SemiDiscrete::new(&y, &[0.9, 0.3], METRIC, 0.05, penalties).unwrap();
    let (mut stream, mut generator) = (Pasgd::new().stream(&problem).unwrap(), Generator::new(6));
    for _ in 0..4000 {
        stream.feed(&generator.uniform(1, 1)).unwrap();
    }
    let residual = stream.potential().estimated_residual(&generator.uniform(20_000, 1)).unwrap();
    assert!(residual < 0.06, "{residual}");
}

#[test]
fn bad_batches_change_nothing_and_a_fit_can_be_cancelled() {
    let (y, penalties) = (array![[0.0], [1.0]], (Penalty::kl(1.0), Penalty::kl(1.0)));
    assert_error(SemiDiscrete::new(&y, &[1.0], METRIC, 0.1, penalties), "2 targets, but 1 weights");
    let problem = SemiDiscrete::new(&y, &[1.0, 1.0], METRIC, 0.1, penalties).unwrap();
    assert_error(problem.clone().with_source_mass(0.0), "the source's mass is 0.0");
    assert_error(Potential::new(&problem, &[0.0]), "2 targets, but 1 potentials");

    let mut stream = Pasgd::new().stream(&problem).unwrap();
    assert_error(stream.feed(&array![[0.5], [f64::NAN]]), "source point 1 has NaN");
    assert_error(stream.feed(&array![[0.5, 0.5]]), "source points have 2 coordinates");
    assert_error(stream.feed(&Array2::<f64>::zeros((0, 1))), "the source is empty");
    assert_eq!((stream.iterations(), stream.potential().target_potentials()), (0, &[0.0; 2][..]));

    assert_error(Pasgd::new().fit(&problem, |_| array![[0.5]]), "but gave 1");
    let stop = |at: &Progress| {
        if at.iterations < 3 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let fit = Pasgd::new()
        .observer(stop)
        .fit(&problem, |count| Array2::<f64>::zeros((count, 1)))
        .unwrap();
    assert!(fit.status() == Status::Cancelled && fit.iterations() < 20);
}

#[test]
fn a_fit_resumes_although_targets_are_empty_or_repeated() -> ot_uot::Result<()> {
    let (y, penalties) = (array![[0.0], [0.0], [0.5], [1.0]], (Penalty::kl(1.0), Penalty::kl(1.0)));
    let problem = SemiDiscrete::new(&y, &[1.0, 1.0, 0.0, 1.0], METRIC, 0.1, penalties)?;
    let mut generator = Generator::new(7);
    let mut fit = |solver: Pasgd| solver.fit(&problem, |count| generator.uniform(count, 1));
    let (first, one_step) = (fit(Pasgd::new())?, Pasgd::new().max_iterations(1));
    let (warm, cold) = (fit(one_step.clone().warm_start(first.potential()))?, fit(one_step)?);
    assert_eq!(warm.status(), Status::Completed);
    let [reached, warm, cold] = [&first, &warm, &cold]
        .map(|fit| Array1::from(fit.potential().target_potentials().to_vec()));
    let [warm, cold] = [warm, cold].map(|g| (g - &reached).abs().sum());
    assert!(warm < cold / 5.0, "{warm} from the first fit, against {cold} without it");
    Ok(())
}

#[test]
fn the_largest_limit_lifts_the_default_budget() -> ot_uot::Result<()> {
    let penalties = (Penalty::kl(1.0), Penalty::kl(1.0));
    let problem = SemiDiscrete::new(&array![[0.0], [1.0]], &[1.0, 1.0], METRIC, 0.1, penalties)?;
    let stop = |progress: &Progress| match progress.iterations {
        ..600 => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    };
    let solver = Pasgd::new().batch_size(4).max_iterations(u64::MAX).observer(stop);
    let fit = solver.fit(&problem, |count| Array2::<f64>::zeros((count, 1)))?;
    assert!(fit.status() == Status::Cancelled && fit.iterations() >= 600);
    Ok(())
}
