//! A few rough Sinkhorn steps, whose potentials spare the dense simplex half of its pivots.
//!
//! Squaring the kernel halves ε, so only the first one takes exponentials.

use pulp::Simd;

use crate::dense::Dense;

/// With fewer points a side, the steps take longer than the pivots that they save.
pub(crate) const FEWEST: usize = 28;
/// The values of ε, and the steps at each. All but the last step are over-relaxed by 1.75.
const STAGES: usize = 7;
const STEPS: usize = 4;
/// Entries are at least the square of this, so that no product is subnormal.
const FLOOR: f32 = 1e-9;

/// Target potentials that are better than the feasible `f` and `g`, unless the scalings overflow.
#[inline(always)]
pub(crate) fn improved<S: Simd>(
    simd: S,
    problem: Dense,
    (f, g): (&[f64], &[f64]),
) -> Option<Vec<f64>> {
    let (n, width) = (g.len(), g.len().next_multiple_of(16));
    let sampled =
        (0..f.len()).map(|i| (i, i * 7 % n)).map(|(i, j)| problem.costs[i * n + j] - f[i] - g[j]);
    let mut epsilon = sampled.sum::<f64>() / f.len() as f64 / 2.0;
    let mut kernel = vec![0.0; f.len() * width];
    let sharpness = epsilon.recip();
    for ((kernel, costs), f) in kernel.chunks_mut(width).zip(problem.costs.chunks(n)).zip(f) {
        for ((entry, cost), g) in kernel.iter_mut().zip(costs).zip(g) {
            *entry = decay(((cost - f - g) * sharpness) as f32);
        }
    }

    let mut b: Vec<f32> = problem.b.iter().map(|&b| b as f32).collect();
    b.resize(width, 0.0);
    let (mut g, mut v, mut sums) = (g.to_vec(), b.clone(), vec![0.0; width]);
    let (mut u, mut densities) = (vec![0.0_f32; f.len()], vec![1.0_f32; width]);
    for stage in 1..=STAGES {
        for step in 0..STEPS {
            sums.fill(f32::MIN_POSITIVE);
            for (row, u) in kernel.chunks(width).zip(&mut u) {
                let mut sum = simd.splat_f32s(0.0);
                for (&entry, &v) in S::as_simd_f32s(row).0.iter().zip(S::as_simd_f32s(&v).0) {
                    sum = simd.mul_add_e_f32s(entry, v, sum);
                }
                *u = simd.reduce_sum_f32s(sum).recip();
            }
            for ((row, u), &a) in kernel.chunks(width).zip(&u).zip(problem.a) {
                let share = simd.splat_f32s(u * a as f32);
                for (sum, &entry) in
                    S::as_mut_simd_f32s(&mut sums).0.iter_mut().zip(S::as_simd_f32s(row).0)
                {
                    *sum = simd.mul_add_e_f32s(entry, share, *sum);
                }
            }
            for (((v, density), sum), b) in v.iter_mut().zip(&mut densities).zip(&sums).zip(&b) {
                let factor = (*density * sum).recip().clamp(1e-3, 1e3);
                *density *= if step + 1 < STEPS {
                    factor * factor.sqrt() * factor.sqrt().sqrt()
                } else {
                    factor
                };
                *v = b * *density;
            }
        }
        g.iter_mut()
            .zip(&densities)
            .for_each(|(g, density)| *g += epsilon * f64::from(density.ln()));
        if stage < STAGES {
            for (row, u) in kernel.chunks_mut(width).zip(&u) {
                for (entry, density) in row.iter_mut().zip(&densities) {
                    let scaled = (*entry * u * density).clamp(FLOOR, 1e6);
                    *entry = scaled * scaled;
                }
            }
            densities.fill(1.0);
            v.copy_from_slice(&b);
            epsilon /= 2.0;
        }
    }
    g.iter().all(|g| g.is_finite()).then_some(g)
}

/// exp(−x), to about four digits.
#[inline(always)]
fn decay(x: f32) -> f32 {
    let y = x.clamp(0.0, 20.0) / 32.0;
    let mut power = 1.0 - y * (1.0 - y * (0.5 - y * (1.0 / 6.0 - y / 24.0)));
    for _ in 0..5 {
        power *= power;
    }
    power
}
