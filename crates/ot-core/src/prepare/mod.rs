//! The form in which solvers see a problem, and the way back.

pub(crate) mod coarse;
mod feasibility;
pub(crate) mod flow;
pub(crate) mod halved;
pub(crate) mod order;
pub(crate) mod reduction;
mod representatives;
mod restore;
mod scale;
mod sparse;

use crate::numeric::{SparseMatrix, in_parallel};
use crate::run::Run;
use crate::sweep::Layout;
use crate::{Cost, Exact, Problem, Result, Solution};
use std::sync::OnceLock;

use reduction::Reduction;

/// What to do with points that coincide.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Twins {
    /// Solve for one point with their joint weight. This is faster and gives the same optimum.
    Merge,
    /// Leave them, so that the iterates are those of the problem as given.
    Keep,
}

impl Twins {
    /// A published form keeps its twins, and a recommended one merges them.
    #[doc(hidden)]
    pub fn unless_paper(is_paper: bool) -> Self {
        if is_paper { Self::Keep } else { Self::Merge }
    }
}

/// A problem with the awkward cases taken out: it is feasible, its weights are positive and sum to
/// one, and neighbouring points have neighbouring indices, which lets sweeps skip whole tiles.
#[derive(Debug)]
pub struct Prepared<'a, K = Exact> {
    pub(crate) original: Problem<'a, K>,
    pub(crate) cost: Cost<'a>,
    pub(crate) rows: Reduction,
    pub(crate) columns: Reduction,
    /// If pairs are forbidden in an exact problem, the plan that showed it to be feasible.
    pub(crate) witness: Option<SparseMatrix>,
    scale: OnceLock<f64>,
}

/// A solver that can take over a problem which is prepared already, with its twins merged.
#[doc(hidden)]
pub trait PreparedSolver<K = Exact> {
    /// As [`Solver::solve`](crate::Solver::solve) on the original problem.
    fn solve_prepared<'a>(&self, prepared: &Prepared<'a, K>) -> Result<Solution<'a>>;
}

impl<'a, K: Clone> Prepared<'a, K> {
    /// The rule for twins in a regularised problem. Where the kernel spans many cells, a grid is
    /// swept axis by axis, and ordering its cells would take as long as solving.
    pub(crate) fn smooth_rule(problem: &Problem<K>, epsilon: f64, twins: Twins) -> Option<Twins> {
        const WIDE: f64 = 16.0;
        (!problem.cost().is_grid() || epsilon < WIDE).then_some(twins)
    }

    /// Points keep their order if there is no rule for `twins`.
    pub(crate) fn new(problem: &Problem<'a, K>, twins: Option<Twins>) -> Self {
        Self::weighted(problem, (problem.source_weights(), problem.target_weights()), twins)
    }

    /// The same, with weights in place of the problem's.
    pub(crate) fn weighted(
        problem: &Problem<'a, K>,
        (a, b): (&[f64], &[f64]),
        twins: Option<Twins>,
    ) -> Self {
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
        Self {
            original: problem.clone(),
            cost,
            rows,
            columns,
            witness: None,
            scale: OnceLock::new(),
        }
    }
}

impl<'a, K> Prepared<'a, K> {
    /// The problem as it was given.
    #[doc(hidden)]
    pub fn original(&self) -> &Problem<'a, K> {
        &self.original
    }

    /// The same preparation, for another statement of the problem.
    pub(crate) fn restated<L>(&self, original: Problem<'a, L>) -> Prepared<'a, L> {
        let (cost, rows, columns) = (self.cost.clone(), self.rows.clone(), self.columns.clone());
        Prepared { original, cost, rows, columns, witness: None, scale: self.scale.clone() }
    }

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
