//! The request and the result of a price sweep.

use crate::numeric::SparseMatrix;

/// Asks for the least price Cᵢⱼ − gⱼ in each row, and for the pairs that meet all three of
/// `ceilings`, `margin` and `limit`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Price<'r> {
    /// The potentials g.
    pub column_potentials: &'r [f64],
    /// List only pairs whose price is at most their row's ceiling.
    pub ceilings: Option<&'r [f64]>,
    /// List only pairs whose price is within this of their row's least.
    pub margin: f64,
    /// List only this many of each row's cheapest. Rows break ties differently from one another,
    /// so that twin rows do not all choose the same columns.
    pub limit: usize,
    /// Prices closer than this may count as tied, so that noise does not decide which are listed.
    pub resolution: f64,
    /// Raises the limit row by row.
    pub allowances: Option<&'r [usize]>,
}

impl<'r> Price<'r> {
    /// Asks for the minima, and no pairs.
    pub fn minima(column_potentials: &'r [f64]) -> Self {
        Self {
            column_potentials,
            ceilings: None,
            margin: f64::INFINITY,
            limit: 0,
            resolution: 0.0,
            allowances: None,
        }
    }

    /// Asks for the minima and every allowed pair; the setters narrow that down.
    pub fn pairs(column_potentials: &'r [f64]) -> Self {
        Self::minima(column_potentials).limit(usize::MAX)
    }

    /// Sets the ceilings.
    #[must_use]
    pub fn below(self, ceilings: &'r [f64]) -> Self {
        Self { ceilings: Some(ceilings), ..self }
    }

    /// Sets the margin.
    #[must_use]
    pub fn within(self, margin: f64) -> Self {
        Self { margin, ..self }
    }

    /// Sets the limit.
    #[must_use]
    pub fn limit(self, limit: usize) -> Self {
        Self { limit, ..self }
    }

    /// Sets the resolution.
    #[must_use]
    pub fn resolution(self, resolution: f64) -> Self {
        Self { resolution, ..self }
    }

    /// Sets the allowances.
    #[must_use]
    pub fn allowing(self, allowances: &'r [usize]) -> Self {
        Self { allowances: Some(allowances), ..self }
    }

    /// The most pairs to list in row `i`.
    #[inline]
    pub fn limit_of(&self, i: usize) -> usize {
        self.limit.saturating_add(self.allowances.map_or(0, |allowances| allowances[i]))
    }
}

/// The result of a price sweep.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Prices {
    /// minⱼ (Cᵢⱼ − gⱼ), the c-transform of g; +∞ for a row with no allowed pair.
    pub minima: Vec<f64>,
    /// The pairs asked for, by ascending column, each with its cost Cᵢⱼ.
    pub pairs: SparseMatrix,
}

impl Prices {
    /// Bundles a back end's results.
    pub fn new(minima: Vec<f64>, pairs: SparseMatrix) -> Self {
        Self { minima, pairs }
    }
}
