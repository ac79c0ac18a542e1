//! What is to be solved: a cost, two weight vectors, and whatever else defines the answer.

use std::sync::Arc;

use ndarray::ArrayView1;

use crate::numeric::{accurate_sum, dot, join_if};
use crate::{Cost, Error, Exact, Real, Result, Side};

/// Masses that agree to this fraction differ only by rounding, as weights in `f32` or printed to
/// six digits do.
pub(crate) const MASS_TOLERANCE: f64 = 1.5e-6;

/// A transport problem of kind `K`, over plans P ≥ 0. Unless the kind relaxes them, their row sums
/// are a and their column sums b.
///
/// It is checked when it is made, and is cheap to clone.
#[derive(Clone, Debug)]
pub struct Problem<'a, K = Exact> {
    pub(crate) cost: Cost<'a>,
    pub(crate) source_weights: Arc<[f64]>,
    pub(crate) target_weights: Arc<[f64]>,
    pub(crate) mass: f64,
    pub(crate) kind: K,
}

impl<'a, K> Problem<'a, K> {
    pub(crate) fn checked<T: Real>(
        cost: Cost<'a>,
        (a, b): (ArrayView1<T>, ArrayView1<T>),
        kind: K,
        is_balanced: bool,
    ) -> Result<Self> {
        check_lengths(cost.shape(), (a.len(), b.len()))?;
        let (sources, targets) =
            join_if(a.len() >= 1 << 17, || weights(a, Side::Source), || weights(b, Side::Target));
        let ((source_weights, source_mass), (mut target_weights, target_mass)) =
            (sources?, targets?);
        if is_balanced && (source_mass - target_mass).abs() > MASS_TOLERANCE * source_mass {
            return Err(Error::Unbalanced { source_mass, target_mass });
        }
        if is_balanced && source_mass != target_mass {
            let ratio = source_mass / target_mass;
            Arc::make_mut(&mut target_weights).iter_mut().for_each(|weight| *weight *= ratio);
        }
        Ok(Self { cost, source_weights, target_weights, mass: source_mass, kind })
    }

    pub(crate) fn with_kind<L>(&self, kind: L) -> Problem<'a, L> {
        Problem {
            cost: self.cost.clone(),
            source_weights: self.source_weights.clone(),
            target_weights: self.target_weights.clone(),
            mass: self.mass,
            kind,
        }
    }

    /// The problem between the points that have mass.
    pub(crate) fn restricted(&self) -> Self
    where
        K: Clone,
    {
        let [(rows, a), (columns, b)] =
            [&self.source_weights, &self.target_weights].map(|weights| {
                weights
                    .iter()
                    .copied()
                    .enumerate()
                    .filter(|entry| entry.1 > 0.0)
                    .unzip::<_, f64, Vec<_>, Vec<_>>()
            });
        let cost = self.cost.select(&rows, &columns);
        Self {
            cost,
            source_weights: a.into(),
            target_weights: b.into(),
            mass: self.mass,
            kind: self.kind.clone(),
        }
    }

    /// The potentials, with their free constant chosen so that ⟨a, f⟩ = ⟨b, g⟩.
    pub(crate) fn centred(&self, mut f: Vec<f64>, mut g: Vec<f64>) -> (Vec<f64>, Vec<f64>) {
        let lead = dot(&self.source_weights, &f) - dot(&self.target_weights, &g);
        f.iter_mut().for_each(|f| *f -= lead / self.mass / 2.0);
        g.iter_mut().for_each(|g| *g += lead / self.mass / 2.0);
        (f, g)
    }

    /// The cost C.
    pub fn cost(&self) -> &Cost<'a> {
        &self.cost
    }

    /// The source weights a.
    pub fn source_weights(&self) -> &[f64] {
        &self.source_weights
    }

    /// The target weights b.
    pub fn target_weights(&self) -> &[f64] {
        &self.target_weights
    }

    /// The sum of the source weights.
    pub fn mass(&self) -> f64 {
        self.mass
    }
}

pub(crate) fn check_lengths(
    (m, n): (usize, usize),
    (sources, targets): (usize, usize),
) -> Result<()> {
    if (m, n) == (sources, targets) {
        return Ok(());
    }
    let hint = match (m, n) == (targets, sources) {
        true => "; transpose the cost or swap the weights",
        false => "",
    };
    Err(Error::shape(format!(
        "the cost is {m} × {n}, but there are {sources} source and {targets} target weights{hint}"
    )))
}

/// Checks one measure, and returns it with its mass.
fn weights<T: Real>(weights: ArrayView1<T>, side: Side) -> Result<(Arc<[f64]>, f64)> {
    let weights = weights.as_standard_layout();
    let weights: Arc<[f64]> =
        weights.as_slice().unwrap_or_default().iter().map(|weight| weight.widen()).collect();
    if let Some(index) = weights.iter().position(|weight| !(0.0..f64::INFINITY).contains(weight)) {
        return Err(Error::Weight { side, index, value: weights[index] });
    }
    let mass = accurate_sum(weights.iter().copied());
    if !mass.is_normal() {
        return Err(Error::Mass { side, mass });
    }
    Ok((weights, mass))
}
