//! Plans that outlive their problem: as plain data, or with no tie to a borrowed cost.

use std::sync::Arc;

use ndarray::{Array1, Array2};

use super::{Form, Plan};
use crate::Cost;
use crate::numeric::SparseMatrix;
use crate::sweep::Backend;

/// All that a plan is made of.
#[derive(Debug)]
#[allow(clippy::exhaustive_enums)]
#[doc(hidden)]
pub enum StoredPlan<'a> {
    /// The entries, and sorted pairs that say where each source with no mass would send some.
    Sparse(SparseMatrix, Vec<(usize, u32)>),
    Dense(Array2<f64>),
    /// The Q, g and R of [`Plan::factors`].
    Factored(Array2<f64>, Array1<f64>, Array2<f64>),
    /// Row i is its mass times the softmax of (offsets − Cᵢ) / ε.
    Softmax {
        cost: Cost<'a>,
        offsets: Vec<f64>,
        epsilon: f64,
        row_masses: Vec<f64>,
    },
}

#[doc(hidden)]
impl<'a> Plan<'a> {
    /// A copy of the plan's parts, unless a back end keeps them to itself.
    pub fn to_stored(&self) -> Option<StoredPlan<'_>> {
        let row_masses = match &*self.form {
            Form::Sparse { entries, idle } => {
                return Some(StoredPlan::Sparse(entries.clone(), idle.clone()));
            }
            Form::Deferred(listing) => {
                return Some(StoredPlan::Sparse(listing.entries().clone(), Vec::new()));
            }
            Form::Dense(entries) => {
                let entries = Array2::from_shape_vec(self.shape, entries.clone());
                return entries.ok().map(StoredPlan::Dense);
            }
            Form::Factored(_) => {
                let (q, g, r) = self.factors()?;
                return Some(StoredPlan::Factored(q.to_owned(), g.to_owned(), r.to_owned()));
            }
            Form::Implicit { row_masses, .. } => row_masses.clone(),
            Form::Responding { .. } => self.map_rows(|row| row.mass),
        };
        let (cost, offsets, epsilon) = self.softmax()?;
        let (cost, offsets) = (cost.clone(), offsets.to_vec());
        Some(StoredPlan::Softmax { cost, offsets, epsilon, row_masses })
    }

    /// The plan of these parts, whose sizes must agree.
    pub fn from_stored(stored: StoredPlan<'a>, backend: &dyn Backend) -> Self {
        let by_hub = |factor: Array2<f64>| factor.t().as_standard_layout().into_owned();
        match stored {
            StoredPlan::Sparse(entries, idle) => Self::sparse(entries, idle),
            StoredPlan::Dense(entries) => Self::dense(entries.dim(), entries.into_iter().collect()),
            StoredPlan::Factored(q, g, r) => Self::factored(by_hub(q), g, by_hub(r)),
            StoredPlan::Softmax { cost, offsets, epsilon, row_masses } => {
                let shares = backend.softmax_rows(&cost, offsets, epsilon);
                Self::implicit(shares, row_masses, cost.shape().1)
            }
        }
    }

    /// For an implicit plan, what [`Backend::softmax_rows`] made its rows from.
    pub fn softmax(&self) -> Option<(&Cost<'_>, &[f64], f64)> {
        match &*self.form {
            Form::Implicit { shares, .. } | Form::Responding { shares, .. } => shares.softmax(),
            _ => None,
        }
    }

    /// The same plan for any lifetime, unless it reads its cost or has been cloned.
    pub(crate) fn detached(self) -> Option<Plan<'static>> {
        let form = match Arc::into_inner(self.form)? {
            Form::Sparse { entries, idle } => Form::Sparse { entries, idle },
            Form::Deferred(listing) => Form::Deferred(listing),
            Form::Dense(entries) => Form::Dense(entries),
            Form::Factored(factors) => Form::Factored(factors),
            Form::Implicit { .. } | Form::Responding { .. } => return None,
        };
        Some(Plan::new(self.shape, form))
    }
}
