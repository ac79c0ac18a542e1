//! What the last few iterations did to the plan and the gradient.

use ot_core::Result;
use ot_core::internal::{Means, dot};
use ot_core::sweep::{Array, Entries, Update, Workspace};

use crate::splitting::Splitting;

/// Figures for one window of iterations, in which the plan moved by ΔX.
#[derive(Clone, Debug)]
pub(crate) struct Statistics {
    /// The plan steps in the window.
    pub(crate) steps: usize,
    /// ρ times their number.
    pub(crate) reach: f64,
    /// The marginal error at its end.
    pub(crate) residual: f64,
    /// ‖ΔX‖ / ‖X‖.
    pub(crate) movement: f64,
    /// ‖ΔX‖₁ / mass, which a few heavy entries do not dominate.
    pub(crate) transfer: f64,
    /// ⟨ΔG, ΔX⟩ / ‖ΔX‖² for the centred gradient G, or zero if rounding error could explain it.
    pub(crate) curvature: f64,
    /// ‖ΔX‖² / reach: what the value would have lost, had the move been straight downhill.
    pub(crate) promise: f64,
    /// What the objective would be at the end, to first order, with the marginals put right.
    pub(crate) value: f64,
}

/// The plan and the gradient at the end of the last window.
pub(crate) struct Window<'w> {
    workspace: &'w dyn Workspace,
    plan: Array,
    gradient: Array,
    means: Means,
    steps: usize,
}

impl<'w> Window<'w> {
    pub(crate) fn new(workspace: &'w dyn Workspace, splitting: &Splitting) -> Result<Self> {
        let (plan, gradient) = (workspace.zeros()?, workspace.zeros()?);
        let mut window = Self { workspace, plan, gradient, means: Means::default(), steps: 0 };
        window.remember(&splitting.plan, splitting)?;
        Ok(window)
    }

    /// Counts `steps` more plan steps, and says whether they complete a `window`.
    pub(crate) fn count(&mut self, steps: usize, window: usize) -> bool {
        self.steps += steps;
        self.steps >= window
    }

    /// Ends the window.
    pub(crate) fn read(&mut self, splitting: &Splitting) -> Result<Statistics> {
        let (workspace, plan) = (self.workspace, splitting.gradient_point());
        workspace.apply(&Entries::Copy(plan), &mut self.plan, Update::add(-1.0))?;
        let (back, (rows, columns)) = (&self.plan, workspace.sums(&self.plan)?);
        let slope = |gradient: &Array, means: &Means| {
            let whole = workspace.dot(back, gradient)?;
            Result::Ok(dot(&means.rows, &rows) + dot(&means.columns, &columns) - whole)
        };
        let before = slope(&self.gradient, &self.means)?;
        let after = slope(&splitting.gradient, &splitting.means)?;
        let (moved, size) = (workspace.dot(back, back)?, workspace.dot(plan, plan)?);
        workspace.apply(&Entries::Magnitude(back), &mut self.gradient, Update::set(1.0))?;
        // A slope is not finite if the move took mass off a forbidden pair.
        let is_bent = (after - before).abs() > 1e-5 * (after.abs() + before.abs());
        let reach = self.steps as f64 * splitting.state.penalty();
        let statistics = Statistics {
            steps: self.steps,
            reach,
            residual: splitting.residual(),
            movement: if moved > 0.0 { (moved / size).sqrt().min(1.0) } else { 0.0 },
            transfer: workspace.sums(&self.gradient)?.0.iter().sum::<f64>() / splitting.mass(),
            curvature: if is_bent { (after - before) / moved } else { 0.0 },
            promise: moved / reach,
            value: splitting.corrected_value(),
        };
        self.remember(plan, splitting)?;
        Ok(statistics)
    }

    fn remember(&mut self, plan: &Array, splitting: &Splitting) -> Result<()> {
        (self.steps, self.means) = (0, splitting.means.clone());
        self.workspace.apply(&Entries::Copy(plan), &mut self.plan, Update::set(1.0))?;
        self.workspace.apply(
            &Entries::Copy(&splitting.gradient),
            &mut self.gradient,
            Update::set(1.0),
        )
    }
}
