//! The dual on the candidate pairs, and the steps that solve it.
//!
//! With potentials u, an arc carries x = [x̄ + (uᵢ + uⱼ − Cᵢⱼ) / E]₊, where its anchor x̄ is zero in a
//! quadratic problem. The dual's gradient at a node is what its arcs carry, less its demand. A spring
//! holds each potential near where the round began, since the candidates say nothing far from there.

use ot_core::Penalty;
use ot_core::internal::{Rule, increasing_root, until_expired};
use ot_core::ndarray::Array1;

use crate::arcs::{Arc, Arcs};
use crate::laplacian::Laplacian;

pub(crate) struct Dual {
    pub(crate) arcs: Arcs,
    pub(crate) rows: usize,
    /// f, and then g.
    pub(crate) u: Vec<f64>,
    /// The weight E.
    pub(crate) weight: f64,
    nodes: Vec<Node>,
    /// How far a potential moves before its spring takes a typical mass.
    radius: f64,
    /// The share of that which one step may move a part of the plan that is out of balance.
    trust: f64,
    /// See [`Laplacian::solve`].
    pub(crate) mixes: bool,
}

struct Node {
    rule: Rule,
    /// The spring's rest, and its stiffness.
    centre: f64,
    spring: f64,
    /// Under total variation, the mass beyond its weight that the proximal term draws it to.
    anchor: f64,
}

impl Node {
    /// The demand, and how fast it falls with `u`, but for the spring.
    #[inline]
    fn own_demand(&self, u: f64, weight: f64) -> (f64, f64) {
        let Penalty::TotalVariation { rho, .. } = self.rule.penalty else {
            return self.rule.demand(u);
        };
        let pull = weight * self.anchor - u;
        let excess = pull - pull.clamp(-rho, rho);
        (self.rule.weight + excess / weight, if excess == 0.0 { 0.0 } else { weight.recip() })
    }

    #[inline]
    fn demand(&self, u: f64, weight: f64) -> (f64, f64) {
        let (demand, stiffness) = self.own_demand(u, weight);
        (demand - self.spring * (u - self.centre), stiffness + self.spring)
    }
}

impl Dual {
    pub(crate) fn new(arcs: Arcs, rules: &[Vec<Rule>; 2], u: Vec<f64>, weight: f64) -> Self {
        let node = |&rule: &Rule| Node { rule, centre: 0.0, spring: 0.0, anchor: 0.0 };
        Self {
            arcs,
            rows: rules[0].len(),
            u,
            weight,
            nodes: rules.iter().flatten().map(node).collect(),
            radius: 0.0,
            trust: 1.0,
            mixes: false,
        }
    }

    /// E times the mass of an arc, before that is clipped at zero.
    #[inline]
    pub(crate) fn pressure(u: &[f64], weight: f64, arc: &Arc) -> f64 {
        u[arc.row as usize] - (arc.cost - u[arc.column as usize]) + weight * arc.anchor
    }

    pub(crate) fn mass(&self, arc: &Arc) -> f64 {
        Self::pressure(&self.u, self.weight, arc).max(0.0) / self.weight
    }

    /// The same, but no more than twice what either end demands, which rounding could far exceed.
    pub(crate) fn wanted_mass(&self, arc: &Arc) -> f64 {
        let demand = |k: u32| self.nodes[k as usize].own_demand(self.u[k as usize], self.weight).0;
        self.mass(arc).min(2.0 * demand(arc.row).min(demand(arc.column)))
    }

    /// Ties each potential to where it is. The springs of points with no weight take `least` for it.
    pub(crate) fn recentre(&mut self, radius: f64, least: f64) {
        self.radius = radius;
        for (node, &u) in self.nodes.iter_mut().zip(&self.u) {
            (node.centre, node.spring) =
                (u, if node.rule.weight > 0.0 { node.rule.weight } else { least } / radius);
        }
    }

    /// Centres the proximal term on the present plan.
    pub(crate) fn anchor(&mut self) {
        for (node, &u) in self.nodes.iter_mut().zip(&self.u) {
            node.anchor = node.own_demand(u, self.weight).0 - node.rule.weight;
        }
        for arc in &mut self.arcs.all {
            arc.anchor = Self::pressure(&self.u, self.weight, arc).max(0.0) / self.weight;
        }
    }

    /// The mass that the springs hold.
    pub(crate) fn held(&self) -> f64 {
        self.nodes.iter().zip(&self.u).map(|(node, u)| node.spring * (u - node.centre).abs()).sum()
    }

    /// Moves f against g, which changes no arc, until the two sides demand the same mass.
    pub(crate) fn shift(&mut self, reach: f64, tolerance: f64) {
        let sign = |k: usize| if k < self.rows { 1.0 } else { -1.0 };
        let imbalance = |shift: f64| {
            self.nodes.iter().zip(&self.u).enumerate().fold(
                (0.0, 0.0),
                |(sum, slope), (k, (node, u))| {
                    let (demand, stiffness) = node.own_demand(u + sign(k) * shift, self.weight);
                    (sum - sign(k) * demand, slope + stiffness)
                },
            )
        };
        let shift = increasing_root(imbalance, (0.0, reach), tolerance);
        let shifts: Vec<f64> = (0..self.u.len()).map(|k| sign(k) * shift).collect();
        self.u.iter_mut().zip(shifts).for_each(|(u, shift)| *u += shift);
    }

    /// Gives each of the `nodes` in turn its best potential. Unlike a Newton step, this sees the arcs
    /// that carry nothing yet.
    pub(crate) fn relax(&mut self, nodes: impl IntoIterator<Item = usize>, accuracy: f64) {
        let (mut thresholds, weight) = (Vec::new(), self.weight);
        for k in until_expired(nodes).every(1024) {
            thresholds.clear();
            thresholds.extend(self.arcs.at(k).map(|arc| -Self::pressure(&self.u, weight, arc)));
            let (node, u) = (&self.nodes[k], self.u[k]);
            let excess = |rise: f64| {
                let (mut carried, mut count) = (0.0, 0.0);
                for threshold in &thresholds {
                    carried += (rise - threshold).max(0.0);
                    count += f64::from(rise >= *threshold);
                }
                let (demand, stiffness) = node.demand(u + rise, weight);
                (carried / weight - demand, count / weight + stiffness)
            };
            let nearest = thresholds.iter().fold(f64::INFINITY, |least, &it| least.min(it));
            let start = if nearest > 0.0 && nearest.is_finite() && excess(nearest).0 < 0.0 {
                nearest
            } else {
                0.0
            };
            self.u[k] +=
                increasing_root(excess, (start, self.radius), accuracy * node.spring * self.radius);
        }
    }

    /// The gradient, and the mass that rounding may hide in it.
    pub(crate) fn gradient(&self) -> (Array1<f64>, f64) {
        let demands =
            self.nodes.iter().zip(&self.u).map(|(node, &u)| node.demand(u, self.weight).0);
        let (mut sums, mut size) = (vec![0.0; self.u.len()], 0.0);
        for i in 0..self.rows {
            let mut sum = 0.0;
            for arc in self.arcs.of_row(i) {
                let (pressure, j) =
                    (Self::pressure(&self.u, self.weight, arc), arc.column as usize);
                (sum, sums[j]) = (sum + pressure.max(0.0), sums[j] + pressure.max(0.0));
                size += f64::from(pressure > 0.0) * (self.u[i].abs() + self.u[j].abs());
            }
            sums[i] = sum;
        }
        let gradient = sums.iter().zip(demands).map(|(sum, demand)| sum / self.weight - demand);
        (gradient.collect(), 2.0 * f64::EPSILON * size / self.weight)
    }

    /// Takes a Newton step, as far as the dual falls.
    pub(crate) fn step(&mut self, gradient: &Array1<f64>, accuracy: f64) {
        // With the sign of g turned, E times the Hessian is the Laplacian of the arcs in use.
        let signs = Array1::from_shape_fn(self.u.len(), |k| if k < self.rows { 1.0 } else { -1.0 });
        let pressures: Vec<f64> =
            self.arcs.all.iter().map(|arc| Self::pressure(&self.u, self.weight, arc)).collect();
        let ends = self.arcs.all.iter().map(|arc| (arc.row, arc.column));
        let ground = |(k, node): (usize, &Node)| {
            // A part of the plan that is out of balance would run far past the arcs that can mend it.
            let damping = gradient[k].abs() / (self.radius * self.trust);
            self.weight * (node.demand(self.u[k], self.weight).1 + damping)
        };
        let laplacian = Laplacian {
            edges: sifted(ends.zip(pressures.iter().map(|&pressure| pressure > 0.0))),
            rows: self.rows,
            grounds: self.nodes.iter().enumerate().map(ground).collect(),
        };
        let direction = laplacian.solve(gradient * &signs * -self.weight, &mut self.mixes) * signs;

        let moving = sifted(self.arcs.all.iter().zip(pressures).map(|(arc, pressure)| {
            let rate = direction[arc.row as usize] + direction[arc.column as usize];
            ((pressure, rate), pressure + rate.max(0.0) > 0.0)
        }));
        let slope = |length: f64| {
            let (mut first, mut second) = (0.0, 0.0);
            for (pressure, rate) in &moving {
                first += (pressure + length * rate).max(0.0) * rate;
                second += f64::from(pressure + length * rate > 0.0) * rate * rate;
            }
            (first, second) = (first / self.weight, second / self.weight);
            for ((node, u), rate) in self.nodes.iter().zip(&self.u).zip(&direction) {
                let (demand, stiffness) = node.demand(u + length * rate, self.weight);
                (first, second) = (first - demand * rate, second + stiffness * rate * rate);
            }
            (first, second)
        };
        let enough = -0.1 * gradient.dot(&direction);
        if enough > 0.0 {
            let length = if slope(1.0).0 <= enough {
                1.0
            } else {
                increasing_root(slope, (1.0, 1.0), enough)
            };
            let from = Array1::from(self.u.clone());
            self.u = (&from + &direction * length.clamp(0.0, 1.0)).to_vec();
            let length = match length < 0.6 {
                true => self.step_past_light_nodes(&from, &direction, length, accuracy),
                false => length,
            };
            self.trust = (self.trust * (2.5 * length).clamp(0.25, 4.0)).clamp(1e-12, 1.0);
        }
    }

    /// A light node that meets a second partner stops the whole step short, though it need only change
    /// partners. So longer steps are tried, after each of which the nodes relax, lightest first.
    fn step_past_light_nodes(
        &mut self,
        from: &Array1<f64>,
        direction: &Array1<f64>,
        short: f64,
        accuracy: f64,
    ) -> f64 {
        let demands: Vec<f64> = self
            .nodes
            .iter()
            .zip(from)
            .map(|(node, &u)| node.own_demand(u, self.weight).0)
            .collect();
        let mut order: Vec<usize> = (0..demands.len()).collect();
        order.sort_unstable_by(|&p, &q| demands[p].total_cmp(&demands[q]));
        let safe = self.u.clone();
        for length in (0..12).map(|cuts| 0.25_f64.powi(cuts)).take_while(|&it| it > 2.0 * short) {
            self.u = (from + direction * length).to_vec();
            self.relax(order.iter().copied(), accuracy);
            if self.fall_since(&safe) > 0.0 {
                return length;
            }
        }
        self.u = safe;
        short
    }

    /// How much lower the dual is than at the potentials `before`. Each term is a difference of its
    /// own, and the demands are integrated by Simpson's rule.
    fn fall_since(&self, before: &[f64]) -> f64 {
        let gained =
            self.nodes.iter().zip(before.iter().zip(&self.u)).map(|(node, (&from, &to))| {
                let demand = |u| node.demand(u, self.weight).0;
                (to - from) * (demand(from) + 4.0 * demand(from.midpoint(to)) + demand(to)) / 6.0
            });
        let paid = self.arcs.all.iter().map(|arc| {
            let [old, new] =
                [before, &self.u].map(|u| Self::pressure(u, self.weight, arc).max(0.0));
            (new - old) * ((new + old) / self.weight / 2.0)
        });
        gained.sum::<f64>() - paid.sum::<f64>()
    }
}

/// The items that are marked. About half are, so a branch on each would be mispredicted.
fn sifted<T: Copy + Default>(items: impl ExactSizeIterator<Item = (T, bool)>) -> Vec<T> {
    let (mut kept, mut count) = (vec![T::default(); items.len()], 0);
    for (item, is_marked) in items {
        kept[count] = item;
        count += usize::from(is_marked);
    }
    kept.truncate(count);
    kept
}
