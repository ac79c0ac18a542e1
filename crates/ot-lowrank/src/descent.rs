//! The annealing loop.
//!
//! Both factors move at once, each by the other's last place, and so can swap back and forth. They
//! therefore follow a running mean of the gradients, which forgets more slowly after a setback.

use ot_core::internal::{Factored, Parts, uninterrupted, unless_stopped};
use ot_core::ndarray::{Array1, Array2, Axis, aview1};
use ot_core::toolkit::Run;
use ot_core::{Problem, Result, Solution, Status};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::hubs::Hubs;
use crate::objective::Objective;

/// The first ε, in standard deviations of the slopes; and the factor by which it falls.
const FIRST: f64 = 0.1;
const COOLING: f64 = 0.85;
/// The first ε after a warm start.
const WARM: f64 = 1e-3;

pub(crate) fn descend<K>(
    run: &mut Run,
    problem: &Problem<K>,
    rank: usize,
    objective: &Objective,
) -> Result<Solution<'static>> {
    /// The factors, slopes and scratch that are held at once.
    const COPIES: usize = 8;
    let (m, n) = problem.cost().shape();
    let _room = run.budget().reserve(
        "the factors of the plan",
        (m + n).saturating_mul(rank * COPIES),
        size_of::<f64>(),
    )?;
    let weights =
        [problem.source_weights(), problem.target_weights()].map(|it| &aview1(it) / problem.mass());
    let mut hubs = Hubs { weights, prices: Array1::zeros(rank) };
    // The product of the weights is the answer until there is a better one.
    let product = hubs
        .weights
        .each_ref()
        .map(|it| Array2::from_shape_fn((rank, it.len()), |(_, i)| it[i] / rank as f64));
    let mut best = (uninterrupted(|| objective.evaluate(product))?, hubs.prices.to_vec());
    let (mut stopped, first) = (run.record(0, f64::INFINITY), best.0.objective);
    if stopped.is_none() && rank > 1 {
        stopped = unless_stopped(anneal(run, problem, objective, &mut hubs, &mut best))?
            .unwrap_or_else(Some);
    }
    // The product is always stationary, so it proves nothing if the search was cut short.
    let cut_short = stopped.filter(|_| best.0.objective == first && rank > 1);
    let mut parts = Parts::from(best.0.finish(run, problem, &best.1, stopped));
    parts.status = cut_short.unwrap_or(parts.status);
    Ok(parts.into())
}

fn anneal<K>(
    run: &mut Run,
    problem: &Problem<K>,
    objective: &Objective,
    hubs: &mut Hubs,
    best: &mut (Factored, Vec<f64>),
) -> Result<Option<Status>> {
    let warm =
        run.warm_start().and_then(|it| it.factors(hubs.prices.len(), problem.cost().shape()));
    let (mut mean, first) = match warm {
        Some(it) => (objective.evaluate(it.each_ref().map(|it| it / it.sum()))?.slopes, WARM),
        None => (first_slopes(run.seed(), objective, hubs)?, FIRST),
    };
    let (mut epsilon, mut memory) = (first * deviation(&mean, hubs), 0.3_f64);
    let (mut last, mut idle) = (f64::INFINITY, 0);
    while epsilon.is_normal() {
        let (factors, is_balanced) =
            hubs.assign(&mean, epsilon, (run.tolerance() / 100.0).clamp(1e-12, 1e-8));
        let at = objective.evaluate(factors)?;
        let gap = at.relative_gap(problem, &hubs.prices.to_vec());
        let is_setback = at.objective > last + 0.01 * run.tolerance() * last.abs();
        memory = if is_setback { memory.midpoint(1.0).min(0.95) } else { 0.7 * memory };
        mean.iter_mut().zip(&at.slopes).for_each(|(mean, new)| {
            mean.zip_mut_with(new, |mean, new| *mean = new + memory * (*mean - new))
        });
        // Softness costs at most ε log r, and far less once few points are shared.
        let is_sharp = epsilon <= 1e-2 * run.tolerance() * at.objective.abs();
        epsilon *= if !is_balanced {
            2.0
        } else if is_sharp {
            1.0
        } else {
            COOLING
        };
        let has_gained =
            at.objective < best.0.objective - 0.01 * run.tolerance() * at.objective.abs();
        (last, idle) = (at.objective, if has_gained { 0 } else { idle + 1 });
        let is_proven = is_balanced
            && gap <= run.tolerance()
            && at.objective <= best.0.objective + run.tolerance() * at.objective.abs();
        if is_proven || (is_balanced && at.objective < best.0.objective) {
            *best = (at, hubs.prices.to_vec());
        }
        let stopped = run.record(1, gap);
        if is_proven || stopped.is_some() || idle > 100 {
            return Ok(stopped);
        }
    }
    Ok(None)
}

/// Deals the points to the hubs at random, and lets the two sides answer each other in turn.
fn first_slopes(seed: u64, objective: &Objective, hubs: &Hubs) -> Result<[Array2<f64>; 2]> {
    let (mut random, rank) = (Xoshiro256PlusPlus::seed_from_u64(seed), hubs.prices.len());
    let mut factors = hubs.weights.each_ref().map(|weights| {
        let shares = Array2::from_shape_simple_fn((rank, weights.len()), || {
            random.random::<f64>().powi(4) + 1e-9
        });
        &shares / shares.sum_axis(Axis(0)) * weights
    });
    for side in [1, 0, 1, 0] {
        let mut at = objective.evaluate(factors)?;
        let slopes = centred(&at.slopes[side], &hubs.weights[side]);
        let spread = slopes
            .pow2()
            .dot(&hubs.weights[side])
            .mean()
            .unwrap_or(0.0)
            .sqrt()
            .max(f64::MIN_POSITIVE);
        let least = slopes.fold_axis(Axis(0), f64::INFINITY, |least, &slope| least.min(slope));
        let shares = ((least - slopes) / (2.0 * FIRST * spread)).exp() + 1e-9;
        at.factors[side] = &shares / shares.sum_axis(Axis(0)) * &hubs.weights[side];
        factors = at.factors;
    }
    Ok(objective.evaluate(factors)?.slopes)
}

/// The slopes less their means over the points and over the hubs, which decide nothing.
fn centred(slopes: &Array2<f64>, weights: &Array1<f64>) -> Array2<f64> {
    let slopes = slopes - &slopes.dot(weights).insert_axis(Axis(1));
    &slopes - &(slopes.sum_axis(Axis(0)) / slopes.nrows() as f64)
}

fn deviation(slopes: &[Array2<f64>; 2], hubs: &Hubs) -> f64 {
    let variance = |side: usize| {
        centred(&slopes[side], &hubs.weights[side]).pow2().dot(&hubs.weights[side]).mean()
    };
    variance(0).zip(variance(1)).map_or(0.0, |(p, q)| p.midpoint(q).sqrt())
}
