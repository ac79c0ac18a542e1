//! The manual's table of equivalent calls. The expected values are those of POT 0.9.7.

use ot_problems::{GromovWasserstein, KlGromovWasserstein, Space};
use ot_solve::ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, array, aview1};
use ot_solve::prelude::*;
use ot_solve::{
    Barycenters, ExactBarycenters, FreeBarycenters, Gaussian, Result, SinkhornDivergence, Sliced,
};

const A: [f64; 3] = [0.2, 0.3, 0.5];
const B: [f64; 4] = [0.1, 0.4, 0.3, 0.2];
const SQUARED: Metric = Metric::SquaredEuclidean;

fn x() -> Array2<f64> {
    array![[0.0, 0.0], [1.0, 0.0], [0.0, 2.0]]
}

fn y() -> Array2<f64> {
    array![[1.0, 1.0], [2.0, 0.0], [0.0, 1.0], [3.0, 2.0]]
}

fn problem(metric: Metric) -> Result<Problem<'static>> {
    Problem::new(Cost::points(&x(), &y(), metric)?, &A, &B)
}

fn solver() -> Auto {
    Auto::new().tolerance(1e-11)
}

#[track_caller]
fn assert_same<'v>(ours: impl IntoIterator<Item = &'v f64>, theirs: &[f64]) {
    let ours: Array1<f64> = ours.into_iter().copied().collect();
    assert!((&ours - &aview1(theirs)).iter().all(|error| error.abs() < 1e-8), "{ours}");
}

#[test]
fn emd2() -> Result<()> {
    for (metric, cost) in
        [(SQUARED, 3.0), (Metric::Euclidean, 1.541421356), (Metric::CityBlock, 1.6)]
    {
        assert_same(&[ot_solve::solve(&problem(metric)?)?.cost()], &[cost]);
    }
    let cosine = Problem::new(Cost::points(&(x() + 1.0), &y(), Metric::Cosine)?, &A, &B)?;
    assert_same(&[ot_solve::solve(&cosine)?.cost()], &[0.109920167]);
    let line =
        Cost::points(&array![[0.0], [0.0], [2.0]], &array![[1.0], [2.0], [0.0], [3.0]], SQUARED)?;
    assert_same(&[ot_solve::solve(&Problem::new(line, &A, &B)?)?.cost()], &[0.7]);
    Ok(())
}

#[test]
fn sinkhorn() -> Result<()> {
    let problem = problem(SQUARED)?.entropic(0.5)?;
    let solution = solver().solve(&problem)?;
    assert_same(&[solution.cost(), solution.objective()], &[3.009687841, 3.287431943]);
    assert_same(solution.plan().barycentric_map(&y())?.row(0), &[1.162710263, 0.478100027]);
    let divergence = SinkhornDivergence::with_solver(solver()).compute(&problem)?;
    assert_same(&[divergence.value()], &[2.738151910]);
    Ok(())
}

#[test]
fn sinkhorn_unbalanced() -> Result<()> {
    for (source, expected) in
        [(2.0, [1.118719912, 0.928269812]), (f64::INFINITY, [1.282809348, 1.0])]
    {
        let (cost, b) = (Cost::points(&x(), &y(), SQUARED)?, B.map(|weight| 2.0 * weight));
        let penalties = (Penalty::kl(source), Penalty::kl(2.0));
        let solution = solver().solve(&Problem::unbalanced(cost, &A, &b, 0.5, penalties)?)?;
        assert_same(&[solution.cost(), solution.mass()], &expected);
    }
    Ok(())
}

#[test]
fn barycenters() -> Result<()> {
    let measures = array![[0.7, 0.2, 0.05, 0.05], [0.1, 0.1, 0.2, 0.6]];
    let line = Cost::grid(&[4], SQUARED)?;
    for (is_debiased, expected) in [
        (false, [0.118617045, 0.197857702, 0.428089753, 0.255435500]),
        (true, [0.114839009, 0.156964279, 0.523565564, 0.204631149]),
    ] {
        let method = Barycenters::new(0.5).shares(&[0.25, 0.75]).debiased(is_debiased);
        assert_same(method.tolerance(1e-11).compute(&line, &measures)?.weights(), &expected);
    }

    // POT spreads an image over the unit square, so its 0.125 is 0.125 · (3 − 1)² here.
    let images = Array2::from_shape_fn((2, 9), |(image, k)| [k + 1, (9 - k).pow(2)][image] as f64);
    let square = Cost::grid(&[3, 3], SQUARED)?;
    let middle = Barycenters::new(0.5).tolerance(1e-11).compute(&square, &images)?;
    assert_same(middle.weights().iter().step_by(4), &[0.096863439, 0.165931891, 0.057880078]);
    Ok(())
}

#[test]
fn gromov_wasserstein2() -> Result<()> {
    let [a, b] = [x(), y()].map(|points| Space::distances(&points, Metric::Euclidean));
    let loss = GromovWasserstein::new(a?, b?);
    let plain = solver().solve(&Problem::of_loss(&loss)?.with_weights(&A, &B)?)?;
    let fused = solver().solve(&problem(SQUARED)?.fused(&loss, 0.3)?)?;
    assert_same(&[fused.objective()], &[2.513428892]);
    assert!(plain.is_converged() && plain.objective() <= 1.053509350, "POT's is a local minimum");
    Ok(())
}

#[test]
fn cg() -> Result<()> {
    struct HalfSquare;

    impl Loss for HalfSquare {
        fn shape(&self) -> (usize, usize) {
            (A.len(), B.len())
        }

        fn evaluate(&self, plan: ArrayView2<f64>, mut gradient: ArrayViewMut2<f64>) -> Result<f64> {
            gradient.assign(&plan);
            Ok(plan.pow2().sum() / 2.0)
        }
    }

    let reg = 9.0;
    let solution = solver().solve(&problem(SQUARED)?.fused(HalfSquare, reg / (1.0 + reg))?)?;
    // Conditional gradients stop a little above the minimum.
    assert!((0.0..1e-6).contains(&(3.895463032 - solution.objective() * (1.0 + reg))));
    Ok(())
}

#[track_caller]
fn assert_near<'v>(ours: impl IntoIterator<Item = &'v f64>, theirs: &[f64]) {
    let ours: Array1<f64> = ours.into_iter().copied().collect();
    assert!((&ours - &aview1(theirs)).iter().all(|error| error.abs() < 1e-4), "{ours}");
}

#[test]
fn partial_wasserstein2() -> Result<()> {
    let partial = Problem::partial(Cost::points(&x(), &y(), SQUARED)?, &A, &B, Some(0.8))?;
    assert_same(&[solver().solve(&partial)?.cost()], &[1.2]);
    Ok(())
}

#[test]
fn mm_unbalanced() -> Result<()> {
    for (penalty, expected) in
        [(Penalty::kl(5.0), [1.806096369, 1.138975782]), (Penalty::l2(5.0), [0.95, 0.95])]
    {
        let (cost, b) = (Cost::points(&x(), &y(), SQUARED)?, B.map(|weight| 2.0 * weight));
        let solution = solver().solve(&Problem::penalized(cost, &A, &b, (penalty, penalty))?)?;
        assert_near(&[solution.cost(), solution.mass()], &expected);
    }
    Ok(())
}

#[test]
fn smooth_ot_semi_dual() -> Result<()> {
    let solution = solver().solve(&problem(SQUARED)?.quadratic(30.0)?)?;
    assert_same(&[solution.cost(), solution.objective()], &[3.6, 5.6125]);
    Ok(())
}

#[test]
fn wasserstein_1d_and_wasserstein_circle() -> Result<()> {
    let (u, v) = (array![[0.05], [0.4], [0.9]], array![[0.2], [0.55], [0.7], [0.98]]);
    let [distance, square] = [Metric::Euclidean, SQUARED].map(|it| Cost::points(&u, &v, it));
    let (distance, square) = (distance?, square?);
    for (cost, expected) in [
        (distance.powered(3.0)?, 0.0163524),
        (distance.on_circle(1.0)?, 0.17),
        (square.on_circle(1.0)?, 0.03438),
    ] {
        assert_same(&[ot_solve::solve(&Problem::new(cost, &A, &B)?)?.cost()], &[expected]);
    }
    Ok(())
}

#[test]
fn empirical_bures_wasserstein_distance() -> Result<()> {
    let transport = Gaussian::fit(&x())?.transport_to(&Gaussian::fit(&y())?)?;
    assert_same(&[transport.cost()], &[2.153001817]);
    Ok(())
}

#[test]
fn entropic_and_unbalanced_gromov_wasserstein() -> Result<()> {
    let [a, b] = [x(), y()].map(|points| Space::distances(&points, Metric::Euclidean));
    let plain = Problem::of_loss(GromovWasserstein::new(a?, b?))?.with_weights(&A, &B)?;
    let entropic = plain.composite().with_entropy(2.0)?;
    let plan = solver().solve(&entropic)?.plan().to_dense()?;
    assert_near(plan.row(0), &[0.03465939, 0.036327194, 0.096980374, 0.032033042]);

    let unbalanced = plain.composite().with_product_penalties(&A, &B, (3.0, 3.0))?;
    let plan = solver().solve(&unbalanced.with_product_entropy(1.0)?)?.plan().to_dense()?;
    assert_near(plan.row(0), &[0.033269177, 0.018864768, 0.089707501, 0.030303679]);
    Ok(())
}

#[test]
fn entropic_partial_wasserstein() -> Result<()> {
    let partial = Problem::partial(Cost::points(&x(), &y(), SQUARED)?, &A, &B, Some(0.8))?;
    // POT's entropy has no reference, so it was given the cost C − ε log(a ⊗ b).
    let plan = solver().solve(&partial.with_entropy(0.5)?)?.plan().to_dense()?;
    assert_same(plan.row(2), &[0.074241635, 0.000103217, 0.225648164, 0.000006984]);
    Ok(())
}

#[test]
fn solve_with_total_variation() -> Result<()> {
    let (b, tv) = (B.map(|weight| 2.0 * weight), Penalty::total_variation(1.5));
    let problem = Problem::penalized(Cost::points(&x(), &y(), SQUARED)?, &A, &b, (tv, tv))?;
    assert_same(&[solver().solve(&problem)?.objective()], &[2.6]);
    Ok(())
}

#[test]
fn partial_semi_relaxed_and_kl_gromov_wasserstein() -> Result<()> {
    let [a, b] = [x(), y()].map(|points| Space::distances(&points, Metric::Euclidean).unwrap());
    let plain =
        Problem::of_loss(GromovWasserstein::new(a.clone(), b.clone()))?.with_weights(&A, &B)?;
    let partial = plain.composite().with_partial_mass(&A, &B, Some(0.7))?;
    assert_same(&[solver().solve(&partial)?.objective()], &[0.0]);
    assert_same(
        &[solver().solve(&plain.composite().with_free_target())?.objective()],
        &[0.131145618],
    );

    let [a, b] = [a, b].map(|space| Space::matrix(&(space.to_dense()? + 1.0)));
    let kl = Problem::of_loss(KlGromovWasserstein::new(a?, b?)?)?.with_weights(&A, &B)?;
    assert!(solver().solve(&kl)?.objective() <= 0.199734943, "POT's is a local minimum");
    Ok(())
}

#[test]
fn sliced_wasserstein_distance() -> Result<()> {
    let sliced = Sliced::new().directions(&array![[1.0, 0.0], [0.6, 0.8]]);
    let problem = problem(SQUARED)?;
    assert_same(
        &[sliced.compute(&problem)?.value(), sliced.max(true).compute(&problem)?.value()],
        &[1.544, 2.2],
    );
    Ok(())
}

#[test]
fn exact_and_free_support_barycenters() -> Result<()> {
    let measures = array![[0.7, 0.2, 0.05, 0.05], [0.1, 0.1, 0.2, 0.6]];
    let exact = ExactBarycenters::with_solver(Auto::new()).shares(&[0.25, 0.75]);
    assert_near(&exact.compute(&Cost::grid(&[4], SQUARED)?, &measures)?.objective(), &[0.9625]);

    let free = FreeBarycenters::with_solver(Auto::new(), 2).weights([&A[..], &B[..]]);
    let middle = free.start(&array![[0.0, 0.0], [1.0, 1.0]]).of_clouds([&x(), &y()])?;
    assert_same(middle.support(), &[1.2, 0.1, 0.6, 1.7]);
    Ok(())
}
