//! Arrays of masses as coloured cells, and the plan as one such array.

use colorous::Gradient;
use ot_core::Plan;
use ot_core::ndarray::Array2;

use crate::axis::Axis;
use crate::figures::{counted, largest, share};
use crate::svg::{Frame, LEFT, Svg, TOP, WIDTH, number};

const MOST_BLOCKS: usize = 128;

/// The rows or the columns of an array, cut into runs of one length; the last may be shorter.
#[derive(Clone, Copy)]
pub(crate) struct Blocks {
    pub(crate) len: usize,
    pub(crate) size: usize,
}

impl Blocks {
    pub(crate) fn at_most(count: usize, len: usize) -> Self {
        Self { len, size: len.div_ceil(count) }
    }

    pub(crate) fn count(self) -> usize {
        self.len.div_ceil(self.size)
    }

    /// Where block `k` starts, as a fraction of the whole.
    fn edge(self, k: usize) -> f64 {
        (k * self.size).min(self.len) as f64 / self.len as f64
    }
}

/// The mass in each block of an array.
pub(crate) struct HeatMap {
    blocks: [Blocks; 2],
    masses: Array2<f64>,
}

impl HeatMap {
    /// Adds up (row, column, mass) entries.
    pub(crate) fn new(
        blocks: [Blocks; 2],
        entries: impl Iterator<Item = (usize, usize, f64)>,
    ) -> Self {
        let mut masses = Array2::zeros(blocks.map(Blocks::count));
        entries.for_each(|(i, j, mass)| masses[[i / blocks[0].size, j / blocks[1].size]] += mass);
        Self { blocks, masses }
    }

    /// Fills `frame` with the cells, in a group named `id`, and numbers the columns.
    pub(crate) fn draw(&self, svg: &mut Svg, id: &str, frame: Frame, colours: Gradient) {
        let ([rows, columns], top) = (self.blocks, largest(&self.masses));
        svg.group(id, CRISP, |svg| {
            for ((i, j), &mass) in self.masses.indexed_iter().filter(|cell| *cell.1 > 0.0) {
                let [corner, end] =
                    [0, 1].map(|k| frame.at([columns.edge(j + k), rows.edge(i + k)]));
                // Rounding the edges, not the sizes, leaves no seam between neighbours.
                let [corner, end] = [corner, end].map(|p| p.map(|x| (x * 100.0).round() / 100.0));
                let size = [end[0] - corner[0], end[1] - corner[1]];
                svg.rectangle(Frame { corner, size }, &fill(colours, share(mass, top)));
            }
        });
        svg.outline(frame);
    }

    /// Draws the scale of colours, at the height `y` under `frame`.
    pub(crate) fn legend(&self, svg: &mut Svg, id: &str, frame: Frame, y: f64, colours: Gradient) {
        const STEPS: u32 = 50;
        let bar = Frame { corner: [frame.corner[0], y - 12.0], size: [250.0, 12.0] };
        svg.group(&format!("{id}-scale"), CRISP, |svg| {
            for step in 0..STEPS {
                let [start, middle] = [0.0, 0.5].map(|k| (f64::from(step) + k) / f64::from(STEPS));
                let size = [bar.size[0] / f64::from(STEPS), bar.size[1]];
                svg.rectangle(Frame { corner: bar.at([start, 0.0]), size }, &fill(colours, middle));
            }
            for fraction in [0.0, 0.5, 1.0] {
                let label = number(fraction * largest(&self.masses), 3);
                svg.label([bar.at([fraction, 0.0])[0], y + 15.0], &label);
            }
        });
        svg.outline(bar);
    }
}

const CRISP: &str = r#"shape-rendering="crispEdges""#;

fn fill(colours: Gradient, level: f64) -> String {
    format!(r##"fill="#{:x}""##, colours.eval_continuous(level))
}

pub(crate) fn draw(svg: &mut Svg, plan: &Plan) {
    let (m, n) = plan.shape();
    let [rows, columns] = [m, n].map(|len| Blocks::at_most(MOST_BLOCKS, len));
    let map = HeatMap::new([rows, columns], plan.entries());
    let frame = Frame { corner: [LEFT, TOP], size: [WIDTH, 560.0] };
    map.draw(svg, "plan", frame, colorous::BLUES);
    Axis::of_cells(m).reversed().draw_beside(svg, frame, "source");
    Axis::of_cells(n).draw_below(svg, frame, "target");
    map.legend(svg, "plan", frame, svg.next_row(), colorous::BLUES);
    svg.note(if rows.size * columns.size == 1 {
        "Colour is the mass that goes from a source to a target. White is none.".to_owned()
    } else {
        let (sources, targets) = (counted(rows.size, "source"), counted(columns.size, "target"));
        format!("Colour is the total mass in a block of {sources} by {targets}. White is none.")
    });
}
