//! Random clouds, matrices and weights.

use ot_core::ndarray::{Array1, Array2};
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// A seeded source of random inputs.
#[derive(Clone, Debug)]
pub struct Generator(Xoshiro256PlusPlus);

impl Generator {
    /// The generator for `seed`.
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// Entries uniform in [0, 1): a cloud in the unit cube, or a cost with no geometry.
    pub fn uniform(&mut self, rows: usize, columns: usize) -> Array2<f64> {
        Array2::from_shape_simple_fn((rows, columns), || self.0.random())
    }

    /// Standard normal entries.
    pub fn normal(&mut self, rows: usize, columns: usize) -> Array2<f64> {
        Array2::from_shape_simple_fn((rows, columns), || self.0.sample(StandardNormal))
    }

    /// The two planar Gaussian clouds of the DROT paper. Each has the covariance A Aᵀ for a uniform
    /// A. The source's mean is standard normal, and the target's is normal about 5 with the standard
    /// deviation `spread`.
    pub fn gaussian_pair(&mut self, m: usize, n: usize, spread: f64) -> (Array2<f64>, Array2<f64>) {
        let sources = self.normal(m, 2).dot(&self.uniform(2, 2).t()) + self.normal(1, 2);
        let targets =
            self.normal(n, 2).dot(&self.uniform(2, 2).t()) + self.normal(1, 2) * spread + 5.0;
        (sources, targets)
    }

    /// Weights of mass 1, proportional to exp(`spread` · normal).
    pub fn weights(&mut self, len: usize, spread: f64) -> Array1<f64> {
        let weights = self.normal(len, 1).column(0).mapv(|z| (spread * z).exp());
        &weights / weights.sum()
    }

    /// The numbers below `len`, shuffled.
    pub fn permutation(&mut self, len: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..len).collect();
        order.shuffle(&mut self.0);
        order
    }
}
