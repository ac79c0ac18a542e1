//! A first guess for a solver.

use std::sync::Arc;

use ndarray::{Array2, ArrayView1, ArrayView2, AsArray, Ix2};

use crate::numeric::SparseMatrix;
use crate::{Error, Plan, Real, Result, Solution};

/// A first guess: the target potentials g, from which f follows, or a plan, or both.
///
/// A reference to any [`Solution`] converts into one. Entropic solvers use only the potentials.
/// Non-linear ones need a plan, which a solution brings by itself unless its plan is implicit.
#[derive(Clone, Debug)]
pub struct WarmStart {
    pub(crate) target_potentials: Option<Arc<[f64]>>,
    pub(crate) plan: Option<Arc<SparseMatrix>>,
    /// The Q and R of a plan of low rank, with a row for each hub.
    factors: Option<Arc<[Array2<f64>; 2]>>,
}

impl WarmStart {
    /// Starts from the target potentials g, in units of cost.
    pub fn from_potentials<'g, T: Real>(target_potentials: impl AsArray<'g, T>) -> Self {
        let potentials: ArrayView1<T> = target_potentials.into();
        let target_potentials = Some(potentials.iter().map(|g| g.widen()).collect());
        Self { target_potentials, plan: None, factors: None }
    }

    /// Starts from a plan or, if it is not sparse, from the heaviest entries of each row.
    pub fn from_plan(plan: &Plan) -> Self {
        const ENTRIES_PER_ROW: usize = 16;
        let entries = plan.as_sparse().cloned().unwrap_or_else(|| {
            let rows = plan.top_k(ENTRIES_PER_ROW).into_iter().enumerate();
            let entries =
                rows.flat_map(|(i, row)| row.into_iter().map(move |(j, mass)| (i, j, mass)));
            SparseMatrix::from_entries(plan.shape(), entries.collect())
        });
        Self::from_entries(entries)
    }

    /// Starts from a plan given entry by entry, at any mass. Its marginals need not be right.
    pub fn from_matrix<'p, T: Real>(plan: impl AsArray<'p, T, Ix2>) -> Self {
        let plan: ArrayView2<T> = plan.into();
        let used = plan.indexed_iter().filter(|entry| !entry.1.is_zero());
        let entries = used.map(|((i, j), mass)| (i, j, mass.widen())).collect();
        Self::from_entries(SparseMatrix::from_entries(plan.dim(), entries))
    }

    /// Starts from a plan that is listed already.
    #[doc(hidden)]
    pub fn from_entries(plan: SparseMatrix) -> Self {
        Self { target_potentials: None, plan: Some(Arc::new(plan)), factors: None }
    }

    /// The same start, with the plan of `other`.
    #[doc(hidden)]
    #[must_use]
    pub fn with_plan_of(self, other: Self) -> Self {
        Self { plan: other.plan, ..self }
    }

    /// The plan, if there is one.
    #[doc(hidden)]
    pub fn entries(&self) -> Option<&SparseMatrix> {
        self.plan.as_deref()
    }

    /// The factors, if they are those of a plan of this `rank` and `shape`.
    #[doc(hidden)]
    pub fn factors(&self, rank: usize, (m, n): (usize, usize)) -> Option<&[Array2<f64>; 2]> {
        self.factors.as_deref().filter(|[q, r]| (q.dim(), r.dim()) == ((rank, m), (rank, n)))
    }

    pub(crate) fn check(&self, (m, n): (usize, usize)) -> Result<()> {
        if let Some((rows, columns)) =
            self.plan.as_ref().map(|p| p.shape()).filter(|&s| s != (m, n))
        {
            let message =
                format!("the warm start is {rows} × {columns}, but the cost is {m} × {n}");
            return Err(Error::shape(message));
        }
        let mut entries = self.plan.iter().flat_map(|plan| plan.entries());
        if let Some((i, j, mass)) = entries.find(|entry| !(0.0..f64::INFINITY).contains(&entry.2)) {
            let (value, expected) = (format!("{mass:?} at ({i}, {j})"), "finite and not negative");
            return Err(Error::Parameter { name: "an entry of the warm start", value, expected });
        }
        let Some(g) = &self.target_potentials else { return Ok(()) };
        if g.len() != n {
            let message = format!("the warm start has {} targets, but the cost has {n}", g.len());
            return Err(Error::shape(message));
        }
        let Some(j) = g.iter().position(|g| !g.is_finite()) else { return Ok(()) };
        let value = format!("{:?} at target {j}", g[j]);
        Err(Error::Parameter { name: "a potential of the warm start", value, expected: "finite" })
    }
}

impl From<&Solution<'_>> for WarmStart {
    fn from(solution: &Solution<'_>) -> Self {
        let plan = solution.plan();
        let listed =
            plan.as_sparse().cloned().or_else(|| plan.is_dense().then(|| plan.to_sparse()));
        Self {
            target_potentials: Some(solution.target_potentials().into()),
            plan: listed.map(Arc::new),
            factors: plan.factors().map(|(q, _, r)| Arc::new([q, r].map(|it| it.t().to_owned()))),
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::WarmStart;

    #[test]
    fn a_bad_entry_is_named() {
        let message = |start: WarmStart| start.check((1, 2)).unwrap_err().to_string();
        assert!(message(WarmStart::from_matrix(&array![[1.0, -2.0]])).contains("-2.0 at (0, 1)"));
        assert!(message(WarmStart::from_potentials(&[0.0, f64::NAN])).contains("NaN at target 1"));
    }
}
