//! The cure for a slow tail: L-BFGS, preconditioned by the heaviest entries of the plan.
//!
//! ε times the Hessian of the semi-dual is the Laplacian of the plan, seen as a weighted bipartite
//! graph, with the rows eliminated. Sinkhorn's step takes that for the diagonal matrix of the column
//! sums, which is far off when the graph nearly falls apart, as that of a near-permutation does. A
//! factor of the sparse part captures such weak links, and the L-BFGS memory what it leaves out.

use std::collections::VecDeque;

use ot_core::internal::{LaplacianFactor, l1_distance};
use ot_core::ndarray::aview1;
use ot_core::sweep::{Price, Sweeps};
use ot_core::toolkit::{Budget, Waypoint};
use ot_core::{Error, Result};

/// The entries of each row that the factor takes in.
const ENTRIES_PER_ROW: usize = 16;
/// The steps after which the factor is renewed in any case.
const OLD_AGE: usize = 30;
const MEMORY: usize = 12;
const MOST_BACKTRACKS: usize = 6;

#[derive(Default)]
pub(crate) struct QuasiNewton {
    factor: Option<LaplacianFactor>,
    /// The steps since the factor was made, and how far they went in units of ε.
    age: usize,
    travelled: f64,
    /// Recent (move, change of gradient, 1 / their product).
    memory: VecDeque<(Vec<f64>, Vec<f64>, f64)>,
    search: Option<Search>,
    /// The log of the damping's multiple of the marginal error.
    caution: f64,
}

/// A search along `direction` from the last accepted point.
struct Search {
    from: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
    /// The Sinkhorn step from there, should the search fail.
    retreat: Vec<f64>,
    direction: Vec<f64>,
    length: f64,
    failures: usize,
}

impl QuasiNewton {
    /// The next point to evaluate.
    pub(crate) fn step(
        &mut self,
        at: &Waypoint,
        sweeps: &dyn Sweeps,
        budget: &Budget,
    ) -> Result<Vec<f64>> {
        let gradient = at.gradient();
        if let Some(mut search) = self.search.take() {
            let (before, after) =
                (dot(&search.gradient, &search.direction), dot(&gradient, &search.direction));
            // Near the optimum the values agree to rounding, and only the slopes tell.
            let is_lower = at.value() <= search.value + at.uncertainty && after <= -0.9 * before;
            if !is_lower {
                search.failures += 1;
                if search.failures > MOST_BACKTRACKS {
                    *self = Self { caution: self.caution + 2.0, ..Self::default() };
                    return Ok(search.retreat);
                }
                search.length *= (before / (before - after)).clamp(0.1, 0.5);
                return Ok(self.search.insert(search).trial());
            }
            self.caution += if search.failures > 0 { 0.5 } else { -0.2 };
            self.caution = self.caution.clamp(-12.0, 4.0);
            self.remember(&search, at, &gradient);
        }

        // The plan's entries change by the exponential of the distance travelled.
        if self.factor.is_none() || self.age >= OLD_AGE || (self.travelled > 2.0 && self.age >= 3) {
            self.factor = None;
            self.factor = Some(self.factorise(at, sweeps, budget)?);
            (self.age, self.travelled) = (0, 0.0);
            self.memory.clear();
        }
        let direction = self.direction(&gradient, at);
        let search = Search {
            from: at.g.to_vec(),
            value: at.value(),
            gradient,
            retreat: at.sinkhorn_step().to_vec(),
            direction,
            length: 1.0,
            failures: 0,
        };
        Ok(self.search.insert(search).trial())
    }

    fn remember(&mut self, search: &Search, at: &Waypoint, gradient: &[f64]) {
        let moved: Vec<f64> = search.direction.iter().map(|d| d * search.length).collect();
        let change: Vec<f64> =
            gradient.iter().zip(&search.gradient).map(|(new, old)| new - old).collect();
        self.age += 1;
        let (b, mean) = (at.weights.1, dot(&moved, at.weights.1));
        self.travelled +=
            moved.iter().zip(b).map(|(d, b)| b * (d - mean).abs()).sum::<f64>() / at.epsilon;
        let curvature = dot(&moved, &change);
        if curvature > -0.01 * dot(&moved, &search.gradient) {
            self.memory.truncate(MEMORY - 1);
            self.memory.push_front((moved, change, curvature.recip()));
        }
    }

    /// The two-loop recursion of L-BFGS.
    fn direction(&self, gradient: &[f64], at: &Waypoint) -> Vec<f64> {
        let (rows, epsilon) = (at.weights.0.len(), at.epsilon);
        let mut direction: Vec<f64> = gradient.iter().map(|slope| -slope).collect();
        let mut weights = Vec::new();
        for (moved, change, inverse) in &self.memory {
            let weight = inverse * dot(moved, &direction);
            direction.iter_mut().zip(change).for_each(|(d, change)| *d -= weight * change);
            weights.push(weight);
        }
        if let Some(factor) = &self.factor {
            direction = factor.solve([vec![0.0; rows], direction].concat()).split_off(rows);
        }
        direction.iter_mut().for_each(|d| *d *= epsilon);
        for ((moved, change, inverse), weight) in self.memory.iter().zip(weights).rev() {
            let weight = weight - inverse * dot(change, &direction);
            direction.iter_mut().zip(moved).for_each(|(d, moved)| *d += weight * moved);
        }
        direction
    }

    /// Factors the Laplacian of the plan's heaviest entries. The rest of each node's mass ties it
    /// to the ground, and so does a damping that bounds the step of a part that has come loose.
    fn factorise(
        &self,
        at: &Waypoint,
        sweeps: &dyn Sweeps,
        budget: &Budget,
    ) -> Result<LaplacianFactor> {
        let ((a, b), epsilon, f) = (at.weights, at.epsilon, &at.sums.row_potentials);
        let damping = (0.1 * self.caution.exp() * l1_distance(&at.sums.column_sums, b)).max(1e-14);
        let offsets: Vec<f64> = at.g.iter().zip(b).map(|(g, b)| g + epsilon * b.ln()).collect();
        let affordable = budget.available() as usize / LaplacianFactor::BYTES_PER_EDGE / a.len();
        let per_row = (ENTRIES_PER_ROW * b.len().div_ceil(a.len())).min(affordable);
        let margin = -epsilon * (damping / 100.0).ln();
        let pairs = match sweeps.price(&Price::pairs(&offsets).within(margin).limit(per_row)) {
            Err(Error::Memory { .. }) => sweeps.price(&Price::minima(&offsets))?.pairs,
            prices => prices?.pairs,
        };

        let columns = at.sums.column_sums.iter().zip(b).map(|(sum, b)| sum.max(*b));
        let mut ground: Vec<f64> =
            a.iter().copied().chain(at.sums.column_sums.iter().copied()).collect();
        let mut edges = Vec::with_capacity(pairs.len());
        for (i, j, cost) in pairs.entries() {
            let mass = a[i] * ((f[i] + offsets[j] - cost) / epsilon).exp();
            edges.push((i as u32, (a.len() + j) as u32, mass));
            ground[i] -= mass;
            ground[a.len() + j] -= mass;
        }
        ground.iter_mut().for_each(|ground| *ground = ground.max(0.0));
        for ((ground, sum), scale) in
            ground[a.len()..].iter_mut().zip(&at.sums.column_sums).zip(columns)
        {
            // A starved column has little curvature, and would be sent much too far.
            *ground += damping * scale + 0.1 * (scale - sum);
        }
        Ok(LaplacianFactor::new(edges.into_iter(), ground))
    }
}

impl Search {
    fn trial(&self) -> Vec<f64> {
        self.from.iter().zip(&self.direction).map(|(from, d)| from + self.length * d).collect()
    }
}

fn dot(x: &[f64], y: &[f64]) -> f64 {
    aview1(x).dot(&aview1(y))
}
