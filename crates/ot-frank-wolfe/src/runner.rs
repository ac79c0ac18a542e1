//! One start of a [race](crate::race), and the steps that it takes.

use ot_core::internal::{Objective, Soften, checkpoint, dot};
use ot_core::sweep::{Array, Entries, Update};
use ot_core::toolkit::SparseMatrix;
use ot_core::{Configure, Cost, Nonlinear, Precision, Problem, Result, Solver};

pub(crate) struct Runner {
    plan: Array,
    /// The logarithms of the last soft plan's column scalings.
    scalings: Vec<f64>,
    /// The plan, once it is a vertex.
    pub(crate) vertex: Option<SparseMatrix>,
    /// The objective when it was last measured, in its unit.
    pub(crate) value: f64,
    pub(crate) hops: u64,
}

impl Runner {
    pub(crate) fn new(plan: Array, targets: usize) -> Self {
        Self { plan, scalings: vec![0.0; targets], vertex: None, value: f64::INFINITY, hops: 0 }
    }
}

/// What one thread takes steps with.
pub(crate) struct Lane<'w> {
    weights: (&'w [f64], &'w [f64]),
    objective: Objective<'w>,
    gradient: Array,
}

impl<'w> Lane<'w> {
    pub(crate) fn new(
        problem: &'w Problem<Nonlinear>,
        mut objective: Objective<'w>,
    ) -> Result<Self> {
        objective.set_rough(true)?;
        let (weights, gradient) =
            ((problem.source_weights(), problem.target_weights()), objective.workspace().zeros()?);
        Ok(Self { weights, objective, gradient })
    }

    pub(crate) fn unit(&self) -> f64 {
        self.objective.unit()
    }

    pub(crate) fn value(&mut self, runner: &Runner) -> Result<f64> {
        self.objective.evaluate(&runner.plan, &mut self.gradient).map(|(_, value)| value)
    }

    /// Moves to the soft plan of the gradient. The `sharpness` is `growth` times the last.
    pub(crate) fn anneal(
        &mut self,
        runner: &mut Runner,
        sharpness: f64,
        growth: f64,
        is_measured: bool,
    ) -> Result<()> {
        let (workspace, (a, b)) = (self.objective.workspace(), self.weights);
        let means = if is_measured {
            // A soft plan's row sums are a little off, which is worth as much as the row means say.
            let (means, value) = self.objective.evaluate(&runner.plan, &mut self.gradient)?;
            let (rows, columns) = workspace.sums(&runner.plan)?;
            runner.value = value
                - (dot(&means.rows, &rows) - dot(&means.rows, a))
                - (dot(&means.columns, &columns) - dot(&means.columns, b));
            means
        } else {
            self.objective.gradient(&runner.plan, &mut self.gradient)?
        };
        runner.scalings.iter_mut().for_each(|scaling| *scaling *= growth);
        let request = Soften {
            gradient: &self.gradient,
            means: (&means.rows, &means.columns),
            weights: self.weights,
            sharpness,
        };
        workspace.soften(&request, &mut runner.plan, &mut runner.scalings)
    }

    /// Steps from vertex to vertex while that pays. On a concave loss, the line search of conditional
    /// gradient always ends at the vertex.
    pub(crate) fn hop(
        &mut self,
        runner: &mut Runner,
        solver: &(impl Solver + Configure + Clone),
    ) -> Result<()> {
        /// Steps that gain less than this share are left to the winner's finish.
        const SLIGHT: f64 = 2e-3;
        self.objective.set_rough(false)?;
        let (workspace, (a, b), mut last) = (self.objective.workspace(), self.weights, None);
        loop {
            let value = self.value(runner)?;
            let slope = workspace.dot(&runner.plan, &self.gradient)?;
            let gradient = Cost::owned(workspace.read(&self.gradient)?.into_owned())?
                .with_precision(Precision::Double);
            let solver = last.iter().fold(solver.clone(), |solver, last| solver.warm_start(last));
            let vertex = solver.solve(&Problem::new(gradient, a, b)?)?;
            checkpoint()?;
            let plan = vertex.plan().to_sparse();
            workspace.apply(&Entries::Sparse(&plan), &mut runner.plan, Update::set(1.0))?;

            // A concave loss lies under its tangent. Where that proves wrong, the steps end too.
            let (gain, before) = (slope - vertex.cost(), runner.value);
            let is_over = last.is_some()
                && !(gain > SLIGHT * value.abs() && value <= before + SLIGHT * value.abs());
            (runner.value, runner.vertex, runner.hops) =
                (value - gain, Some(plan), runner.hops + 1);
            if is_over {
                return Ok(());
            }
            // The first plan was soft, and its value says nothing about the next.
            runner.value =
                if last.replace(vertex).is_none() { f64::INFINITY } else { runner.value };
        }
    }
}
