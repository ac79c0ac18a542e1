//! The closed form.
//!
//! With covariances F Fᵀ and G Gᵀ, the best coupling drives both by one standard normal vector, through
//! the rotation W that brings G W nearest to F. The cost is ‖F − G W‖², a sum that does not cancel.

use ot_core::ndarray::{Array1, Array2, ArrayView2, AsArray, Axis, Ix1, Ix2};
use ot_core::{Error, Gradients, Real, Result};

use crate::Gaussian;
use crate::linear::singular;

/// The optimal transport between two Gaussians of mass 1, under the squared Euclidean cost.
#[derive(Clone, Debug)]
pub struct GaussianTransport {
    cost: f64,
    means: [Array1<f64>; 2],
    /// The linear part of the map, and of the map back.
    matrices: [Array2<f64>; 2],
}

impl Gaussian {
    /// The transport from this Gaussian to `target`.
    #[doc(alias = "bures_wasserstein")]
    pub fn transport_to(&self, target: &Self) -> Result<GaussianTransport> {
        let (d, other) = (self.mean.len(), target.mean.len());
        if d != other {
            return Err(Error::shape(format!(
                "source points have {d} coordinates and target points {other}"
            )));
        }
        let [f, g] = [self, target].map(|it| &it.axes * &it.deviations);
        let [f_size, g_size] =
            [self, target].map(|it| it.deviations.fold(f64::MIN_POSITIVE, |top, &it| top.max(it)));
        let (u, values, v) = singular(&(&g / g_size).t().dot(&(&f / f_size)))?;
        let cost =
            (&self.mean - &target.mean).pow2().sum() + (&f - &g.dot(&u).dot(&v.t())).pow2().sum();
        // Along directions that the two do not share, either is independent of the other.
        let rotation = (u * values.mapv(|value| f64::from(value > 1e-15 * values[0]))).dot(&v.t());
        let whitening = |it: &Self| {
            (&it.axes * &it.deviations.mapv(|s| if s > 0.0 { s.recip() } else { 0.0 }))
                .reversed_axes()
        };
        let matrices =
            [g.dot(&rotation).dot(&whitening(self)), f.dot(&rotation.t()).dot(&whitening(target))];
        Ok(GaussianTransport { cost, means: [self.mean.clone(), target.mean.clone()], matrices })
    }
}

impl GaussianTransport {
    /// The squared 2-Wasserstein distance.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The A of the map x ↦ A x + b.
    ///
    /// If the target spreads in a direction that the source cannot reach, no map attains the cost.
    /// This one then gives the mean of where each point goes.
    pub fn matrix(&self) -> &Array2<f64> {
        &self.matrices[0]
    }

    /// The b of that map.
    pub fn offset(&self) -> Array1<f64> {
        &self.means[1] - self.matrix().dot(&self.means[0])
    }

    /// The image of any `points`, one per row.
    pub fn map<'p, T: Real>(&self, points: impl AsArray<'p, T, Ix2>) -> Result<Array2<T>> {
        Ok(self.image(0, &self.checked(points.into())?).mapv(T::narrow))
    }

    /// The gradients of the cost with respect to the points that the two Gaussians were fitted to,
    /// and to their weights, which have mass 1 and keep it.
    pub fn gradients<'p, T: Real>(
        &self,
        (sources, source_weights): (impl AsArray<'p, T, Ix2>, impl AsArray<'p, T>),
        (targets, target_weights): (impl AsArray<'p, T, Ix2>, impl AsArray<'p, T>),
    ) -> Result<(Gradients<Ix2>, Gradients<Ix1>)> {
        let side = |side: usize, points: ArrayView2<T>, weights: Array1<f64>| {
            if points.nrows() != weights.len() {
                return Err(Error::shape(format!(
                    "there are {} points, but {} weights",
                    points.nrows(),
                    weights.len()
                )));
            }
            let (points, shift) =
                (self.checked(points)?, &self.means[side] - &self.means[1 - side]);
            let moves = &points - &self.image(side, &points);
            let potentials = ((points - &self.means[side]) * (&moves + &shift)).sum_axis(Axis(1));
            Ok((2.0 * moves * weights.insert_axis(Axis(1)), potentials))
        };
        let (x, a) = side(0, sources.into(), source_weights.into().mapv(T::widen))?;
        let (y, b) = side(1, targets.into(), target_weights.into().mapv(T::widen))?;
        Ok((Gradients::new(x, y), Gradients::new(a, b)))
    }

    fn image(&self, side: usize, points: &Array2<f64>) -> Array2<f64> {
        (points - &self.means[side]).dot(&self.matrices[side].t()) + &self.means[1 - side]
    }

    fn checked<T: Real>(&self, points: ArrayView2<T>) -> Result<Array2<f64>> {
        let (d, found) = (self.means[0].len(), points.ncols());
        if d != found {
            return Err(Error::shape(format!(
                "the points have {found} coordinates, but the Gaussians {d}"
            )));
        }
        match points.indexed_iter().find(|entry| !entry.1.is_finite()) {
            Some(((i, k), x)) => {
                Err(Error::input(format!("point {i} has {} as coordinate {k}", x.widen())))
            }
            None => Ok(points.mapv(T::widen)),
        }
    }
}
