//! The dual of a barycenter, as a smooth convex function of the measures' own potentials.
//!
//! With φₖ = Kᵀ exp(fₖ/ε) and p = Π φₖ^λₖ, it is G(p) − Σ λₖ ⟨aₖ, fₖ/ε⟩. The barycenter is
//! b = p ⊙ ∇G(p), and plan k is Qₖ diag(b), with the Qₖ of a [`Kernel`]. A plain barycenter has
//! G = Σ p. A debiased one has the maximum of a [`Deconvolution`], which is ½ Σ p² if K = I. That
//! form stands in at the points that the deconvolution leaves out.

use std::ops::Range;

use ot_core::internal::checkpoint;
use ot_core::ndarray::Array1;
use ot_core::toolkit::Budget;
use ot_core::{Cost, Result};

use crate::deconvolution::Deconvolution;
use crate::kernel::{Kernel, two_sum};
use crate::support::Support;

/// A mass that no sum can notice.
pub(crate) const NEGLIGIBLE: f64 = 1e-26;

pub(crate) struct Measure {
    pub(crate) share: f64,
    /// Its place in vectors that hold the rows of every measure.
    pub(crate) rows: Range<usize>,
    pub(crate) kernel: Kernel,
}

pub(crate) struct Dual<'c> {
    pub(crate) cost: &'c Cost<'c>,
    pub(crate) epsilon: f64,
    pub(crate) measures: Vec<Measure>,
    /// The weight aᵢ of each row, and the share of its measure.
    pub(crate) a: Array1<f64>,
    pub(crate) shares: Array1<f64>,
    /// Outside the deconvolution, b is p to this power.
    pub(crate) power: f64,
    pub(crate) deconvolution: Deconvolution,
    pub(crate) support: Support,
    pub(crate) budget: Budget,
}

/// The dual at some potentials. Its derivatives hold only until the next evaluation.
pub(crate) struct Point {
    pub(crate) f: Array1<f64>,
    pub(crate) p: Array1<f64>,
    pub(crate) b: Array1<f64>,
    /// The points of the support whose weight is not negligible, in order.
    pub(crate) columns: Vec<usize>,
    pub(crate) row_sums: Array1<f64>,
    pub(crate) value: f64,
    /// A bound on the marginal error, were the rows scaled to the measures and b to mass 1.
    pub(crate) error: f64,
    /// The relative error that rounding the potentials causes.
    pub(crate) noise: f64,
}

impl<'c> Dual<'c> {
    /// The dual, and its potentials given those of each measure's `plans` against its weights.
    pub(crate) fn new(
        (cost, epsilon, is_debiased): (&'c Cost<'c>, f64, bool),
        plans: impl Iterator<Item = (f64, Array1<f64>, Vec<f64>)>,
        budget: &Budget,
    ) -> Result<(Self, Array1<f64>)> {
        let power = if is_debiased { 2.0 } else { 1.0 };
        let (mut measures, mut a, mut shares, mut f) = (vec![], vec![], vec![], vec![]);
        for (share, weights, potentials) in plans.filter(|plan| plan.0 > 0.0) {
            let weights = &weights / weights.sum();
            let sources: Vec<_> = (0..weights.len()).filter(|&i| weights[i] > 0.0).collect();
            // Extrapolation can leave a huge constant in the potentials, which only adds rounding.
            let mean: f64 = sources.iter().map(|&i| weights[i] * potentials[i]).sum();
            let rows = a.len()..a.len() + sources.len();
            a.extend(sources.iter().map(|&i| weights[i]));
            f.extend(
                sources.iter().map(|&i| potentials[i] - mean + epsilon * weights[i].ln() / power),
            );
            shares.resize(a.len(), share);
            measures.push(Measure { share, rows, kernel: Kernel::new(sources, cost, budget)? });
        }
        let (a, shares, deconvolution) = (a.into(), shares.into(), Deconvolution::new(budget)?);
        let (support, budget) = (Support::new(cost, is_debiased), budget.clone());
        let dual =
            Self { cost, epsilon, measures, a, shares, power, deconvolution, support, budget };
        Ok((dual, f.into()))
    }

    /// log p.
    fn level(&mut self, f: &Array1<f64>) -> Result<Array1<f64>> {
        let f = f.to_vec();
        for measure in &mut self.measures {
            measure.kernel.update(self.cost, &f[measure.rows.clone()], self.epsilon)?;
        }
        let mut level = Array1::from_shape_fn(self.support.order.len(), |j| {
            // The tops are large and all but cancel.
            let (mut top, mut lost, mut rest) = (0.0, 0.0, 0.0);
            for Measure { share, kernel, .. } in &self.measures {
                let term = share * kernel.tops[j];
                let (sum, error) = two_sum(top, term);
                (top, lost) = (sum, lost + error + share.mul_add(kernel.tops[j], -term));
                rest += share * kernel.sums[j].ln();
            }
            (top + lost) / self.epsilon + rest
        });
        self.support.merged().for_each(|j| level[j] = f64::NEG_INFINITY);
        Ok(level)
    }

    /// Adds the constant to `f` that gives mass 1 to the powers of p.
    pub(crate) fn normalized(&mut self, f: Array1<f64>) -> Result<Array1<f64>> {
        let level = self.level(&f)?;
        let top = level.fold(f64::NEG_INFINITY, |top, &level| top.max(level));
        let mass = ((level - top) * self.power).exp().sum();
        Ok(f - self.epsilon * (top + mass.ln() / self.power))
    }

    /// There is no point if its mass is above `most_mass`, or the deconvolution fails.
    pub(crate) fn evaluate(&mut self, f: Array1<f64>, most_mass: f64) -> Result<Option<Point>> {
        let p = self.level(&f)?.exp();
        let mut b = p.powf(self.power);
        if !(0.0..most_mass).contains(&b.sum()) {
            return Ok(None);
        }
        self.deconvolution.points.iter().for_each(|&j| b[j] = 0.0);
        let outside = b.sum() / self.power;
        let Some(inside) = self.deconvolution.solve(&p, &mut b)? else { return Ok(None) };
        let columns: Vec<_> =
            self.support.order.iter().copied().filter(|&j| b[j] > NEGLIGIBLE).collect();
        let sums = self.measures.iter().flat_map(|it| it.kernel.scatter(|j| b[j], &columns));
        let (row_sums, masses): (Array1<f64>, _) = (sums.collect(), &self.shares * &self.a);
        checkpoint()?;
        Ok(Some(Point {
            value: outside + inside - masses.dot(&f) / self.epsilon,
            error: (&row_sums - &self.a).abs().dot(&self.shares) + (b.sum() - 1.0).abs(),
            noise: f64::EPSILON * (4.0 + masses.dot(&f.abs()) / self.epsilon),
            f,
            p,
            b,
            columns,
            row_sums,
        }))
    }

    /// How b moves when log p moves by `shift`.
    pub(crate) fn respond(&self, at: &Point, shift: &Array1<f64>) -> Array1<f64> {
        let mut change = &at.b * shift * self.power;
        self.deconvolution.respond((&at.p, &at.b), shift, &mut change);
        change
    }

    /// How the row sums and b move when f/ε moves by `x`.
    pub(crate) fn differentiate(&self, at: &Point, x: &Array1<f64>) -> (Array1<f64>, Array1<f64>) {
        let (entries, mut shift) = (x.to_vec(), Array1::zeros(at.b.len()));
        let gather = |it: &Measure| it.kernel.gather(&entries[it.rows.clone()], &at.columns).into();
        let means: Vec<Array1<f64>> = self.measures.iter().map(gather).collect();
        self.measures.iter().zip(&means).for_each(|(it, means)| shift.scaled_add(it.share, means));
        let change = self.respond(at, &shift);
        let rows = self.measures.iter().zip(&means).flat_map(|(measure, means)| {
            measure.kernel.scatter(|j| change[j] - at.b[j] * means[j], &at.columns)
        });
        (rows.collect::<Array1<f64>>() + &at.row_sums * x, change)
    }
}
