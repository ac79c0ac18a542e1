//! Algorithm 1 of the paper, and its double-buffered form (equation 11).
//!
//! | paper | here |
//! | --- | --- |
//! | γ | `plan` |
//! | `stale_grad` | `gradient`, less its `means` |
//! | lines 7 to 13 | [`Workspace::split`], with the vectors in `state` |
//! | τ | `steps` |
//!
//! Lines 10 and 11 are misprinted. Their scalar is 2η − θ, as in Appendix A and in DROT.

use ot_core::Result;
use ot_core::internal::{Means, Objective, dot, heaviest_entries};
use ot_core::sweep::{Array, Entries, SplitState, SplitSteps, Update, Workspace};
use ot_core::toolkit::SparseMatrix;

pub(crate) struct Splitting<'w> {
    workspace: &'w dyn Workspace,
    pub(crate) plan: Array,
    pub(crate) gradient: Array,
    pub(crate) means: Means,
    pub(crate) state: SplitState,
    /// The other (plan, gradient) pair, if gradients run in parallel.
    back: Option<(Array, Array)>,
    mass: f64,
    /// The objective where the gradient was taken, and the residuals there, if they were asked for.
    measured: (f64, Vec<f64>, Vec<f64>),
}

impl<'w> Splitting<'w> {
    /// Lines 1 and 2, at a `plan` that `state` describes.
    pub(crate) fn new(
        objective: &mut Objective<'w>,
        (plan, state): (Array, SplitState),
        mass: f64,
        is_parallel: bool,
    ) -> Result<Self> {
        let workspace = objective.workspace();
        let mut gradient = workspace.zeros()?;
        let (means, _) = objective.evaluate(&plan, &mut gradient)?;
        let back = if is_parallel { Some((workspace.zeros()?, workspace.zeros()?)) } else { None };
        Ok(Self {
            workspace,
            plan,
            gradient,
            means,
            state,
            back,
            mass,
            measured: Default::default(),
        })
    }

    /// Runs `steps` iterations on one gradient, and takes the next: at the plan that they end on
    /// or, in parallel with them, at the plan that they start from.
    pub(crate) fn advance(
        &mut self,
        objective: &mut Objective,
        steps: usize,
        is_measured: bool,
    ) -> Result<()> {
        let Self { workspace, plan, gradient, means, state, measured, .. } = self;
        let request = SplitSteps::new(gradient, (&means.rows, &means.columns), self.mass, steps);
        let mut take = |plan: &Array, gradient: &mut Array| match is_measured {
            true => objective.evaluate(plan, gradient).map(|(means, value)| {
                measured.0 = value;
                means
            }),
            false => objective.gradient(plan, gradient),
        };
        let owned =
            |state: &SplitState| (state.residuals().0.to_vec(), state.residuals().1.to_vec());
        let residuals;
        if let Some((snapshot, next)) = &mut self.back {
            let mut next_means = Means::default();
            residuals = owned(state);
            workspace.apply(&Entries::Copy(plan), snapshot, Update::set(1.0))?;
            workspace.overlap(
                &mut || take(snapshot, next).map(|means| next_means = means),
                &mut || workspace.split(&request, plan, state),
            )?;
            std::mem::swap(gradient, next);
            *means = next_means;
        } else {
            workspace.split(&request, plan, state)?;
            residuals = owned(state);
            *means = take(plan, gradient)?;
        }
        (measured.1, measured.2) = residuals;
        Ok(())
    }

    /// The objective at the gradient's point, less what its wrong marginals are worth at the
    /// present potentials. The last advance must have been measured.
    pub(crate) fn corrected_value(&self) -> f64 {
        let ((value, r, s), (f, g)) = (&self.measured, self.state.potentials());
        value - dot(&f, r) - dot(&self.means.rows, r) - dot(&g, s) - dot(&self.means.columns, s)
    }

    pub(crate) fn nonzeros(&self) -> Result<SparseMatrix> {
        self.workspace.nonzeros(&self.plan)
    }

    pub(crate) fn heaviest(&self, a: &[f64]) -> Result<SparseMatrix> {
        heaviest_entries(self.workspace, &self.plan, a)
    }

    pub(crate) fn mass(&self) -> f64 {
        self.mass
    }

    /// The plan that the gradient was taken at.
    pub(crate) fn gradient_point(&self) -> &Array {
        self.back.as_ref().map_or(&self.plan, |back| &back.0)
    }

    /// Changes ρ, and keeps the potentials φ/ρ and ψ/ρ.
    pub(crate) fn set_step(&mut self, step: f64) {
        if step != self.state.penalty() {
            let (f, g) = self.state.potentials();
            self.state.restart(&f, &g, step);
        }
    }

    /// The marginal error of the plan.
    pub(crate) fn residual(&self) -> f64 {
        let (rows, columns) = self.state.residuals();
        rows.iter().chain(columns).map(|residual| residual.abs()).sum::<f64>() / self.mass
    }
}
