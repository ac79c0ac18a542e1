//! A plan Q diag(1/g) Rᵀ, whose products take time and memory in proportion to its factors.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

use super::{Form, Plan};

pub(super) struct Factors {
    /// Qᵀ and Rᵀ.
    sides: [Array2<f64>; 2],
    hubs: Array1<f64>,
    /// 1/g, and zero for an empty hub.
    inverses: Array1<f64>,
}

impl Factors {
    /// Row `i` of the plan.
    pub(super) fn row(&self, i: usize) -> Vec<f64> {
        let mut row = Array1::zeros(self.sides[1].ncols());
        for (k, targets) in self.sides[1].outer_iter().enumerate() {
            row.scaled_add(self.sides[0][[k, i]] * self.inverses[k], &targets);
        }
        row.to_vec()
    }

    /// P V for the `side` 0, and Pᵀ V for the `side` 1. V and the result are held column by column.
    pub(super) fn product(&self, side: usize, by_column: &[f64]) -> Vec<f64> {
        let inner = &self.sides[1 - side];
        let columns = by_column.chunks(inner.ncols()).flat_map(|column| {
            let through = inner.dot(&ArrayView1::from(column)) * &self.inverses;
            through.view().insert_axis(Axis(0)).dot(&self.sides[side])
        });
        columns.collect()
    }
}

impl Plan<'_> {
    pub(crate) fn factored(q: Array2<f64>, hubs: Array1<f64>, r: Array2<f64>) -> Self {
        let inverses = hubs.mapv(|mass| if mass.is_normal() { mass.recip() } else { 0.0 });
        Self::new((q.ncols(), r.ncols()), Form::Factored(Factors { sides: [q, r], hubs, inverses }))
    }

    /// For a plan of low rank, the Q, g and R of P = Q diag(1/g) Rᵀ.
    pub fn factors(
        &self,
    ) -> Option<(ArrayView2<'_, f64>, ArrayView1<'_, f64>, ArrayView2<'_, f64>)> {
        let Form::Factored(Factors { sides: [q, r], hubs, .. }) = &*self.form else { return None };
        Some((q.t(), hubs.view(), r.t()))
    }
}
