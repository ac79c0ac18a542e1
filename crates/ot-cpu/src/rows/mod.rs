//! Any cost as rows of tiles, which is all that a sweep needs to know about it.

mod bounds;
mod cloud;
mod few;
mod products;
mod search;

use std::ops::Range;

use ot_core::Cost;
use ot_core::sweep::{Layout, Points};
use ot_core::toolkit::CostReader;
use pulp::Arch;

pub(crate) use bounds::Bounds;
use cloud::Cloud;
use products::Products;
pub(crate) use search::Query;
use search::Traversal;

use crate::simd::{Isa, Lane, Tile, WIDTH, dispatch, tiles_for};

/// A cost, or the transpose of one between points, to be read in precision `T`.
pub(crate) struct Rows<'a, T> {
    pub(crate) arch: Arch,
    cost: Cost<'a>,
    shape: (usize, usize),
    cloud: Option<Cloud<T>>,
    /// In place of the cloud, if the points have many dimensions. A [`few`] need neither.
    products: Option<Products<T>>,
    is_transposed: bool,
    /// 0, 1, 2, …: the positions of a whole row's tiles.
    every_tile: Vec<u32>,
}

impl<'a, T: Lane> Rows<'a, T> {
    pub(crate) fn new(arch: Arch, cost: &Cost<'a>) -> Self {
        Self::oriented(arch, cost, false)
    }

    /// The rows of the transposed cost, if it is between points.
    pub(crate) fn transposed(&self) -> Option<Self> {
        self.points().map(|_| Self::oriented(self.arch, &self.cost, !self.is_transposed))
    }

    fn oriented(arch: Arch, cost: &Cost<'a>, is_transposed: bool) -> Self {
        let (m, n) = cost.shape();
        let shape = if is_transposed { (n, m) } else { (m, n) };
        let every_tile = (0..tiles_for(shape.1) as u32).collect();
        let mut rows = Self {
            arch,
            cost: cost.clone(),
            shape,
            cloud: None,
            products: None,
            is_transposed,
            every_tile,
        };
        if rows.points().is_some_and(|(points, ..)| few::suits(points, shape)) {
            return rows;
        }
        rows.products = rows.points().and_then(|(points, x, y)| Products::new(arch, x, y, points));
        let differences = rows.points().filter(|_| rows.products.is_none());
        rows.cloud = differences.map(|(points, x, y)| Cloud::new(x, y, points));
        rows
    }

    /// The clouds of the rows and of the columns.
    fn points(&self) -> Option<(&Points, &[f64], &[f64])> {
        match self.cost.layout() {
            Layout::Points(p) if self.is_transposed => Some((p, p.targets(), p.sources())),
            Layout::Points(p) => Some((p, p.sources(), p.targets())),
            _ => None,
        }
    }

    pub(crate) fn cost(&self) -> &Cost<'a> {
        &self.cost
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        self.shape
    }

    /// The number of entries that a pass may have to visit.
    pub(crate) fn work(&self) -> usize {
        match self.cost.layout() {
            Layout::Sparse(pairs) => pairs.len().saturating_mul(WIDTH / 2),
            _ => self.shape.0.saturating_mul(self.shape.1),
        }
    }

    /// About how many entries could be read in the time that one takes to compute.
    pub(crate) fn effort(&self) -> usize {
        self.points().map_or(1, |(points, ..)| points.dimension().div_ceil(8))
    }

    /// Lower bounds on Cᵢⱼ − gⱼ over tiles, if the cost has a geometry that makes them worthwhile.
    pub(crate) fn bounds(&self, g: &[f64]) -> Option<Bounds> {
        const FEWEST_TILES: usize = 24;
        let (points, _, targets) = self.points()?;
        (points.is_spatial() && self.every_tile.len() >= FEWEST_TILES)
            .then(|| Bounds::new(points, targets, g))
    }

    /// A reader for one thread. It may work ahead within `block`, whose rows it expects in order.
    pub(crate) fn cursor(&self, block: Range<usize>) -> Cursor<'_, T> {
        Cursor {
            rows: self,
            block,
            reader: CostReader::new(&self.cost),
            doubles: Vec::new(),
            positions: Vec::new(),
            tiles: Vec::new(),
            panel: 0..0,
            packed: Vec::new(),
            traversal: Traversal::default(),
        }
    }
}

/// Some tiles of one row, in ascending position. Forbidden pairs and padding are +∞.
pub(crate) struct Row<'r, T> {
    pub(crate) positions: &'r [u32],
    body: &'r [[T; WIDTH]],
    /// The ragged end of a borrowed row.
    tail: [T; WIDTH],
}

impl<'r, T: Lane> Row<'r, T> {
    #[inline(always)]
    fn new(positions: &'r [u32], values: &'r [T]) -> Self {
        let (body, rest) = values.as_chunks();
        let mut tail = [T::infinity(); WIDTH];
        tail[..rest.len()].copy_from_slice(rest);
        Self { positions, body, tail }
    }

    /// A whole row that is already in tiles. It lists no positions.
    #[inline(always)]
    pub(crate) fn of_tiles(tiles: &'r [[T; WIDTH]]) -> Self {
        Self::new(&[], tiles.as_flattened())
    }

    /// The costs of the tile at `positions[k]`.
    #[inline(always)]
    pub(crate) fn costs(&self, k: usize) -> &[T; WIDTH] {
        self.body.get(k).unwrap_or(&self.tail)
    }

    /// The least Cᵢⱼ − offsetⱼ in each of the sixteen lanes.
    #[inline(always)]
    pub(crate) fn least_by_lane<S: Isa>(&self, simd: S, offsets: &[[T; WIDTH]]) -> Tile<S, T> {
        let mut least = Tile::splat(simd, T::infinity());
        for (k, &position) in self.positions.iter().enumerate() {
            let offsets = Tile::load(simd, &offsets[position as usize]);
            least = least.min(Tile::load(simd, self.costs(k)) - offsets);
        }
        least
    }
}

/// One thread's view of [`Rows`], with its scratch space.
pub(crate) struct Cursor<'r, T> {
    rows: &'r Rows<'r, T>,
    block: Range<usize>,
    reader: CostReader<'r>,
    doubles: Vec<f64>,
    positions: Vec<u32>,
    tiles: Vec<[T; WIDTH]>,
    /// The rows of distances that `tiles` holds.
    panel: Range<usize>,
    /// The sources of the panel, as a product reads them.
    packed: Vec<[T; products::BAND]>,
    traversal: Traversal,
}

impl<T: Lane> Cursor<'_, T> {
    /// The tiles of row `i` that hold allowed pairs and might match `query`.
    #[inline(never)]
    pub(crate) fn within(&mut self, i: usize, query: Option<Query<T>>) -> Row<'_, T> {
        let rows = self.rows;
        self.positions.clear();
        if let (Some(query), Some(cloud), Some((points, x, _))) =
            (query, &rows.cloud, rows.points())
        {
            let point = &x[i * points.dimension()..][..points.dimension()];
            self.tiles.clear();
            let found = (&mut self.positions, &mut self.tiles);
            dispatch!(rows.arch, |simd| query.collect(
                simd,
                cloud,
                (i, point),
                found,
                &mut self.traversal
            ));
        } else if let Layout::Sparse(pairs) = rows.cost.layout() {
            self.tiles.clear();
            for (j, cost) in pairs.row_entries(i) {
                if self.positions.last() != Some(&((j / WIDTH) as u32)) {
                    self.positions.push((j / WIDTH) as u32);
                    self.tiles.push([T::infinity(); WIDTH]);
                }
                self.tiles[self.positions.len() - 1][j % WIDTH] = T::narrow(cost);
            }
        } else {
            return self.whole(i);
        }
        self.panel = 0..0;
        Row::new(&self.positions, self.tiles.as_flattened())
    }

    /// Every tile of row `i`.
    #[inline(never)]
    pub(crate) fn whole(&mut self, i: usize) -> Row<'_, T> {
        let rows = self.rows;
        let (n, positions) = (rows.shape.1, &rows.every_tile[..]);
        if let Some((points, x, y)) = rows.points() {
            if !self.panel.contains(&i) {
                // Long points are worth reusing while they are in cache.
                let height = if points.is_spatial() {
                    1
                } else if n <= 2048 {
                    32
                } else {
                    16
                };
                let height = height.min((1 << 16) / points.dimension()).max(height.min(8));
                self.panel = i..self.block.end.min(i + height).max(i + 1);
                self.tiles.resize(self.panel.len() * positions.len(), [T::zero(); WIDTH]);
                let x = &x[i * points.dimension()..self.panel.end * points.dimension()];
                if let Some(products) = &rows.products {
                    dispatch!(rows.arch, |simd| products.fill(
                        simd,
                        (points, x, y),
                        &mut self.packed,
                        &mut self.tiles
                    ));
                } else if let Some(cloud) = &rows.cloud {
                    dispatch!(rows.arch, |simd| cloud.fill(
                        simd,
                        self.panel.clone(),
                        &mut self.tiles
                    ));
                } else {
                    dispatch!(rows.arch, |simd| few::fill(simd, (points, x, y), &mut self.tiles));
                }
            }
            let tiles = &self.tiles[(i - self.panel.start) * positions.len()..][..positions.len()];
            return Row::new(positions, tiles.as_flattened());
        }
        let values = match rows.cost.layout() {
            Layout::Single(all) => converted(rows.arch, &all[i * n..][..n], &mut self.tiles),
            Layout::Double(all) => converted(rows.arch, &all[i * n..][..n], &mut self.tiles),
            _ => {
                self.doubles.resize(n, f64::NAN);
                self.reader.row(i, &mut self.doubles);
                converted(rows.arch, &self.doubles, &mut self.tiles)
            }
        };
        Row::new(positions, values)
    }
}

/// `values` in precision `T`: borrowed if they already are, and else copied into `scratch`.
fn converted<'v, U: Lane, T: Lane>(
    arch: Arch,
    values: &'v [U],
    scratch: &'v mut Vec<[T; WIDTH]>,
) -> &'v [T] {
    if U::PRECISION == T::PRECISION {
        return bytemuck::cast_slice(values);
    }
    scratch.resize(tiles_for(values.len()), [T::zero(); WIDTH]);
    let copy = &mut scratch.as_flattened_mut()[..values.len()];
    dispatch!(arch, |_simd| {
        for (to, from) in copy.iter_mut().zip(values) {
            *to = T::narrow(from.widen());
        }
    });
    copy
}
