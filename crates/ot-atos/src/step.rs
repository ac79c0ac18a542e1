//! The rules for the first, or only, step ρ.

use ot_core::Result;
use ot_core::internal::{Means, Objective};
use ot_core::sweep::{Entries, Update};

use crate::splitting::Splitting;

/// The ‖ΔX‖ / ‖X‖ to aim for in a window.
pub(crate) const MOVEMENT: f64 = 0.2;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Rule {
    #[default]
    Adaptive,
    /// That of section 5, with its ρ₀.
    Scaled(f64),
    /// Theorem 1.
    Convex,
    /// Theorem 3.
    NonConvex,
}

/// What the rules depend on besides the objective.
pub(crate) struct Setting {
    /// The most plan steps by which a gradient is out of date: the τ of the theorems.
    pub(crate) delay: usize,
    /// The plan steps before the step can first change.
    pub(crate) window: usize,
    /// K.
    pub(crate) total_steps: f64,
    /// A bound on the diameter D₁ of the polytope.
    pub(crate) diameter: f64,
}

impl Rule {
    /// ρ for the objective in its own unit, at the start of `splitting`.
    pub(crate) fn step(
        self,
        objective: &mut Objective,
        splitting: &Splitting,
        setting: &Setting,
    ) -> Result<f64> {
        let workspace = objective.workspace();
        let gradient = workspace.read(&splitting.gradient)?;
        let (m, n) = gradient.dim();
        let Means { rows, columns, .. } = &splitting.means;
        let (mut largest, mut squares) = (0.0_f64, 0.0);
        for (row, u) in gradient.rows().into_iter().zip(rows) {
            for (entry, v) in
                row.iter().zip(columns).filter(|pair| !objective.is_prohibitive(*pair.0))
            {
                (largest, squares) = (largest.max(entry.abs()), squares + (entry - u - v).powi(2));
            }
        }
        let (slope, size) =
            (squares.sqrt(), workspace.dot(&splitting.plan, &splitting.plan)?.sqrt());
        let delay = setting.delay as f64;

        let step = match self {
            Self::Scaled(scale) => {
                scale * objective.unit() / ((m + n) as f64 * (1.0 + largest * objective.unit()))
            }
            Self::Adaptive => {
                let gentle = MOVEMENT * size / (slope * setting.window as f64);
                gentle.min(1.0 / (objective.curvature().unwrap_or(0.0) * setting.window as f64))
            }
            // Any step is proven for a linear loss, and this one suits it.
            Self::Convex => (1.0 / (curvature(objective, splitting)? * (delay + 1.0).powi(2)))
                .min(setting.diameter / slope),
            Self::NonConvex => {
                let curvature = curvature(objective, splitting)?;
                // The gradient's size anywhere in the box that the plan is clipped to.
                let steepest = slope + curvature * splitting.mass() * ((m * n) as f64).sqrt();
                setting.diameter / (2.0 * (steepest + curvature * setting.diameter * delay))
                    * setting.total_steps.max(1.0).powf(-2.0 / 3.0)
            }
        };
        // A flat objective gives no scale, and needs none.
        Ok(if step.is_normal() { step } else { size })
    }
}

/// L: the loss's own figure, or else that of the power method on differences of gradients.
fn curvature(objective: &mut Objective, splitting: &Splitting) -> Result<f64> {
    const STEPS: usize = 12;
    if let Some(known) = objective.curvature() {
        return Ok(known);
    }
    let (workspace, (m, n)) =
        (objective.workspace(), (splitting.means.rows.len(), splitting.means.columns.len()));
    let (mut direction, mut moved, mut base) =
        (workspace.zeros()?, workspace.zeros()?, workspace.zeros()?);
    // Moves are shorter than an entry of the level plan, so that no entry turns negative.
    let level = (vec![splitting.mass() / (m * n) as f64; m], vec![0.0; n]);
    let (level, reach) = (Entries::Shifts(&level.0, &level.1), level.0[0] / 2.0);
    workspace.apply(&level, &mut moved, Update::set(1.0))?;
    objective.loss_gradient(&moved, &mut base, Update::set(1.0))?;
    // Entries that follow no pattern, so that they have a part along every eigenvector.
    let wave = |len| (1..=len).map(|k| (k as f64).powf(1.5).sin()).collect::<Vec<_>>();
    workspace.apply(&Entries::Outer(&wave(m), &wave(n)), &mut direction, Update::set(1.0))?;
    let mut largest = 0.0_f64;
    for step in 0..=STEPS {
        let Means { rows, columns, .. } = Means::of_sums(workspace.sums(&direction)?);
        workspace.apply(&Entries::Shifts(&rows, &columns), &mut direction, Update::add(-1.0))?;
        let length = workspace.dot(&direction, &direction)?.sqrt();
        if step > 0 {
            largest = largest.max(length / reach);
        }
        if step == STEPS || !length.is_normal() {
            break;
        }
        workspace.apply(&level, &mut moved, Update::set(1.0))?;
        workspace.apply(&Entries::Copy(&direction), &mut moved, Update::add(reach / length))?;
        workspace.apply(&Entries::Copy(&base), &mut direction, Update::set(-1.0))?;
        objective.loss_gradient(&moved, &mut direction, Update::add(1.0))?;
    }
    Ok(largest)
}
