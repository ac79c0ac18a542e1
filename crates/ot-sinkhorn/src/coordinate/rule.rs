//! Choosing the next line from the violations.

use ot_core::{Error, Result};
use rand::{Rng, RngExt};

/// How likely [`StochasticSinkhorn`](crate::StochasticSinkhorn) is to pick a row or column, given
/// its violation ρ = KL(weight ‖ sum) in a plan of mass 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Probability(Shape);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Uniform,
    Power(f64),
    Softmax(f64),
}

impl Probability {
    /// The same for every line.
    pub fn uniform() -> Self {
        Self(Shape::Uniform)
    }

    /// In proportion to ρ raised to a positive `exponent`. Large ones approach Greenkhorn.
    pub fn power(exponent: f64) -> Self {
        Self(Shape::Power(exponent))
    }

    /// In proportion to exp(ρ / `temperature`), which must be positive. The choice turns uniform
    /// once the violations have fallen below the temperature.
    pub fn softmax(temperature: f64) -> Self {
        Self(Shape::Softmax(temperature))
    }

    pub(super) fn checked(&self) -> Result<Rule> {
        match self.0 {
            Shape::Uniform => {}
            Shape::Power(exponent) => _ = Error::check_positive("the exponent", exponent)?,
            Shape::Softmax(heat) => _ = Error::check_positive("the temperature", heat)?,
        }
        Ok(Rule::Random(self.clone()))
    }

    /// A weight of at most one, which the `worst` violation attains.
    #[inline]
    fn weight(&self, violation: f64, worst: f64) -> f64 {
        match self.0 {
            Shape::Uniform => 1.0,
            Shape::Power(1.0) => violation / worst,
            Shape::Power(2.0) => (violation / worst).powi(2),
            Shape::Power(exponent) => (violation / worst).powf(exponent),
            Shape::Softmax(temperature) => ((violation - worst) / temperature).exp(),
        }
    }
}

pub(super) enum Rule {
    Greedy,
    Random(Probability),
}

impl Rule {
    /// The index of one of the `violations`, which it may overwrite.
    pub(super) fn pick(&self, violations: &mut [f64], rng: &mut impl Rng) -> usize {
        let worse = |worst: (usize, f64), (k, &violation): (usize, &f64)| {
            if violation > worst.1 { (k, violation) } else { worst }
        };
        let (greedy, worst) = violations.iter().enumerate().fold((0, f64::MIN_POSITIVE), worse);
        let Self::Random(probability) = self else { return greedy };

        let (cumulative, mut total) = (violations, 0.0);
        for entry in cumulative.iter_mut() {
            total += probability.weight(*entry, worst);
            *entry = total;
        }
        let draw = total * rng.random::<f64>();
        cumulative.partition_point(|&sum| sum <= draw).min(cumulative.len() - 1)
    }
}
