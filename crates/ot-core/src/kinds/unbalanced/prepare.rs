//! Preparing an unbalanced problem, and the way back.
//!
//! A point with no allowed partner loses all its mass whatever the plan. It is left out like a
//! point with no weight, and its penalty is a constant of the objective.

use ndarray::aview1;

use super::semi_dual::{Evaluation, Marginal};
use crate::kinds::penalized::rule::Rule;
use crate::numeric::accurate_sum;
use crate::plan::Responding;
use crate::prepare::coarse::Regularized;
use crate::prepare::reduction::Reduction;
use crate::prepare::{Prepared, Twins};
use crate::run::Run;
use crate::solution::Parts;
use crate::{Entropic, Penalty, Plan, Problem, Result, Status, Unbalanced};

impl<'a> Prepared<'a, Unbalanced> {
    /// Prepares an unbalanced problem, or says why an exact side makes it infeasible.
    pub fn unbalanced(problem: &Problem<'a, Unbalanced>, twins: Twins) -> Result<Self> {
        let twins = Self::smooth_rule(problem, problem.epsilon(), twins);
        if problem.penalties() == (Penalty::Exact, Penalty::Exact) {
            let prepared = Self::new(problem, twins);
            prepared.check_feasibility()?;
            return Ok(prepared);
        }
        let weights = (problem.source_weights(), problem.target_weights());
        let is_exact = <[Penalty; 2]>::from(problem.penalties()).map(|it| it == Penalty::Exact);
        Self::partnered(problem, weights, twins, is_exact)
    }

    /// The entropic weight ε.
    pub fn epsilon(&self) -> f64 {
        self.original.epsilon()
    }

    /// The prepared sources and targets, at their true masses.
    pub fn marginals(&self) -> (Marginal, Marginal) {
        let marginal = |(side, weights, penalty): (&Reduction, &[f64], _)| {
            Marginal::new(&side.weights, accurate_sum(side.kept(weights)), penalty)
        };
        self.sides().map(marginal).into()
    }

    fn sides(&self) -> [(&Reduction, &[f64], Penalty); 2] {
        let (source, target) = self.original.penalties();
        [
            (&self.rows, self.original.source_weights(), source),
            (&self.columns, self.original.target_weights(), target),
        ]
    }

    /// What the semi-dual leaves out: ε times the product of the masses and the penalties of lone points,
    /// and the mass of those points.
    pub(super) fn left_out(&self) -> ((f64, f64), f64) {
        let [a, b] = self.sides().map(|(_, weights, _)| accurate_sum(weights.iter().copied()));
        let (mut constant, mut unmoved) = (0.0, 0.0);
        for (side, weights, penalty) in self.sides() {
            let mass = accurate_sum(side.dropped().into_iter().map(|k| weights[k]));
            constant +=
                mass * penalty.dual_term(penalty.finite_potential(f64::INFINITY, self.epsilon()));
            unmoved += mass;
        }
        ((self.epsilon() * a * b, constant), unmoved)
    }

    /// The plan and potentials of an evaluation of `sources`: every row, or a `sample` of
    /// them. The figures are still to be filled in.
    pub(super) fn restore(
        &self,
        run: &Run,
        status: Status,
        at: &Evaluation,
        (sources, sample): (&Marginal, Option<&[usize]>),
    ) -> Result<Parts<'a>> {
        let (whole, epsilon, (_, targets)) =
            (self.original.cost(), self.epsilon(), self.marginals());
        // The weights of a transform have mass 1, so the potentials carry the rest.
        let heavier = |potentials: &[f64], side: &Marginal| -> Vec<f64> {
            potentials.iter().map(|potential| potential + epsilon * side.mass.ln()).collect()
        };
        let potentials = |softmins: Vec<f64>, side: &Marginal| -> Vec<f64> {
            softmins.into_iter().map(|s| side.penalty.finite_potential(s, epsilon)).collect()
        };

        let rows = match sample {
            None => self.rows.representatives.clone(),
            Some(rows) => rows.iter().map(|&row| self.rows.representatives[row]).collect(),
        };
        let (shares, f) = (sources.shares(), heavier(&at.f, sources));
        let softmins = self.dropped_column_softmins(run, (&rows, &shares), &f, epsilon)?;
        let g = self.columns.expand(&at.g, &potentials(softmins, &targets));
        let b = self.columns.kept(self.original.target_weights());
        let offsets: Vec<f64> = g.iter().zip(b).map(|(g, b)| g + epsilon * b.ln()).collect();
        let shares = run.backend().softmax_rows(whole, offsets.clone(), epsilon);
        let a = self.rows.kept(self.original.source_weights());

        if sample.is_some() {
            let rows = Responding::new(whole, Rule::of_each(a, sources.penalty), offsets, epsilon);
            return Ok(Parts::new(run, status, Plan::responding(shares, rows), (Vec::new(), g)));
        }
        let softmins = self.dropped_row_softmins(run, &heavier(&at.g, &targets), epsilon)?;
        let f = self.rows.expand(&at.f, &potentials(softmins, sources));
        let ratios: Vec<f64> =
            at.row_sums.iter().zip(&sources.weights).map(|(p, a)| p / a).collect();
        let row_masses = a.zip(self.rows.expand(&ratios, &[])).map(|(a, ratio)| a * ratio);
        let plan = Plan::implicit(shares, row_masses.collect(), g.len());
        Ok(Parts::new(run, status, plan, (f, g)))
    }
}

impl Regularized for Unbalanced {
    fn prepare<'a>(problem: &Problem<'a, Self>) -> Result<Prepared<'a, Self>> {
        Prepared::unbalanced(problem, Twins::Merge)
    }

    fn epsilon(problem: &Problem<Self>) -> f64 {
        problem.epsilon()
    }

    fn balanced<'a>(problem: &Problem<'a, Self>) -> Result<Problem<'a>> {
        let [a, b] = [problem.source_weights(), problem.target_weights()].map(aview1);
        Problem::new(problem.cost().clone(), &(&a / a.sum()), &(&b / b.sum()))
    }

    fn restated<'a>(
        problem: &Problem<Self>,
        copy: Problem<'a, Entropic>,
        unit: f64,
    ) -> Result<Problem<'a, Self>> {
        let weighed = |shares: &[f64], weights: &[f64]| &aview1(shares) * aview1(weights).sum();
        let a = weighed(copy.source_weights(), problem.source_weights());
        let b = weighed(copy.target_weights(), problem.target_weights());
        let penalties = <[Penalty; 2]>::from(problem.penalties()).map(|it| it.times(unit.recip()));
        Problem::unbalanced(copy.cost().clone(), &a, &b, copy.epsilon(), penalties.into())
    }

    fn target_potential(problem: &Problem<Self>, softmin: f64, epsilon: f64) -> f64 {
        problem.penalties().1.potential(softmin - epsilon * problem.mass().ln(), epsilon)
    }
}
