//! Proof that a plan of a non-linear problem is stationary.
//!
//! With G the gradient at a feasible plan P, the Frank–Wolfe gap is ⟨G, P⟩ − min ⟨G, Q⟩ over all
//! plans Q: the most that any move can gain, to first order. It is zero exactly where P is
//! stationary, and for a convex objective it bounds the distance to the optimal value. The minimum
//! is an exact transport problem, the *tangent*, so dual potentials bound it from below.

use std::iter::once_with;

use super::objective::{Means, Objective};
use crate::cost::CostReader;
use crate::kinds::exact::rounding::{ROUNDING_BYTES, round};
use crate::numeric::polytope::{FEASIBLE, marginal_error};
use crate::numeric::{SparseMatrix, accurate_sum, allocate, dot, l1_distance, shaped};
use crate::prepare::{Prepared, Twins};
use crate::run::Run;
use crate::run::budget::Reservation;
use crate::run::stop::{checkpoint, uninterrupted};
use crate::solution::Parts;
use crate::sweep::{Array, Entries, Price, Update, Workspace};
use crate::{Cost, Nonlinear, Plan, Problem, Result, Solution, Status};

/// The rounding error of a value or a gap, as a share of the magnitudes that it is made from.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// Measures feasible plans against the whole objective in `f64`.
#[derive(Debug)]
#[doc(alias = "StationarityCheck")]
pub struct Examiner<'w> {
    problem: &'w Problem<'w, Nonlinear<'w>>,
    objective: Objective<'w>,
    plan: Array,
    gradient: Array,
    /// The size of the objective at the plan a bᵀ / mass, for when its optimum is near zero.
    scale: f64,
}

/// A plan with its value and its tangent problem, all in the objective's unit.
#[derive(Debug)]
pub struct Linearization {
    plan: SparseMatrix,
    value: f64,
    /// ⟨C, P⟩, in units of cost.
    cost: f64,
    tangent: Problem<'static>,
    means: Means,
    /// ⟨G, P⟩ and ⟨|G|, P⟩.
    slope: (f64, f64),
    /// The best lower bound on the tangent's cost, and its potentials.
    dual: Option<(f64, Vec<f64>, Vec<f64>)>,
    floor: f64,
    resolution: Resolution,
    _room: Reservation,
}

/// What a gain is measured against.
#[derive(Clone, Copy, Debug)]
struct Resolution {
    /// The size of the objective counts as at least the tolerance times this, so that an optimum
    /// of zero can be met.
    scale: f64,
    /// A gain this small is the rounding of the plan itself.
    negligible: f64,
    /// A gain this large may be hidden by terms that cancelled.
    hidden: f64,
}

impl<'w> Examiner<'w> {
    /// Loads `problem` into `workspace`, which must be one of `f64`.
    pub fn new(problem: &'w Problem<Nonlinear>, workspace: &'w dyn Workspace) -> Result<Self> {
        let (mut plan, mut gradient) = (workspace.zeros()?, workspace.zeros()?);
        let mut objective = Objective::new(problem, workspace)?;
        let product = Entries::Outer(problem.source_weights(), problem.target_weights());
        workspace.apply(&product, &mut plan, Update::set(1.0 / problem.mass()))?;
        let mut scale = objective.evaluate_loss(&plan, &mut gradient)?.1.abs();
        if scale < f64::EPSILON {
            // a bᵀ may itself be a zero of the loss. A lopsided product then shows its size.
            let tilted = |weights: &[f64]| -> Vec<f64> {
                weights.iter().zip(1..).map(|(w, k)| w * (1.0 + f64::from(k).sin() / 2.0)).collect()
            };
            let (a, b) = (tilted(problem.source_weights()), tilted(problem.target_weights()));
            workspace.apply(
                &Entries::Outer(&a, &b),
                &mut plan,
                Update::set(1.0 / problem.mass()),
            )?;
            let size = objective.evaluate_loss(&plan, &mut gradient)?.1.abs();
            if scale < f64::EPSILON * size {
                scale = size;
            }
        }
        Ok(Self { problem, objective, plan, gradient, scale })
    }

    /// The objective, for a solver to iterate with.
    #[doc(hidden)]
    pub fn objective(&mut self) -> &mut Objective<'w> {
        &mut self.objective
    }

    /// Evaluates the true objective and its gradient at `plan`.
    pub fn linearize(&mut self, run: &Run, plan: SparseMatrix) -> Result<Linearization> {
        const WHAT: &str = "a copy of the gradient";
        let (workspace, (m, n)) = (self.objective.workspace(), plan.shape());
        workspace.apply(&Entries::Sparse(&plan), &mut self.plan, Update::set(1.0))?;
        self.objective.set_rough(false)?;
        let (cost, linear) = self.objective.linear_term(&plan);
        let (means, loss, resolution) = self.evaluate(&plan, linear, run.tolerance())?;

        let room = run.budget().reserve(WHAT, m * n, size_of::<f64>())?;
        let (gradient, mut copy) = (workspace.read(&self.gradient)?, allocate(WHAT, m * n)?);
        gradient.rows().into_iter().for_each(|row| match row.as_slice() {
            Some(row) => copy.extend_from_slice(row),
            None => copy.extend(row),
        });
        let paid = || plan.entries().map(|(i, j, mass)| mass * copy[i * n + j]);
        let slope = (accurate_sum(paid()), paid().map(f64::abs).sum());
        let gradient = Cost::owned(shaped((m, n), copy)?)?;
        let (a, b) = (self.problem.source_weights(), self.problem.target_weights());
        Ok(Linearization {
            plan,
            value: loss + linear,
            cost,
            tangent: Problem::new(gradient, a, b)?,
            means,
            slope,
            dual: None,
            floor: self.objective.floor(),
            resolution,
            _room: room,
        })
    }

    /// The means of the gradient, the loss's term, and how far it can be trusted. Where the term is
    /// a difference that rounding has eaten into, it is taken again without one.
    fn evaluate(
        &mut self,
        plan: &SparseMatrix,
        linear: f64,
        tolerance: f64,
    ) -> Result<(Means, f64, Resolution)> {
        /// Below this share of its terms, a difference has lost digits that a user may read.
        const CANCELLED: f64 = 1e-5;
        let (mut means, mut loss) = self.objective.evaluate_loss(&self.plan, &mut self.gradient)?;
        let terms = self.objective.cancelled();
        let is_lost =
            loss.abs() < CANCELLED * terms || (terms == 0.0 && loss.abs() < CANCELLED * self.scale);
        let careful = is_lost.then(|| self.objective.careful_value(plan)).flatten();
        loss = careful.unwrap_or(loss);
        checkpoint()?;
        let is_lone_convex = self.problem.alpha().is_none() && self.problem.loss().is_convex();
        if terms == 0.0 || is_lone_convex {
            let negligible = ROUNDING * self.scale;
            return Ok((means, loss, Resolution { scale: self.scale, negligible, hidden: 0.0 }));
        }

        let (scale, negligible) = (loss.abs() + linear.abs(), ROUNDING * ROUNDING * terms);
        let mut hidden = if is_lost { ROUNDING * terms } else { 0.0 };
        if careful.is_some()
            && loss + linear - self.objective.floor() <= negligible + ROUNDING * linear.abs()
        {
            hidden = 0.0;
        } else if hidden > tolerance * scale / 4.0
            && self.objective.set_careful(Some(plan.len()))?
        {
            let again = self.objective.evaluate_loss(&self.plan, &mut self.gradient);
            self.objective.set_careful(None)?;
            ((means, loss), hidden) = (again?, 0.0);
        }
        let negligible = if is_lost { negligible } else { ROUNDING * terms };
        Ok((means, loss, Resolution { scale, negligible, hidden }))
    }

    /// Linearizes the plan that [`Loss::isomorphism`](crate::Loss::isomorphism) proposes, or else
    /// the identity, and returns it if it is optimal.
    #[doc(hidden)]
    pub fn isomorphism(&mut self, run: &Run) -> Result<Option<Linearization>> {
        let (problem, mut reader) = (self.problem, CostReader::new(self.problem.cost()));
        let (a, b) = (problem.source_weights(), problem.target_weights());
        if a.len() != b.len() || !self.objective.floor().is_finite() {
            return Ok(None);
        }
        let diagonal =
            a.iter().enumerate().filter(|entry| *entry.1 > 0.0).map(|(i, &mass)| (i, i, mass));
        let identity =
            (a == b).then(|| SparseMatrix::from_entries((a.len(), a.len()), diagonal.collect()));
        for plan in
            identity.into_iter().chain(once_with(|| problem.loss().isomorphism(a, b)).flatten())
        {
            let is_feasible = l1_distance(&plan.sums().1, b) <= 1e-13 * problem.mass()
                && plan.entries().all(|(i, j, _)| reader.entry(i, j).is_finite());
            // Most plans that are not optimal can be told without a gradient.
            let is_far = problem.alpha().is_none()
                && problem
                    .loss()
                    .sampled_value(&plan)
                    .is_some_and(|value| value > 1e-6 * self.scale * self.objective.unit());
            if is_feasible && !is_far {
                let point = self.linearize(run, plan)?;
                if point.is_at_floor(run.tolerance()) {
                    return Ok(Some(point));
                }
            }
        }
        Ok(None)
    }

    /// The solution at `point`. It is [`Status::Converged`] exactly if the plan is feasible and
    /// its relative gap meets the tolerance, and else has the status `stopped`, or
    /// [`Status::Stalled`] if there is none.
    pub fn finish(
        &self,
        run: &Run,
        mut point: Linearization,
        stopped: Option<Status>,
    ) -> Result<Solution<'static>> {
        let (a, b) = (self.problem.source_weights(), self.problem.target_weights());
        if point.dual.is_none() {
            uninterrupted(|| point.bound(run, &point.means.columns.clone()))?;
        }
        let (rows, columns) = point.plan.sums();
        let error = marginal_error((&rows, &columns), a, b);
        let gap = point.relative_gap(run.tolerance());
        let status = Status::after_check(error <= FEASIBLE && gap <= run.tolerance(), stopped);

        let (_, f, g) = point.dual.take().unwrap_or_default();
        let (idle, unit) = (idle_sources(&point, &g), self.objective.unit());
        let (mut f, mut g) = self.problem.centred(f, g);
        f.iter_mut().chain(&mut g).for_each(|potential| *potential *= unit);
        let mut parts = Parts::new(run, status, Plan::sparse(point.plan, idle), (f, g));
        (parts.cost, parts.objective) = (point.cost, point.value.max(point.floor) * unit);
        (parts.marginal_error, parts.residual, parts.mass) = (error, Some(gap), accurate_sum(rows));
        Ok(parts.into())
    }
}

/// For each source that sends nothing, the target that it would send a little mass to.
fn idle_sources(point: &Linearization, g: &[f64]) -> Vec<(usize, u32)> {
    let (mut reader, b) = (CostReader::new(point.tangent.cost()), point.tangent.target_weights());
    let silent = (0..point.plan.shape().0).filter(|&i| point.plan.row(i).0.is_empty());
    let cheapest = |i| {
        let prices = (0..b.len()).filter(|&j| b[j] > 0.0).map(|j| (reader.entry(i, j) - g[j], j));
        let least = prices.filter(|price| price.0.is_finite()).min_by(|p, q| p.0.total_cmp(&q.0));
        least.map(|(_, j)| (i, j as u32))
    };
    silent.filter_map(cheapest).collect()
}

impl Linearization {
    /// The plan.
    pub fn plan(&self) -> &SparseMatrix {
        &self.plan
    }

    /// The objective at the plan.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// ⟨G, P⟩.
    pub fn slope(&self) -> f64 {
        self.slope.0
    }

    /// The exact problem whose cost is the gradient G.
    pub fn tangent(&self) -> &Problem<'static> {
        &self.tangent
    }

    /// The rounding error of the value.
    #[doc(hidden)]
    pub fn noise(&self) -> f64 {
        ROUNDING * self.slope.1 + self.resolution.negligible
    }

    /// The means of the gradient.
    #[doc(hidden)]
    pub fn means(&self) -> &Means {
        &self.means
    }

    /// Makes the target potentials `g` dual feasible by two price sweeps over all pairs, and keeps
    /// them if they raise the lower bound on the tangent's cost.
    pub fn bound(&mut self, run: &Run, g: &[f64]) -> Result<()> {
        let (a, b) = (self.tangent.source_weights(), self.tangent.target_weights());
        let sweeps = run.load(self.tangent.cost())?;
        // A point with no allowed partner has no mass, and may take any potential.
        let finite = |v: Vec<f64>| v.into_iter().map(|x| if x.is_finite() { x } else { 0.0 });
        let f: Vec<f64> = finite(sweeps.price(&Price::minima(g))?.minima).collect();
        let g: Vec<f64> = finite(sweeps.column_minima(&f)?).collect();
        // Potentials that dwarf the entries in use round by more than the noise excuses.
        let size = |w: &[f64], v: &[f64]| w.iter().zip(v).map(|(w, v)| w * v.abs()).sum::<f64>();
        let excess = (size(a, &f) + size(b, &g) - 1e3 * self.slope.1).max(0.0);
        let bound = dot(a, &f) + dot(b, &g) - ROUNDING * excess;
        if self.dual.as_ref().is_none_or(|best| bound > best.0) {
            self.dual = Some((bound, f, g));
        }
        Ok(())
    }

    /// The potentials f and g of the best [`bound`](Self::bound); empty before the first.
    #[doc(hidden)]
    pub fn potentials(&self) -> (&[f64], &[f64]) {
        self.dual.as_ref().map_or((&[], &[]), |(_, f, g)| (f, g))
    }

    /// The plan made feasible. Missing mass goes where the gradient makes it cheapest.
    #[doc(hidden)]
    pub fn rounded(&self, run: &Run) -> Result<SparseMatrix> {
        const SPARE_PAIRS_PER_ROW: usize = 8;
        let _room = run.budget().reserve("rounding the plan", self.plan.len(), ROUNDING_BYTES)?;
        let prepared = Prepared::exact(&self.tangent, Twins::Keep)?;
        let g = prepared.prepared_potentials(self.potentials().1);
        let prices =
            run.load(prepared.cost())?.price(&Price::pairs(&g).limit(SPARE_PAIRS_PER_ROW))?;
        let plan = prepared.prepared_plan(&self.plan, self.tangent.mass());
        let plan = round(&prepared, &plan, &prices.pairs, (&prices.minima, &g));
        Ok(prepared.original_plan(&plan).to_sparse())
    }

    /// The most that any move could gain to first order, over the objective's size: the
    /// Frank–Wolfe gap, or the distance to the objective's floor if that is less.
    pub fn relative_gap(&self, tolerance: f64) -> f64 {
        let gap = self.dual.as_ref().map_or(f64::INFINITY, |dual| self.slope.0 - dual.0);
        self.relative(gap.min(self.value - self.floor), tolerance)
    }

    /// Whether a fall of the objective by `gain` is within the tolerance.
    #[doc(hidden)]
    pub fn is_negligible(&self, gain: f64, tolerance: f64) -> bool {
        self.relative(gain, tolerance) <= tolerance
    }

    /// Whether the value meets the objective's floor, which makes the plan optimal.
    #[doc(hidden)]
    pub fn is_at_floor(&self, tolerance: f64) -> bool {
        self.is_negligible(self.value - self.floor, tolerance)
    }

    fn relative(&self, gain: f64, tolerance: f64) -> f64 {
        let gain = (gain - self.noise()).max(0.0) + self.resolution.hidden;
        if gain <= 0.0 {
            0.0
        } else {
            gain / self.value.abs().max(tolerance * self.resolution.scale)
        }
    }
}
