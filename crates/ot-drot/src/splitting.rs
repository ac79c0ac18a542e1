//! The iteration itself: its start, its steps, and what can be read off it.
//!
//! The recursion of Algorithm 1 is [`SplitState`], and its pass over X a [`SplitSweep`].

use ot_core::Result;
use ot_core::internal::dot;
use ot_core::sweep::{Price, SplitMeasures, SplitStart, SplitState, SplitSweep, Sweeps};
use ot_core::toolkit::{Prepared, Run, SparseMatrix};

use crate::method::Method;
use crate::penalty::AdaptivePenalty;
use crate::screening::Screened;

pub(crate) struct Splitting<'p> {
    weights: (&'p [f64], &'p [f64]),
    sweep: Box<dyn SplitSweep + 'p>,
    state: SplitState,
    adaptive: Option<AdaptivePenalty>,
    /// The size of the costs that counts as one.
    scale: f64,
    /// The most steps between two looks at the limits.
    stride: u64,
    iterations: u64,
    measures: Option<SplitMeasures>,
}

pub(crate) struct Start {
    /// X₀, or `None` for a bᵀ.
    pub(crate) plan: Option<SparseMatrix>,
    /// The g whose c-transforms to start from, or `None` for φ = ψ = 0.
    pub(crate) potentials: Option<Vec<f64>>,
    /// ρ₀, unless the user has fixed it.
    pub(crate) penalty: f64,
}

/// The paper's three stopping quantities, for costs of size one and mass one.
#[derive(Clone, Debug)]
pub(crate) struct Residuals {
    pub(crate) primal: f64,
    pub(crate) dual: f64,
    pub(crate) gap: f64,
}

impl Residuals {
    pub(crate) fn largest(&self) -> f64 {
        self.primal.max(self.dual).max(self.gap)
    }
}

impl<'p> Splitting<'p> {
    pub(crate) fn new<K: Clone + Sync>(
        settings: &Method,
        start: Start,
        prepared: &'p Prepared<K>,
        sweeps: &'p dyn Sweeps,
        run: &Run,
    ) -> Result<Self> {
        let (a, b, (m, n)) = (prepared.a(), prepared.b(), prepared.cost().shape());
        let scale =
            if settings.is_paper { prepared.largest_cost() } else { prepared.scale(sweeps)? };
        let penalty = settings.fixed_penalty.unwrap_or(start.penalty) / (m + n) as f64 / scale;

        let Start { plan, potentials, .. } = start;
        let start = plan.as_ref().map_or(SplitStart::Product(a, b), SplitStart::Sparse);
        let mut state = SplitState::new(a, b, &start, penalty);
        if let Some(g) = potentials {
            let f = sweeps.price(&Price::minima(&g))?.minima;
            state.restart(&f, &sweeps.column_minima(&f)?, penalty);
        }

        let is_screened =
            settings.quadratic > 0.0 || settings.screening.unwrap_or(!run.backend().is_device());
        let (sweep, work): (Box<dyn SplitSweep>, _) = match is_screened {
            true => {
                let terms = (prepared.cost(), settings.quadratic);
                let screened = Screened::new(terms, sweeps, &start, scale, run.budget())?;
                (Box::new(screened), 64 * (m + n))
            }
            false => (sweeps.split(&start)?, m.saturating_mul(n)),
        };
        // A device sweeps far more in the same time, and pays for every look with a round trip.
        let entries_per_look: u64 = if run.backend().is_device() { 1 << 34 } else { 1 << 28 };
        Ok(Self {
            weights: (a, b),
            adaptive: plan
                .filter(|_| settings.fixed_penalty.is_none())
                .map(|plan| AdaptivePenalty::new(plan, &state)),
            sweep,
            state,
            scale,
            stride: (entries_per_look / work as u64).clamp(1, 25),
            iterations: 0,
            measures: None,
        })
    }

    /// Runs a few iterations, at most `most`, and returns how many.
    pub(crate) fn advance(&mut self, most: u64) -> Result<u64> {
        if let Some(adaptive) = self.adaptive.as_mut().filter(|a| a.is_due(self.iterations)) {
            adaptive.adapt(self.iterations, self.sweep.plan()?, &mut self.state);
        }
        let steps = self.stride.min(most);
        self.measures = Some(self.sweep.advance(&mut self.state, steps as usize)?);
        self.iterations += steps;
        Ok(steps)
    }

    /// ρ₀, the penalty for costs of size one, times m + n.
    pub(crate) fn relative_penalty(&self) -> f64 {
        self.state.penalty() * self.scale * (self.weights.0.len() + self.weights.1.len()) as f64
    }

    pub(crate) fn plan(&self) -> Result<SparseMatrix> {
        self.sweep.plan()
    }

    pub(crate) fn potentials(&self) -> (Vec<f64>, Vec<f64>) {
        self.state.potentials()
    }

    /// ⟨C, X⟩; +∞ before the first iteration.
    fn cost(&self) -> f64 {
        self.measures.as_ref().map_or(f64::INFINITY, |measures| measures.cost)
    }

    /// What X would cost, to first order, with its marginals put right.
    pub(crate) fn corrected_cost(&self) -> f64 {
        let ((f, g), (r, s)) = (self.potentials(), self.state.residuals());
        self.cost() - dot(&f, r) - dot(&g, s)
    }

    pub(crate) fn residuals(&self) -> Residuals {
        let ((f, g), (r, s), (a, b)) = (self.potentials(), self.state.residuals(), self.weights);
        let dual = self.measures.as_ref().map_or(f64::INFINITY, |measures| measures.dual_residual);
        Residuals {
            primal: (dot(r, r) + dot(s, s)).sqrt(),
            dual: dual / self.scale,
            gap: (self.cost() - dot(a, &f) - dot(b, &g)).abs() / self.scale,
        }
    }
}
