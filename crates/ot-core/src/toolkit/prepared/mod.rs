//! The form in which solvers see a problem, and the way back.

mod coarse;
mod feasibility;
mod order;
mod reduction;
mod representatives;
mod restore;
mod scale;
mod unbalanced;

pub use coarse::Coarse;
use reduction::Reduction;

use super::{CostReader, Run, SparseMatrix};
use crate::internal::in_parallel;
use crate::sweep::Layout;
use crate::{Cost, Entropic, Exact, Problem, Result};

/// What to do with points that coincide.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Twins {
    /// Solve for one point with their joint weight. This is faster and gives the same optimum.
    Merge,
    /// Leave them, so that the iterates are those of the problem as given.
    Keep,
}

/// A problem with the awkward cases taken out: it is feasible, its weights are positive and sum to
/// one, and neighbouring points have neighbouring indices, which lets sweeps skip whole tiles.
#[derive(Debug)]
pub struct Prepared<'a, K = Exact> {
    original: Problem<'a, K>,
    cost: Cost<'a>,
    rows: Reduction,
    columns: Reduction,
}

impl<'a> Prepared<'a, Exact> {
    /// Prepares an exact problem, or says why it is infeasible.
    pub fn exact(problem: &Problem<'a>, twins: Twins) -> Result<Self> {
        let mut prepared = Self::new(problem, Some(twins));
        // A plan must exist exactly, not just up to the rounding of the weights.
        if let Some(marginals) = prepared.check_feasibility()? {
            (prepared.rows.weights, prepared.columns.weights) = marginals;
        }
        Ok(prepared)
    }

    /// The plan of the user's warm start, if there is one, for this problem's points and at mass 1.
    pub fn warm_plan(&self, run: &Run) -> Option<SparseMatrix> {
        let plan = run.warm_start()?.plan.as_deref()?;
        Some(self.prepared_plan(plan, plan.entries().map(|entry| entry.2).sum()))
    }

    /// A plan on the original points, for this problem's points and divided by `mass`. Entries on
    /// forbidden pairs are left out.
    #[doc(hidden)]
    pub fn prepared_plan(&self, plan: &SparseMatrix, mass: f64) -> SparseMatrix {
        let mut reader = CostReader::new(&self.cost);
        let entries = plan.entries().filter_map(|(i, j, moved)| {
            let (i, j) = (self.rows.position(i)?, self.columns.position(j)?);
            reader.entry(i, j).is_finite().then_some((i, j, moved / mass))
        });
        SparseMatrix::from_entries(self.cost.shape(), entries.collect())
    }
}

impl<'a> Prepared<'a, Entropic> {
    /// Prepares an entropic problem, or says why it is infeasible.
    pub fn entropic(problem: &Problem<'a, Entropic>, twins: Twins) -> Result<Self> {
        let prepared = Self::new(problem, Self::smooth_rule(problem, problem.epsilon(), twins));
        prepared.check_feasibility()?;
        Ok(prepared)
    }

    /// The g at which the papers start: the column scalings b exp(g/ε) are all one there.
    #[doc(hidden)]
    pub fn unit_scalings(&self) -> Vec<f64> {
        self.b().iter().map(|b| -self.epsilon() * b.ln()).collect()
    }

    /// The entropic weight ε.
    pub fn epsilon(&self) -> f64 {
        self.original.epsilon()
    }
}

impl<'a, K: Clone> Prepared<'a, K> {
    /// The rule for twins in a regularised problem. Where the kernel spans many cells, a grid is
    /// swept axis by axis, and ordering its cells would take as long as solving.
    fn smooth_rule(problem: &Problem<K>, epsilon: f64, twins: Twins) -> Option<Twins> {
        const WIDE: f64 = 16.0;
        (!problem.cost().is_grid() || epsilon < WIDE).then_some(twins)
    }

    /// Points keep their order if there is no rule for `twins`.
    fn new(problem: &Problem<'a, K>, twins: Option<Twins>) -> Self {
        Self::weighted(problem, (problem.source_weights(), problem.target_weights()), twins)
    }

    /// The same, with weights in place of the problem's.
    fn weighted(problem: &Problem<'a, K>, (a, b): (&[f64], &[f64]), twins: Option<Twins>) -> Self {
        let (mut rows, mut columns) = (Reduction::new(a), Reduction::new(b));
        if let (Layout::Points(points), Some(twins)) = (problem.cost().layout(), twins) {
            let sides = [(&mut rows, points.sources()), (&mut columns, points.targets())];
            let arrange = |(side, coordinates): (&mut Reduction, &[f64])| {
                side.arrange(coordinates, points.dimension(), twins)
            };
            if problem.cost().work() < 1 << 20 {
                sides.into_iter().for_each(arrange);
            } else {
                in_parallel(sides, arrange);
            }
        }
        let cost = problem.cost().select(&rows.representatives, &columns.representatives);
        Self { original: problem.clone(), cost, rows, columns }
    }
}

impl<'a, K> Prepared<'a, K> {
    /// The cost between the prepared points.
    pub fn cost(&self) -> &Cost<'a> {
        &self.cost
    }

    /// The source weights.
    pub fn a(&self) -> &[f64] {
        &self.rows.weights
    }

    /// The target weights.
    pub fn b(&self) -> &[f64] {
        &self.columns.weights
    }

    /// The original index of each target, or of the first of its twins.
    #[doc(hidden)]
    pub fn target_indices(&self) -> &[usize] {
        &self.columns.representatives
    }

    /// ⟨a, |f|⟩ + ⟨b, |g|⟩, which the rounding error of anything made from potentials scales with.
    #[doc(hidden)]
    pub fn magnitude(&self, f: &[f64], g: &[f64]) -> f64 {
        let terms = self.a().iter().zip(f).chain(self.b().iter().zip(g));
        terms.map(|(weight, potential)| weight * potential.abs()).sum()
    }

    /// The target potentials of the user's warm start, if there are any, for this problem's points.
    pub fn warm_potentials(&self, run: &Run) -> Option<Vec<f64>> {
        Some(self.prepared_potentials(run.warm_start()?.target_potentials.as_deref()?))
    }

    /// Potentials of the original targets, for this problem's targets.
    #[doc(hidden)]
    pub fn prepared_potentials(&self, g: &[f64]) -> Vec<f64> {
        self.columns.representatives.iter().map(|&j| g[j]).collect()
    }
}
