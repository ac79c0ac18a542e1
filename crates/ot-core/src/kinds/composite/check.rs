//! Proof that a plan of a composite problem is stationary.
//!
//! The generalised Frank–Wolfe gap is the objective of the [`Tangent`] at the plan, less its least
//! value, which any dual solution bounds. It is zero exactly where the plan is stationary.

use ndarray::aview1;

use super::tangent::Tangent;
use super::{Composite, Marginals};
use crate::kinds::nonlinear::objective::Objective;
use crate::kinds::penalized::rule::kl;
use crate::numeric::polytope::{FEASIBLE, marginal_error};
use crate::numeric::{accurate_sum, allocate, dot, l1_distance, shaped};
use crate::run::Run;
use crate::solution::Parts;
use crate::sweep::{Array, Entries, Update, Workspace};
use crate::{Cost, Error, Nonlinear, Plan, Precision, Problem, Result, Solution, Status};

/// The rounding error of a value or a gap, as a share of the magnitudes that it is made from.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// Measures plans against the whole objective, in multiples of its unit.
#[derive(Debug)]
#[doc(hidden)]
pub struct CompositeCheck<'w> {
    problem: &'w Problem<'w, Composite<'w>>,
    /// The smooth part.
    pub objective: Objective<'w>,
    /// Room for anything between two calls.
    pub spare: Array,
    masses: [f64; 2],
}

/// A resident plan and its gradient, with their figures.
#[derive(Debug)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Iterate {
    /// The plan.
    pub plan: Array,
    /// The gradient of the smooth part.
    pub gradient: Array,
    /// The row sums and the column sums.
    pub sums: [Vec<f64>; 2],
    /// The smooth part.
    pub smooth: f64,
    /// The size of the terms that cancel in it.
    pub cancelled: f64,
    /// Σ P log(P / a ⊗ b), if there is an entropic term.
    pub entropy: f64,
}

impl Iterate {
    /// The plan's mass.
    pub fn mass(&self) -> f64 {
        accurate_sum(self.sums[0].iter().copied())
    }
}

impl<'w> CompositeCheck<'w> {
    /// Loads `smooth`, which is that part of `problem`, into `workspace`.
    pub fn new(
        problem: &'w Problem<Composite>,
        smooth: &'w Problem<Nonlinear>,
        workspace: &'w dyn Workspace,
    ) -> Result<Self> {
        let masses =
            [problem.source_weights(), problem.target_weights()].map(|it| aview1(it).sum());
        let (objective, spare) = (Objective::new(smooth, workspace)?, workspace.zeros()?);
        Ok(Self { problem, objective, spare, masses })
    }

    /// Room for a plan.
    pub fn iterate(&self) -> Result<Iterate> {
        let workspace = self.objective.workspace();
        let (plan, gradient) = (workspace.zeros()?, workspace.zeros()?);
        Ok(Iterate {
            plan,
            gradient,
            sums: Default::default(),
            smooth: 0.0,
            cancelled: 0.0,
            entropy: 0.0,
        })
    }

    /// Sets the gradient and the figures from the plan.
    pub fn evaluate(&mut self, at: &mut Iterate) -> Result<()> {
        at.smooth = self.objective.evaluate(&at.plan, &mut at.gradient)?.1;
        at.cancelled = self.objective.cancelled();
        self.measure(at)
    }

    /// Sets the sums and the entropy alone.
    pub fn measure(&mut self, at: &mut Iterate) -> Result<()> {
        let workspace = self.objective.workspace();
        at.sums = workspace.sums(&at.plan)?.into();
        if self.problem.kind.epsilon > 0.0 {
            let floor = 1e-30 * self.masses[0].min(1.0);
            workspace.apply(&Entries::Log(&at.plan, floor), &mut self.spare, Update::set(1.0))?;
            let points = at.sums.iter().flatten().zip(self.weights().into_iter().flatten());
            let logs = points.filter(|it| *it.0 > 0.0).map(|(sum, weight)| sum * weight.ln());
            at.entropy = workspace.dot(&at.plan, &self.spare)? - accurate_sum(logs);
        }
        Ok(())
    }

    fn weights(&self) -> [&'w [f64]; 2] {
        [self.problem.source_weights(), self.problem.target_weights()]
    }

    /// Each term on a product, or the plain entropic term: its weight, its KL(p | w), the mass of w,
    /// and whether it is on the product.
    fn divergences(&self, sums: &[Vec<f64>; 2], entropy: f64) -> Vec<(f64, f64, f64, bool)> {
        let (Composite { epsilon, is_entropy_of_product, marginals, .. }, unit) =
            (&self.problem.kind, self.objective.unit());
        let (mass, reference) = (aview1(&sums[0]).sum(), self.masses[0] * self.masses[1]);
        let mut terms =
            vec![(epsilon / unit, entropy - mass + reference, reference, *is_entropy_of_product)];
        if let Marginals::Penalized(rho) = marginals {
            for side in (0..2).filter(|&side| rho[side].is_finite()) {
                let points = sums[side].iter().zip(self.weights()[side]);
                let divergence = accurate_sum(points.map(|(&p, &w)| kl(p, w)));
                terms.push((rho[side] / unit, divergence, self.masses[side], true));
            }
        }
        terms
    }

    /// The convex part, for a plan with these `sums` and this `entropy`.
    pub fn convex_terms(&self, sums: &[Vec<f64>; 2], entropy: f64) -> f64 {
        let mass = aview1(&sums[0]).sum();
        let term = |(weight, kl, whole, is_product): (f64, f64, f64, bool)| {
            weight * if is_product { 2.0 * mass * kl + (mass - whole).powi(2) } else { kl }
        };
        self.divergences(sums, entropy).into_iter().map(term).sum()
    }

    /// The objective.
    pub fn value(&self, at: &Iterate) -> f64 {
        at.smooth + self.convex_terms(&at.sums, at.entropy)
    }

    /// The tangent problem for a `gradient`, and its objective at the plan if that is the plan's own.
    pub fn tangent(&self, run: &Run, at: &Iterate, gradient: &Array) -> Result<(Tangent, f64)> {
        const WHAT: &str = "a copy of the gradient";
        let (workspace, (m, n), kind) =
            (self.objective.workspace(), self.problem.cost.shape(), &self.problem.kind);
        let mass = at.mass().max(1e-30 * self.masses[0]);
        let (mut shift, mut model) = (0.0, 0.0);
        for (weight, kl, whole, is_product) in self.divergences(&at.sums, at.entropy) {
            model += weight * kl * if is_product { 2.0 * mass } else { 1.0 };
            shift += if is_product { 2.0 * weight * (kl + mass - whole) } else { 0.0 };
        }
        model += workspace.dot(&at.plan, &at.gradient)? + shift * mass;

        drop(run.budget().reserve(WHAT, m * n, size_of::<f64>())?);
        let mut copy = allocate(WHAT, m * n)?;
        workspace.visit_rows(gradient, &mut |row| copy.extend(row.iter().map(|g| g + shift)))?;
        let (unit, [a, b]) = (self.objective.unit(), self.weights());
        let epsilon =
            kind.epsilon / unit * if kind.is_entropy_of_product { 2.0 * mass } else { 1.0 };
        let marginals = match kind.marginals {
            Marginals::Penalized(rho) => {
                Marginals::Penalized(rho.map(|rho| 2.0 * mass * rho / unit))
            }
            marginals => marginals,
        };
        if let Marginals::Penalized([source, target]) = marginals {
            // Far above the penalties, the tangent's mass would underflow. A shift only scales its
            // plan, which then still shows the way, but bounds nothing.
            let least = copy.iter().fold(f64::INFINITY, |least: f64, &entry| least.min(entry));
            let excess = least - (source + target + epsilon);
            if excess > 10.0 * (source + target + epsilon) && least.is_finite() {
                copy.iter_mut().for_each(|entry| *entry -= excess);
                model = f64::INFINITY;
            }
        }
        let cost = Cost::owned(shaped((m, n), copy)?)?;
        let is_rough = epsilon > 0.0 && self.problem.cost.precision() == Precision::Single;
        let cost = if is_rough { cost.with_precision(Precision::Single) } else { cost };
        Ok((Tangent::new(run, cost, (a, b), marginals, epsilon)?, model))
    }

    /// What the errors in a plan's exact marginals add to its objective, at the prices of `tangent`.
    pub fn slack(&self, at: &Iterate, tangent: &Solution) -> f64 {
        let potentials = [tangent.source_potentials(), tangent.target_potentials()];
        let error =
            |k: usize| dot(potentials[k], &at.sums[k]) - dot(potentials[k], self.weights()[k]);
        (0..2).filter(|&side| self.is_exact(side)).map(error).sum()
    }

    fn is_exact(&self, side: usize) -> bool {
        match self.problem.kind.marginals {
            Marginals::Exact => true,
            Marginals::Partial(..) => false,
            Marginals::Penalized(rho) => rho[side].is_infinite(),
            Marginals::FreeTarget => side == 0,
        }
    }

    /// The L1 norm of what a plan's constraints lack, over its mass.
    pub fn violation(&self, at: &Iterate) -> f64 {
        let (weights, mass) = (self.weights(), at.mass());
        let mut error: f64 = (0..2)
            .filter(|&k| self.is_exact(k))
            .map(|k| l1_distance(&at.sums[k], weights[k]))
            .sum();
        if let Marginals::Partial(moved, _) = self.problem.kind.marginals {
            let points = at.sums.iter().flatten().zip(weights.into_iter().flatten());
            error = (mass - moved).abs() + points.map(|(sum, w)| (sum - w).max(0.0)).sum::<f64>();
        }
        if error == 0.0 { 0.0 } else { error / mass }
    }

    /// The gap, given the tangent's objective at the plan and any solution of it.
    pub fn gap(&self, at: &Iterate, model: f64, tangent: &Solution) -> f64 {
        let kind = &self.problem.kind;
        let bound = tangent.lower_bound().or(tangent.dual_objective()).or_else(|| {
            let ([a, b], mass) = (self.weights(), self.masses[0]);
            let factor = if kind.is_entropy_of_product { 2.0 * at.mass() } else { 1.0 };
            let constant = factor * kind.epsilon / self.objective.unit() * mass * (mass - 1.0);
            (kind.epsilon > 0.0).then(|| {
                dot(a, tangent.source_potentials()) + dot(b, tangent.target_potentials()) + constant
            })
        });
        match bound.filter(|_| !tangent.is_estimate()) {
            Some(bound) => (model - self.slack(at, tangent) - bound).abs().min(f64::INFINITY),
            None => f64::INFINITY,
        }
    }

    /// The rounding error of a plan's value.
    pub fn noise(&self, at: &Iterate) -> f64 {
        ROUNDING * (at.cancelled + at.smooth.abs() + self.convex_terms(&at.sums, at.entropy))
    }

    /// The objective by a sum that does not cancel, where that matters and is cheap; and its error.
    fn careful_value(&self, at: &Iterate) -> Result<(f64, f64)> {
        let (value, noise) = (self.value(at), self.noise(at));
        if value.abs() < 1e9 * noise && self.problem.kind.epsilon == 0.0 {
            let plan = self.objective.workspace().nonzeros(&at.plan)?;
            if let Some(loss) = self.objective.careful_value(&plan) {
                let value =
                    loss + self.objective.linear_term(&plan).1 + self.convex_terms(&at.sums, 0.0);
                return Ok((value, ROUNDING * value.abs()));
            }
        }
        Ok((value, noise))
    }

    /// What the tolerance bounds: the `gap` and the rounding that may hide one, over the objective.
    /// It is zero for an objective that cannot be told from its floor of zero.
    pub fn residual(&self, at: &Iterate, gap: f64) -> Result<f64> {
        let ((value, error), noise) = (self.careful_value(at)?, self.noise(at));
        let is_nil = self.objective.floor() == 0.0 && value.abs() + error <= noise / 16.0;
        Ok(if is_nil { 0.0 } else { ((gap + error) / value.abs()).min(f64::INFINITY) })
    }

    /// Whether a plan with this `residual` meets the tolerance, constraints and all.
    pub fn proves(&self, at: &Iterate, residual: f64, tolerance: f64) -> bool {
        let allowed = if self.problem.kind.epsilon > 0.0 { tolerance } else { FEASIBLE };
        residual <= tolerance && self.violation(at) <= allowed
    }

    /// The solution at a plan, with the `residual` and the solution of its tangent if it has those.
    pub fn finish(
        &self,
        run: &Run,
        at: &Iterate,
        proof: Option<(f64, Solution)>,
        stopped: Option<Status>,
    ) -> Result<Solution<'static>> {
        let (workspace, unit, [a, b]) =
            (self.objective.workspace(), self.objective.unit(), self.weights());
        let (value, residual) = (self.careful_value(at)?.0, proof.as_ref().map(|proof| proof.0));
        if !value.is_finite() {
            return Err(stopped.map_or_else(
                || Error::loss(format!("its value is {value}")),
                |status| Error::Stopped { status },
            ));
        }
        let plan = if self.problem.kind.epsilon > 0.0 {
            let mut entries = allocate("the dense plan", a.len() * b.len())?;
            workspace.visit_rows(&at.plan, &mut |row| entries.extend_from_slice(row))?;
            Plan::dense((a.len(), b.len()), entries)
        } else {
            Plan::sparse(workspace.nonzeros(&at.plan)?, Vec::new())
        };
        let scaled = |potentials: &[f64]| potentials.iter().map(|u| u * unit).collect();
        let potentials = proof.map_or((vec![0.0; a.len()], vec![0.0; b.len()]), |(_, tangent)| {
            (scaled(tangent.source_potentials()), scaled(tangent.target_potentials()))
        });
        let is_proven = residual.is_some_and(|residual| self.proves(at, residual, run.tolerance()));
        let mut parts = Parts::new(run, Status::after_check(is_proven, stopped), plan, potentials);
        (parts.cost, parts.objective) =
            (self.objective.resident_linear_term(&at.plan)?.0, value * unit);
        (parts.marginal_error, parts.mass) =
            (marginal_error((&at.sums[0], &at.sums[1]), a, b), at.mass());
        parts.residual = residual;
        Ok(parts.into())
    }
}
