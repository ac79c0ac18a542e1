//! The simplex on every pair of a small matrix, which needs no candidates and no rounds.
//!
//! Reduced costs are rounded to whole steps, as in [`network`](crate::network), and a few rows at
//! a time are priced with vector instructions.

use std::hint::select_unpredictable;

use ot_core::Result;
use ot_core::internal::{checkpoint, until_expired};
use ot_core::toolkit::SparseMatrix;
use pulp::bytemuck::cast_slice;
use pulp::{Arch, Simd, WithSimd};

use crate::scaling;
use crate::tree::Tree;
use crate::units::Units;

/// A plan that should be optimal, with its target potentials.
pub(crate) struct Vertex {
    pub(crate) plan: SparseMatrix,
    pub(crate) g: Vec<f64>,
    pub(crate) pivots: u64,
}

/// A row-major matrix of finite costs, weights of mass 1, and perhaps a guess at g.
#[derive(Clone, Copy)]
pub(crate) struct Dense<'p> {
    pub(crate) costs: &'p [f64],
    pub(crate) a: &'p [f64],
    pub(crate) b: &'p [f64],
    pub(crate) guess: Option<&'p [f64]>,
}

impl Dense<'_> {
    pub(crate) fn solve(self) -> Result<Vertex> {
        Arch::new().dispatch(self)
    }

    /// The `plan` of a warm start, if it has these weights and is tight for the guess.
    pub(crate) fn still_optimal(&self, plan: Option<SparseMatrix>) -> Option<Vertex> {
        const ROUNDING: f64 = 4.0 * f64::EPSILON;
        let (g, plan) = (self.guess?, plan?);
        let is_tight = |(i, row): (usize, &[f64])| {
            let least = row.iter().zip(g).fold(f64::INFINITY, |least, (c, g)| least.min(c - g));
            let mut used = plan.row(i).0.iter().map(|&j| (row[j as usize], g[j as usize]));
            used.all(|(c, g)| c - g - least <= 16.0 * ROUNDING * (c.abs() + g.abs()))
        };
        if plan.len() >= self.a.len() + g.len()
            || !self.costs.chunks(g.len()).enumerate().all(is_tight)
        {
            return None;
        }
        let (rows, columns) = plan.sums();
        let mut sums = rows.iter().zip(self.a).chain(columns.iter().zip(self.b));
        sums.all(|(sum, weight)| (sum - weight).abs() <= ROUNDING * weight).then(|| Vertex {
            plan,
            g: g.to_vec(),
            pivots: 0,
        })
    }

    /// Dual feasible potentials that touch the cost in each row and column.
    #[inline(always)]
    fn centre(&self, guess: Option<&[f64]>) -> (Vec<f64>, Vec<f64>) {
        let n = self.b.len();
        let guess = guess.map_or(vec![0.0; n], <[f64]>::to_vec);
        let (mut f, mut g) = (Vec::with_capacity(self.a.len()), vec![f64::INFINITY; n]);
        for row in self.costs.chunks(n) {
            let mut least = i64::MAX;
            for (cost, g) in row.iter().zip(&guess) {
                least = least.min(ordered((cost - g).to_bits() as i64));
            }
            let least = f64::from_bits(ordered(least) as u64);
            for (g, cost) in g.iter_mut().zip(row) {
                *g = if cost - least < *g { cost - least } else { *g };
            }
            f.push(least);
        }
        (f, g)
    }

    /// The reduced costs in whole steps of at most `dearest`, in rows of whole vectors, and the step.
    #[inline(always)]
    fn steps(&self, (f, g): (&[f64], &[f64]), dearest: i64) -> (Vec<i64>, f64) {
        /// Adding this leaves a whole number in the low bits.
        const ROUNDER: f64 = 1.5 / f64::EPSILON;
        let (n, mut top) = (g.len(), f64::MIN_POSITIVE.sqrt().to_bits() as i64);
        let mut steps = vec![0; f.len() * n];
        for ((steps, row), f) in steps.chunks_mut(n).zip(self.costs.chunks(n)).zip(f) {
            for ((bits, cost), g) in steps.iter_mut().zip(row).zip(g) {
                *bits = (cost - f - g).to_bits() as i64;
                top = top.max(*bits);
            }
        }
        // A power of two keeps whole costs whole.
        let scale = dearest as f64 / f64::from_bits(((top as u64 >> 52) + 1).min(2046) << 52);
        for bits in &mut steps {
            let rounded = (f64::from_bits(*bits as u64) * scale + ROUNDER).to_bits();
            *bits = (rounded.wrapping_sub(ROUNDER.to_bits()) as i64).clamp(0, dearest);
        }
        (steps, scale.recip())
    }
}

/// Turns the bits of a float into a number that sorts as it does, and back. Unlike that of floats,
/// the minimum of such numbers vectorises.
#[inline(always)]
fn ordered(bits: i64) -> i64 {
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

impl WithSimd for Dense<'_> {
    type Output = Result<Vertex>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Result<Vertex> {
        let (m, n, units) = (self.a.len(), self.b.len(), Units::new(self.a, self.b));
        let mut tree = Tree::star(m, &units.amounts);
        // No path in the tree can overflow.
        let dearest = 1_i64 << (60 - tree.root().ilog2()).min(50);
        let (mut f, mut g) = self.centre(self.guess);
        if m.min(n) >= scaling::FEWEST {
            let guess = scaling::improved(simd, self, (&f, &g));
            (f, g) = self.centre(guess.as_deref().or(Some(&g)));
        }
        let (steps, step) = self.steps((&f, &g), dearest);
        tree.reprice(|_, _| dearest);

        let rows_at_once = (4 * (m * n).isqrt()).div_ceil(n);
        let (mut pivots, mut row, mut idle_rows) = (0, 0, 0);
        // Rows that follow one another may be alike, so the search jumps.
        let stride = (m * 5 / 13..).find(|&stride| gcd(stride, m) == 1).unwrap_or(1) % m;
        for _ in until_expired(0_u64..).every(1024) {
            let potentials = tree.potentials();
            let (mut prices, mut rows) = (simd.splat_i64s(0), simd.splat_i64s(0));
            for _ in 0..rows_at_once {
                let least = least_prices(simd, &steps[row * n..][..n], &potentials[m..m + n]);
                let least = simd.add_i64s(least, simd.splat_i64s(potentials[row]));
                rows = simd.select_i64s(
                    simd.less_than_i64s(least, prices),
                    simd.splat_i64s(row as i64),
                    rows,
                );
                prices = simd.min_i64s(prices, least);
                row += stride;
                row -= if row >= m { m } else { 0 };
            }
            let (prices, rows) = ([prices], [rows]);
            let (prices, rows): (&[i64], &[i64]) = (cast_slice(&prices), cast_slice(&rows));
            let lane = (0..prices.len())
                .fold(0, |best, k| select_unpredictable(prices[k] < prices[best], k, best));
            let (reduced, i) = (prices[lane], rows[lane] as usize);
            idle_rows = if reduced < 0 { 0 } else { idle_rows + rows_at_once };
            if reduced < 0 {
                let j = position::<S>(
                    &steps[i * n..][..n],
                    &potentials[m..m + n],
                    (lane, reduced.wrapping_sub(potentials[i])),
                );
                tree.pivot(i as u32, (m + j) as u32, reduced);
                pivots += 1;
            } else if idle_rows >= m {
                break;
            }
        }
        checkpoint()?;

        // Along the arcs of the tree the true costs give the potentials, free of the steps' rounding.
        let (whole, root) = (tree.potentials(), tree.root());
        let moved = |v: usize| whole[v].wrapping_sub(whole[m]) as f64 * step;
        for (v, parent) in tree.preorder() {
            match (v as usize, parent as usize) {
                (i, _) if parent == root && i < m => f[i] -= moved(i),
                (j, _) if parent == root => g[j - m] += moved(j),
                (i, j) if i < m => f[i] = self.costs[i * n + j - m] - g[j - m],
                (j, i) => g[j - m] = self.costs[i * n + j - m] - f[i],
            }
        }
        Ok(Vertex { plan: units.plan(m, tree.pairs()), g, pivots })
    }
}

fn gcd(p: usize, q: usize) -> usize {
    if q == 0 { p } else { gcd(q, p % q) }
}

/// The least of `costs` − `potentials`, for each lane. The last vector overlaps the one before.
#[inline(always)]
fn least_prices<S: Simd>(simd: S, costs: &[i64], potentials: &[i64]) -> S::i64s {
    let Some(last) = costs.len().checked_sub(size_of::<S::i64s>() / size_of::<i64>()) else {
        return simd.splat_i64s(
            costs
                .iter()
                .zip(potentials)
                .fold(i64::MAX, |least, (cost, p)| least.min(cost.wrapping_sub(*p))),
        );
    };
    let mut least = simd
        .sub_i64s(S::as_simd_i64s(&costs[last..]).0[0], S::as_simd_i64s(&potentials[last..]).0[0]);
    for (&cost, &potential) in S::as_simd_i64s(costs).0.iter().zip(S::as_simd_i64s(potentials).0) {
        least = simd.min_i64s(least, simd.sub_i64s(cost, potential));
    }
    least
}

/// Where `costs` − `potentials` is `price`, among the columns of one `lane` and the last vector.
#[inline(always)]
fn position<S: Simd>(costs: &[i64], potentials: &[i64], (lane, price): (usize, i64)) -> usize {
    let lanes = size_of::<S::i64s>() / size_of::<i64>();
    let is_found = |j: usize| costs[j].wrapping_sub(potentials[j]) == price;
    let Some(last) = costs.len().checked_sub(lanes) else {
        return (0..costs.len()).find(|&j| is_found(j)).unwrap_or(0);
    };
    (lane..costs.len())
        .step_by(lanes)
        .fold(last + lane, |found, j| select_unpredictable(is_found(j), j, found))
}
