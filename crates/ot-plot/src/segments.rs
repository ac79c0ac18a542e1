//! Dots for two clouds that have their places on the page, and segments for the plan.

use ot_core::Plan;
use ot_core::ndarray::Array2;

use crate::figures::{largest, share};
use crate::groups::Groups;
use crate::heaviest::Heaviest;
use crate::svg::{LEFT, Point, SIDES, Svg, number, percent};

const MOST_SEGMENTS: usize = 10_000;
/// The share of a smooth plan's mass whose segments are too faint to be worth drawing.
const TAIL: f64 = 1e-3;
const INK: &str = r##"stroke="#333" stroke-linecap="round""##;

pub(crate) fn draw(svg: &mut Svg, plan: &Plan, [x, y]: [Vec<Point>; 2], [a, b]: [&[f64]; 2]) {
    let sides = [Groups::new(x, a), Groups::new(y, b)];
    let links = links(plan, &sides);
    let pen = Pen::new(&links);
    svg.group("plan", INK, |svg| {
        for &(i, j, mass) in links.entries.iter().rev() {
            svg.line(sides[0].centres[i], sides[1].centres[j], &pen.stroke(mass));
        }
    });

    let top = largest(sides.iter().flat_map(|side| &side.weights));
    let dots = sides.iter().flat_map(|side| &side.weights).map(|&w| share(w, top)).sum::<f64>();
    let radius = (70.0 / dots.max(1.0).sqrt()).min(8.0);
    for (side, (name, colour)) in sides.iter().zip(SIDES) {
        svg.group(name, &format!(r#"fill="{colour}" fill-opacity="0.8""#), |svg| {
            for (&centre, &weight) in side.centres.iter().zip(&side.weights) {
                if weight > 0.0 {
                    svg.circle(centre, (radius * share(weight, top).sqrt()).max(0.6), "");
                } else {
                    svg.circle(centre, 2.0, &format!(r#"fill="none" stroke="{colour}""#));
                }
            }
        });
    }
    legend(svg, &pen);
    notes(svg, &sides, &links);
}

/// The heaviest flows from one dot to another.
fn links(plan: &Plan, [sources, targets]: &[Groups; 2]) -> Heaviest {
    let mut links = if sources.is_merged() || targets.is_merged() {
        let mut masses = Array2::<f64>::zeros((sources.centres.len(), targets.centres.len()));
        plan.entries()
            .for_each(|(i, j, mass)| masses[[sources.of_point[i], targets.of_point[j]]] += mass);
        let entries = masses.indexed_iter().map(|((i, j), &mass)| (i, j, mass));
        Heaviest::new(MOST_SEGMENTS, entries.filter(|entry| entry.2 > 0.0))
    } else {
        Heaviest::new(MOST_SEGMENTS, plan.entries())
    };
    if !plan.is_sparse() {
        links.drop_tail(TAIL);
    }
    links
}

/// Makes width times opacity proportional to mass, down to the faintest stroke that shows.
struct Pen {
    heaviest: f64,
    width: f64,
    opacity: f64,
    /// The least that width and opacity are scaled by.
    floor: f64,
}

impl Pen {
    /// The more segments there are, the lighter each is drawn.
    fn new(links: &Heaviest) -> Self {
        let heaviest = links.entries.first().map_or(0.0, |entry| entry.2);
        let crowd = share(links.kept_mass(), heaviest).max(1.0).sqrt();
        Self {
            heaviest,
            floor: (10.0 / (links.entries.len() as f64).sqrt()).clamp(0.08, 0.3),
            width: (14.0 / crowd).clamp(0.7, 4.0),
            opacity: (9.0 / crowd).clamp(0.2, 0.7),
        }
    }

    fn stroke(&self, mass: f64) -> String {
        let root = share(mass, self.heaviest).sqrt().max(self.floor);
        let (width, opacity) = (self.width * root, self.opacity * root);
        format!(r#"stroke-width="{width:.2}" stroke-opacity="{opacity:.3}""#)
    }
}

fn legend(svg: &mut Svg, pen: &Pen) {
    let y = svg.next_row();
    for (x, (name, colour)) in [LEFT, LEFT + 90.0].into_iter().zip(SIDES) {
        svg.circle([x + 5.0, y - 4.0], 5.0, &format!(r#"fill="{colour}""#));
        svg.text([x + 16.0, y], "", name);
    }
    if pen.heaviest > 0.0 {
        for (x, mass) in [(LEFT + 200.0, pen.heaviest), (LEFT + 380.0, pen.heaviest / 4.0)] {
            svg.line([x, y - 4.0], [x + 40.0, y - 4.0], &format!("{INK} {}", pen.stroke(mass)));
            svg.text([x + 48.0, y], "", &format!("mass {}", number(mass, 3)));
        }
    }
}

fn notes(svg: &mut Svg, sides: &[Groups; 2], links: &Heaviest) {
    let has_ring = sides.iter().any(|side| side.weights.contains(&0.0));
    let rings = if has_ring { " A ring has none." } else { "" };
    svg.note(format!("The area of a dot shows its weight.{rings}"));
    for (side, (name, _)) in sides.iter().zip(SIDES).filter(|(side, _)| side.is_merged()) {
        let (points, dots) = (side.of_point.len(), side.centres.len());
        svg.note(format!("Nearby {name}s are merged: {points} points are drawn as {dots}."));
    }
    let (shown, count) = (links.entries.len(), links.count);
    if count == 0 {
        svg.note("The plan moves no mass.");
    } else if (shown as u64) < count {
        let share = percent(share(links.kept_mass(), links.mass).min(0.999));
        svg.note(format!(
            "Only the heaviest {shown} of {count} segments are shown: {share} of the mass."
        ));
    }
}
