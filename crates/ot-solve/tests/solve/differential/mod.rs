//! Seeded problems of every kind, at offsets, scales and weights over many orders of magnitude,
//! against oracles that share no code with a solver. `cargo xtask differential` runs many more.

mod further;
mod papers;

use ot_problems::Generator;
use ot_solve::ndarray::{Array1, Array2};
use rayon::prelude::*;

/// How far a converged objective may be from the oracle's: twenty times the default tolerance.
const ALLOWED: f64 = 2e-5;

/// Runs `case` on each seed. It must never be wrong, and returns whether it converged, as nearly
/// all must.
fn for_each_seed(case: impl Fn(&mut Draw) -> Result<bool, String> + Sync) {
    let count: u64 =
        std::env::var("OT_DIFFERENTIAL_CASES").map_or(150, |count| count.parse().unwrap());
    let run = |seed| {
        case(&mut Draw(Generator::new(seed))).unwrap_or_else(|fault| panic!("seed {seed}: {fault}"))
    };
    let short: Vec<u64> = (0..count).into_par_iter().filter(|&seed| !run(seed)).collect();
    println!("{} of {count} did not converge", short.len());
    assert!(short.len() as u64 <= count / 20, "these did not converge: {short:?}");
}

fn agrees(is_converged: bool, found: f64, expected: f64, size: f64) -> Result<bool, String> {
    match is_converged
        && (found - expected).abs().partial_cmp(&(ALLOWED * size)).is_none_or(|order| order.is_gt())
    {
        true => Err(format!("converged to {found:e}, but the oracle has {expected:e}")),
        false => Ok(is_converged),
    }
}

struct Draw(Generator);

impl Draw {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.uniform(1, 1)[[0, 0]]
    }

    fn count(&mut self, low: usize, high: usize) -> usize {
        self.between(low as f64, high as f64 + 1.0) as usize
    }

    fn magnitude(&mut self, low: f64, high: f64) -> f64 {
        10_f64.powf(self.between(low, high))
    }

    /// A power of two, by which numbers scale exactly.
    fn scale(&mut self) -> f64 {
        self.between(-60.0, 60.0).round().exp2()
    }

    /// Zero half of the time, and else a whole number of up to `digits`.
    fn offset(&mut self, digits: f64) -> f64 {
        (self.count(0, 1) as f64 * self.magnitude(0.0, digits)).round()
    }

    /// Multiples of 2⁻¹⁰ in the unit cube, to which an offset adds exactly.
    fn points(&mut self, len: usize, dimension: usize) -> Array2<f64> {
        (self.0.uniform(len, dimension) * 1024.0).floor() / 1024.0
    }

    fn weights(&mut self, len: usize, digits: f64) -> Array1<f64> {
        let spread = self.count(0, 1) as f64 * self.between(0.0, digits);
        let weights = Array1::from_shape_fn(len, |_| self.magnitude(-spread, 0.0));
        &weights / weights.sum()
    }
}
