//! The step ρ and the reuse τ, and how the default adapts them.
//!
//! The plan steps between two measurements are a window, and the default takes one gradient for each.
//! ρ times the window is its *reach*. That is held to a steady movement of the plan, because a
//! gentle path finds better basins. The marginals lag further behind as ρ grows, so a large
//! residual is traded for a longer window of smaller steps.

use ot_core::Result;
use ot_core::internal::{Objective, dot};
use ot_core::toolkit::Run;

use crate::cycles::Cycles;
use crate::method::Method;
use crate::splitting::Splitting;
use crate::step::{MOVEMENT, Rule, Setting};
use crate::window::Statistics;

/// τ where a fixed step is asked for, but no mode: the paper's best.
const USUAL_REUSE: usize = 2;
/// The first window, the one that it soon grows to, and the longest.
const WINDOWS: [usize; 3] = [4, 16, 128];
/// The ‖ΔX‖ / ‖X‖ in a window of a plan that has all but arrived.
const STILL: f64 = 1e-3;
/// The marginal error to stay under, and the one that shows the plan collapsing.
const RESIDUAL: f64 = 0.05;
const COLLAPSE: f64 = 0.5;

pub(crate) struct Controller {
    step: f64,
    window: usize,
    /// τ, unless it is the window.
    reuse: Option<usize>,
    is_adaptive: bool,
    /// 2 if gradients run in parallel, and so are twice as old when they are dropped.
    lag: usize,
    residual: f64,
    cycles: Cycles,
}

impl Controller {
    pub(crate) fn new(
        settings: &Method,
        run: &Run,
        objective: &mut Objective,
        splitting: &Splitting,
        (a, b): (&[f64], &[f64]),
    ) -> Result<Self> {
        let is_adaptive = settings.rule == Rule::Adaptive;
        let reuse = settings.reuse.or((!is_adaptive).then_some(USUAL_REUSE));
        let mut controller = Self {
            step: 0.0,
            window: WINDOWS[usize::from(!is_adaptive)].next_multiple_of(reuse.unwrap_or(1)),
            reuse,
            is_adaptive,
            lag: 1 + usize::from(settings.is_parallel),
            residual: 0.0,
            cycles: Cycles::new(),
        };
        let setting = Setting {
            delay: controller.lag * controller.reuse() - 1,
            window: controller.window,
            total_steps: run.iterations_left() as f64 * controller.reuse() as f64,
            diameter: (2.0 * dot(a, a).min(dot(b, b))).sqrt(),
        };
        controller.step = settings.rule.step(objective, splitting, &setting)?;
        Ok(controller)
    }

    pub(crate) fn step(&self) -> f64 {
        self.step
    }

    pub(crate) fn reuse(&self) -> usize {
        self.reuse.unwrap_or(self.window)
    }

    pub(crate) fn window(&self) -> usize {
        self.window
    }

    pub(crate) fn adapt(&mut self, statistics: &Statistics) {
        if !self.is_adaptive {
            return;
        }
        let Statistics { residual, movement, curvature, .. } = *statistics;
        let before = std::mem::replace(&mut self.residual, residual);
        // Once the plan is nearly still, only a clear drift calls for longer steps. They would
        // keep a mere swing of the marginals from dying down.
        let is_lagging = match movement {
            ..STILL => residual.max(before) > movement / 30.0,
            _ => residual > RESIDUAL.min(movement / 4.0),
        };
        let mut factor = (MOVEMENT / movement).sqrt().clamp(0.5, 1.3);
        if residual > COLLAPSE {
            factor = 0.25;
        } else if is_lagging && self.window >= WINDOWS[2] {
            // A plan that stands still with wrong marginals is swinging in step with the window.
            let is_stuck = residual > (100.0 * movement).max(1e-4);
            let must_shrink = (is_stuck || residual > 2.0 * RESIDUAL) && residual > 0.9 * before;
            factor = factor.min(if must_shrink { 0.7 } else { 1.0 });
        }
        if (is_lagging || self.window < WINDOWS[1]) && self.window < WINDOWS[2] {
            // An even number of steps lets the sweep skip the gradient in every other one.
            let longer = (self.window * 3 / 2).next_multiple_of(2).min(WINDOWS[2]);
            self.window = longer.next_multiple_of(self.reuse.unwrap_or(1));
        }
        let reach = statistics.reach * factor;
        let reach = reach.min(self.cycles.longest_reach(statistics).max(reach / 2.0));
        self.step = reach / self.window as f64;
        if curvature > 0.0 {
            // Further than this on one gradient, the plan overshoots a convex loss's minimum.
            self.step = self.step.min(1.0 / (curvature * (self.lag * self.reuse()) as f64));
        }
    }
}
