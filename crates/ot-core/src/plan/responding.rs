//! The row masses of an unbalanced plan that no whole pass has measured.

use std::sync::OnceLock;

use crate::Cost;
use crate::kinds::penalized::rule::Rule;

/// Works out each row's softmin, and so its mass and potential, when the row is visited.
pub(crate) struct Responding<'a> {
    cost: Cost<'a>,
    rules: Vec<Rule>,
    /// g + ε log b.
    offsets: Vec<f64>,
    epsilon: f64,
    /// f, once it has been asked for.
    pub(super) potentials: OnceLock<Vec<f64>>,
}

impl<'a> Responding<'a> {
    pub(crate) fn new(cost: &Cost<'a>, rules: Vec<Rule>, offsets: Vec<f64>, epsilon: f64) -> Self {
        Self { cost: cost.clone(), rules, offsets, epsilon, potentials: OnceLock::new() }
    }

    pub(super) fn shape(&self) -> (usize, usize) {
        self.cost.shape()
    }

    pub(super) fn mass(&self, i: usize, columns: &[u32], shares: &[f64]) -> f64 {
        self.rules[i].mass(self.softmin(i, columns, shares), self.epsilon)
    }

    pub(super) fn potential(&self, i: usize, columns: &[u32], shares: &[f64]) -> f64 {
        self.rules[i].potential(self.softmin(i, columns, shares), self.epsilon)
    }

    /// Any one share is exp((softmin + offset − cost) / ε), and the largest is the most accurate.
    fn softmin(&self, i: usize, columns: &[u32], shares: &[f64]) -> f64 {
        let heaviest = columns.iter().zip(shares).max_by(|p, q| p.1.total_cmp(q.1));
        let softmin = heaviest.and_then(|(&j, share)| {
            let j = j as usize;
            Some(self.cost.get(i, j)? - self.offsets[j] + self.epsilon * share.ln())
        });
        softmin.unwrap_or(f64::INFINITY)
    }
}
