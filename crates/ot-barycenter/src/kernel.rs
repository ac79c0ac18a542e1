//! The entries of one measure's plan that matter, as shares of their columns.
//!
//! Debiasing magnifies the rounding of these entries many million times. So each exponent is formed
//! without error from potentials and costs that may be far larger than it.

use ot_core::internal::{checkpoint, until_expired};
use ot_core::toolkit::{Budget, CostReader, Reservation};
use ot_core::{Cost, Result};

/// An entry is kept if it is within this many ε of the best in its column.
const REACH: f64 = 48.0;
/// The entries are listed again once a potential has moved by this many ε.
const DRIFT: f64 = 4.0;
/// The columns that a row skips together.
const BLOCK: usize = 32;

/// Qᵢⱼ = exp((fᵢ − Cᵢⱼ)/ε) / φⱼ, where φⱼ makes column j sum to one.
pub(crate) struct Kernel {
    /// The source of each row.
    sources: Vec<usize>,
    /// The potentials and the ε at which the entries were listed.
    anchor: (Vec<f64>, f64),
    /// maxᵢ (fᵢ − Cᵢⱼ) at the anchor.
    pub(crate) tops: Vec<f64>,
    /// φⱼ / exp(topⱼ/ε).
    pub(crate) sums: Vec<f64>,
    /// exp(fᵢ/ε), over its value at the anchor.
    scalings: Vec<f64>,
    columns: Vec<Vec<(u32, f64)>>,
    /// The row and the cost of each top.
    best: Vec<(u32, f64)>,
    /// The lower bounds on the tops that the entries were last listed with.
    floors: Vec<f64>,
    /// For each row and block of columns, a lower bound on Cᵢⱼ + floorⱼ.
    bounds: Vec<f64>,
    _bounds_room: Reservation,
    room: Reservation,
}

/// a + b, and what rounding took from it.
pub(crate) fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let part = sum - a;
    (sum, (a - (sum - part)) + (b - part))
}

impl Kernel {
    pub(crate) fn new(sources: Vec<usize>, cost: &Cost, budget: &Budget) -> Result<Self> {
        let n = cost.shape().1;
        let blocks = sources.len() * n.div_ceil(BLOCK);
        Ok(Self {
            _bounds_room: budget.reserve("a barycenter's plans", blocks, size_of::<f64>())?,
            bounds: vec![f64::NEG_INFINITY; blocks],
            floors: vec![0.0; n],
            best: vec![(0, 0.0); n],
            sources,
            anchor: (Vec::new(), 0.0),
            tops: vec![0.0; n],
            sums: Vec::new(),
            scalings: Vec::new(),
            columns: vec![Vec::new(); n],
            room: budget.reserve("a barycenter's plans", 0, 0)?,
        })
    }

    /// Moves to the potentials `f`.
    pub(crate) fn update(&mut self, cost: &Cost, f: &[f64], epsilon: f64) -> Result<()> {
        let has_drifted = |(f, anchor): (&f64, &f64)| (f - anchor).abs() > DRIFT * epsilon;
        if epsilon != self.anchor.1 || f.iter().zip(&self.anchor.0).any(has_drifted) {
            self.list(cost, f, epsilon)?;
        }
        let moves = f.iter().zip(&self.anchor.0);
        self.scalings = moves.map(|(f, anchor)| ((f - anchor) / epsilon).exp()).collect();
        let add = |(sum, lost): (f64, f64), &(i, entry): &(u32, f64)| {
            let (sum, error) = two_sum(sum, entry * self.scalings[i as usize]);
            (sum, lost + error)
        };
        let sums = until_expired(&self.columns).every(256).map(|c| c.iter().fold((0.0, 0.0), add));
        self.sums = sums.map(|(sum, lost)| sum + lost).collect();
        checkpoint()
    }

    fn list(&mut self, cost: &Cost, f: &[f64], epsilon: f64) -> Result<()> {
        let mut reader = CostReader::new(cost);
        let floors = self.floors(&mut reader, f)?;
        // Until they are all known, the entries hold their costs.
        self.columns.iter_mut().for_each(Vec::clear);
        let mut count: usize = self.columns.iter().map(Vec::capacity).sum();
        let least_rise = |(new, old): (&[f64], &[f64])| {
            new.iter().zip(old).fold(f64::INFINITY, |least, (new, old)| least.min(new - old))
        };
        let blocks = floors.chunks(BLOCK).zip(self.floors.chunks(BLOCK));
        let rises: Vec<f64> = blocks.map(least_rise).collect();
        for (i, bounds) in until_expired(self.bounds.chunks_mut(rises.len()).enumerate()) {
            let reach = f[i] + REACH * epsilon;
            for (block, (bound, rise)) in bounds.iter_mut().zip(&rises).enumerate() {
                *bound += rise;
                if *bound > reach + 1e-12 * bound.abs() {
                    continue;
                }
                *bound = f64::INFINITY;
                for (j, floor) in floors.iter().enumerate().skip(block * BLOCK).take(BLOCK) {
                    let cost = reader.entry(self.sources[i], j);
                    *bound = bound.min(cost + floor);
                    if f[i] - cost - floor >= -REACH * epsilon {
                        count -= self.columns[j].capacity();
                        self.columns[j].push((i as u32, cost));
                        count += self.columns[j].capacity();
                    }
                }
            }
            self.room.resize(count, size_of::<(u32, f64)>())?;
        }
        for (j, column) in until_expired(self.columns.iter_mut().enumerate()).every(256) {
            let gain = |&(i, cost): &(u32, f64)| f[i as usize] - cost;
            let best = column.iter().max_by(|p, q| gain(p).total_cmp(&gain(q)));
            let top = best.map_or(f64::NAN, gain);
            (self.tops[j], self.best[j]) = (top, *best.unwrap_or(&self.best[j]));
            column.retain_mut(|(i, entry)| {
                let (gain, lost) = two_sum(f[*i as usize], -*entry);
                *entry = ((gain - top + lost) / epsilon).exp();
                gain - top >= -REACH * epsilon
            });
        }
        (self.anchor, self.floors) = ((f.to_vec(), epsilon), floors);
        checkpoint()
    }

    /// Lower bounds on the tops at `f`, from the rows that were best before.
    fn floors(&self, reader: &mut CostReader, f: &[f64]) -> Result<Vec<f64>> {
        if !self.anchor.0.is_empty() {
            return Ok(self.best.iter().map(|&(i, cost)| f[i as usize] - cost).collect());
        }
        let (mut tops, mut row) = (vec![f64::NEG_INFINITY; self.tops.len()], self.tops.clone());
        for (&source, f) in until_expired(self.sources.iter().zip(f)) {
            reader.row(source, &mut row);
            tops.iter_mut().zip(&row).for_each(|(top, cost)| *top = top.max(f - cost));
        }
        checkpoint().map(|()| tops)
    }

    /// The rows and shares of column `j`.
    pub(crate) fn column(&self, j: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
        let scale = self.sums[j].recip();
        let share = move |i: usize, entry: f64| (i, entry * self.scalings[i] * scale);
        self.columns[j].iter().map(move |&(i, entry)| share(i as usize, entry))
    }

    /// Qᵀx in the given `columns`, and zero in the others.
    pub(crate) fn gather(&self, x: &[f64], columns: &[usize]) -> Vec<f64> {
        let x: Vec<f64> = x.iter().zip(&self.scalings).map(|(x, scaling)| x * scaling).collect();
        let mut means = vec![0.0; self.sums.len()];
        for &j in until_expired(columns).every(256) {
            // Adding by fours shortens the chain of sums that wait for one another.
            let term = |&(i, entry): &(u32, f64)| entry * x[i as usize];
            let (fours, rest) = self.columns[j].as_chunks::<4>();
            let fours = fours.iter().map(|[p, q, r, s]| (term(p) + term(q)) + (term(r) + term(s)));
            means[j] = (fours.sum::<f64>() + rest.iter().map(term).sum::<f64>()) / self.sums[j];
        }
        means
    }

    /// Qy, over the given `columns`.
    pub(crate) fn scatter(&self, y: impl Fn(usize) -> f64, columns: &[usize]) -> Vec<f64> {
        let mut rows = vec![0.0; self.scalings.len()];
        for &j in until_expired(columns).every(256) {
            let y = y(j) / self.sums[j];
            self.columns[j].iter().for_each(|&(i, entry)| rows[i as usize] += entry * y);
        }
        rows.iter_mut().zip(&self.scalings).for_each(|(row, scaling)| *row *= scaling);
        rows
    }
}
