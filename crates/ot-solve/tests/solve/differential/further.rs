//! The further kinds. Where an oracle would be slow, the proof that a solution brings is checked.

use ot_conformance::{
    Convex, Verdict, oracle, verify_composite, verify_low_rank, verify_low_rank_nonlinear,
};
use ot_problems::{GromovWasserstein, Space};
use ot_solve::ndarray::{Array1, Array2, Axis, stack};
use ot_solve::prelude::*;
use ot_solve::{Barycenters, ExactBarycenters, FreeBarycenters, Gaussian, Result, Sliced};

use super::{Draw, agrees, for_each_seed};

const PENALTIES: [fn(f64) -> Penalty; 4] =
    [Penalty::kl, Penalty::chi_squared, Penalty::l2, Penalty::total_variation];

/// Solves, and has `verify` hold the solution to `tolerance`.
fn proven<K>(
    problem: Result<Problem<K>>,
    verify: fn(&Problem<K>, &Solution, f64) -> Verdict,
    tolerance: f64,
) -> Result<bool, String>
where
    Auto: Solver<K>,
{
    let problem = problem.map_err(|error| error.to_string())?;
    let solution = ot_solve::solve(&problem).map_err(|error| error.to_string())?;
    verify(&problem, &solution, tolerance).map_err(|error| error.to_string())?;
    Ok(solution.is_converged())
}

impl Draw {
    /// Squared distances, the weights of each side at their own mass, and the size of the costs.
    fn clouds(&mut self, most: usize) -> (Cost<'static>, [Array1<f64>; 2], f64) {
        let (lens, dimension) = ([self.count(1, most), self.count(1, most)], self.count(1, 3));
        let (scale, offset) = (self.scale(), self.offset(6.0));
        let [x, y] = lens.map(|len| (self.points(len, dimension) + offset) * scale);
        let weights = lens.map(|len| self.weights(len, 4.0) * self.magnitude(-0.5, 0.5));
        (Cost::points(&x, &y, Metric::SquaredEuclidean).unwrap(), weights, scale * scale)
    }

    /// Two spaces of distances, and the size of their squares.
    fn gromov(&mut self) -> (GromovWasserstein, f64) {
        let scale = self.scale();
        let [x, y] = [(); 2].map(|()| {
            let (len, dimension) = (self.count(3, 12), self.count(1, 3));
            Space::distances(&(self.points(len, dimension) * scale), Metric::Euclidean).unwrap()
        });
        (GromovWasserstein::new(x, y), scale * scale)
    }
}

#[test]
fn partial() {
    for_each_seed(|draw| {
        let (cost, [a, b], unit) = draw.clouds(30);
        let mass = (draw.count(0, 2) > 0).then(|| draw.between(0.05, 1.0) * a.sum().min(b.sum()));
        let problem = Problem::partial(cost, &a, &b, mass).unwrap();
        let soft = problem.with_entropy(draw.magnitude(-2.0, 1.0) * unit);
        Ok(proven(Ok(problem), Convex::verify, 1e-12)? & proven(soft, Convex::verify, 1e-6)?)
    });
}

#[test]
fn penalized() {
    for_each_seed(|draw| {
        let (cost, [a, b], unit) = draw.clouds(30);
        let both = [(); 2].map(|()| PENALTIES[draw.count(0, 3)](draw.magnitude(-2.0, 2.0) * unit));
        let problem = Problem::penalized(cost, &a, &b, both.into()).unwrap();
        let soft = problem.with_entropy(draw.magnitude(-1.5, 1.0) * unit);
        Ok(proven(Ok(problem), Convex::verify, 1e-6)? & proven(soft, Convex::verify, 1e-6)?)
    });
}

/// Light points, and points that move next to nothing, must not hold the heavy ones back.
#[test]
fn penalized_and_quadratic_over_many_sizes_of_mass() {
    for_each_seed(|draw| {
        let dimension = [2, 20][draw.count(0, 1)];
        let [x, y] = [80, 60].map(|len| draw.0.normal(len, dimension));
        let [a, b] = [80, 60].map(|len| draw.weights(len, 14.0));
        let (cost, weight) =
            (Cost::points(&x, &y, Metric::SquaredEuclidean).unwrap(), draw.magnitude(-1.0, 2.0));
        match PENALTIES.get(draw.count(0, 4)).map(|penalty| penalty(weight)) {
            Some(it) => proven(Problem::penalized(cost, &a, &b, (it, it)), Convex::verify, 1e-6),
            None => {
                proven(Problem::new(cost, &a, &b).unwrap().quadratic(weight), Convex::verify, 1e-6)
            }
        }
    });
}

#[test]
fn quadratic() {
    for_each_seed(|draw| {
        let most = if draw.count(0, 30) == 0 { 500 } else { 30 };
        let (cost, [a, b], unit) = draw.clouds(most);
        let problem = Problem::new(cost, &a, &(&b * (a.sum() / b.sum()))).unwrap();
        proven(problem.quadratic(draw.magnitude(-14.0, 6.0) * unit), Convex::verify, 1e-6)
    });
}

#[test]
fn variants_of_gromov_wasserstein() {
    for_each_seed(|draw| {
        let (loss, unit) = draw.gromov();
        let [a, b] = <[usize; 2]>::from(loss.shape()).map(|len| draw.weights(len, 2.0));
        let plain = Problem::of_loss(loss).unwrap().with_weights(&a, &b).unwrap().composite();
        let (form, rho) = (draw.count(0, 3), draw.magnitude(-1.5, 0.5) * unit);
        let problem = match form {
            0 => plain,
            1 => plain.with_partial_mass(&a, &b, Some(draw.between(0.5, 1.0))).unwrap(),
            2 => plain.with_product_penalties(&a, &b, (rho, 2.0 * rho)).unwrap(),
            _ => plain.with_free_target(),
        };
        let epsilon = draw.magnitude(-2.0, 0.0) * unit;
        let problem = match draw.count(usize::from(form == 0), 2) {
            0 => Ok(problem),
            1 => problem.with_entropy(epsilon),
            _ => problem.with_product_entropy(epsilon),
        };
        proven(problem, verify_composite, 1e-6)
    });
}

#[test]
fn low_rank() {
    for_each_seed(|draw| {
        let (cost, [a, b], _) = draw.clouds(30);
        let rank = draw.count(1, a.len().min(b.len()).min(5));
        let linear = Problem::new(cost, &a, &(&b * (a.sum() / b.sum()))).unwrap();
        let gromov = Problem::of_loss(draw.gromov().0).unwrap().low_rank(draw.count(1, 3));
        Ok(proven(linear.low_rank(rank), verify_low_rank, 1e-4)?
            & proven(gromov, verify_low_rank_nonlinear, 1e-4)?)
    });
}

/// The least mean of `cost` over the matchings of `n` points.
fn matched(n: usize, cost: impl Fn((usize, usize)) -> f64) -> f64 {
    oracle::brute_force(Array2::from_shape_fn((n, n), cost).view(), &vec![1; n], &vec![1; n])
        / n as f64
}

#[test]
fn circles_and_slices() {
    for_each_seed(|draw| {
        let (n, scale, power) = (draw.count(1, 7), draw.scale(), draw.between(1.0, 4.0));
        let [x, y] = [(); 2].map(|()| draw.points(n, 2) * scale);
        let [u, v] = [&x, &y].map(|it| it.select(Axis(1), &[0]));
        let line = Cost::points(&u, &v, Metric::Euclidean).unwrap();
        let circle =
            Problem::uniform(line.on_circle(scale).unwrap().powered(power).unwrap()).unwrap();
        let (solution, gap) =
            (ot_solve::solve(&circle).unwrap(), |i, j| (u[[i, 0]] - v[[j, 0]]).abs());
        let expected = matched(n, |(i, j)| f64::min(gap(i, j), scale - gap(i, j)).powf(power));
        agrees(solution.is_converged(), solution.cost(), expected, expected)?;

        let cost = Cost::points(&x, &y, Metric::Euclidean).unwrap().powered(power).unwrap();
        let sliced =
            Sliced::new().projections(3).compute(&Problem::uniform(cost).unwrap()).unwrap();
        let costs = sliced.directions().map_axis(Axis(1), |direction| {
            matched(n, |(i, j)| (&x.row(i) - &y.row(j)).dot(&direction).abs().powf(power))
        });
        agrees(solution.is_converged(), sliced.value(), costs.sum() / 3.0, costs.sum())
    });
}

/// A symmetric, positive definite map is the best way to its image.
#[test]
fn gaussians() {
    for_each_seed(|draw| {
        let (dimension, scale, offset) = (draw.count(1, 5), draw.scale(), draw.offset(4.0));
        let (x, root) = (draw.points(20, dimension), draw.points(dimension, dimension));
        let y = x.dot(&(root.dot(&root.t()) + Array2::<f64>::eye(dimension) / 8.0));
        let expected = (&x - &y).pow2().sum() / 20.0 * scale * scale;
        let [x, y] = [x, y].map(|it| Gaussian::fit(&((it + offset) * scale)).unwrap());
        agrees(true, x.transport_to(&y).unwrap().cost(), expected, expected)
    });
}

/// Between a measure and a translate, the translate half way is the barycenter in every sense.
#[test]
fn barycenters() {
    for_each_seed(|draw| {
        let (width, step) = (draw.count(1, 8), draw.count(0, 4));
        let (shape, len) = (draw.weights(width, 3.0), width + 2 * step + draw.count(1, 4));
        let at = |first: usize| {
            Array1::from_shape_fn(len, |k| shape.get(k.wrapping_sub(first)).copied().unwrap_or(0.0))
        };
        let measures = stack(Axis(0), &[at(0).view(), at(2 * step).view()]).unwrap();
        let (cost, expected) =
            (Cost::grid(&[len], Metric::SquaredEuclidean).unwrap(), (step * step) as f64);

        let exact = ExactBarycenters::with_solver(Auto::new()).compute(&cost, &measures).unwrap();
        let is_exact =
            agrees(exact.is_converged(), exact.objective().unwrap(), expected, expected)?;

        let (cloud, scale) = (draw.points(width, 2), draw.scale());
        let clouds = [&cloud * scale, (&cloud + 2.0 * step as f64) * scale];
        let free = FreeBarycenters::with_solver(Auto::new(), width).of_clouds(&clouds).unwrap();
        let expected = 2.0 * expected * scale * scale;
        let is_free =
            agrees(free.status() == Status::Converged, free.objective(), expected, expected)?;

        let (epsilon, tolerance) = (draw.magnitude(-0.7, 0.6), draw.magnitude(-7.0, -3.0));
        let method = Barycenters::new(epsilon).debiased(true).tolerance(tolerance);
        let debiased = method.compute(&cost, &measures).unwrap();
        match (debiased.weights() - at(step)).abs().sum() {
            error if debiased.is_converged() && error > tolerance => Err(format!(
                "converged {error:e} from the barycenter, at a tolerance of {tolerance:e}"
            )),
            _ => Ok(is_exact & is_free & debiased.is_converged()),
        }
    });
}
