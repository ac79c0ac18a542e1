//! The recommended form on a transport problem: the paper's epoch, with steps fitted to each column
//! and a safeguard in place of the proof.
//!
//! The Hessian of the semi-dual is at most diag(Pᵀ1)/ε, so with exact gradients column j could take
//! the step ε/bⱼ, as Sinkhorn's method does. With even weights that is 9n times the proven
//! Euclidean step. A batch's noise acts as further curvature, and each epoch measures it for the
//! next.

use ot_core::toolkit::{Course, Prepared, Run, Twins, Waypoint};
use ot_core::{Entropic, Problem, Result, Solution};

use crate::Norm;
use crate::epoch::{Iterates, Sampler, Steps};
use crate::transport::SemiDual;

/// Gradient steps are stable up to this many times the inverse curvature.
const BOLDEST: f64 = 2.0;
/// The factors on the steps after an epoch that failed, and after one that did not.
const BACK_OFF: f64 = 0.5;
const RECOVERY: f64 = 1.01;
/// The share of the latest epoch in the running variances.
const FRESHNESS: f64 = 0.2;

/// Runs epochs, at ever smaller ε, until the plan of a snapshot is proven or a limit is reached.
pub(crate) fn solve<'a>(
    run: &mut Run,
    problem: &Problem<'a, Entropic>,
    norm: Norm,
    batch_size: Option<usize>,
) -> Result<Solution<'a>> {
    let prepared = Prepared::entropic(problem, Twins::Merge)?;
    let sweeps = run.load(prepared.cost())?;
    let batch_size = batch_size.unwrap_or((prepared.a().len() as f64).sqrt().ceil() as usize);
    let mut guarded = Guarded {
        dual: SemiDual::new(&prepared, &*sweeps)?,
        norm,
        sampler: Sampler::new(prepared.a(), batch_size, run.seed())?,
        iterates: Iterates::new(&[]),
        accepted: None,
        boldness: BOLDEST,
        // The variances are largest when each row goes to a single column.
        variances: prepared.b().iter().map(|b| b / batch_size as f64).collect(),
    };
    Course::annealed(&prepared, run, &*sweeps)?.follow(run, &*sweeps, |at| guarded.iterate(at))
}

struct Guarded<'p> {
    dual: SemiDual<'p>,
    norm: Norm,
    sampler: Sampler,
    iterates: Iterates,
    /// The snapshot that the last epoch started from, if this one follows it.
    accepted: Option<Accepted>,
    boldness: f64,
    variances: Vec<f64>,
}

struct Accepted {
    g: Vec<f64>,
    value: f64,
    /// The Sinkhorn step from `g`, whose value is sure to be lower.
    retreat: Vec<f64>,
}

impl Guarded<'_> {
    /// The snapshot after `at`.
    fn iterate(&mut self, at: &Waypoint) -> Result<Vec<f64>> {
        let (b, value, mu) = (self.dual.b, at.value(), at.gradient());
        self.dual.epsilon = at.epsilon;

        match self.accepted.take().filter(|_| !at.begins_stage) {
            Some(last) if value > last.value + 4.0 * at.epsilon * at.noise => {
                self.boldness *= BACK_OFF;
                return Ok(last.retreat);
            }
            // Momentum is kept for as long as the last move still points downhill.
            Some(last)
                if (0..b.len()).map(|j| mu[j] * (at.g[j] - last.g[j])).sum::<f64>() <= 0.0 => {}
            _ => self.iterates = Iterates::new(at.g),
        }
        let retreat = at.sinkhorn_step().to_vec();
        self.accepted = Some(Accepted { g: at.g.to_vec(), value, retreat });
        self.boldness = BOLDEST.min(self.boldness * RECOVERY);

        let steps = self.steps(at);
        let epoch = self.iterates.epoch(&mut self.dual, &mu, &steps, &mut self.sampler)?;
        for (running, latest) in self.variances.iter_mut().zip(epoch.variances) {
            *running += FRESHNESS * (latest - *running);
        }
        Ok(self.iterates.snapshot.clone())
    }

    fn steps(&self, at: &Waypoint) -> Steps {
        // A column whose rows were not drawn shows no noise, and follows a stale gradient for a
        // whole epoch. So it is taken to be noisier than the average unit of mass.
        let least_noise = 2.0 * self.variances.iter().sum::<f64>();
        // However light a column is, an epoch moves it by a fair part of a Sinkhorn step.
        let most_damping = 4.0 * self.sampler.inner_steps as f64;
        let size = |j: usize| {
            let mass = self.dual.b[j].max(at.sums.column_sums[j]);
            let noise = least_noise.max(self.variances[j] / mass);
            self.boldness * at.epsilon / (mass + noise).min(most_damping * mass)
        };
        let sizes: Vec<f64> = (0..at.g.len()).map(size).collect();
        Steps {
            norm: self.norm,
            tau_2: 0.5,
            sup_size: sizes.iter().map(|size| size.recip()).sum::<f64>().recip(),
            sizes,
            // The curvature changes by a factor of e over this distance.
            reach: at.epsilon,
        }
    }
}
