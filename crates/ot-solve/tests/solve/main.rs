//! Every solver, tested through the front door.

mod alignment;
mod barycenters;
mod choices;
mod conformance;
mod differential;
mod entropic;
mod gradients;
mod kinds;
mod numbers;
mod pairs;
mod plans;
mod pot;
mod properties;
mod shapes;
mod slopes;
mod stops;
mod symmetry;
mod unbalanced;

use ot_problems::Generator;
use ot_solve::prelude::*;

/// Squared distances between clouds in the unit cube, with uneven weights.
fn clouds(seed: u64, (m, n): (usize, usize), dimension: usize) -> Problem<'static> {
    let mut generator = Generator::new(seed);
    let (x, y) = (generator.uniform(m, dimension), generator.uniform(n, dimension));
    let cost = Cost::points(&x, &y, Metric::SquaredEuclidean).unwrap();
    Problem::new(cost, &generator.weights(m, 1.0), &generator.weights(n, 1.0)).unwrap()
}
