//! First plans.

use ot_core::internal::north_west_corner;
use ot_core::sweep::{Array, Entries, SplitStart, SplitState, Update, Workspace};
use ot_core::toolkit::{Linearization, Run, SparseMatrix};
use ot_core::{Nonlinear, Problem, Result};
use rand::Rng;
use rand::seq::SliceRandom;

use crate::incumbent::Incumbent;
use crate::method::Method;
use crate::step::Rule;

/// A feasible plan: a mixture of a sparse one and a bᵀ / mass.
pub(crate) struct Start {
    sparse: SparseMatrix,
    share: f64,
    /// f and g for the centred gradient.
    potentials: Option<(Vec<f64>, Vec<f64>)>,
}

impl Start {
    /// The user's warm start, or else a bᵀ.
    pub(crate) fn first(
        settings: &Method,
        run: &Run,
        incumbent: &mut Incumbent,
        random: &mut impl Rng,
    ) -> Result<Self> {
        /// Between symmetric spaces a bᵀ is a saddle, which only a nudge gets the plan off. The
        /// first gradients of a graph are faint, and a nudge of a few percent would drown them.
        const NUDGE: f64 = 1e-5;
        let problem = incumbent.problem();
        if let Some((plan, g)) = incumbent.objective().warm_start(run, problem.mass()) {
            incumbent
                .offer(run, plan, |point| g.clone().unwrap_or(point.means().columns.clone()))?;
            if let Some(point) = incumbent.best() {
                return Ok(Self::at(point));
            }
        }
        let is_adaptive = settings.rule == Rule::Adaptive;
        if is_adaptive {
            incumbent.try_isomorphism(run)?;
        }
        Ok(Self {
            share: if is_adaptive && !problem.loss().is_convex() { NUDGE } else { 0.0 },
            ..Self::random(problem, 0, random)
        })
    }

    /// A plan that has been checked, with its potentials.
    pub(crate) fn at(point: &Linearization) -> Self {
        let less = |x: &[f64], means: &[f64]| x.iter().zip(means).map(|(x, m)| x - m).collect();
        let ((f, g), means) = (point.potentials(), point.means());
        let potentials = Some((less(f, &means.rows), less(g, &means.columns)));
        Self { sparse: point.plan().clone(), share: 1.0, potentials }
    }

    /// Some way from a bᵀ to a random vertex. Clouds change basin only from far off and graphs are
    /// lost there, so the distance goes round with the number of the `restart`.
    pub(crate) fn random(
        problem: &Problem<Nonlinear>,
        restart: usize,
        random: &mut impl Rng,
    ) -> Self {
        let (a, b) = (problem.source_weights(), problem.target_weights());
        let [rows, columns] = [a.len(), b.len()].map(|len| {
            let mut order: Vec<usize> = (0..len).collect();
            order.shuffle(random);
            order
        });
        let share = [0.5, 1.0, 1e-3, 0.2][restart % 4];
        Self { sparse: north_west_corner(a, b, rows, columns), share, potentials: None }
    }

    pub(crate) fn is_warm(&self) -> bool {
        self.potentials.is_some()
    }

    /// The plan, and its state with φ = ψ = 0.
    pub(crate) fn load(
        &self,
        workspace: &dyn Workspace,
        problem: &Problem<Nonlinear>,
    ) -> Result<(Array, SplitState)> {
        let (a, b, mut plan) =
            (problem.source_weights(), problem.target_weights(), workspace.zeros()?);
        let product = Update::set((1.0 - self.share) / problem.mass());
        workspace.apply(&Entries::Outer(a, b), &mut plan, product)?;
        workspace.apply(&Entries::Sparse(&self.sparse), &mut plan, Update::add(self.share))?;
        // The state depends only on the marginals, which both parts of the mixture have.
        Ok((plan, SplitState::new(a, b, &SplitStart::Sparse(&self.sparse), 1.0)))
    }

    /// Gives `state` its first step, and the potentials if there are any.
    pub(crate) fn resume(&self, state: &mut SplitState, step: f64) {
        let (f, g) = self.potentials.clone().unwrap_or_else(|| state.potentials());
        state.restart(&f, &g, step);
    }
}
