//! The two objectives of a convex problem with a linear cost, by plain loops.

use ot_core::ndarray::{Array2, Axis, aview1};
use ot_core::{Penalty, Problem, Solution};

/// What is asked of a plan besides its cost.
#[derive(Clone, Copy, Default)]
pub(crate) struct Terms {
    pub(crate) penalties: (Penalty, Penalty),
    /// The mass of a partial problem.
    pub(crate) moved: Option<f64>,
    pub(crate) epsilon: f64,
    pub(crate) quadratic: f64,
}

/// The charge for moving `p` in place of `w`, and the dual term of the potential `u`.
fn conjugates(penalty: Penalty, (p, w): (f64, f64), u: f64) -> (f64, f64) {
    let rho = penalty.rho();
    match penalty {
        Penalty::L2 { .. } => (rho * (p - w).powi(2) / 2.0, w * u - u * u / rho / 2.0),
        Penalty::TotalVariation { .. } if u < -rho * (1.0 + 1e-12) => (0.0, f64::NEG_INFINITY),
        Penalty::TotalVariation { .. } => (rho * (p - w).abs(), w * u.min(rho)),
        _ if w == 0.0 => (if p == 0.0 { 0.0 } else { f64::INFINITY }, 0.0),
        Penalty::Kl { .. } => (
            rho * (if p > 0.0 { p * (p / w).ln() } else { 0.0 } - p + w),
            -rho * w * (-u / rho).exp_m1(),
        ),
        Penalty::ChiSquared { .. } => {
            (rho * (p - w).powi(2) / w / 2.0, w * (u - u * u / rho / 2.0))
        }
        _ => (0.0, w * u),
    }
}

/// A plan and potentials, measured.
pub(crate) struct Duality {
    /// The objective less ⟨C, P⟩.
    pub(crate) charges: f64,
    pub(crate) dual: f64,
    /// The L1 norm of what the constraints lack.
    pub(crate) violation: f64,
    /// What the empty plan is charged, which the rounding of these sums is a share of.
    pub(crate) empty: f64,
    /// The most that fᵢ + gⱼ exceeds a cost by, beyond its own rounding.
    pub(crate) excess: f64,
}

impl Duality {
    /// For the weights of `problem` and the potentials of `solution`.
    pub(crate) fn new<K>(
        problem: &Problem<K>,
        solution: &Solution,
        (costs, plan): (&Array2<f64>, &Array2<f64>),
        terms: Terms,
    ) -> Self {
        let (a, b) = (aview1(problem.source_weights()), aview1(problem.target_weights()));
        let (f, g) = (aview1(solution.source_potentials()), aview1(solution.target_potentials()));
        let (mut charges, mut dual, mut violation, mut most) = (0.0, 0.0, 0.0, f64::MIN);
        let mut empty = terms.epsilon * a.sum() * b.sum();
        let sides = [(1, a, f, terms.penalties.0), (0, b, g, terms.penalties.1)];
        for (axis, weights, potentials, penalty) in sides {
            let top = terms.moved.map_or(0.0, |_| potentials.fold(f64::MIN, |top, &u| top.max(u)));
            dual += top * terms.moved.unwrap_or(0.0);
            for ((&p, &w), u) in plan.sum_axis(Axis(axis)).iter().zip(weights).zip(potentials) {
                let (charge, gain) = conjugates(penalty, (p, w), u - top);
                (charges, dual) = (charges + charge, dual + gain);
                empty += conjugates(penalty, (0.0, w), 0.0).0;
                violation += match (terms.moved, penalty) {
                    (Some(_), _) => (p - w).max(0.0),
                    (None, Penalty::Exact) => (p - w).abs(),
                    _ => 0.0,
                };
            }
        }
        violation += terms.moved.map_or(0.0, |moved| (plan.sum() - moved).abs());
        for ((i, j), &p) in plan.indexed_iter() {
            let (excess, reference) = (f[i] + g[j] - costs[[i, j]], a[i] * b[j]);
            if terms.epsilon > 0.0 && reference > 0.0 {
                charges += terms.epsilon * conjugates(Penalty::kl(1.0), (p, reference), 0.0).0;
                dual -= terms.epsilon * reference * (excess / terms.epsilon).exp_m1();
            } else if terms.quadratic > 0.0 {
                charges += terms.quadratic * p * p / 2.0;
                dual -= excess.max(0.0).powi(2) / terms.quadratic / 2.0;
            }
            most = most.max(excess - 1e-13 * (f[i].abs() + g[j].abs()));
        }
        Self { charges, dual, violation, empty, excess: most }
    }
}
