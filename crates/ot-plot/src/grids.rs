//! Two histograms side by side, with arrows for where the mass goes.

use ot_core::ndarray::{Array2, Array3};
use ot_core::{Plan, Result};

use crate::axis::Axis;
use crate::figures::{largest, share};
use crate::heat_map::{Blocks, HeatMap};
use crate::svg::{Frame, SIDES, Svg, percent};

const MOST_BLOCKS: usize = 96;
const MOST_ARROWS: usize = 14;
/// A block that sends less than this share of what the heaviest one does gets no arrow.
const FAINTEST: f64 = 0.02;

/// `shape` has at least two axes. The first runs down the page, as in an image.
pub(crate) fn draw(
    svg: &mut Svg,
    plan: &Plan,
    shape: &[usize],
    weights: [&[f64]; 2],
) -> Result<()> {
    let (lens, depth) = ([shape[0], shape[1]], shape[2..].iter().product::<usize>());
    let place = |cell: usize| [cell / depth / lens[1], cell / depth % lens[1]];
    let cut = |most| lens.map(|len| Blocks::at_most(most, len));
    let frames = Frame::pair((300.0 * lens[0] as f64 / lens[1] as f64).clamp(100.0, 600.0));
    let (down, across) = (Axis::of_cells(lens[0]), Axis::of_cells(lens[1]));

    for (side, colours) in [colorous::BLUES, colorous::ORANGES].into_iter().enumerate() {
        let (name, frame) = (SIDES[side].0, frames[side]);
        let cells = weights[side].iter().enumerate();
        let map =
            HeatMap::new(cut(MOST_BLOCKS), cells.map(|(k, &w)| (place(k)[0], place(k)[1], w)));
        map.draw(svg, name, frame, colours);
        map.legend(svg, name, frame, frame.at([0.0, 1.0])[1] + 68.0, colours);
        across.draw_below(svg, frame, "column");
        svg.label([frame.at([0.5, 0.0])[0], frame.corner[1] - 8.0], name);
    }
    down.reversed().draw_beside(svg, frames[0], "row");

    let flows = flows(plan, cut(MOST_ARROWS), place)?;
    let masses: Vec<f64> = flows.iter().map(|flow| flow.mass).collect();
    let (top, mut shown) = (largest(&masses), 0.0);
    let on_page =
        |[row, column]: [f64; 2]| frames[0].at([across.fraction(column), down.fraction(row)]);
    svg.group("arrows", r#"stroke="black" opacity="0.75""#, |svg| {
        for flow in flows.iter().filter(|flow| flow.mass >= FAINTEST * top) {
            let (from, to) = (on_page(flow.from), on_page(flow.to));
            let width = 2.0 * share(flow.mass, top).sqrt();
            if (to[0] - from[0]).hypot(to[1] - from[1]) < 1.0 {
                svg.circle(from, width, r#"stroke="none""#);
            } else {
                svg.line(
                    from,
                    to,
                    &format!(r#"stroke-width="{width:.2}" marker-end="url(#head)""#),
                );
            }
            shown += flow.mass;
        }
    });

    svg.note(match cut(MOST_BLOCKS).map(|blocks| blocks.size) {
        [1, 1] => "Colour is the weight of a cell.".to_owned(),
        [rows, columns] => format!("Colour is the total weight of {rows} × {columns} cells."),
    });
    let [rows, columns] = cut(MOST_ARROWS).map(|blocks| blocks.size);
    svg.note(format!(
        "An arrow goes from the mass in {rows} × {columns} cells to its mean destination; a wider one carries more. A dot stays, on average."
    ));
    if masses.iter().any(|&mass| mass < FAINTEST * top) {
        let shown = percent(share(shown, masses.iter().sum()).min(0.999));
        svg.note(format!("Only the heaviest arrows are shown: {shown} of the mass."));
    }
    if depth > 1 {
        svg.note(format!(
            "The grid has {} axes, and is summed over all but the first two.",
            shape.len()
        ));
    }
    Ok(())
}

/// The mass that leaves a block, with its mean (row, column) before and after.
struct Flow {
    mass: f64,
    from: [f64; 2],
    to: [f64; 2],
}

fn flows(
    plan: &Plan,
    blocks: [Blocks; 2],
    place: impl Fn(usize) -> [usize; 2],
) -> Result<Vec<Flow>> {
    // Fractions of the grid keep the sums below the mass, which is finite.
    let fractions = |cell| [0, 1].map(|k| place(cell)[k] as f64 / blocks[k].len as f64);
    let moments = (0..plan.shape().1).map(fractions).map(|[row, column]| [1.0, row, column]);
    let sent = plan.apply(&Array2::from(moments.collect::<Vec<_>>()))?;
    let mut sums = Array3::<f64>::zeros((blocks[0].count(), blocks[1].count(), 5));
    for (cell, sent) in sent.rows().into_iter().enumerate() {
        let ([i, j], [row, column]) = (place(cell), fractions(cell));
        let terms = [sent[0], sent[0] * row, sent[0] * column, sent[1], sent[2]];
        for (k, term) in terms.into_iter().enumerate() {
            sums[[i / blocks[0].size, j / blocks[1].size, k]] += term;
        }
    }
    let flows = sums.rows().into_iter().filter(|sums| sums[0] > 0.0).map(|sums| {
        let mean = |first: usize| [0, 1].map(|k| sums[first + k] / sums[0] * blocks[k].len as f64);
        Flow { mass: sums[0], from: mean(1), to: mean(3) }
    });
    Ok(flows.collect())
}
