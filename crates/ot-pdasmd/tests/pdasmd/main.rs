//! PDASMD against its paper, against known answers, and on awkward input.

mod averaged;
mod finite_sum;
mod guarded;
mod transcription;

use ot_core::Entropic;
use ot_pdasmd::prelude::*;
use ot_problems::Generator;

/// A 9 × 7 problem with costs in [0, 1), and weights proportional to exp(`spread` · normal).
fn random_problem(spread: f64, epsilon: f64) -> Problem<'static, Entropic> {
    let mut generator = Generator::new(11);
    let cost = Cost::owned(generator.uniform(9, 7)).unwrap();
    let (a, b) = (generator.weights(9, spread), generator.weights(7, spread));
    Problem::new(cost, &a, &b).unwrap().entropic(epsilon).unwrap()
}
