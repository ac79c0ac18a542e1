//! Gromov–Wasserstein on plans of low rank, and as a function of its spaces.

use ot_core::internal::{FactoredLoss, join_if};
use ot_core::ndarray::{Array1, Array2, Axis, Ix2, aview1};
use ot_core::{Error, Gradients, Loss, Plan, Result};

use crate::space::squares_times;
use crate::{GromovWasserstein, Space};

impl GromovWasserstein {
    /// The gradient of the loss at `plan` with respect to every entry of each space's matrix.
    ///
    /// At a solution it is the gradient of the objective, times α if the problem is fused. Where the
    /// exponent is not 2, it takes time in the square of the plan's non-zeros.
    pub fn space_gradients(&self, plan: &Plan) -> Result<Gradients<Ix2>> {
        check_plan(self, plan)?;
        let (a, b) = (self.source.to_dense()?, self.target.to_dense()?);
        if self.exponent == 2.0 {
            let (pushed, pulled) = (carried(plan, &b, false)?, carried(plan, &a, true)?);
            let side = |own: Array2<f64>, masses, other| 2.0 * (own * outer(masses) - other);
            let sources = side(a, plan.source_marginal(), pushed);
            return Ok(Gradients::new(sources, side(b, plan.target_marginal(), pulled)));
        }
        let (mut sources, mut targets) = (Array2::zeros(a.dim()), Array2::zeros(b.dim()));
        let entries: Vec<_> = plan.entries().collect();
        for (&(i, j, mass), &(k, l, other)) in
            entries.iter().flat_map(|p| entries.iter().map(move |q| (p, q)))
        {
            let gap = a[[i, k]] - b[[j, l]];
            let slope =
                if gap == 0.0 { 0.0 } else { self.exponent * gap.abs().powf(self.exponent) / gap };
            sources[[i, k]] += mass * other * slope;
            targets[[j, l]] -= mass * other * slope;
        }
        Ok(Gradients::new(sources, targets))
    }

    /// With P = Uᵀ V, the gradient is s1ᵀ + 1tᵀ − 2 (A P Bᵀ + Aᵀ P B), and each product is a thin one.
    pub(super) fn on_factors(&self, a: &[f64], b: &[f64]) -> FactoredLoss<'_> {
        let constants =
            |space: &Space, weights| squares_times(space, weights) * space.scale.powi(2);
        let (s, t) = (constants(&self.source, a), constants(&self.target, b));
        let cancelled = (s.dot(&aview1(a)) + t.dot(&aview1(b))) / 2.0;
        let images = |space: &Space, x: &Array2<f64>| {
            let straight = space.after(x, false);
            [if space.is_symmetric { straight.clone() } else { space.after(x, true) }, straight]
        };
        Box::new(move |u, v| {
            let (ua, vb) =
                join_if(u.len() >= 1 << 12, || images(&self.source, u), || images(&self.target, v));
            let side = |x: &Array2<f64>,
                        xb: &[Array2<f64>; 2],
                        ua: &[Array2<f64>; 2],
                        own: &Array1<f64>,
                        other: &Array1<f64>| {
                let cross = xb[1].dot(&x.t()).dot(&ua[0]) + xb[0].dot(&x.t()).dot(&ua[1]);
                &x.sum_axis(Axis(1)).insert_axis(Axis(1)) * own + x.dot(other).insert_axis(Axis(1))
                    - 2.0 * cross
            };
            let products = [side(v, &vb, &ua, &s, &t), side(u, &ua, &vb, &t, &s)];
            let value = (u * &products[0]).sum() / 2.0;
            (products, value, cancelled)
        })
    }
}

pub(super) fn check_plan(loss: &dyn Loss, plan: &Plan) -> Result<()> {
    let ((m, n), (rows, columns)) = (loss.shape(), plan.shape());
    if (m, n) == (rows, columns) {
        return Ok(());
    }
    Err(Error::shape(format!(
        "the plan is {rows} × {columns}, but the spaces have {m} and {n} points"
    )))
}

/// P M Pᵀ, or Pᵀ M P if it goes `back`.
pub(super) fn carried(plan: &Plan, matrix: &Array2<f64>, back: bool) -> Result<Array2<f64>> {
    let apply = |matrix: &Array2<f64>| {
        if back { plan.apply_transposed(matrix) } else { plan.apply(matrix) }
    };
    Ok(apply(&apply(matrix)?.reversed_axes())?.reversed_axes())
}

pub(super) fn outer(masses: Array1<f64>) -> Array2<f64> {
    &masses.view().insert_axis(Axis(1)) * &masses
}
