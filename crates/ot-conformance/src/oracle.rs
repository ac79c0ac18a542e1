//! Slow answers that are plainly right.

use ot_core::Penalty;
use ot_core::ndarray::{Array1, Array2, ArrayView2, Axis};

/// The least cost of moving `supply[i]` whole units from each row to fill `demand[j]` of each
/// column, by trying every way; +∞ if there is none. It suits a dozen units.
pub fn brute_force(costs: ArrayView2<f64>, supply: &[usize], demand: &[usize]) -> f64 {
    let units = |counts: &[usize]| -> Vec<usize> {
        counts.iter().enumerate().flat_map(|(k, &count)| std::iter::repeat_n(k, count)).collect()
    };
    let (sources, targets) = (units(supply), units(demand));
    // The least cost of filling each set of target units from the first source units.
    let mut least = vec![f64::INFINITY; 1 << targets.len()];
    least[0] = 0.0;
    for set in 1..least.len() {
        let source = sources[set.count_ones() as usize - 1];
        let members = (0..targets.len()).filter(|k| set >> k & 1 == 1);
        let ways = members.map(|k| least[set ^ (1 << k)] + costs[[source, targets[k]]]);
        least[set] = ways.fold(f64::INFINITY, f64::min);
    }
    least[least.len() - 1]
}

/// −ε log Σⱼ wⱼ exp((gⱼ − Cᵢⱼ) / ε) for each row.
fn softmin(costs: ArrayView2<f64>, g: &[f64], weights: &[f64], epsilon: f64) -> Array1<f64> {
    costs.map_axis(Axis(1), |row| {
        let exponents = (0..g.len()).map(|j| (g[j] - row[j]) / epsilon + weights[j].ln());
        let top = exponents.clone().fold(f64::NEG_INFINITY, f64::max);
        -epsilon * (top + exponents.map(|exponent| (exponent - top).exp()).sum::<f64>().ln())
    })
}

/// The entropic plan, by log-domain Sinkhorn steps until they change nothing.
pub fn entropic_plan(costs: ArrayView2<f64>, a: &[f64], b: &[f64], epsilon: f64) -> Array2<f64> {
    unbalanced_plan(costs, (a, b), epsilon, (Penalty::Exact, Penalty::Exact))
}

/// The unbalanced plan, likewise.
pub fn unbalanced_plan(
    costs: ArrayView2<f64>,
    (a, b): (&[f64], &[f64]),
    epsilon: f64,
    (source, target): (Penalty, Penalty),
) -> Array2<f64> {
    let (mut f, mut g) = (vec![0.0; a.len()], vec![0.0; b.len()]);
    for _ in 0..100_000 {
        f = softmin(costs, &g, b, epsilon).mapv(|s| best_potential(source, s, epsilon)).to_vec();
        let next = softmin(costs.t(), &f, a, epsilon).mapv(|s| best_potential(target, s, epsilon));
        let before = std::mem::replace(&mut g, next.to_vec());
        if g.iter().zip(before).all(|(g, before)| (g - before).abs() <= 1e-12 * epsilon) {
            break;
        }
    }
    Array2::from_shape_fn(costs.dim(), |(i, j)| {
        a[i] * b[j] * ((f[i] + g[j] - costs[[i, j]]) / epsilon).exp()
    })
}

/// The f at which a point with this softmin sends what its penalty asks of it. For χ², that is the
/// root of exp((f − softmin) / ε) = 1 − f/ρ, by bisection.
fn best_potential(penalty: Penalty, softmin: f64, epsilon: f64) -> f64 {
    let rho = penalty.rho();
    if !matches!(penalty, Penalty::ChiSquared { .. }) {
        return softmin / (1.0 + epsilon / rho);
    }
    let (mut low, mut high) = (softmin.min(0.0), softmin.clamp(0.0, rho));
    for _ in 0..60 {
        let f = (low + high) / 2.0;
        *(if ((f - softmin) / epsilon).exp() < 1.0 - f / rho { &mut low } else { &mut high }) = f;
    }
    low
}
