//! `ot-solve`, and what it re-exports.

use ot_solve::ndarray::{Array1, Array2, Axis, Ix1, Ix2, array, stack};
use ot_solve::ot_problems::{GromovWasserstein, Space};
use ot_solve::prelude::*;
use ot_solve::{
    Approximation, Barycenter, Barycenters, ColorTransfer, Differentiable, Divergence, Gradients,
    Named, Registered, Result, SinkhornDivergence, point_gradients, registry, solve,
    weight_gradients,
};

use crate::{assert_near, cloud, one_pair, smooth_swap, swap, translation};

#[test]
fn one_call_solves_every_kind() -> Result<()> {
    let ((smooth, cost), (relaxed, mass)) = (smooth_swap()?, one_pair()?);
    assert_near(solve(&translation()?)?.cost(), 0.25, 1e-12);
    assert_near(solve(&smooth)?.cost(), cost, 1e-5);
    assert_near(solve(&relaxed)?.mass(), mass, 1e-5);

    let line = |end| Space::distances(&array![[0.0], [10.0], [end]], Metric::Euclidean);
    let problem = Problem::of_loss(GromovWasserstein::new(line(30.0)?, line(40.0)?))?;
    assert_near(Auto::new().restarts(2).solve(&problem)?.objective(), 400.0 / 9.0, 1e-4);

    let batch = Auto::default().solve_batch(&[swap()?, translation()?]);
    let costs =
        batch.into_iter().map(|solution| Ok(solution?.cost())).collect::<Result<Vec<_>>>()?;
    assert_near(costs[0], 1.0, 1e-12);
    assert_near(costs[1], 0.25, 1e-12);
    Ok(())
}

#[test]
fn solvers_are_found_by_name() -> Result<()> {
    let named = |name| -> &Registered { registry().iter().find(|it| it.name() == name).unwrap() };
    let ((smooth, cost), (relaxed, mass)) = (smooth_swap()?, one_pair()?);
    for name in ["auto", "simplex", "drot"] {
        let solver: Named<Exact> = named(name).exact().unwrap();
        assert_near(solver.tolerance(1e-6).solve(&swap()?)?.cost(), 1.0, 1e-5);
    }
    for name in ["auto", "sinkhorn", "acc-sinkhorn", "greenkhorn", "stochastic-sinkhorn", "pdasmd"]
    {
        assert_near(named(name).entropic().unwrap().solve(&smooth)?.cost(), cost, 1e-5);
    }
    for name in ["auto", "sinkhorn", "ti-sinkhorn", "anag", "pasgd"] {
        assert_near(named(name).unbalanced().unwrap().solve(&relaxed)?.mass(), mass, 1e-2);
    }
    let fused = swap()?.fused(crate::solvers::atos::Nearness(Array2::eye(2) / 2.0), 0.5)?;
    for name in ["auto", "atos"] {
        assert_near(named(name).nonlinear().unwrap().solve(&fused)?.objective(), 0.5, 1e-5);
    }
    Ok(())
}

#[test]
fn the_solver_crates_types_are_the_same_here() -> Result<()> {
    let _: (ot_solve::Iterate, ot_solve::Norm, ot_solve::Probability, ot_solve::Baseline) = (
        ot_drot::Drot::new().last_iterate(&swap()?)?,
        ot_pdasmd::Norm::Sup,
        ot_sinkhorn::Probability::uniform(),
        ot_uot::Baseline::FixedNesterov,
    );
    let _: (ot_atos::Atos, ot_sinkhorn::Greenkhorn, ot_uot::Anag, ot_pdasmd::Pdasmd) =
        (Atos::new(), Greenkhorn::new(), Anag::new(), Pdasmd::new());
    let simplex: ot_simplex::Simplex = Simplex::new();
    assert_near(simplex.solve(&swap()?)?.cost(), 1.0, 1e-12);
    Ok(())
}

#[test]
fn an_approximation_is_within_its_epsilon() -> Result<()> {
    let solver: Approximation<Sinkhorn> = Approximation::new(Sinkhorn::new(), 0.01);
    let solution = solver.threads(1).solve(&translation()?)?;
    assert!(solution.is_converged() && solution.gap().unwrap() <= 0.01);
    assert_near(solution.cost(), 0.25, 0.01);
    Ok(())
}

#[test]
fn gradients_point_along_a_translation() -> Result<()> {
    fn by_weight<'a, K>(problem: &Problem<'a, K>, solution: &Solution) -> Result<Gradients<Ix1>>
    where
        Problem<'a, K>: Differentiable,
    {
        weight_gradients(problem, solution)
    }
    let (x, y, metric) = (cloud(), cloud() + array![0.3, 0.4], Metric::SquaredEuclidean);
    let (problem, solution) = (translation()?, solve(&translation()?)?);
    let weights = by_weight(&problem, &solution)?;
    assert_near((weights.sources() + weights.targets()).sum() / 4.0, 0.25, 1e-12);
    let points: Gradients<Ix2> = point_gradients(&solution, &x, &y, metric)?;
    assert_near(points.targets().column(0).sum(), 0.6, 1e-12);

    let smooth = problem.entropic(1.0)?;
    let divergences: [Divergence; 2] = [
        SinkhornDivergence::new().tolerance(1e-9).compute(&smooth)?,
        SinkhornDivergence::with_solver(AccSinkhorn::new()).tolerance(1e-9).compute(&smooth)?,
    ];
    for divergence in divergences {
        assert!(divergence.is_converged() && divergence.solution().cost() > 0.25);
        assert_near(divergence.value(), 0.25, 1e-7);
        assert_near(
            divergence.point_gradients(&x, &y, metric)?.sources().column(1).sum(),
            -0.8,
            1e-6,
        );
    }
    Ok(())
}

#[test]
fn the_barycenter_of_two_gaussians_is_a_gaussian() -> Result<()> {
    let positions = Array1::range(0.0, 120.0, 1.0);
    let gaussian = |mean: f64| ((&positions - mean).pow2() / -32.0).exp();
    let measures = stack(Axis(0), &[gaussian(30.0).view(), gaussian(90.0).view()]).unwrap();
    let line = Cost::grid(&[120], Metric::SquaredEuclidean)?;
    // The blur adds ε / 2 to the variance.
    for (is_debiased, variance) in [(false, 20.0), (true, 16.0)] {
        let method: Barycenters = Barycenters::new(8.0).shares(&[3.0, 1.0]).debiased(is_debiased);
        let found: Barycenter = method.clone().tolerance(1e-7).compute(&line, &measures)?;
        assert!(found.is_converged() && found.status() == Status::Converged);
        assert!(found.iterations() > 0 && found.marginal_error() <= 1e-7);
        assert_near(found.weights().dot(&positions), 45.0, 1e-3);
        assert_near(found.weights().dot(&(&positions - 45.0).pow2()), variance, 1e-2);
    }
    Ok(())
}

#[test]
fn each_pixel_takes_the_nearer_colour() -> Result<()> {
    let palette = array![[0.0, 0.0, 0.2], [1.0, 0.8, 1.0]];
    let grey = array![[0.2, 0.2, 0.2], [0.7, 0.7, 0.7]];
    let (mut first, mut second) = (grey.clone(), grey);
    let plain: ColorTransfer = ColorTransfer::new().epsilon(0.01).tolerance(1e-5);
    assert!(plain.recolor(&mut first, &palette)?.is_converged());
    let chosen: ColorTransfer<Anag> = ColorTransfer::with_solver(Anag::new())
        .penalties((Penalty::kl(10.0), Penalty::chi_squared(10.0)))
        .precision(Precision::Double)
        .every_pixel(true);
    assert!(chosen.recolor(second.view_mut(), palette.view())?.is_converged());
    for image in [first, second] {
        assert_near((image - &palette).abs().mean().unwrap(), 0.0, 0.05);
    }
    Ok(())
}
