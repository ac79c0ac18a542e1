//! The paper's form against Algorithm 2, written out with dense arrays and the paper's symbols.

use ot_conformance::verify;
use ot_core::Entropic;
use ot_pdasmd::Norm;
use ot_pdasmd::ndarray::{Array1, Array2, aview1};
use ot_pdasmd::prelude::*;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::weighted::WeightedAliasIndex;

const SEED: u64 = 3;

/// The pair (xˢ, ṽˢ⁺¹) of each epoch. It makes the solver's random draws, in the solver's order.
fn algorithm_2(
    problem: &Problem<Entropic>,
    norm: Norm,
    batch: usize,
) -> impl Iterator<Item = (Array2<f64>, Array1<f64>)> {
    let (c, eta) = (verify::matrix(problem), problem.epsilon());
    let (p, q) = (aview1(problem.source_weights()), aview1(problem.target_weights()));
    let (m, n) = c.dim();
    let softmax = move |i: usize, lambda: &Array1<f64>| {
        let terms = ((lambda - &c.row(i) - eta) / eta).exp();
        &terms / terms.sum()
    };
    let l_bar = if norm == Norm::Sup { 5.0 / eta } else { 1.0 / eta };
    let (l, tau_2) = (m.div_ceil(batch), 1.0 / (2.0 * batch as f64));
    let (mut rng, rows) =
        (Xoshiro256PlusPlus::seed_from_u64(SEED), WeightedAliasIndex::new(p.to_vec()).unwrap());
    let [mut y, mut z, mut v_tilde] = [(); 3].map(|()| Array1::<f64>::zeros(n));
    let (mut big_c, mut big_d) = (0.0, Array2::<f64>::zeros((m, n)));

    (0..).map(move |s| {
        let grad = |i: usize, lambda: &Array1<f64>| (softmax(i, lambda) - q) * m as f64 * p[i];
        let tau_1 = 2.0 / (f64::from(s) + 4.0);
        let alpha = 1.0 / (9.0 * tau_1 * l_bar);
        let mu = (0..m).fold(Array1::<f64>::zeros(n), |sum, i| sum + grad(i, &v_tilde)) / m as f64;
        let (pick, mut ys) = (rng.random_range(0..l), Vec::new());
        for _ in 0..l {
            let v = tau_1 * &z + tau_2 * &v_tilde + (1.0 - tau_1 - tau_2) * &y;
            let mut nabla = mu.clone();
            for _ in 0..batch {
                let i = rng.sample(&rows);
                nabla += &((grad(i, &v) - grad(i, &v_tilde)) / (m as f64 * p[i]) / batch as f64);
            }
            z = &z - alpha * &nabla;
            y = match norm {
                Norm::Sup => v - nabla.abs().sum() / (9.0 * l_bar) * nabla.signum(),
                _ => v - nabla / (9.0 * l_bar),
            };
            ys.push(y.clone());
        }
        v_tilde = ys.iter().fold(Array1::<f64>::zeros(n), |sum, y| sum + y) / l as f64;
        big_c += 1.0 / tau_1;
        big_d += &Array2::from_shape_fn((m, n), |(i, j)| p[i] * softmax(i, &ys[pick])[j] / tau_1);
        (&big_d / big_c, v_tilde.clone())
    })
}

#[test]
fn every_epoch_matches_the_paper() {
    let problem = crate::random_problem(1.0, 0.1);
    for (norm, batch) in
        [(Norm::Sup, 1), (Norm::Sup, 4), (Norm::Euclidean, 1), (Norm::Euclidean, 3)]
    {
        for (epochs, (plan, lambda)) in (1..=12).zip(algorithm_2(&problem, norm, batch)) {
            let solver = Pdasmd::paper().norm(norm).batch_size(batch).seed(SEED);
            let solution = solver.max_iterations(epochs).solve(&problem).unwrap();
            let distance = (solution.plan().to_dense().unwrap() - plan).abs().sum();
            assert!(distance < 1e-12, "{norm:?}, batch {batch}, epoch {epochs}: {distance:e}");

            let origin = problem.epsilon() * aview1(problem.target_weights()).ln();
            let shifts = origin + aview1(solution.target_potentials()) - lambda;
            assert!(shifts.std(0.0) < 1e-12, "the potentials differ by {shifts}");
        }
    }
}
