//! Dual variables in units of cost.

use ot_core::internal::dot;
use ot_core::toolkit::Prepared;

/// Potentials for the rows and the columns.
pub(crate) struct Potentials {
    pub(crate) f: Vec<f64>,
    pub(crate) g: Vec<f64>,
}

impl Potentials {
    /// Cᵢⱼ − fᵢ − gⱼ.
    pub(crate) fn reduced(&self, (i, j, cost): (usize, usize, f64)) -> f64 {
        cost - self.f[i] - self.g[j]
    }

    /// Shifts f against g so that their means agree, which keeps both small and their rounding too.
    pub(crate) fn balanced(mut self, problem: &Prepared) -> Self {
        let shift = (dot(problem.a(), &self.f) - dot(problem.b(), &self.g)) / 2.0;
        self.f.iter_mut().for_each(|f| *f -= shift);
        self.g.iter_mut().for_each(|g| *g += shift);
        self
    }

    /// The rounding error of a typical reduced cost.
    pub(crate) fn noise(&self, problem: &Prepared) -> f64 {
        2.0 * f64::EPSILON * problem.magnitude(&self.f, &self.g)
    }
}
