//! Exact transport on a circle (Delon, Salomon and Sobolevski, 2010).
//!
//! Unrolled, an optimal plan fills the targets in order, from some share θ of the way through the
//! sources. The cost is convex in θ, and its slope is what the staircase's potentials gain in one turn.
//! Where that changes sign the staircase has a gap, and the circle can be cut there into a line.

use ot_core::internal::{RunningSum, until_expired};
use ot_core::toolkit::Certificate;

use crate::order::Sorted;
use crate::staircase::Line;

/// The potentials g over one turn, for one θ.
struct Turn {
    /// For each target, the unrolled source at which the staircase leaves it.
    corners: Vec<isize>,
    /// One more than there are targets: the last is the gain.
    g: Vec<f64>,
}

/// Offers the optimal plan and potentials of the `circle`, whose mass is 1.
pub(crate) fn solve(circle: &Line, period: f64, certificate: &mut Certificate) {
    let (m, n) = (circle.sources.len() as isize, circle.targets.len());
    let ends = [&circle.sources, &circle.targets].map(cumulative);
    let turn = |share| Turn::new(circle, period, &ends, share);
    let (mut low, mut high) = ((-2.0_f64, turn(-2.0)), (2.0, turn(2.0)));
    for _ in until_expired(0..64).every(1) {
        let apart = low.1.corners.iter().zip(&high.1.corners).map(|(p, q)| q - p).sum::<isize>();
        // An odd share keeps clear of the ties between equal weights.
        let share = low.0 + (high.0 - low.0) * 0.500_123_456_789;
        if apart <= 1 || share <= low.0 || share >= high.0 {
            break;
        }
        let middle = turn(share);
        let side = if middle.g[n] > 0.0 { &mut low } else { &mut high };
        *side = (share, middle);
    }
    let ((_, low), (_, high)) = (low, high);

    let j = (0..n).find(|&j| low.corners[j] != high.corners[j]).unwrap_or(0);
    let (i, j) = (high.corners[j], j as isize + 1);
    let (sources, targets) = (
        circle.sources.unrolled(i..i + m, period),
        circle.targets.unrolled(j..j + n as isize, period),
    );
    certificate.offer_plan(Line { sources, targets, ..*circle }.plan());

    // The mixture of the two that gains nothing is periodic, and tight on the plan.
    let share =
        Some(low.g[n] / (low.g[n] - high.g[n])).filter(|share| share.is_finite()).unwrap_or(0.0);
    let g: Vec<f64> = (0..n).map(|j| low.g[j] + share * (high.g[j] - low.g[j])).collect();
    let sources = circle.sources.unrolled(0..m, period);
    let thrice = Line {
        sources,
        targets: circle.targets.unrolled(-(n as isize)..2 * n as isize, period),
        ..*circle
    };
    for g in [vec![0.0; n], g] {
        let mut f = vec![0.0; m as usize];
        thrice.transform(&g.repeat(3), 0..f.len(), 0..3 * n, &mut f);
        certificate.offer_potentials(&circle.sources.unsorted(&f), &circle.targets.unsorted(&g));
    }
}

/// The mass up to and including each point.
fn cumulative(points: &Sorted) -> Vec<f64> {
    let mut sum = RunningSum::default();
    let mut add = |k| {
        sum.add(*points.weight(k));
        sum.value()
    };
    (0..points.len()).map(&mut add).collect()
}

impl Turn {
    fn new(circle: &Line, period: f64, [sources, targets]: &[Vec<f64>; 2], share: f64) -> Self {
        let (mut turns, mut i) = (share.floor() - 1.0, 0);
        let (mut corners, mut g, mut sum) = (Vec::new(), vec![0.0], RunningSum::default());
        for (j, end) in (0..).zip(targets) {
            while sources[i] <= end + (share - turns) {
                (turns, i) = if i + 1 == sources.len() { (turns + 1.0, 0) } else { (turns, i + 1) };
            }
            let (x, y) = (circle.sources.position(i) + turns * period, |j| {
                circle.targets.unrolled_position(j, period)
            });
            sum.add(circle.rise(x, y(j), y(j + 1)));
            corners.push(turns as isize * sources.len() as isize + i as isize);
            g.push(sum.value());
        }
        Self { corners, g }
    }
}
