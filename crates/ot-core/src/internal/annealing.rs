//! Lowering ε in stages, each of which starts the next.

/// Each stage divides ε by this.
const COOLING: f64 = 4.0;

/// The (ε, tolerance) of each stage before the `last`, for costs that differ by `scale`. They start
/// at or under `first`, or else where a cold start is still easy.
pub fn rough_stages(scale: f64, first: Option<f64>, last: (f64, f64)) -> Vec<(f64, f64)> {
    let (epsilon, tolerance) = last;
    // Much larger potentials would leave their rounding errors in the last stage.
    let ratio = (first.unwrap_or(0.03 * scale) / epsilon).min(1e8);
    let warmer = (1..=ratio.log(COOLING) as i32).rev().map(|k| epsilon * COOLING.powi(k));
    warmer.map(|epsilon| (epsilon, tolerance.max(0.1 * (epsilon / scale).sqrt()))).collect()
}

/// Moves the potentials `g` that a stage has reached to where the next is likely to end, since the
/// optimal ones are nearly linear in ε. `previous` holds those of the stage before, and starts empty.
pub fn follow_trend(g: &mut [f64], previous: &mut Vec<f64>) {
    let before = std::mem::replace(previous, g.to_vec());
    g.iter_mut().zip(before).for_each(|(g, before)| *g += (*g - before) / COOLING);
}
