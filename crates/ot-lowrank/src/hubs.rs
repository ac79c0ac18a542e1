//! Sending both sides' points to the hubs, so that each hub gets as much from one as from the other.
//!
//! A source goes to hub k in proportion to exp(−(slope + hₖ)/ε), and a target to exp(−(slope − hₖ)/ε).
//! The prices h maximise a smooth concave dual in as many variables as hubs, by Newton's method.

use ot_core::internal::{conjugate_gradients, in_parallel_if};
use ot_core::ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut2, Axis, Zip, aview1};
use ot_cpu::Cpu;

/// The points that are assigned together, in cache.
const BLOCK: usize = 1024;

pub(crate) struct Hubs {
    /// The weights of each side, at mass 1.
    pub(crate) weights: [Array1<f64>; 2],
    pub(crate) prices: Array1<f64>,
}

/// The dual at some prices.
struct Dual {
    value: f64,
    /// What each hub gets from the sources, less what it gets from the targets.
    imbalance: Array1<f64>,
    /// The derivative of that, negated, times ε.
    curvature: Array2<f64>,
}

impl Hubs {
    /// The factors for these `slopes`, and whether their imbalance met the `tolerance`.
    pub(crate) fn assign(
        &mut self,
        slopes: &[Array2<f64>; 2],
        epsilon: f64,
        tolerance: f64,
    ) -> ([Array2<f64>; 2], bool) {
        let mut factors = slopes.each_ref().map(|slopes| Array2::zeros(slopes.dim()));
        let (mut at, mut reach) = (self.measure(slopes, &self.prices, epsilon, &mut factors), 4.0);
        let mut is_current = true;
        for _ in 0..100 {
            let error = at.imbalance.abs().sum();
            if error <= tolerance {
                break;
            }
            // The damping keeps a price from moving much more than `reach` times ε.
            let damping = (at.imbalance.abs() + 1e-6 * error) / reach;
            let diagonal = &at.curvature.diag() + &damping;
            let apply = |x: &Array1<f64>| at.curvature.dot(x) + x * &damping;
            let step = conjugate_gradients(
                apply,
                |r| r / &diagonal,
                at.imbalance.clone(),
                (1e-6, 4 * damping.len()),
            )
            .0;
            let prices = &self.prices + &(step * epsilon);
            let next = self.measure(slopes, &prices, epsilon, &mut factors);
            let rounding = 1e-14 * (at.value.abs() + epsilon);
            is_current = next.value > at.value + rounding
                || (next.value >= at.value - rounding && next.imbalance.abs().sum() < error);
            if is_current {
                (self.prices, at, reach) = (prices, next, reach * 3.0);
            } else if reach < 1e-3 {
                break;
            } else {
                reach /= 10.0;
            }
        }
        if !is_current {
            at = self.measure(slopes, &self.prices, epsilon, &mut factors);
        }
        (factors, at.imbalance.abs().sum() <= tolerance)
    }

    fn measure(
        &self,
        slopes: &[Array2<f64>; 2],
        prices: &Array1<f64>,
        epsilon: f64,
        factors: &mut [Array2<f64>; 2],
    ) -> Dual {
        let sides = factors.iter_mut().zip(slopes).zip(&self.weights).zip([1.0, -1.0]);
        let blocks = sides.flat_map(|(((factor, slopes), weights), sign)| {
            let inputs = slopes
                .axis_chunks_iter(Axis(1), BLOCK)
                .zip(weights.axis_chunks_iter(Axis(0), BLOCK));
            factor.axis_chunks_iter_mut(Axis(1), BLOCK).zip(inputs).map(move |block| (block, sign))
        });
        let parts = in_parallel_if(
            slopes[0].len() + slopes[1].len() >= 1 << 15,
            blocks,
            |((factor, (slopes, weights)), sign)| {
                let part = assign_block(slopes, (prices * sign).view(), weights, epsilon, factor);
                Dual { imbalance: part.imbalance * sign, ..part }
            },
        );
        let hubs = prices.len();
        let zero = Dual {
            value: 0.0,
            imbalance: Array1::zeros(hubs),
            curvature: Array2::zeros((hubs, hubs)),
        };
        parts.into_iter().fold(zero, |sum, part| Dual {
            value: sum.value + part.value,
            imbalance: sum.imbalance + part.imbalance,
            curvature: sum.curvature + part.curvature,
        })
    }
}

fn assign_block(
    slopes: ArrayView2<f64>,
    prices: ArrayView1<f64>,
    weights: ArrayView1<f64>,
    epsilon: f64,
    mut factor: ArrayViewMut2<f64>,
) -> Dual {
    /// A share of exp(−this) counts as none, so that no product is subnormal.
    const DEPTH: f64 = 200.0;
    let (mut least, mut shares) =
        (Array1::from_elem(weights.len(), f64::INFINITY), Array2::zeros(slopes.dim()));
    for (slopes, price) in slopes.outer_iter().zip(prices) {
        Zip::from(&mut least).and(slopes).for_each(|least, slope| {
            *least = if slope + price < *least { slope + price } else { *least }
        });
    }
    let (mut sums, sharpness) = (Array1::<f64>::zeros(weights.len()), epsilon.recip());
    for ((mut shares, slopes), price) in
        shares.outer_iter_mut().zip(slopes.outer_iter()).zip(prices)
    {
        Zip::from(&mut shares).and(slopes).and(&least).for_each(|share, slope, least| {
            let exponent = (least - (slope + price)) * sharpness;
            *share = if exponent > -DEPTH { exponent } else { -DEPTH };
        });
        Cpu::new().exponentiate(shares.as_slice_mut().unwrap_or_default());
        sums += &shares;
    }
    let scales = &weights / &sums;
    Zip::from(factor.rows_mut()).and(shares.rows()).for_each(|factor, shares| {
        Zip::from(factor)
            .and(shares)
            .and(&scales)
            .for_each(|mass, share, scale| *mass = share * scale);
    });

    // Only a point that is shared among hubs answers to the prices.
    let shared: Vec<usize> = (0..sums.len()).filter(|&i| sums[i] > 1.0 + 1e-9).collect();
    let rooted =
        Array2::from_shape_fn((prices.len(), shared.len()), |(k, place)| {
            shares[[k, shared[place]]]
        }) * aview1(&shared.iter().map(|&i| weights[i].sqrt() / sums[i]).collect::<Vec<_>>());
    let mut curvature = -rooted.dot(&rooted.t());
    let rows = curvature.sum_axis(Axis(1));
    curvature.diag_mut().scaled_add(-1.0, &rows);
    let softening: f64 = sums
        .iter()
        .zip(weights)
        .filter(|it| *it.0 > 1.0)
        .map(|(sum, weight)| weight * sum.ln())
        .sum();
    Dual {
        value: weights.dot(&least) - epsilon * softening,
        imbalance: factor.sum_axis(Axis(1)),
        curvature,
    }
}
