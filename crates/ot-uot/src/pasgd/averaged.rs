//! The iterates and their step rule, whatever the source.

use ot_core::internal::dot;
use ot_core::sweep::{Descent, SoftminSweep};
use ot_core::toolkit::{Evaluation, Marginal};
use ot_core::{Error, Penalty, Result};

use super::Pasgd;
use crate::paper::ceiling;
use crate::shift::Balance;

/// Steps are scaled up for a plan with as little as this share of the target's mass.
const LEAST_RATIO: f64 = 1e-100;

#[derive(Clone, Debug)]
pub(super) struct Averaged {
    pub(super) mean: Vec<f64>,
    pub(super) steps: u64,
    pub(super) targets: Marginal,
    solver: Pasgd,
    g: Vec<f64>,
    /// The ε of the steps. The default rule lowers it to the problem's.
    epsilon: f64,
    /// One over each column's curvature in the default rule, and else one.
    scales: Vec<f64>,
    /// About the largest curvature over the least. It sets how slowly the default steps shrink.
    condition: f64,
    may_anneal: bool,
    next_review: u64,
}

impl Averaged {
    pub(super) fn new(
        solver: &Pasgd,
        targets: Marginal,
        epsilon: f64,
        start: Option<Vec<f64>>,
    ) -> Self {
        let (n, may_anneal) = (targets.weights.len(), start.is_none());
        let g = start.unwrap_or_else(|| vec![0.0; n]);
        let (mean, solver, scales) = (g.clone(), solver.clone(), vec![1.0; n]);
        Self {
            mean,
            steps: 0,
            targets,
            solver,
            g,
            epsilon,
            scales,
            condition: 1.0,
            may_anneal,
            next_review: 0,
        }
    }

    /// The steps until the mean is to be evaluated and [reviewed](Self::review).
    pub(super) fn steps_to_review(&self) -> u64 {
        self.next_review.saturating_sub(self.steps)
    }

    /// Whether the plan has settled at too little mass for a step to move it.
    pub(super) fn has_vanished(&self, at: &Evaluation) -> bool {
        self.steps > 100 && at.log_mass < (LEAST_RATIO * self.targets.mass).ln()
    }

    /// Takes `steps` steps, each on its share of `rows`, which were drawn by weight.
    pub(super) fn advance(
        &mut self,
        sweep: &mut dyn SoftminSweep,
        (source_mass, source_penalty): (f64, Penalty),
        rows: &[usize],
        steps: u64,
    ) -> Result<()> {
        let (times, batch_size) =
            (self.steps + 1..=self.steps + steps, rows.len() / steps as usize);
        let size = |t| Error::check_positive("a step size", self.step_size(t, batch_size));
        let step_sizes = times.clone().map(size).collect::<Result<Vec<_>>>()?;
        // The default's weights grow as t³, so the last half of the steps makes 94% of the mean.
        let lead = if self.solver.is_paper { 0.0 } else { 3.0 };
        let mean_weights: Vec<f64> = times.map(|t| (1.0 + lead) / (t as f64 + lead)).collect();

        let mut request = Descent::new(self.epsilon, &self.targets.weights, &self.scales);
        (request.rows, request.step_sizes, request.mean_weights) =
            (rows, &step_sizes, &mean_weights);
        (request.source_penalty, request.target_penalty) = (source_penalty, self.targets.penalty);
        request.offset = self.epsilon * self.targets.mass.ln();
        request.row_mass = source_mass / batch_size as f64;
        request.ceiling = ceiling(self.targets.penalty, self.epsilon);
        if self.solver.is_adaptive() {
            // A light column that a batch happens to hit gets many times its demand.
            request.longest_move = 8.0 * self.epsilon.min(self.targets.penalty.rho());
            request.accuracy = 1e-5;
        }
        sweep.descend(&request, &mut self.g, &mut self.mean)?;
        self.steps += steps;
        if self.mean.iter().all(|g| g.is_finite()) {
            return Ok(());
        }
        Err(Error::unsupported(
            "PASGD's potentials overflow: its steps are too long, or the costs are too far below \
             zero, for this ρ and ε",
        ))
    }

    fn step_size(&self, t: u64, batch_size: usize) -> f64 {
        if let Some(step_size) = &self.solver.step_sizes {
            step_size(t)
        } else if self.solver.is_paper {
            let (n, rho) = (self.g.len() as f64, self.targets.penalty.rho());
            n / rho * (t as f64 + self.epsilon.recip()).powf(-2.0 / 3.0)
        } else {
            // A small batch is too noisy for a whole step.
            let caution = (256.0 / batch_size as f64).sqrt().max(1.0);
            (caution + (t as f64).powf(2.0 / 3.0) / self.condition).recip()
        }
    }

    /// Adapts the default rule to an evaluation of the mean on `sources`: all of them, or that many
    /// `draws`.
    pub(super) fn review(&mut self, at: &Evaluation, sources: &Marginal, draws: Option<usize>) {
        self.next_review = self.steps + self.steps / 2 + 8;
        if !self.solver.is_adaptive() {
            return;
        }
        let (targets, rho) = (&self.targets, self.targets.penalty.rho());
        let balance = Balance {
            held: targets,
            potentials: &self.mean,
            answering: sources,
            softmins: &at.softmins,
            epsilon: at.epsilon,
        };
        let shift = balance.shift(doubt(at, sources, draws));
        self.g.iter_mut().chain(&mut self.mean).for_each(|g| *g -= shift);

        // With the shift taken care of, the slowest changes span the potentials, or else ρ.
        let span = deviation(&self.mean, targets) + deviation(&at.softmins, sources);
        let span = span.min(rho).min(sources.penalty.rho()).min(1e4 * at.epsilon);
        // A step moves g by about ε, so a small ε is put off until there have been steps enough.
        if self.may_anneal {
            self.epsilon = at.epsilon.max(1.5 * span / (self.steps as f64 + 8.0));
        }
        self.condition = 1.0 + 4.0 * span / self.epsilon;

        // The curvature is demand/ε + |d demand / dg|, which the demand a little way down gives.
        let reach = self.epsilon.min(rho);
        let ratio = |g: &f64| targets.penalty.ratio(g - reach).max(0.0);
        let ratios: Vec<f64> = self.mean.iter().map(ratio).collect();
        // A column that asks for little may yet receive more, and from rows that the sample missed.
        let mean_ratio = (dot(&ratios, &targets.weights) / targets.mass).max(LEAST_RATIO);
        let scale = |j: usize| {
            let density = (at.column_shares[j] * (targets.mass / targets.weights[j])).max(0.0);
            reach / (targets.weights[j] * ratios[j].max(mean_ratio * density.clamp(0.01, 1.0)))
        };
        self.scales = (0..ratios.len()).map(scale).collect();
    }
}

/// The relative error in the plan's mass that sampling could account for: three standard errors.
fn doubt(at: &Evaluation, sources: &Marginal, draws: Option<usize>) -> f64 {
    /// A smaller sample says too little about its own error.
    const FEWEST_DRAWS: usize = 16;
    const ROUNDING: f64 = 1e-9;
    match draws {
        None => ROUNDING,
        Some(..FEWEST_DRAWS) => 1.0,
        Some(draws) => {
            let log_mean = at.log_mass - sources.mass.ln();
            let ratio = |&s: &f64| (sources.penalty.log_response(s, at.epsilon) - log_mean).exp();
            let ratios: Vec<f64> = at.softmins.iter().map(ratio).collect();
            (3.0 * deviation(&ratios, sources) / (draws as f64).sqrt()).clamp(ROUNDING, 1.0)
        }
    }
}

/// The standard deviation of `values` over the points of `side`.
fn deviation(values: &[f64], side: &Marginal) -> f64 {
    let mean = dot(values, &side.weights) / side.mass;
    let squares: Vec<f64> = values.iter().map(|value| (value - mean).powi(2)).collect();
    (dot(&squares, &side.weights) / side.mass).sqrt()
}
