//! Distances in many dimensions, by a matrix product.
//!
//! With both clouds centred, ‖x − y‖² = ‖x‖² + ‖y‖² − 2⟨x, y⟩. Its rounding error is in proportion
//! to ‖x‖² + ‖y‖², so an entry that comes out far below that is summed again from differences.
//! Every entry then has a small relative error, and nothing that reads it needs a bound of its own.

use ot_core::Metric;
use ot_core::internal::in_parallel_if;
use ot_core::sweep::Points;
use ot_core::toolkit::Budget;
use pulp::Arch;

use crate::buffer::TileBuffer;
use crate::simd::{Isa, Lane, Tile, WIDTH, dispatch, tiles_for};

/// The sources that are packed together.
pub(super) const BAND: usize = 8;

pub(super) struct Products<T> {
    centre: Vec<f64>,
    /// For each tile of centred targets, one coordinate after another.
    targets: TileBuffer<T>,
    /// ‖y‖², and +∞ for padding.
    norms: Vec<[T; WIDTH]>,
}

impl<T: Lane> Products<T> {
    /// There are none for other metrics, or if so many pairs are doubtful that differences are
    /// faster, as between tight clusters.
    pub(super) fn new(
        arch: Arch,
        sources: &[f64],
        targets: &[f64],
        points: &Points,
    ) -> Option<Self> {
        let d = points.dimension();
        if d < Points::PRODUCT_DIMENSIONS || points.metric() == Metric::CityBlock {
            return None;
        }
        let centre = centre(sources, targets, d)?;
        let count = tiles_for(targets.len() / d);
        let (mut tiles, mut norms) = (
            TileBuffer::new("the targets", count * d, &Budget::new(u64::MAX)).ok()?,
            vec![[T::infinity(); WIDTH]; count],
        );
        let share = count.div_ceil(8);
        let parts = tiles.chunks_mut(share * d).zip(norms.chunks_mut(share));
        in_parallel_if(
            targets.len() >= 1 << 16,
            targets.chunks(share * WIDTH * d).zip(parts),
            |(targets, (tiles, norms))| {
                dispatch!(arch, |_simd| {
                    for ((y, tiles), norms) in
                        targets.chunks(WIDTH * d).zip(tiles.chunks_mut(d)).zip(norms)
                    {
                        norms[..y.len() / d]
                            .copy_from_slice(&pack(y, &centre, tiles)[..y.len() / d]);
                    }
                });
            },
        );
        Some(Self { centre, targets: tiles, norms })
    }

    /// Writes the rows of the sources `x` into `panel`, one after another.
    #[inline(always)]
    pub(super) fn fill<S: Isa>(
        &self,
        simd: S,
        clouds: (&Points, &[f64], &[f64]),
        packed: &mut Vec<[T; BAND]>,
        panel: &mut [[T; WIDTH]],
    ) {
        // As many rows at once as leave their sums in registers.
        match (size_of::<T::Register<S>>(), size_of::<T>()) {
            (64, _) => self.fill_by::<S, 8>(simd, clouds, packed, panel),
            (16 | 32, 4) => self.fill_by::<S, 4>(simd, clouds, packed, panel),
            _ => self.fill_by::<S, 2>(simd, clouds, packed, panel),
        }
    }

    #[inline(always)]
    fn fill_by<S: Isa, const R: usize>(
        &self,
        simd: S,
        (points, x, y): (&Points, &[f64], &[f64]),
        packed: &mut Vec<[T; BAND]>,
        panel: &mut [[T; WIDTH]],
    ) {
        let (d, stride) = (self.centre.len(), self.norms.len());
        let rows = x.len() / d;
        packed.resize(rows.div_ceil(BAND) * d, [T::zero(); BAND]);
        let mut norms = Vec::with_capacity(rows + BAND);
        for (x, band) in x.chunks(BAND * d).zip(packed.chunks_mut(d)) {
            norms.extend(pack(x, &self.centre, band));
        }
        let (minus_two, doubtful) = (Tile::of(simd, -2.0), Tile::of(simd, -Points::DOUBTFUL));
        let is_root = points.metric() == Metric::Euclidean;
        for (position, targets) in self.targets.chunks_exact(d).enumerate() {
            for first in (0..rows).step_by(R) {
                let mut dots = [Tile::of(simd, 0.0); R];
                let (band, part) = (&packed[first / BAND * d..][..d], first % BAND / R);
                for (sources, targets) in band.iter().zip(targets) {
                    let (sources, targets) =
                        (&sources.as_chunks::<R>().0[part], Tile::load(simd, targets));
                    for r in 0..R {
                        dots[r] = targets.mul_add(Tile::splat(simd, sources[r]), dots[r]);
                    }
                }
                let (mut least, mut slacks) = (Tile::splat(simd, T::infinity()), dots);
                for r in 0..R {
                    let sizes = Tile::load(simd, &self.norms[position])
                        + Tile::splat(simd, norms[first + r]);
                    let squares = dots[r].mul_add(minus_two, sizes);
                    slacks[r] =
                        sizes.min(Tile::splat(simd, T::max_value())).mul_add(doubtful, squares);
                    if first + r < rows {
                        least = least.min(slacks[r]);
                        panel[(first + r) * stride + position] =
                            if is_root { squares.sqrt() } else { squares }.values();
                    }
                }
                if least.any_at_most(T::zero()) {
                    for (i, slack) in (first..rows).zip(slacks) {
                        for lane in slack.bits_at_most(T::zero()) {
                            let target = &y[(position * WIDTH + lane) * d..][..d];
                            panel[i * stride + position][lane] =
                                T::narrow(points.between(&x[i * d..][..d], target));
                        }
                    }
                }
            }
        }
    }
}

/// Writes up to `N` points, less the `centre`, one coordinate after another. Returns their squared
/// lengths. The last point is repeated if there are fewer.
#[inline(always)]
fn pack<T: Lane, const N: usize>(points: &[f64], centre: &[f64], packed: &mut [[T; N]]) -> [T; N] {
    let (d, mut norms) = (centre.len(), [0.0; N]);
    let mut rows = [centre; N];
    for (r, row) in rows.iter_mut().enumerate() {
        *row = &points[(r * d).min(points.len() - d)..][..d];
    }
    for (axis, packed) in packed[..d].iter_mut().enumerate() {
        for r in 0..N {
            let offset = rows[r][axis] - centre[axis];
            packed[r] = T::narrow(offset);
            norms[r] += offset * offset;
        }
    }
    norms.map(T::narrow)
}

/// The mean of a few points from each cloud, unless many of their pairs are doubtful about it.
fn centre(sources: &[f64], targets: &[f64], d: usize) -> Option<Vec<f64>> {
    const SAMPLE: usize = 8;
    let [x, y] = [sources, targets].map(|cloud| {
        let points = cloud.chunks(d);
        points.clone().step_by(points.len().div_ceil(SAMPLE)).collect::<Vec<_>>()
    });
    let (mut centre, share) = (vec![0.0; d], 1.0 / (x.len() + y.len()) as f64);
    for point in x.iter().chain(&y) {
        centre.iter_mut().zip(*point).for_each(|(mean, x)| *mean += share * x);
    }
    // A few coordinates tell as much as all.
    let squared = |x: &[f64], y: &[f64]| -> f64 {
        (0..d).step_by(d.div_ceil(32)).map(|k| (x[k] - y[k]).powi(2)).sum()
    };
    let sizes: Vec<f64> = y.iter().map(|y| squared(y, &centre)).collect();
    let doubts = x.iter().map(|x| {
        let size = squared(x, &centre);
        y.iter()
            .zip(&sizes)
            .filter(|(y, other)| squared(x, y) < Points::DOUBTFUL * (size + *other))
            .count()
    });
    // A cloud against itself has the sample's diagonal in doubt, and little else.
    (doubts.sum::<usize>() <= SAMPLE).then_some(centre)
}
