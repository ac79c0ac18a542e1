//! Bertsekas's auction with ε-scaling, to bring the potentials close to optimal.
//!
//! It only prepares the exact search, so it works in 32-bit integers, sixteen to a vector. The low
//! bits of each price hold its column, so one minimum finds both.

use ot_core::Result;
use ot_core::internal::until_expired;
use pulp::Simd;

use crate::rows::Rows;

/// Reduced costs are clipped to this, which leaves room for the prices.
const DEAREST: i32 = 1 << 28;
const NONE: u32 = u32::MAX;

/// Improves `g`. A `gap` is how far a known matching is from tight, for a typical row.
#[inline(always)]
pub(crate) fn improve<S: Simd>(
    simd: S,
    rows: &Rows,
    g: &mut [f64],
    gap: Option<f64>,
) -> Result<()> {
    let Some(mut auction) = Auction::new(simd, rows, g)? else { return Ok(()) };
    let cold = f64::from(DEAREST) / 200.0;
    let mut epsilon = gap.map_or(cold, |gap| (gap / 2.0 / auction.unit).min(cold));
    let step = f64::from(auction.mask + 1);
    while epsilon >= step {
        let lead = auction.phase(simd, (epsilon as i32) & !auction.mask);
        if epsilon <= lead / 6.0 {
            break;
        }
        epsilon /= 5.0;
    }
    for (g, price) in g[..rows.n].iter_mut().zip(&auction.prices) {
        *g -= f64::from(price & !auction.mask) * auction.unit;
    }
    Ok(())
}

struct Auction {
    n: usize,
    costs: Vec<i32>,
    prices: Vec<i32>,
    /// The bits that hold a column.
    mask: i32,
    /// The cost of one step.
    unit: f64,
    owners: Vec<u32>,
    bidders: Vec<u32>,
}

impl Auction {
    /// There is none if most reduced costs are ties.
    #[inline(always)]
    fn new<S: Simd>(simd: S, rows: &Rows, g: &[f64]) -> Result<Option<Self>> {
        const SAMPLE: usize = 31;
        /// Adding this leaves a whole number in the low bits.
        const ROUNDER: f64 = 1.5 / f64::EPSILON;
        let (n, width) = (rows.n, rows.width);
        let mut sample = [0.0; SAMPLE];
        for (part, sample) in sample.chunks_mut(8).enumerate() {
            let (i, mut j) = (part * n / 4, part);
            let least = rows.least(simd, i, g);
            for reduced in sample {
                j = (j + n * 5 / 13 + 1) % n;
                *reduced = rows.row(i)[j] - g[j] - least;
            }
        }
        let unit =
            4.0 * *sample.select_nth_unstable_by(SAMPLE / 2, f64::total_cmp).1 / f64::from(DEAREST);
        if !unit.is_normal() {
            return Ok(None);
        }
        let (mask, scale) = (width.next_power_of_two() as i32 - 1, unit.recip());
        let mut costs = ot_cpu::zeroed("the auction's costs", n * width)?;
        for (i, whole) in until_expired(costs.chunks_mut(width).enumerate()).every(64) {
            let least = rows.least(simd, i, g);
            for ((whole, cost), g) in whole.iter_mut().zip(rows.row(i)).zip(g) {
                let steps = (cost - g - least) * scale;
                let steps = if steps < f64::from(DEAREST) { steps } else { f64::from(DEAREST) };
                *whole = (steps + ROUNDER).to_bits() as i32 & !mask;
            }
        }
        let prices = (0..width).map(|j| if j < n { j as i32 } else { 6 * DEAREST }).collect();
        Ok(Some(Self {
            n,
            costs,
            prices,
            mask,
            unit,
            owners: vec![NONE; n],
            bidders: Vec::with_capacity(n),
        }))
    }

    /// Bids until nearly every row has a column. Returns the mean lead of a row's first choice over
    /// its second, at the start.
    #[inline(always)]
    fn phase<S: Simd>(&mut self, simd: S, epsilon: i32) -> f64 {
        let (n, width, mask) = (self.n, self.prices.len(), self.mask);
        let lowest = self.prices[..n].iter().min().map_or(0, |price| price & !mask);
        self.prices[..n].iter_mut().for_each(|price| *price -= lowest);
        self.owners.fill(NONE);
        self.bidders.clear();
        self.bidders.extend(0..n as u32);
        // The last few bidders would take longer than all the others.
        let (stragglers, mut first_lead) = (n / 24, None);
        for _ in until_expired(0..4 * n).every(16) {
            let (mut outbid, mut leads) = (0, 0);
            for k in 0..self.bidders.len() {
                let i = self.bidders[k];
                let (best, second) =
                    two_least(simd, &self.costs[i as usize * width..][..width], &self.prices);
                let (j, lead) = ((best & mask) as usize, (second & !mask) - (best & !mask));
                self.prices[j] =
                    (self.prices[j] + lead.min(DEAREST) + epsilon).min(4 * DEAREST + j as i32);
                self.bidders[outbid] = std::mem::replace(&mut self.owners[j], i);
                outbid += usize::from(self.bidders[outbid] != NONE);
                leads += i64::from(lead);
            }
            first_lead.get_or_insert(leads as f64 / n as f64);
            self.bidders.truncate(outbid);
            if outbid <= stragglers {
                break;
            }
        }
        first_lead.unwrap_or(f64::INFINITY)
    }
}

/// The two least of `costs` + `prices`, which are all different.
#[inline(always)]
fn two_least<S: Simd>(simd: S, costs: &[i32], prices: &[i32]) -> (i32, i32) {
    let (mut first, mut second) = (simd.splat_i32s(i32::MAX), simd.splat_i32s(i32::MAX));
    for (&cost, &price) in S::as_simd_i32s(costs).0.iter().zip(S::as_simd_i32s(prices).0) {
        let sum = simd.add_i32s(cost, price);
        (first, second) =
            (simd.min_i32s(first, sum), simd.min_i32s(second, simd.max_i32s(first, sum)));
    }
    let lanes = [first, second];
    let (first, second) =
        pulp::bytemuck::cast_slice::<_, i32>(&lanes).split_at(size_of::<S::i32s>() / 4);
    let best = first.iter().fold(i32::MAX, |least, &x| least.min(x));
    let runners = first
        .iter()
        .zip(second)
        .map(|(&first, &second)| if first == best { second } else { first });
    (best, runners.fold(i32::MAX, i32::min))
}
