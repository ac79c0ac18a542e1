//! A copy of a non-linear problem between groups of points, on which many starts are cheap.

use ndarray::{Array2, ArrayView2};

use crate::cost::CostReader;
use crate::numeric::SparseMatrix;
use crate::run::stop::{checkpoint, until_expired};
use crate::{Cost, Loss, Nonlinear, Problem, Result};

/// The most groups on a side.
const GROUPS: usize = 96;

/// A loss between groups, and the groups of the sources and of the targets.
#[doc(hidden)]
pub type GroupedLoss = (Box<dyn Loss>, [Groups; 2]);

/// A division of the points of one side.
#[derive(Debug)]
#[doc(hidden)]
pub struct Groups {
    /// The group of each point, and its share of that group's weight.
    places: Vec<(usize, f64)>,
    weights: Vec<f64>,
}

impl Groups {
    /// From the members of each group, and the weights of the points.
    pub fn new<'g>(groups: impl Iterator<Item = &'g [usize]>, weights: &[f64]) -> Self {
        let mut places = vec![(0, 0.0); weights.len()];
        let joint = groups.enumerate().map(|(group, members)| {
            let (sum, even) = (members.iter().map(|&k| weights[k]).sum(), members.len() as f64);
            for &k in members {
                places[k] = (group, if sum > 0.0 { weights[k] / sum } else { even.recip() });
            }
            sum
        });
        Self { weights: joint.collect(), places }
    }

    /// The mean of each group's rows.
    pub fn means(&self, rows: ArrayView2<f64>) -> Array2<f64> {
        let mut means = Array2::zeros((self.weights.len(), rows.ncols()));
        for (row, &(group, share)) in rows.outer_iter().zip(&self.places) {
            means.row_mut(group).scaled_add(share, &row);
        }
        means
    }
}

/// The coarse copy of a non-linear problem.
#[derive(Debug)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Grouped {
    /// Its masses are those of the original, and so may differ.
    pub problem: Problem<'static, Nonlinear<'static>>,
    sides: [Groups; 2],
}

impl Grouped {
    /// There is none if pairs are forbidden, or if the loss has no such form.
    pub fn of(problem: &Problem<Nonlinear>) -> Result<Option<Self>> {
        let (a, b) = (problem.source_weights(), problem.target_weights());
        let grouped = (!problem.cost().may_forbid()).then(|| problem.loss().grouped(a, b, GROUPS));
        let Some((loss, sides)) = grouped.flatten() else { return Ok(None) };
        let [rows, columns] = &sides;
        let mut costs = Array2::zeros(loss.shape());
        if problem.alpha().is_some() {
            let (mut reader, mut row) = (CostReader::new(problem.cost()), vec![0.0; b.len()]);
            for (i, &(p, share)) in until_expired(rows.places.iter().enumerate()) {
                reader.row(i, &mut row);
                for (cost, &(q, other)) in row.iter().zip(&columns.places) {
                    costs[[p, q]] += share * other * cost;
                }
            }
        }
        checkpoint()?;
        let kind = Nonlinear { loss: loss.into(), alpha: problem.alpha() };
        let weights = (rows.weights[..].into(), columns.weights[..].into());
        let problem = Problem::checked::<f64>(Cost::owned::<f64>(costs)?, weights, kind, false)?;
        Ok(Some(Self { problem, sides }))
    }

    /// The mass that a plan of the original moves from each group to each.
    pub fn restrict(&self, plan: &SparseMatrix) -> Array2<f64> {
        let ([rows, columns], mut sums) = (&self.sides, Array2::zeros(self.problem.cost().shape()));
        for (i, j, mass) in plan.entries() {
            sums[[rows.places[i].0, columns.places[j].0]] += mass;
        }
        sums
    }

    /// The entries of the plan that shares each mass of `plan` among the points of its two groups.
    pub fn prolong(&self, plan: &SparseMatrix) -> Result<Cost<'_>> {
        let ([rows, columns], mut dense) = (&self.sides, Array2::zeros(plan.shape()));
        plan.entries().for_each(|(p, q, mass)| dense[[p, q]] = mass);
        Cost::from_rows((rows.places.len(), columns.places.len()), move |i, row| {
            let (masses, share) = (dense.row(rows.places[i].0), rows.places[i].1);
            for (entry, &(q, other)) in row.iter_mut().zip(&columns.places) {
                *entry = share * other * masses[q];
            }
        })
    }
}
