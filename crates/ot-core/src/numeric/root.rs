//! The root of an increasing function of one number.

/// Where `function`, which returns its value and its slope, comes within `tolerance` of zero.
///
/// Newton's steps go from `start`. Until they have passed the root they are at most `reach` long,
/// which doubles each time; from then on, one that would leave the bracket becomes a bisection.
pub fn increasing_root(
    mut function: impl FnMut(f64) -> (f64, f64),
    (start, mut reach): (f64, f64),
    tolerance: f64,
) -> f64 {
    let (mut x, mut low, mut high) = (start, f64::NEG_INFINITY, f64::INFINITY);
    let (mut last_step, mut last_newton) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..200 {
        let (value, slope) = function(x);
        if value.abs() <= tolerance {
            break;
        }
        *(if value < 0.0 { &mut low } else { &mut high }) = x;
        let step = -value / slope;
        // Newton's method crawls along an exponential, in steps that do not shrink.
        let is_quick = step.abs() < 0.7 * last_step;
        let next = if !(high - low).is_finite() {
            let is_quick = is_quick && step.abs() < 0.7 * last_newton;
            let length = if is_quick { step.abs().min(reach) } else { reach.min(4.0 * last_step) };
            reach *= 2.0;
            x + if value < 0.0 { length } else { -length }
        } else if is_quick && low < x + step && x + step < high {
            x + step
        } else {
            low.midpoint(high)
        };
        if next == x || x + step == x {
            break;
        }
        (last_step, last_newton, x) = ((next - x).abs(), step.abs(), next);
    }
    x
}

#[cfg(test)]
mod tests {
    use super::increasing_root;

    #[test]
    fn it_crosses_flat_and_steep_stretches() {
        let steep = increasing_root(|x| (1.0 - (-x).exp(), (-x).exp()), (-900.0, 1.0), 1e-14);
        let hinge = |x: f64| ((x - 1e6).max(0.0) - 1.0, f64::from(x > 1e6));
        assert!(steep.abs() < 1e-13);
        assert_eq!(increasing_root(hinge, (0.0, 1e-3), 0.0), 1e6 + 1.0);
    }
}
