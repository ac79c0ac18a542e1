//! The check of a matching against the whole cost, where that needs no general certificate.

use ot_core::internal::{Deferred, Proof, accurate_sum, vouched};
use ot_core::toolkit::{Run, SparseMatrix};
use ot_core::{Problem, Solution};
use pulp::Simd;

use crate::rows::Rows;

/// A permutation, and potentials with fᵢ + gⱼ ≤ Cᵢⱼ and equal means.
pub(crate) struct Matched {
    columns: Vec<usize>,
    weight: f64,
    f: Vec<f64>,
    g: Vec<f64>,
}

impl Matched {
    /// Takes each fᵢ to be minⱼ (Cᵢⱼ − gⱼ). `g` is padded, and each source has the given `weight`.
    #[inline(always)]
    pub(crate) fn new<S: Simd>(
        simd: S,
        rows: &Rows,
        (columns, g): (&[usize], &[f64]),
        weight: f64,
    ) -> Self {
        let (n, mut f) = (rows.n, vec![0.0; rows.n]);
        // The free constant is chosen to keep both potentials small, and so their rounding.
        let shift = (0..n).map(|i| rows.row(i)[columns[i]] / 2.0 - g[i]).sum::<f64>() / n as f64;
        let mut g: Vec<f64> = g.iter().map(|g| g + shift).collect();
        for (i, f) in f.iter_mut().enumerate() {
            *f = rows.least(simd, i, &g);
        }
        g.truncate(n);
        Self { columns: columns.to_vec(), weight, f, g }
    }

    /// The solution, if the two bounds meet to rounding.
    pub(crate) fn proven(
        self,
        run: &Run,
        problem: &Problem,
        rows: &Rows,
    ) -> Option<Solution<'static>> {
        let (a, b, potentials) =
            (self.weight, problem.target_weights()[0], self.f.iter().zip(&self.g));
        let mut is_taken = vec![false; rows.n];
        if self.columns.iter().any(|&j| std::mem::replace(&mut is_taken[j], true)) {
            return None;
        }
        let proof = Proof {
            cost: accurate_sum(self.columns.iter().enumerate().map(|(i, &j)| a * rows.row(i)[j])),
            bound: accurate_sum(potentials.clone().map(|(f, g)| a * f + b * g)),
            magnitude: potentials.map(|(f, g)| a * f.abs() + b * g.abs()).sum(),
            marginal_error: (a - b).abs() / a,
            mass: problem.mass(),
        };
        // At the ends of the range of f64, only the certificate's change of units keeps the digits.
        (1e-250..1e250).contains(&proof.cost).then(|| vouched(run, self, proof))?
    }
}

impl Deferred for Matched {
    fn shape(&self) -> (usize, usize) {
        (self.f.len(), self.g.len())
    }

    fn entries(&self) -> SparseMatrix {
        plan_of(&self.columns, self.weight)
    }

    fn potentials(&self) -> (Vec<f64>, Vec<f64>) {
        (self.f.clone(), self.g.clone())
    }
}

/// The plan that moves `weight` from each row to its column.
pub(crate) fn plan_of(columns: &[usize], weight: f64) -> SparseMatrix {
    let (n, columns) = (columns.len(), columns.iter().map(|&j| j as u32).collect());
    SparseMatrix::compressed(n, (0..=n).collect(), columns, vec![weight; n])
}
