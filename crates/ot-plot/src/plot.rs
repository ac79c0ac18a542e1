//! What a picture shows, and which kind suits it.

use ot_core::ndarray::Array2;
use ot_core::{Error, Plan, Result};

use crate::figures::counted;
use crate::svg::Svg;
use crate::{clouds, grids, heat_map};

/// Where the sources and the targets lie.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Places {
    /// Nowhere: they are only numbered.
    Unknown,
    /// At points of one space, one per row.
    Together([Array2<f64>; 2]),
    /// At points of two spaces that have nothing in common.
    Apart([Array2<f64>; 2]),
    /// On one grid of this shape.
    Grid(Vec<usize>),
}

/// A picture of a plan.
#[derive(Clone, Debug)]
pub struct Plot<'p> {
    plan: &'p Plan<'p>,
    weights: [&'p [f64]; 2],
    places: Places,
    subtitle: &'p str,
}

impl<'p> Plot<'p> {
    /// A heat map of `plan`, which is between the weights `a` and `b`.
    pub fn new(plan: &'p Plan<'p>, a: &'p [f64], b: &'p [f64]) -> Self {
        Self { plan, weights: [a, b], places: Places::Unknown, subtitle: "" }
    }

    /// Draws the points where they lie.
    #[must_use]
    pub fn places(self, places: Places) -> Self {
        Self { places, ..self }
    }

    /// Sets the line under the title.
    #[must_use]
    pub fn subtitle(self, subtitle: &'p str) -> Self {
        Self { subtitle, ..self }
    }

    /// The text of an SVG file.
    pub fn to_svg(self) -> Result<String> {
        self.check()?;
        let (plan, weights, (m, n)) = (self.plan, self.weights, self.plan.shape());
        let title = format!("Transport from {} to {}", counted(m, "source"), counted(n, "target"));
        let mut svg = Svg::new(&title, self.subtitle);
        match self.places {
            Places::Unknown => heat_map::draw(&mut svg, plan),
            Places::Together(points) => clouds::together(&mut svg, plan, points, weights)?,
            Places::Apart(points) => clouds::apart(&mut svg, plan, points, weights),
            Places::Grid(mut shape) => {
                shape.retain(|&len| len > 1);
                match shape.len() {
                    0 | 1 => heat_map::draw(&mut svg, plan),
                    _ => grids::draw(&mut svg, plan, &shape, weights)?,
                }
            }
        }
        Ok(svg.finish())
    }

    fn check(&self) -> Result<()> {
        let shape = <[usize; 2]>::from(self.plan.shape());
        let places = match &self.places {
            Places::Unknown => shape,
            Places::Together(points) | Places::Apart(points) => {
                points.each_ref().map(|cloud| cloud.nrows().min(cloud.len()))
            }
            Places::Grid(sides) => [sides.iter().fold(1, |all, side| side.saturating_mul(all)); 2],
        };
        let counts = [("weights", self.weights.map(<[f64]>::len)), ("places", places)];
        let Some((what, found)) = counts.iter().find(|it| it.1 != shape) else { return Ok(()) };
        Err(Error::shape(format!(
            "the plan has the shape {shape:?}, but there are {found:?} {what}"
        )))
    }
}
