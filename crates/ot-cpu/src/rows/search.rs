//! Searching the tree of bounds for the tiles that matter to one row.

use super::bounds::Bounds;
use super::cloud::Cloud;
use crate::simd::{Isa, Lane, Tile, WIDTH};

/// A limit can narrow the search if it is at most this many tiles' worth of pairs.
const MOST_RANKS: usize = 4;

/// Which tiles of a row to keep: those that might hold the least of Cᵢⱼ − anchorⱼ, or a pair whose
/// price Cᵢⱼ − gⱼ is within `margin` of that, at most `ceiling`, and within `resolution` of the
/// `limit` least.
#[derive(Clone, Copy)]
pub(crate) struct Query<'b, T> {
    pub(crate) bounds: &'b Bounds,
    /// At most the g of `bounds`, and equal to it if there is a limit.
    pub(crate) anchors: &'b [[T; WIDTH]],
    pub(crate) margin: f64,
    pub(crate) ceiling: f64,
    pub(crate) limit: usize,
    pub(crate) resolution: f64,
}

/// What one thread keeps from row to row.
#[derive(Default)]
pub(super) struct Traversal {
    /// The (level, family) pairs still to search.
    pending: Vec<(usize, usize)>,
    /// The family of tiles that held the last row's least price. Rows come in spatial order.
    cheapest_family: usize,
}

/// The cheapest few prices seen in each lane. They bound the cheapest of the whole row.
struct Ranks<S: Isa, T: Lane> {
    tiles: [Tile<S, T>; MOST_RANKS],
    depth: usize,
}

impl<S: Isa, T: Lane> Ranks<S, T> {
    #[inline(always)]
    fn new(simd: S, limit: usize) -> Self {
        let depth = if limit <= MOST_RANKS * WIDTH { limit.div_ceil(WIDTH).max(1) } else { 1 };
        Self { tiles: [Tile::splat(simd, T::infinity()); MOST_RANKS], depth }
    }

    #[inline(always)]
    fn insert(&mut self, mut prices: Tile<S, T>) {
        for rank in &mut self.tiles[..self.depth] {
            (*rank, prices) = (rank.min(prices), rank.max(prices));
        }
    }
}

impl<T: Lane> Query<'_, T> {
    /// Appends the positions and the costs of the tiles to keep in row `i`, which lies at `point`.
    #[inline(always)]
    pub(super) fn collect<S: Isa>(
        &self,
        simd: S,
        cloud: &Cloud<T>,
        (i, point): (usize, &[f64]),
        (positions, costs): (&mut Vec<u32>, &mut Vec<[T; WIDTH]>),
        traversal: &mut Traversal,
    ) {
        let mut cutoff = self.first_cutoff(simd, cloud, (i, point), traversal.cheapest_family);
        let (mut ranks, mut least) = (Ranks::new(simd, self.limit), T::infinity());
        traversal.pending.push((self.bounds.top(), 0));
        while let Some((level, family)) = traversal.pending.pop() {
            let near = self.bounds.family(simd, point, level, family).bits_at_most(cutoff);
            if level > 0 {
                let siblings = traversal.pending.len();
                traversal.pending.extend(near.map(|child| (level - 1, family * WIDTH + child)));
                traversal.pending[siblings..].reverse();
                continue;
            }
            for child in near {
                let position = family * WIDTH + child;
                let [tile] = cloud.tiles(simd, i, position);
                ranks.insert(tile - Tile::load(simd, &self.anchors[position]));
                positions.push(position as u32);
                costs.push(tile.values());
            }
            if ranks.tiles[0].least() < least {
                (least, traversal.cheapest_family) = (ranks.tiles[0].least(), family);
            }
            cutoff = cutoff.min(self.cutoff(&ranks));
        }
    }

    /// The dearest price that can still matter, given those seen.
    #[inline(always)]
    fn cutoff<S: Isa>(&self, ranks: &Ranks<S, T>) -> f64 {
        let least = ranks.tiles[0].least().widen();
        let dearest = match self.limit {
            0 => least,
            limit if limit > ranks.depth * WIDTH => f64::INFINITY,
            _ => ranks.tiles[ranks.depth - 1].greatest().widen() + self.resolution,
        };
        let cutoff = dearest.min(least + self.margin).min(self.ceiling).max(least);
        // The second term allows for the rounding of the prices in precision `T`.
        (cutoff + 4.0 * T::epsilon().widen() * cutoff.abs()).min(f64::MAX)
    }

    /// A cutoff from the likeliest tiles of two families: `hint`, and the one that the lowest
    /// bounds lead down to.
    #[inline(always)]
    fn first_cutoff<S: Isa>(
        &self,
        simd: S,
        cloud: &Cloud<T>,
        (i, point): (usize, &[f64]),
        hint: usize,
    ) -> f64 {
        let mut descended = 0;
        for level in (1..=self.bounds.top()).rev() {
            let bounds = self.bounds.family(simd, point, level, descended);
            descended = descended * WIDTH + bounds.bits_at_most(bounds.least()).next().unwrap_or(0);
        }
        let mut ranks = Ranks::new(simd, self.limit);
        let tiles =
            if (1..=MOST_RANKS * WIDTH).contains(&self.limit) { 2 * ranks.depth } else { 1 };
        for &family in &[hint, descended][..1 + usize::from(hint != descended)] {
            let mut bounds = self.bounds.family(simd, point, 0, family).values();
            for _ in 0..tiles {
                let left = Tile::load(simd, &bounds);
                let Some(child) = left.bits_at_most(left.least().min(f64::MAX)).next() else {
                    break;
                };
                bounds[child] = f64::INFINITY;
                let [tile] = cloud.tiles(simd, i, family * WIDTH + child);
                ranks.insert(tile - Tile::load(simd, &self.anchors[family * WIDTH + child]));
            }
        }
        self.cutoff(&ranks)
    }
}
