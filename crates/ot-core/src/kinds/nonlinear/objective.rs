//! The objective of a non-linear problem, on resident arrays.

use std::fmt;

use super::cost_scale::CostScale;
use crate::cost::CostReader;
use crate::numeric::{SparseMatrix, accurate_sum};
use crate::run::Run;
use crate::run::stop::checkpoint;
use crate::sweep::{Array, Entries, ResidentLoss, Update, Workspace};
use crate::{Cost, Error, Nonlinear, Problem, Result};

/// (1 − α) ⟨C, P⟩ + α ℓ(P), in multiples of a [`unit`](Self::unit) that brings it near one.
pub struct Objective<'w> {
    workspace: &'w dyn Workspace,
    loss: Box<dyn ResidentLoss + 'w>,
    loss_weight: f64,
    linear: Option<LinearTerm<'w>>,
    unit: f64,
    floor: f64,
}

struct LinearTerm<'w> {
    cost: &'w Cost<'w>,
    weight: f64,
    /// The weighted cost, and the means of its ordinary entries.
    entries: Array,
    means: Means,
    /// Weighted entries above this are prohibitive.
    ceiling: f64,
}

/// The u and v for which G − u1ᵀ − 1vᵀ has rows and columns that sum to zero.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Means {
    /// u: the row means, less the mean of all entries.
    pub rows: Vec<f64>,
    /// v: the column means.
    pub columns: Vec<f64>,
}

impl Means {
    /// From the row and column sums of G.
    pub fn of_sums((rows, columns): (Vec<f64>, Vec<f64>)) -> Self {
        let (m, n) = (rows.len() as f64, columns.len() as f64);
        let mean = rows.iter().sum::<f64>() / (m * n);
        Self {
            rows: rows.iter().map(|sum| sum / n - mean).collect(),
            columns: columns.iter().map(|sum| sum / m).collect(),
        }
    }
}

impl<'w> Objective<'w> {
    /// Loads the loss and the cost of `problem` into `workspace`.
    pub fn new(problem: &'w Problem<Nonlinear>, workspace: &'w dyn Workspace) -> Result<Self> {
        let loss = problem.loss().load(workspace)?;
        let (unit, floor) = (loss.unit(), problem.loss().floor());
        let Some(alpha) = problem.alpha() else {
            let floor = if floor == 0.0 { 0.0 } else { floor / unit };
            return Ok(Self { workspace, loss, loss_weight: 1.0, linear: None, unit, floor });
        };
        let (cost, scale) =
            (problem.cost(), CostScale::of(problem.cost(), alpha * unit / (1.0 - alpha)));
        checkpoint()?;
        let joint_unit = (alpha * unit).max((1.0 - alpha) * scale.largest).max(f64::MIN_POSITIVE);
        let weight = (1.0 - alpha) / joint_unit;
        let floor = if alpha == 0.0 { 0.0 } else { alpha * floor / joint_unit };

        let mut entries = workspace.zeros()?;
        let weighted = Cost::from_rows(cost.shape(), |i, row| {
            CostReader::new(cost).row(i, row);
            row.iter_mut().filter(|entry| entry.is_finite()).for_each(|entry| *entry *= weight);
        })?;
        workspace.apply(&Entries::Cost(&weighted), &mut entries, Update::set(1.0))?;
        let scaled = |sums: Vec<f64>| sums.iter().map(|sum| sum * weight).collect();
        let means = Means::of_sums((scaled(scale.row_sums), scaled(scale.column_sums)));
        Ok(Self {
            workspace,
            loss,
            loss_weight: alpha * unit / joint_unit,
            linear: Some(LinearTerm {
                cost,
                weight,
                entries,
                means,
                ceiling: scale.ceiling * weight,
            }),
            unit: joint_unit,
            floor: floor + weight * scale.least * problem.mass(),
        })
    }

    /// The workspace.
    pub fn workspace(&self) -> &'w dyn Workspace {
        self.workspace
    }

    /// What the objective's figures are multiples of.
    pub fn unit(&self) -> f64 {
        self.unit
    }

    /// A value that the objective never goes below; −∞ if none is known.
    pub fn floor(&self) -> f64 {
        self.floor
    }

    /// Whether this entry of the gradient belongs to a pair that is forbidden, or so costly that it
    /// says nothing about the scale of the others.
    pub fn is_prohibitive(&self, entry: f64) -> bool {
        !entry.is_finite() || self.linear.as_ref().is_some_and(|linear| entry > linear.ceiling)
    }

    /// See [`ResidentLoss::curvature`].
    pub fn curvature(&self) -> Option<f64> {
        self.loss.curvature().map(|curvature| curvature * self.loss_weight)
    }

    /// See [`ResidentLoss::set_rough`].
    pub fn set_rough(&mut self, is_rough: bool) -> Result<bool> {
        self.loss.set_rough(is_rough)
    }

    /// Updates `gradient` as [`ResidentLoss::gradient`] does, for the loss's term alone.
    pub fn loss_gradient(
        &mut self,
        plan: &Array,
        gradient: &mut Array,
        update: Update,
    ) -> Result<()> {
        self.loss.gradient(plan, gradient, update.times(self.loss_weight))
    }

    /// Sets `gradient`, up to terms that are constant along rows or columns, and returns its means.
    pub fn gradient(&mut self, plan: &Array, gradient: &mut Array) -> Result<Means> {
        self.loss_gradient(plan, gradient, Update::set(1.0))?;
        self.complete(gradient)
    }

    /// Sets the whole `gradient`, and returns its means and the value.
    pub fn evaluate(&mut self, plan: &Array, gradient: &mut Array) -> Result<(Means, f64)> {
        let (means, loss) = self.evaluate_loss(plan, gradient)?;
        let linear = self.linear.as_ref().map(|linear| self.workspace.dot(plan, &linear.entries));
        Ok((means, loss + linear.transpose()?.unwrap_or(0.0)))
    }

    /// The plan of the user's warm start at this `mass`, and its target potentials in the unit. A
    /// plan whose own mass is too extreme to scale is no start.
    pub fn warm_start(&self, run: &Run, mass: f64) -> Option<(SparseMatrix, Option<Vec<f64>>)> {
        let start = run.warm_start()?;
        let plan = start.plan.as_deref()?;
        let factor = mass / plan.entries().map(|entry| entry.2).sum::<f64>();
        if !factor.is_normal() {
            return None;
        }
        let entries = plan.entries().map(|(i, j, moved)| (i, j, moved * factor)).collect();
        let g = start.target_potentials.as_ref().map(|g| g.iter().map(|g| g / self.unit).collect());
        let g = g.filter(|g: &Vec<f64>| g.iter().all(|g| g.is_finite()));
        Some((SparseMatrix::from_entries(plan.shape(), entries), g))
    }

    /// As [`evaluate`](Self::evaluate), but the value is that of the loss's term alone.
    pub(super) fn evaluate_loss(
        &mut self,
        plan: &Array,
        gradient: &mut Array,
    ) -> Result<(Means, f64)> {
        let value = self.loss.evaluate(plan, gradient, Update::set(self.loss_weight))?;
        Ok((self.complete(gradient)?, value * self.loss_weight))
    }

    /// The loss's term by [`ResidentLoss::careful_value`].
    pub(crate) fn careful_value(&self, plan: &SparseMatrix) -> Option<f64> {
        self.loss.careful_value(plan).map(|value| value * self.loss_weight)
    }

    /// See [`ResidentLoss::cancelled`].
    pub(crate) fn cancelled(&self) -> f64 {
        self.loss.cancelled() * self.loss_weight
    }

    /// See [`ResidentLoss::set_careful`].
    pub(super) fn set_careful(&mut self, non_zeros: Option<usize>) -> Result<bool> {
        self.loss.set_careful(non_zeros)
    }

    /// ⟨C, `plan`⟩ in units of cost, and the term that it makes in the objective.
    pub(crate) fn linear_term(&self, plan: &SparseMatrix) -> (f64, f64) {
        let Some(linear) = &self.linear else { return (0.0, 0.0) };
        let mut reader = CostReader::new(linear.cost);
        let cost = accurate_sum(plan.entries().map(|(i, j, mass)| mass * reader.entry(i, j)));
        (cost, cost * linear.weight)
    }

    /// The same for a resident plan.
    pub(crate) fn resident_linear_term(&self, plan: &Array) -> Result<(f64, f64)> {
        let Some(linear) = &self.linear else { return Ok((0.0, 0.0)) };
        let term = self.workspace.dot(plan, &linear.entries)?;
        if linear.weight > 0.0 {
            return Ok((term / linear.weight, term));
        }
        Ok(self.linear_term(&self.workspace.nonzeros(plan)?))
    }

    /// Adds the cost to the gradient of the loss. The means are taken first, while it is finite.
    fn complete(&self, gradient: &mut Array) -> Result<Means> {
        let mut means = Means::of_sums(self.workspace.sums(gradient)?);
        if !means.rows.iter().all(|mean| mean.is_finite()) {
            return Err(Error::loss("its gradient is too large for the precision".to_owned()));
        }
        if let Some(linear) = &self.linear {
            self.workspace.apply(&Entries::Copy(&linear.entries), gradient, Update::add(1.0))?;
            let both = means.rows.iter_mut().chain(&mut means.columns);
            let terms = linear.means.rows.iter().chain(&linear.means.columns);
            both.zip(terms).for_each(|(mean, term)| *mean += term);
        }
        Ok(means)
    }
}

impl fmt::Debug for Objective<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Objective").field("unit", &self.unit).finish_non_exhaustive()
    }
}
