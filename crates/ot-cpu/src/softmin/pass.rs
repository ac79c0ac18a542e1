//! What every route takes and gives: the mass that each row sends, and the sums of one pass.

use ot_core::Penalty;
use ot_core::sweep::{Response, Softmin};

/// What a route computes.
pub(super) struct Pass {
    pub(super) row_potentials: Vec<f64>,
    /// The column sums over b.
    pub(super) densities: Vec<f64>,
    /// About the most that truncation may have taken from a density.
    pub(super) lost: f64,
    pub(super) cost: Option<f64>,
}

/// The rows' weights, and how their masses respond to their softmins.
#[derive(Clone, Copy)]
pub(super) struct Masses<'m> {
    pub(super) weights: &'m [f64],
    response: Penalty,
    /// In place of that, if each row has its own.
    pub(super) own_response: Option<Response<'m>>,
    epsilon: f64,
}

impl<'m> Masses<'m> {
    pub(super) fn new(weights: &'m [f64], request: &Softmin) -> Self {
        Self {
            weights,
            response: request.source_penalty,
            own_response: None,
            epsilon: request.epsilon,
        }
    }

    /// aᵢ σ(fᵢ). A balanced sweep never asks for the softmin fᵢ.
    #[inline(always)]
    pub(super) fn of(&self, i: usize, softmin: impl FnOnce() -> f64) -> f64 {
        match (self.own_response, self.response) {
            (Some(response), _) => self.weights[i] * response(i, softmin()),
            (None, Penalty::Exact) => self.weights[i],
            (None, response) => self.weights[i] * response.response(softmin(), self.epsilon),
        }
    }
}

/// The same for a stored kernel, where fᵢ = `anchors[i]` − `centre` − ε log zᵢ for the row sum zᵢ.
#[derive(Clone, Copy)]
pub(super) struct KernelMasses<'m> {
    pub(super) masses: Masses<'m>,
    pub(super) anchors: &'m [f64],
    pub(super) centre: f64,
}

impl KernelMasses<'_> {
    /// What row `i` of the kernel, whose sum is `z`, is multiplied by in the plan.
    #[inline(always)]
    pub(super) fn share(&self, i: usize, z: f64) -> f64 {
        self.masses.of(i, || self.anchors[i] - self.centre - self.masses.epsilon * z.ln()) / z
    }
}
