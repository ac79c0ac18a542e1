//! When to check the plan, and when to give up on proving it stationary.

use ot_core::toolkit::Run;

use crate::method::Method;
use crate::step::Rule;
use crate::window::Statistics;

/// Values are averaged over this many windows, since that of an infeasible plan is noisy.
const MEMORY: usize = 6;
/// A non-convex loss creeps once a window gains less than this share of its value,
const SLOW: f64 = 2e-3;
/// or once moving all the mass, at the present rate of gain, would gain less than this share.
const FLAT: f64 = 0.04;

pub(crate) enum Action {
    Continue,
    /// Leave the approximate loss for the true one.
    Refine,
    Check,
    Stop,
}

pub(crate) struct Stopping {
    /// The plan steps before creeping is a reason to stop, if it ever is.
    patience: Option<usize>,
    tolerance: f64,
    floor: f64,
    recent: Vec<Statistics>,
    steps: usize,
    /// A check is due at this many steps, or once the plan is this still.
    due: (usize, f64),
    /// Whether no window has bent downwards yet.
    is_convex: bool,
    highest: f64,
    change: f64,
}

impl Stopping {
    pub(crate) fn new(settings: &Method, run: &Run, floor: f64, entries: usize) -> Self {
        /// About a fifth of a second, in entries swept, and what a step costs besides its entries.
        const MOMENT: usize = 1 << 28;
        const OVERHEAD: usize = 4096;
        let is_content = settings.rule == Rule::Adaptive && !run.has_chosen_tolerance();
        let patience = is_content.then(|| 1 + MOMENT / (entries + OVERHEAD));
        Self {
            patience: if settings.stops_early { Some(0) } else { patience },
            tolerance: run.tolerance(),
            floor,
            recent: Vec::new(),
            steps: 0,
            due: (4096, 1e-3),
            is_convex: true,
            highest: f64::NEG_INFINITY,
            change: f64::INFINITY,
        }
    }

    /// The relative change of the objective in a window, lately.
    pub(crate) fn change(&self) -> f64 {
        self.change
    }

    pub(crate) fn decide(&mut self, statistics: Statistics, is_rough: bool) -> Action {
        let stillness = statistics.movement.max(statistics.residual);
        // A plan that leaves a saddle is still at first, but gathers speed.
        let is_slowing =
            self.recent.last().is_some_and(|last| statistics.movement <= last.movement);
        self.steps += statistics.steps;
        self.is_convex &= statistics.curvature >= 0.0 || statistics.movement < 1e-4;
        if statistics.value.is_finite() {
            self.highest = self.highest.max(statistics.value);
            self.recent.push(statistics);
            self.recent.drain(..self.recent.len().saturating_sub(2 * MEMORY));
        }
        if self.recent.len() < 4 {
            return Action::Continue;
        }
        let is_creeping = self.is_slow() | self.is_flat();
        let is_due = (is_slowing && stillness <= self.due.1) || self.steps >= self.due.0;
        if is_rough && (is_creeping || is_due) {
            self.recent.clear();
            return if self.patience == Some(0) { Action::Stop } else { Action::Refine };
        }
        if is_creeping && self.patience.is_some_and(|patience| self.steps >= patience) {
            return Action::Stop;
        }
        if !is_due {
            return Action::Continue;
        }
        self.due = (self.due.0.max(2 * self.steps), self.due.1.min(stillness / 8.0));
        Action::Check
    }

    /// What a change of `value` is measured against.
    fn size(&self, value: f64) -> f64 {
        value.abs().min((value - self.floor).abs())
    }

    /// Whether the value has all but stopped falling, on average.
    fn is_slow(&mut self) -> bool {
        let (earlier, later) = self.recent.split_at(self.recent.len() / 2);
        let means = |of: fn(&Statistics) -> f64| {
            [earlier, later].map(|half| half.iter().map(of).sum::<f64>() / half.len() as f64)
        };
        let ([before, value], [old_reach, reach]) = (means(|r| r.value), means(|r| r.reach));
        let fall = (before - value) / later.len() as f64;
        self.change = if fall == 0.0 { 0.0 } else { fall.abs() / self.size(value) };
        // On a plateau the value hardly changes either, but there the steps are still growing.
        self.recent.len() == 2 * MEMORY
            && match self.is_convex {
                true => self.change <= self.tolerance,
                false => reach <= 1.3 * old_reach && fall <= SLOW * self.size(value),
            }
    }

    /// Whether the plan moves on, but gains little for the mass that it moves. Next to a saddle it
    /// has yet to fall far, so the gain is also measured against the fall so far.
    fn is_flat(&self) -> bool {
        let last = &self.recent[self.recent.len() - 4..];
        let values = || last.iter().map(|statistics| statistics.value);
        let range = values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min);
        let transfer: f64 = last[1..].iter().map(|statistics| statistics.transfer).sum();
        let size = self.size(last[3].value).min(self.highest - last[3].value);
        !self.is_convex && range <= FLAT * transfer * size
    }
}
