//! Costs that are a power of a distance, or of the arc between points on a circle.

use super::{Cost, Layout, Metric, Points, Source};
use crate::{Error, Result};

/// What turns the distance between two points into their cost.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Power {
    /// The power p.
    pub exponent: f64,
    /// The length of the circle. Its points are stored between zero and this.
    pub period: Option<f64>,
}

impl Power {
    /// The cost at this `distance` between stored points.
    #[inline]
    pub fn of(self, distance: f64) -> f64 {
        self.raised(self.period.map_or(distance, |period| distance.min(period - distance)))
    }

    /// The same along a line, however far.
    #[inline(always)]
    pub fn raised(self, distance: f64) -> f64 {
        match self.exponent {
            1.0 => distance,
            2.0 => distance * distance,
            3.0 => distance * distance * distance,
            1.5 => distance * distance.sqrt(),
            exponent => distance.powf(exponent),
        }
    }

    /// The derivative of [`of`](Self::of).
    pub fn slope(self, distance: f64) -> f64 {
        let arc = self.period.map_or(distance, |period| distance.min(period - distance));
        (self.exponent * arc.powf(self.exponent - 1.0)).copysign(arc - distance + f64::MIN_POSITIVE)
    }
}

impl Cost<'_> {
    /// Raises the Euclidean or city-block distance between points, or on a grid, to a power p ≥ 1.
    ///
    /// ```
    /// # use ot_core::{ndarray::array, prelude::*};
    /// let distance = Cost::points(&array![[0.0, 0.0]], &array![[3.0, 4.0]], Metric::Euclidean)?;
    /// assert_eq!(distance.powered(3.0)?.get(0, 0), Some(125.0));
    /// # Ok::<(), ot_core::Error>(())
    /// ```
    pub fn powered(&self, exponent: f64) -> Result<Cost<'static>> {
        if !(1.0..f64::INFINITY).contains(&exponent) {
            return Err(Error::parameter("the power p", exponent, "finite and at least 1"));
        }
        match self.power() {
            Some((points, power)) if power.exponent == 1.0 => {
                self.raised(points.clone(), Power { exponent, ..power })
            }
            _ => Err(Error::unsupported(
                "only the Euclidean or city-block distance between points can be raised to a power",
            )),
        }
    }

    /// Puts points of one coordinate on a circle of length `period`. The shorter arc between them
    /// takes the place of their distance.
    pub fn on_circle(&self, period: f64) -> Result<Cost<'static>> {
        let period = Error::check_positive("the period", period)?;
        let Some((points, power)) = self.power().filter(|it| it.0.dimension() == 1) else {
            return Err(Error::unsupported("a circle needs points with one coordinate"));
        };
        self.raised(points.wrapped(period), Power { period: Some(period), ..power })
    }

    /// For a cost between points, but for the angular ones: those points, and its power of their Euclidean or city-block distance.
    #[doc(hidden)]
    pub fn power(&self) -> Option<(&Points, Power)> {
        match (&*self.source, self.layout()) {
            (Source::Power(points, power), _) => Some((points, *power)),
            (_, Layout::Points(points)) if !points.is_angular => {
                let is_squared = points.metric() == Metric::SquaredEuclidean;
                Some((points, Power { exponent: if is_squared { 2.0 } else { 1.0 }, period: None }))
            }
            _ => None,
        }
    }

    fn raised(&self, points: Points, power: Power) -> Result<Cost<'static>> {
        let is_city_block = points.metric() == Metric::CityBlock && points.dimension() > 1;
        let (distance, square) = (Metric::Euclidean, Metric::SquaredEuclidean);
        let points = if is_city_block { points } else { points.under(distance) };
        let source = match (power.exponent, power.period) {
            (1.0, None) => Source::Points(points),
            (2.0, None) if !is_city_block => Source::Points(points.under(square)),
            _ => {
                let farthest = power.period.map_or_else(|| points.diameter(), |it| 2.0 * it);
                if farthest > 0.0 && !(1e-280..1e280).contains(&power.raised(farthest)) {
                    return Err(Error::input(format!(
                        "distances of up to {farthest:e} to the power {} leave the range of f64",
                        power.exponent
                    )));
                }
                Source::Power(points, power)
            }
        };
        Ok(Cost::new(self.shape, self.precision, false, source))
    }
}
