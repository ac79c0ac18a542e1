//! Weighted sums of losses, and the linear loss to put in them.

use std::fmt;
use std::sync::Arc;

use ot_core::internal::accurate_sum;
use ot_core::ndarray::{ArrayView2, ArrayViewMut2};
use ot_core::sweep::{Array, Entries, ResidentLoss, Update, Workspace};
use ot_core::toolkit::{CostReader, SparseMatrix};
use ot_core::{Cost, Error, Loss, Result};

use crate::host;

/// ℓ(P) = ⟨C, P⟩.
#[derive(Clone, Debug)]
pub struct Linear<'a> {
    cost: Cost<'a>,
}

impl<'a> Linear<'a> {
    /// The loss of a finite cost. To forbid pairs, use [`Problem::fused`](ot_core::Problem::fused).
    pub fn new(cost: Cost<'a>) -> Result<Self> {
        match cost.may_forbid() {
            true => {
                Err(Error::input("a loss cannot forbid pairs; the cost of a fused problem can"))
            }
            false => Ok(Self { cost }),
        }
    }
}

impl Loss for Linear<'_> {
    fn shape(&self) -> (usize, usize) {
        self.cost.shape()
    }

    fn evaluate(&self, plan: ArrayView2<f64>, gradient: ArrayViewMut2<f64>) -> Result<f64> {
        host::evaluate(self, plan, gradient)
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn load<'w>(&'w self, workspace: &'w dyn Workspace) -> Result<Box<dyn ResidentLoss + 'w>> {
        let mut cost = workspace.zeros()?;
        workspace.apply(&Entries::Cost(&self.cost), &mut cost, Update::set(1.0))?;
        Ok(Box::new(ResidentLinear { loss: self, workspace, cost }))
    }

    fn sampled_value(&self, plan: &SparseMatrix) -> Option<f64> {
        let mut reader = CostReader::new(&self.cost);
        Some(accurate_sum(plan.entries().map(|(i, j, mass)| mass * reader.entry(i, j))))
    }
}

struct ResidentLinear<'w> {
    loss: &'w Linear<'w>,
    workspace: &'w dyn Workspace,
    cost: Array,
}

impl ResidentLoss for ResidentLinear<'_> {
    fn evaluate(&mut self, plan: &Array, gradient: &mut Array, update: Update) -> Result<f64> {
        self.workspace.apply(&Entries::Copy(&self.cost), gradient, update)?;
        self.workspace.dot(plan, &self.cost)
    }

    fn curvature(&self) -> Option<f64> {
        Some(0.0)
    }

    fn careful_value(&self, plan: &SparseMatrix) -> Option<f64> {
        self.loss.sampled_value(plan)
    }
}

/// ℓ(P) = Σ wₖ ℓₖ(P), for any losses of one shape and any finite weights.
#[derive(Clone)]
pub struct WeightedSum<'a> {
    shape: (usize, usize),
    terms: Vec<(f64, Arc<dyn Loss + 'a>)>,
}

impl<'a> WeightedSum<'a> {
    /// The sum of one term.
    pub fn new(weight: f64, loss: impl Loss + 'a) -> Result<Self> {
        Self { shape: loss.shape(), terms: Vec::new() }.plus(weight, loss)
    }

    /// Adds a term.
    pub fn plus(mut self, weight: f64, loss: impl Loss + 'a) -> Result<Self> {
        if !weight.is_finite() {
            return Err(Error::parameter("the weight of a loss", weight, "finite"));
        }
        let ((m, n), (rows, columns)) = (self.shape, loss.shape());
        if (m, n) != (rows, columns) {
            let message =
                format!("a loss of {rows} × {columns} plans is added to one of {m} × {n}");
            return Err(Error::shape(message));
        }
        self.terms.push((weight, Arc::new(loss)));
        Ok(self)
    }
}

impl fmt::Debug for WeightedSum<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let weights: Vec<f64> = self.terms.iter().map(|term| term.0).collect();
        f.debug_struct("WeightedSum").field("weights", &weights).finish_non_exhaustive()
    }
}

impl Loss for WeightedSum<'_> {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn evaluate(&self, plan: ArrayView2<f64>, gradient: ArrayViewMut2<f64>) -> Result<f64> {
        host::evaluate(self, plan, gradient)
    }

    fn floor(&self) -> f64 {
        let weighted = self.terms.iter().filter(|term| term.0 != 0.0);
        weighted.map(|(w, loss)| if *w > 0.0 { w * loss.floor() } else { f64::NEG_INFINITY }).sum()
    }

    fn is_convex(&self) -> bool {
        self.terms.iter().all(|(weight, loss)| *weight >= 0.0 && loss.is_convex())
    }

    fn load<'w>(&'w self, workspace: &'w dyn Workspace) -> Result<Box<dyn ResidentLoss + 'w>> {
        let mut terms = Vec::new();
        for (weight, loss) in &self.terms {
            let loss = loss.load(workspace)?;
            terms.push((weight * loss.unit(), loss));
        }
        let unit = terms.iter().fold(f64::MIN_POSITIVE, |unit, term| unit.max(term.0.abs()));
        terms.iter_mut().for_each(|term| term.0 /= unit);
        Ok(Box::new(ResidentSum { terms, unit }))
    }

    fn sampled_value(&self, plan: &SparseMatrix) -> Option<f64> {
        self.terms.iter().map(|(weight, loss)| Some(weight * loss.sampled_value(plan)?)).sum()
    }
}

struct ResidentSum<'w> {
    terms: Vec<(f64, Box<dyn ResidentLoss + 'w>)>,
    unit: f64,
}

impl ResidentLoss for ResidentSum<'_> {
    fn evaluate(&mut self, plan: &Array, gradient: &mut Array, mut update: Update) -> Result<f64> {
        let mut value = 0.0;
        for (weight, loss) in &mut self.terms {
            value += *weight * loss.evaluate(plan, gradient, update.times(*weight))?;
            update = update.then();
        }
        Ok(value)
    }

    fn gradient(&mut self, plan: &Array, gradient: &mut Array, mut update: Update) -> Result<()> {
        for (weight, loss) in &mut self.terms {
            loss.gradient(plan, gradient, update.times(*weight))?;
            update = update.then();
        }
        Ok(())
    }

    fn set_rough(&mut self, is_rough: bool) -> Result<bool> {
        self.terms.iter_mut().try_fold(false, |any, (_, loss)| Ok(loss.set_rough(is_rough)? || any))
    }

    fn unit(&self) -> f64 {
        self.unit
    }

    fn curvature(&self) -> Option<f64> {
        self.terms.iter().map(|(weight, loss)| Some(weight.abs() * loss.curvature()?)).sum()
    }

    fn careful_value(&self, plan: &SparseMatrix) -> Option<f64> {
        self.terms.iter().map(|(weight, loss)| Some(weight * loss.careful_value(plan)?)).sum()
    }

    fn cancelled(&self) -> f64 {
        self.terms.iter().map(|(weight, loss)| weight.abs() * loss.cancelled()).sum()
    }

    fn set_careful(&mut self, non_zeros: Option<usize>) -> Result<bool> {
        let mut cancelling = self.terms.iter_mut().filter(|term| term.1.cancelled() > 0.0);
        let is_careful = cancelling
            .try_fold(true, |all, (_, loss)| Result::Ok(loss.set_careful(non_zeros)? && all))?;
        if non_zeros.is_some() && !is_careful {
            self.set_careful(None)?;
        }
        Ok(is_careful)
    }
}
