//! The route for grids, where a squared or city-block cost is a sum over the axes.
//!
//! The sum over all cells is then one convolution along each axis in turn. Values travel between
//! axes as base-2 logarithms. Each line is scaled by its largest value and convolved as plain
//! numbers; a result too small to be accurate that way is summed again as logarithms.

use std::f64::consts::{LN_2, LOG2_E};

use ot_core::internal::{Blocks, accurate_sum, in_parallel, until_expired};
use ot_core::sweep::{Layout, Softmin};
use ot_core::toolkit::{Budget, Reservation};
use ot_core::{Cost, Metric};
use pulp::Arch;

use super::pass::{Masses, Pass};
use super::softmax::{ColumnWeights, exponentials, scaled_logarithms};
use crate::simd::{Isa, Tile, WIDTH, dispatch, tiles_for};

/// Lines that are convolved together, to share the loads of the kernel.
const LINES: usize = 4;
/// A sum above 2 to this power has lost nothing to the terms that were flushed to zero.
const ACCURATE: f64 = -430.0;

pub(super) struct Separable {
    shape: Vec<usize>,
    /// The cost along one axis is the distance to this power.
    power: i32,
    /// The cell of each row, and of each column.
    row_cells: Vec<usize>,
    column_cells: Vec<usize>,
    _room: Reservation,
}

impl Separable {
    /// The route for `cost`, if it has one that beats visiting every pair.
    pub(super) fn new(cost: &Cost, budget: &Budget) -> Option<Self> {
        let Layout::Points(points) = cost.layout() else { return None };
        let shape = points.grid()?.to_vec();
        let power = match points.metric() {
            Metric::SquaredEuclidean => 2,
            Metric::CityBlock => 1,
            _ => return None,
        };
        let (count, (m, n)) = (shape.iter().product::<usize>(), cost.shape());
        if shape.len() < 2 || count * shape.iter().sum::<usize>() > m.saturating_mul(n) {
            return None;
        }
        let room = budget.reserve("the grid", count, 4 * size_of::<f64>()).ok()?;
        let cell = |point: &[f64]| {
            point.iter().zip(&shape).fold(0, |cell, (&x, side)| cell * side + x as usize)
        };
        let cells = |coordinates: &[f64]| coordinates.chunks(shape.len()).map(cell).collect();
        let (row_cells, column_cells) = (cells(points.sources()), cells(points.targets()));
        Some(Self { shape, power, row_cells, column_cells, _room: room })
    }

    /// The size of a stored kernel that takes as long to sweep as this route does.
    pub(super) fn equivalent_bytes(&self, epsilon: f64) -> usize {
        let (count, sides) =
            (self.shape.iter().product::<usize>(), self.shape.iter().sum::<usize>());
        let typical_cost = (sides as f64 / self.shape.len() as f64 / 4.0).powi(self.power);
        let bytes_per_term = if typical_cost / epsilon * LOG2_E < -ACCURATE { 2 } else { 12 };
        count * (sides * bytes_per_term + 256 * self.shape.len())
    }

    /// Whether ε is small enough that a stored kernel might be faster. Finding out takes a while.
    pub(super) fn may_favour_kernel(&self, epsilon: f64) -> bool {
        let width = (10.0 * epsilon).powf(1.0 / f64::from(self.power));
        let entries: f64 = self.shape.iter().map(|&side| width.min(side as f64)).product();
        entries * ((self.row_cells.len() * size_of::<f32>()) as f64)
            < self.equivalent_bytes(epsilon) as f64
    }

    pub(super) fn pass(
        &self,
        arch: Arch,
        (a, b): (&[f64], &ColumnWeights),
        request: &Softmin,
    ) -> Pass {
        let (g, epsilon) = (request.column_potentials, request.epsilon);
        let targets = self.spread(&self.column_cells, g, b.logarithms().iter().copied(), epsilon);
        let sums = self.convolve(arch, targets.clone(), epsilon, None);
        let f: Vec<f64> = self.row_cells.iter().map(|&cell| -epsilon * LN_2 * sums[cell]).collect();
        let respond = |&f: &f64| request.source_penalty.potential(f, epsilon);
        let next =
            self.column_softmins(arch, &f.iter().map(respond).collect::<Vec<_>>(), a, epsilon);
        let mut densities =
            exponentials(arch, g.iter().zip(next).map(|(g, next)| g - next), epsilon);
        densities.truncate(g.len());

        let masses = Masses::new(a, request);
        let along = |axis| {
            let costs = self.convolve(arch, targets.clone(), epsilon, Some(axis));
            let means = self.row_cells.iter().map(|&cell| (costs[cell] - sums[cell]).exp2());
            accurate_sum(means.enumerate().map(|(i, mean)| mean * masses.of(i, || f[i])))
        };
        let cost = (request.accuracy == 0.0).then(|| (0..self.shape.len()).map(along).sum());
        Pass { row_potentials: f, densities, lost: 0.0, cost }
    }

    /// −ε log Σᵢ aᵢ exp((fᵢ − Cᵢⱼ) / ε) for each column.
    pub(super) fn column_softmins(
        &self,
        arch: Arch,
        f: &[f64],
        a: &[f64],
        epsilon: f64,
    ) -> Vec<f64> {
        let logarithms = scaled_logarithms(arch, a, 1.0);
        let sources = self.spread(&self.row_cells, f, logarithms.into_iter(), epsilon);
        let sums = self.convolve(arch, sources, epsilon, None);
        self.column_cells.iter().map(|&cell| -epsilon * LN_2 * sums[cell]).collect()
    }

    /// log₂ of weight · exp(potential / ε) in every cell of the grid.
    fn spread(
        &self,
        cells: &[usize],
        potentials: &[f64],
        log_weights: impl Iterator<Item = f64>,
        epsilon: f64,
    ) -> Vec<f64> {
        let mut grid = vec![f64::NEG_INFINITY; self.shape.iter().product()];
        for ((&cell, potential), log_weight) in cells.iter().zip(potentials).zip(log_weights) {
            grid[cell] = (potential / epsilon + log_weight) * LOG2_E;
        }
        grid
    }

    /// Convolves with exp(−C/ε), times the cost along the axis `weighted` if there is one.
    fn convolve(
        &self,
        arch: Arch,
        mut grid: Vec<f64>,
        epsilon: f64,
        weighted: Option<usize>,
    ) -> Vec<f64> {
        for (axis, &side) in self.shape.iter().enumerate().rev() {
            let stencil = Stencil::new(side, |distance| {
                let cost = (distance as f64).powi(self.power);
                -cost / epsilon * LOG2_E + if weighted == Some(axis) { cost.log2() } else { 0.0 }
            });
            let lines = grid.len() / side;
            let blocks = Blocks::new(lines, grid.len() * (side / 8 + 16));
            in_parallel(grid.chunks_mut(blocks.rows() * side), |lines| {
                dispatch!(arch, |simd| stencil.apply(simd, lines));
            });
            // The axis that was last comes first, so after all of them the order is restored.
            let mut turned = vec![0.0; grid.len()];
            for (first, band) in (0..).step_by(WIDTH).zip(grid.chunks(WIDTH * side)) {
                for (p, turned) in turned.chunks_mut(lines).enumerate() {
                    turned[first..]
                        .iter_mut()
                        .zip(band[p..].iter().step_by(side))
                        .for_each(|(to, from)| *to = *from);
                }
            }
            grid = turned;
        }
        grid
    }
}

/// A symmetric kernel along one axis. Entry `side − 1 + d` of each table is for the offset d.
struct Stencil {
    side: usize,
    /// log₂ of the kernel's largest value, which both tables are divided by.
    peak: f64,
    logarithms: Vec<f64>,
    values: Vec<f64>,
}

impl Stencil {
    fn new(side: usize, logarithm: impl Fn(usize) -> f64) -> Self {
        let peak = (0..side).map(&logarithm).fold(f64::MIN, f64::max);
        let offsets = 0..2 * side + WIDTH;
        let logarithms: Vec<f64> =
            offsets.map(|k| (logarithm(k.abs_diff(side - 1)) - peak).min(0.0)).collect();
        let floor = Tile::<pulp::Scalar, f64>::EXP2_FLOOR;
        let values =
            logarithms.iter().map(|&log| if log > floor { log.exp2() } else { 0.0 }).collect();
        Self { side, peak, logarithms, values }
    }

    /// The tile of `table` between the cell `from` and the cells of the tile at `position`.
    #[inline(always)]
    fn tile<S: Isa>(&self, simd: S, table: &[f64], from: usize, position: usize) -> Tile<S, f64> {
        Tile::load(simd, &table[self.side - 1 + position * WIDTH - from..].as_chunks().0[0])
    }

    /// Replaces each line of logarithms by its convolution.
    #[inline(always)]
    fn apply<S: Isa>(&self, simd: S, lines: &mut [f64]) {
        let tiles = tiles_for(self.side);
        let mut logarithms = [(); LINES].map(|()| vec![[f64::NEG_INFINITY; WIDTH]; tiles]);
        let mut values = [(); LINES].map(|()| vec![[0.0; WIDTH]; tiles]);
        for band in until_expired(lines.chunks_mut(LINES * self.side)).every(2) {
            let mut tops = [f64::NEG_INFINITY; LINES];
            for (r, line) in band.chunks(self.side).enumerate() {
                logarithms[r].as_flattened_mut()[..self.side].copy_from_slice(line);
                let mut top = Tile::of(simd, f64::NEG_INFINITY);
                for logarithms in &logarithms[r] {
                    top = top.max(Tile::load(simd, logarithms));
                }
                tops[r] = top.greatest();
                for (values, logarithms) in values[r].iter_mut().zip(&logarithms[r]) {
                    let top = Tile::of(simd, tops[r].max(f64::MIN));
                    *values = (Tile::load(simd, logarithms) - top).exp2().values();
                }
            }
            let inputs = [0, 1, 2, 3].map(|r| &values[r].as_flattened()[..self.side]);
            for position in 0..tiles {
                let mut sums = [Tile::of(simd, 0.0); LINES];
                for from in 0..self.side {
                    let kernel = self.tile(simd, &self.values, from, position);
                    for (sum, line) in sums.iter_mut().zip(inputs) {
                        *sum = kernel.mul_add(Tile::of(simd, line[from]), *sum);
                    }
                }
                for (r, line) in band.chunks_mut(self.side).enumerate() {
                    let sums = sums[r].log2();
                    let mut results = (sums + Tile::of(simd, tops[r] + self.peak)).values();
                    for lane in sums.bits_at_most(ACCURATE) {
                        let to = position * WIDTH + lane;
                        if to < self.side && tops[r].is_finite() {
                            results[lane] = self.peak + self.log_sum(simd, &logarithms[r], to);
                        }
                    }
                    line[position * WIDTH..]
                        .iter_mut()
                        .zip(results)
                        .for_each(|(to, from)| *to = from);
                }
            }
        }
    }

    /// One entry of the convolution, summed as logarithms.
    #[inline(always)]
    fn log_sum<S: Isa>(&self, simd: S, line: &[[f64; WIDTH]], to: usize) -> f64 {
        const NEGLIGIBLE_BITS: f64 = 64.0;
        let mut top = Tile::of(simd, f64::NEG_INFINITY);
        for (position, values) in line.iter().enumerate() {
            top =
                top.max(Tile::load(simd, values) + self.tile(simd, &self.logarithms, to, position));
        }
        let (top, zero) = (top.greatest(), Tile::of(simd, 0.0));
        if top == f64::NEG_INFINITY {
            return top;
        }
        let mut sum = zero;
        for (position, values) in line.iter().enumerate() {
            let terms = Tile::load(simd, values) + self.tile(simd, &self.logarithms, to, position);
            let shortfall = Tile::of(simd, top) - terms;
            if shortfall.any_at_most(NEGLIGIBLE_BITS) {
                sum = sum + (zero - shortfall).exp2();
            }
        }
        top + sum.sum().log2()
    }
}
