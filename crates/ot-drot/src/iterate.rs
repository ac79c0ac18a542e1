//! A raw iterate, for studying the method.

use ot_core::toolkit::Prepared;
use ot_core::{Plan, Result};

use crate::splitting::{Residuals, Splitting};

/// The state after iteration k, from [`Drot::last_iterate`](crate::Drot::last_iterate).
///
/// The three stopping quantities are for the problem scaled to mass one and costs of size one.
#[derive(Clone, Debug)]
pub struct Iterate {
    iterations: u64,
    plan: Plan<'static>,
    potentials: (Vec<f64>, Vec<f64>),
    residuals: Residuals,
}

impl Iterate {
    pub(crate) fn new(prepared: &Prepared, splitting: &Splitting, iterations: u64) -> Result<Self> {
        let (f, g) = splitting.potentials();
        Ok(Self {
            iterations,
            plan: prepared.original_plan(&splitting.plan()?),
            potentials: (prepared.original_sources(&f), prepared.original_targets(&g)),
            residuals: splitting.residuals(),
        })
    }

    /// The number k of iterations that were run.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    /// Xₖ, which is not negative but only nearly has the marginals.
    pub fn plan(&self) -> &Plan<'static> {
        &self.plan
    }

    /// f, in units of cost: the paper's φₖ / ρ.
    pub fn source_potentials(&self) -> &[f64] {
        &self.potentials.0
    }

    /// g, in units of cost: the paper's ϕₖ / ρ.
    pub fn target_potentials(&self) -> &[f64] {
        &self.potentials.1
    }

    /// The Euclidean norm of the errors in both marginals.
    pub fn primal_residual(&self) -> f64 {
        self.residuals.primal
    }

    /// ‖[f1ᵀ + 1gᵀ − C]₊‖₂ for the potentials of iteration k − 1, which the last pass read beside C.
    pub fn dual_residual(&self) -> f64 {
        self.residuals.dual
    }

    /// |⟨C, Xₖ⟩ − ⟨a, f⟩ − ⟨b, g⟩|.
    pub fn gap(&self) -> f64 {
        self.residuals.gap
    }
}
