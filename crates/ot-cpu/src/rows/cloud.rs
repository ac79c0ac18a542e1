//! Distances between points, a tile at a time.
//!
//! They are summed from differences, which never cancel. In many dimensions a [product](super::products)
//! is faster, where it is safe.

use std::ops::Range;

use ot_core::Metric;
use ot_core::sweep::Points;

use crate::simd::{Isa, Lane, Tile, WIDTH, tiles_for};

pub(crate) struct Cloud<T> {
    metric: Metric,
    dimension: usize,
    /// One point after another.
    sources: Vec<T>,
    /// For each tile of targets, one coordinate after another. Padding lies at infinity.
    targets: Vec<[T; WIDTH]>,
}

impl<T: Lane> Cloud<T> {
    pub(super) fn new(sources: &[f64], targets: &[f64], points: &Points) -> Self {
        let dimension = points.dimension();
        let mut tiles =
            vec![[T::infinity(); WIDTH]; tiles_for(targets.len() / dimension) * dimension];
        for (j, point) in targets.chunks(dimension).enumerate() {
            for (axis, &value) in point.iter().enumerate() {
                tiles[j / WIDTH * dimension + axis][j % WIDTH] = T::narrow(value);
            }
        }
        let sources = sources.iter().map(|&value| T::narrow(value)).collect();
        Self { metric: points.metric(), dimension, sources, targets: tiles }
    }

    /// The distances from the `R` sources that start at `first` to one tile of targets.
    #[inline(always)]
    pub(super) fn tiles<S: Isa, const R: usize>(
        &self,
        simd: S,
        first: usize,
        position: usize,
    ) -> [Tile<S, T>; R] {
        let d = self.dimension;
        let (sources, targets) =
            (&self.sources[first * d..][..R * d], &self.targets[position * d..][..d]);
        let mut sums = [Tile::of(simd, 0.0); R];
        for (axis, target) in targets.iter().enumerate() {
            let target = Tile::load(simd, target);
            for (r, sum) in sums.iter_mut().enumerate() {
                let difference = target - Tile::splat(simd, sources[r * d + axis]);
                *sum = match self.metric {
                    Metric::CityBlock => *sum + difference.abs(),
                    _ => difference.mul_add(difference, *sum),
                };
            }
        }
        if self.metric == Metric::Euclidean {
            for sum in &mut sums {
                *sum = sum.sqrt();
            }
        }
        sums
    }

    /// Writes whole rows into `panel`, one after another.
    #[inline(always)]
    pub(super) fn fill<S: Isa>(&self, simd: S, rows: Range<usize>, panel: &mut [[T; WIDTH]]) {
        // As many rows at once as leave their sums in registers.
        if size_of::<T::Register<S>>() * 2 >= size_of::<[T; WIDTH]>() {
            self.fill_in_bands::<S, 4>(simd, rows, panel);
        } else {
            self.fill_in_bands::<S, 2>(simd, rows, panel);
        }
    }

    #[inline(always)]
    fn fill_in_bands<S: Isa, const R: usize>(
        &self,
        simd: S,
        rows: Range<usize>,
        panel: &mut [[T; WIDTH]],
    ) {
        let stride = self.targets.len() / self.dimension;
        let banded = rows.len() / R * R;
        for position in 0..if banded > 0 { stride } else { 0 } {
            for band in 0..banded / R {
                let tiles = self.tiles::<S, R>(simd, rows.start + band * R, position);
                for (r, tile) in tiles.into_iter().enumerate() {
                    panel[(band * R + r) * stride + position] = tile.values();
                }
            }
        }
        for r in banded..rows.len() {
            for (position, tile) in panel[r * stride..][..stride].iter_mut().enumerate() {
                *tile = self.tiles::<S, 1>(simd, rows.start + r, position)[0].values();
            }
        }
    }
}
