//! Placing two clouds on the page.

use ot_core::ndarray::{self, Array2, concatenate};
use ot_core::{Error, Plan, Result};

use crate::axis::Axis;
use crate::projection::Projection;
use crate::segments;
use crate::svg::{Frame, LEFT, Point, SIDES, Svg, TOP, WIDTH};

/// How much longer an axis is than the range of its points.
const PADDING: f64 = 1.08;

/// Clouds of one space share a frame. On a line, the sources are drawn above the targets.
pub(crate) fn together(
    svg: &mut Svg,
    plan: &Plan,
    [x, y]: [Array2<f64>; 2],
    weights: [&[f64]; 2],
) -> Result<()> {
    let both = concatenate(ndarray::Axis(0), &[x.view(), y.view()]);
    let both = both.map_err(|_| Error::shape("clouds in one space need one dimension"))?;
    let projection = Projection::new(both);
    let mut sources = if x.ncols() == 1 {
        on_two_lines(svg, &projection.points, x.nrows())
    } else {
        on_a_plane(svg, &projection)
    };
    let targets = sources.split_off(x.nrows());
    segments::draw(svg, plan, [sources, targets], weights);
    projection.note("points").into_iter().for_each(|note| svg.note(note));
    Ok(())
}

/// Clouds of different spaces get a frame each.
pub(crate) fn apart(svg: &mut Svg, plan: &Plan, clouds: [Array2<f64>; 2], weights: [&[f64]; 2]) {
    let (frames, projections) = (Frame::pair(360.0), clouds.map(Projection::new));
    let places = [0, 1].map(|side| {
        let (frame, points) = (frames[side], &projections[side].points);
        svg.outline(frame);
        svg.label([frame.at([0.5, 0.0])[0], TOP - 8.0], SIDES[side].0);
        place(points, frame, to_scale(ranges(points), frame))
    });
    segments::draw(svg, plan, places, weights);
    svg.note("Each cloud is drawn in its own space, at its own scale.");
    for (projection, subject) in projections.iter().zip(["sources", "targets"]) {
        projection.note(subject).into_iter().for_each(|note| svg.note(note));
    }
}

fn on_two_lines(svg: &mut Svg, points: &[Point], sources: usize) -> Vec<Point> {
    const LEVELS: [f64; 2] = [0.1, 0.9];
    let frame = Frame { corner: [LEFT, TOP], size: [WIDTH, 280.0] };
    let [axis, _] = ranges(points);
    let axis = axis.with_half(axis.half() * PADDING);
    svg.outline(frame);
    axis.draw_below(svg, frame, "position");
    for (level, (name, _)) in LEVELS.into_iter().zip(SIDES) {
        let [x, y] = frame.at([0.0, level]);
        svg.text([x - 8.0, y + 4.0], r#"text-anchor="end""#, name);
    }
    let level = |k: usize| LEVELS[usize::from(k >= sources)];
    points.iter().enumerate().map(|(k, p)| frame.at([axis.fraction(p[0]), level(k)])).collect()
}

fn on_a_plane(svg: &mut Svg, projection: &Projection) -> Vec<Point> {
    let ranges = ranges(&projection.points);
    let height = (WIDTH * (ranges[1].half() / ranges[0].half())).clamp(240.0, WIDTH);
    let frame = Frame { corner: [LEFT, TOP], size: [WIDTH, height] };
    let (axes, names) = (to_scale(ranges, frame), projection.axis_names());
    svg.outline(frame);
    axes[0].draw_below(svg, frame, names[0]);
    axes[1].draw_beside(svg, frame, names[1]);
    place(&projection.points, frame, axes)
}

fn ranges(points: &[Point]) -> [Axis; 2] {
    [0, 1].map(|k| Axis::around(points.iter().map(|point| point[k])))
}

/// Lengthens the ranges to fill `frame` at one scale, so that distances look as they are.
fn to_scale(ranges: [Axis; 2], frame: Frame) -> [Axis; 2] {
    let per_pixel = (ranges[0].half() / frame.size[0]).max(ranges[1].half() / frame.size[1]);
    [0, 1].map(|k| ranges[k].with_half(per_pixel * frame.size[k] * PADDING))
}

fn place(points: &[Point], frame: Frame, [across, up]: [Axis; 2]) -> Vec<Point> {
    points.iter().map(|&[x, y]| frame.at([across.fraction(x), 1.0 - up.fraction(y)])).collect()
}
