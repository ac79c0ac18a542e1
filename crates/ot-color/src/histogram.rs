//! A picture's colours, with their shares of it.

use ot_core::ndarray::{Array1, Array2, ArrayView2, aview1, aview2};
use ot_core::sweep::Layout;
use ot_core::{Error, Problem, Real, Result};

use crate::lattice::Lattice;
use crate::pixels::weighted_colors;

pub(crate) struct Histogram {
    pub(crate) colors: Array2<f64>,
    /// Of mass 1.
    pub(crate) weights: Array1<f64>,
}

impl Histogram {
    /// Every visible colour that 16 bits tell apart.
    pub(crate) fn distinct<T: Real>(pixels: ArrayView2<T>) -> Self {
        Self::new(&pooled(weighted_colors(pixels), &Lattice::with_cells(pixels, 1 << 17)))
    }

    /// The mean colours in the cells of the finest lattice that has few enough of them in use.
    pub(crate) fn coarse<T: Real>(pixels: ArrayView2<T>) -> Self {
        const MOST_COLORS: usize = 16 * 16 * 16;
        let finest = Lattice::with_cells(pixels, 96);
        let fine = pooled(weighted_colors(pixels), &finest);
        let coarser = [96, 48, 32, 24, 16].map(|cells| finest.divided(cells)).into_iter();
        let mut candidates = coarser.map(|lattice| pooled(fine.iter().copied(), &lattice));
        Self::new(&candidates.find(|colors| colors.len() <= MOST_COLORS).unwrap_or_default())
    }

    /// The targets of a problem between histograms.
    pub(crate) fn of_targets<K>(problem: &Problem<K>) -> Result<Self> {
        let Layout::Points(points) = problem.cost().layout() else {
            return Err(Error::unsupported("the cost is not between colours"));
        };
        let colors = aview2(points.targets().as_chunks::<3>().0).to_owned();
        Ok(Self { colors, weights: aview1(problem.target_weights()).to_owned() })
    }

    /// Merges the colours that are within about `spacing`, and gives each merged colour the mean of
    /// their `potentials`. At the mean colour, that is right to first order.
    pub(crate) fn merged(&self, potentials: &[f64], spacing: f64) -> (Self, Vec<f64>) {
        let points = weighted_colors(self.colors.view()).zip(potentials).zip(&self.weights);
        let points =
            points.map(|((([r, g, b], _), &potential), &weight)| ([r, g, b, potential], weight));
        let cells = pooled(points, &Lattice::around(self.colors.view(), spacing));
        (Self::new(&cells), cells.iter().map(|cell| cell.0[3]).collect())
    }

    fn new<const N: usize>(colors: &[([f64; N], f64)]) -> Self {
        let weights: Array1<f64> = colors.iter().map(|color| color.1).collect();
        Self {
            colors: Array2::from_shape_fn((colors.len(), 3), |(k, channel)| colors[k].0[channel]),
            weights: &weights / weights.sum(),
        }
    }
}

/// The mean of the values, which start with a colour, and the weight in each cell that has any.
fn pooled<const N: usize>(
    points: impl Iterator<Item = ([f64; N], f64)>,
    lattice: &Lattice,
) -> Vec<([f64; N], f64)> {
    // A list that is merged whenever it has doubled takes half the room of a map.
    let merge = |cells: &mut Vec<(u64, [f64; N], f64)>| {
        cells.sort_unstable_by_key(|cell| cell.0);
        cells.dedup_by(|(cell, sums, weight), (kept, kept_sums, kept_weight)| {
            if cell == kept {
                kept_sums.iter_mut().zip(*sums).for_each(|(kept, sum)| *kept += sum);
                *kept_weight += *weight;
            }
            cell == kept
        });
    };
    let (mut cells, mut merged) = (Vec::<(u64, [f64; N], f64)>::new(), 0);
    // On a small lattice, a table finds each cell's place in the list, counted from one.
    let mut places = vec![0_u32; lattice.node_count().filter(|&len| len <= 1 << 20).unwrap_or(0)];
    for (values, weight) in points.filter(|point| point.1 > 0.0) {
        let cell = lattice.locate([values[0], values[1], values[2]]).0;
        let sums = values.map(|value| weight * value);
        if let Some(place) = places.get_mut(cell as usize) {
            if *place == 0 {
                cells.push((cell, [0.0; N], 0.0));
                *place = cells.len() as u32;
            }
            let kept = &mut cells[*place as usize - 1];
            kept.1.iter_mut().zip(sums).for_each(|(kept, sum)| *kept += sum);
            kept.2 += weight;
            continue;
        }
        cells.push((cell, sums, weight));
        if cells.len() > 2 * merged + 4096 {
            merge(&mut cells);
            merged = cells.len();
        }
    }
    merge(&mut cells);
    cells.into_iter().map(|(_, sums, total)| (sums.map(|sum| sum / total), total)).collect()
}
