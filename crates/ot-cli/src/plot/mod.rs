//! Pictures of a plan, as SVG.
//!
//! Each picture reads the plan in one pass and has a bounded number of marks, so neither memory
//! nor the file grows with m × n.

mod axis;
mod clouds;
mod grids;
mod groups;
mod heat_map;
mod heaviest;
mod projection;
mod segments;
mod svg;

use anyhow::Result;
use ot_solve::ndarray::Array2;
use ot_solve::ot_core::Plan;

use svg::Svg;

/// Where the sources and the targets lie.
pub(crate) enum Places {
    /// Nowhere: they are only numbered.
    Unknown,
    /// At points of one space.
    Together([Array2<f64>; 2]),
    /// At points of two spaces that have nothing in common.
    Apart([Array2<f64>; 2]),
    /// On one grid of this shape.
    Grid(Vec<usize>),
}

/// Draws `plan` between measures with these `weights`, and returns the text of the file.
pub(crate) fn draw(
    plan: &Plan,
    places: Places,
    weights: [&[f64]; 2],
    subtitle: &str,
) -> Result<String> {
    let (m, n) = plan.shape();
    let title = format!("Transport from {} to {}", counted(m, "source"), counted(n, "target"));
    let mut svg = Svg::new(&title, subtitle);
    match places {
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

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `value` over `whole`, or 0 if there is no whole.
fn share(value: f64, whole: f64) -> f64 {
    if whole > 0.0 { value / whole } else { 0.0 }
}

fn largest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().copied().fold(0.0, f64::max)
}
