//! The method on a problem that is not transport.

use ot_pdasmd::ndarray::{Array1, Array2, array, aview_mut1, aview1};
use ot_pdasmd::{Descent, Error, FiniteSumDual, Norm, Result};

/// The least ½‖x‖² with Ax = b. With aᵢ for column i of A, φᵢ(λ) = ⟨λ, b⟩ + m ⟨aᵢ, λ⟩² / 2.
#[derive(Clone, Debug)]
struct LeastNorm {
    a: Array2<f64>,
    b: Array1<f64>,
    norm: Norm,
}

impl LeastNorm {
    fn new(norm: Norm) -> Self {
        let a = array![[1.0, 1.0, 1.0, 1.0], [-3.0, -1.0, 1.0, 3.0]];
        Self { a, b: array![2.0, 5.0], norm }
    }
}

impl FiniteSumDual for LeastNorm {
    fn primal_len(&self) -> usize {
        self.a.ncols()
    }

    fn smoothness(&self, norm: Norm) -> Vec<f64> {
        let columns = self.a.columns().into_iter();
        let squares =
            columns.map(|a| if norm == Norm::Sup { a.abs().sum().powi(2) } else { a.dot(&a) });
        squares.map(|square| self.a.ncols() as f64 * square).collect()
    }

    fn gradient(&mut self, lambda: &[f64], gradient: &mut [f64]) -> Result<()> {
        aview_mut1(gradient).assign(&(&self.b + self.a.dot(&aview1(lambda).dot(&self.a))));
        Ok(())
    }

    fn batch_gradient(
        &mut self,
        lambda: &[f64],
        batch: &[usize],
        gradient: &mut [f64],
    ) -> Result<()> {
        let (smoothness, m) = (Array1::from(self.smoothness(self.norm)), self.a.ncols() as f64);
        gradient.fill(0.0);
        for &i in batch {
            let term = &self.b + m * self.a.column(i).dot(&aview1(lambda)) * &self.a.column(i);
            let weight = smoothness.sum() / m / smoothness[i] / batch.len() as f64;
            aview_mut1(gradient).scaled_add(weight, &term);
        }
        Ok(())
    }

    fn add_primal(&mut self, lambda: &[f64], weight: f64, sum: &mut [f64]) -> Result<()> {
        aview_mut1(sum).scaled_add(-weight, &aview1(lambda).dot(&self.a));
        Ok(())
    }
}

#[test]
fn it_finds_the_least_norm_solution_at_the_proven_rate() {
    // The rows of A are orthogonal, so x is the sum of bₖ Aₖ / ‖Aₖ‖².
    let expected = array![-0.25, 0.25, 0.75, 1.25];
    for (norm, batch) in [(Norm::Sup, 1), (Norm::Euclidean, 1), (Norm::Euclidean, 2)] {
        let mut descent = Descent::new(LeastNorm::new(norm), &[0.0; 2], norm, batch, 1).unwrap();
        let [early, late] = [100, 900].map(|epochs| {
            (0..epochs).try_for_each(|_| descent.epoch()).unwrap();
            (&expected - &aview1(descent.primal())).abs().sum()
        });
        assert!(late < 1e-3 && late < early / 50.0, "{norm:?}: {early:e}, then {late:e}");
        assert!((array![-0.5, -0.25] - aview1(descent.lambda())).abs().sum() < 1e-6);
    }
}

#[test]
fn bad_duals_and_starts_are_refused() {
    let good = LeastNorm::new(Norm::Sup);
    let scaled = |factor: f64| LeastNorm { a: &good.a * factor, ..good.clone() };
    let empty = LeastNorm { a: Array2::zeros((2, 0)), ..good.clone() };
    for (dual, start) in
        [(scaled(0.0), 0.0), (scaled(f64::NAN), 0.0), (empty, 0.0), (scaled(1.0), f64::NAN)]
    {
        let outcome = Descent::new(dual, &[start; 2], Norm::Sup, 1, 0);
        assert!(matches!(outcome, Err(Error::Parameter { .. })), "{outcome:?}");
    }
}
