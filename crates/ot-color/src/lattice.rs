//! A lattice over the box that holds a picture's colours, and interpolation between its nodes.

use ot_core::ndarray::{Array2, ArrayView2, ArrayViewMut2, aview1};
use ot_core::{Real, Result};

use crate::pixels::{Color, weighted_colors};

/// Nodes are numbered by red, then green, then blue, and a cell by its lowest node.
pub(crate) struct Lattice {
    low: Color,
    widths: Color,
    /// Along each axis.
    cells: u64,
}

impl Lattice {
    pub(crate) fn with_cells<T: Real>(pixels: ArrayView2<T>, cells: u64) -> Self {
        let (mut low, mut high) = ([f64::MAX; 3], [f64::MIN; 3]);
        for (color, _) in weighted_colors(pixels) {
            for (k, value) in color.into_iter().enumerate() {
                (low[k], high[k]) = (low[k].min(value), high[k].max(value));
            }
        }
        Self { low, widths: [0, 1, 2].map(|k| (high[k] - low[k]).max(f64::MIN_POSITIVE)), cells }
    }

    /// A lattice whose nodes are about `spacing` apart, within reason.
    pub(crate) fn around<T: Real>(pixels: ArrayView2<T>, spacing: f64) -> Self {
        let whole = Self::with_cells(pixels, 1);
        let width = whole.widths.into_iter().fold(0.0, f64::max);
        whole.divided(((width / spacing).ceil() as u64).clamp(16, 96))
    }

    /// The same box in other cells.
    pub(crate) fn divided(&self, cells: u64) -> Self {
        Self { cells, ..*self }
    }

    pub(crate) fn node_count(&self) -> Option<usize> {
        usize::try_from((self.cells + 1).pow(3)).ok()
    }

    /// The cell of a colour, and how far across it the colour lies along each axis.
    pub(crate) fn locate(&self, color: Color) -> (u64, Color) {
        let mut cell = 0;
        let fractions = [0, 1, 2].map(|k| {
            let position = (color[k] - self.low[k]) / self.widths[k] * self.cells as f64;
            let index = (position as u64).min(self.cells - 1);
            cell = cell * (self.cells + 1) + index;
            position - index as f64
        });
        (cell, fractions)
    }

    /// Replaces each colour by its image under `map`, interpolated from the nodes around it. `map` is
    /// called once, for the nodes that are needed.
    pub(crate) fn interpolate<T: Real>(
        &self,
        mut pixels: ArrayViewMut2<T>,
        map: impl FnOnce(&Array2<f64>) -> Result<Array2<f64>>,
    ) -> Result<()> {
        let side = self.cells as usize + 1;
        let mut is_needed = vec![false; side.pow(3)];
        for (color, _) in weighted_colors(pixels.view()) {
            self.corners(color).into_iter().for_each(|(node, _)| is_needed[node] = true);
        }
        let needed: Vec<usize> = (0..is_needed.len()).filter(|&node| is_needed[node]).collect();
        let nodes = Array2::from_shape_fn((needed.len(), 3), |(row, k)| {
            let index = needed[row] / side.pow(2 - k as u32) % side;
            self.low[k] + self.widths[k] * index as f64 / self.cells as f64
        });
        let mut images = vec![[0.0; 3]; is_needed.len()];
        for (&node, image) in needed.iter().zip(map(&nodes)?.rows()) {
            images[node] = [image[0], image[1], image[2]];
        }

        for mut pixel in pixels.rows_mut() {
            let corners = self.corners([0, 1, 2].map(|k| pixel[k].widen()));
            for k in 0..3 {
                let terms = corners.map(|(node, weight)| weight * images[node][k]);
                pixel[k] = T::narrow(aview1(&terms).sum());
            }
        }
        Ok(())
    }

    /// The nodes of the tetrahedron around a colour, with their weights in it. The six tetrahedra of
    /// a cell share its diagonal, so a grey depends on grey nodes alone.
    fn corners(&self, color: Color) -> [(usize, f64); 4] {
        let ((cell, fractions), side) = (self.locate(color), self.cells as usize + 1);
        let mut axes = [(fractions[0], side * side), (fractions[1], side), (fractions[2], 1)];
        axes.sort_unstable_by(|p, q| q.0.total_cmp(&p.0));
        let ([(x, first), (y, second), (z, third)], node) = (axes, cell as usize);
        [
            (node, 1.0 - x),
            (node + first, x - y),
            (node + first + second, y - z),
            (node + first + second + third, z),
        ]
    }
}
