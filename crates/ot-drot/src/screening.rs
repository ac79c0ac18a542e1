//! The split sweep on a working set of pairs.
//!
//! An entry of X that is zero, and whose reduced cost Cᵢⱼ − fᵢ − gⱼ exceeds a margin, stays zero
//! until f and g have together risen by that margin. Only the other entries are swept, and all pairs
//! are priced again before the margin is spent. The iterates are those of the dense sweep.
//!
//! Under the quadratic regulariser, the sweep's result is divided by 1 + ρE.

use std::ops::Range;

use ot_core::internal::{Blocks, in_parallel};
use ot_core::sweep::{Price, SplitMeasures, SplitStart, SplitState, SplitSweep, Sweeps};
use ot_core::toolkit::{Budget, CostReader, Reservation, SparseMatrix};
use ot_core::{Cost, Error, Result};

const WHAT: &str = "the working set of pairs";
/// The old and the new working set exist together.
const BYTES_PER_PAIR: usize = 2 * (SparseMatrix::ENTRY_BYTES + size_of::<f64>());

pub(crate) struct Screened<'p> {
    sweeps: &'p dyn Sweeps,
    /// The costs of the working set, and its entries of X in the same order.
    pairs: SparseMatrix,
    masses: Vec<f64>,
    /// The potentials at the last pricing.
    priced_at: Option<(Vec<f64>, Vec<f64>)>,
    margin: f64,
    /// E, for a plan of mass one; zero in exact transport.
    quadratic: f64,
    /// The work spent on entries that were zero at the last pricing.
    idle_pairs: usize,
    wasted: usize,
    room: Reservation,
}

impl<'p> Screened<'p> {
    pub(crate) fn new(
        (cost, quadratic): (&Cost, f64),
        sweeps: &'p dyn Sweeps,
        start: &SplitStart,
        scale: f64,
        budget: &Budget,
    ) -> Result<Self> {
        let (m, n) = cost.shape();
        let count =
            if let SplitStart::Sparse(plan) = start { plan.len() } else { m.saturating_mul(n) };
        let room = budget.reserve(WHAT, count, BYTES_PER_PAIR)?;
        let (mut pairs, mut masses) = (SparseMatrix::with_width(n), Vec::new());
        let mut reader = CostReader::new(cost);
        for i in 0..m {
            let add = |(j, mass)| {
                pairs.push(j, reader.entry(i, j));
                masses.push(mass);
            };
            match *start {
                SplitStart::Sparse(plan) => plan.row_entries(i).for_each(add),
                SplitStart::Product(a, b) => b.iter().map(|b| a[i] * b).enumerate().for_each(add),
                _ => return Err(Error::unsupported("screening knows no such start")),
            }
            pairs.end_row();
        }
        let margin = scale / (m + n) as f64;
        Ok(Self {
            sweeps,
            pairs,
            masses,
            priced_at: None,
            margin,
            quadratic,
            idle_pairs: 0,
            wasted: 0,
            room,
        })
    }

    /// Prices all pairs again if the margin is spent, or if a narrower one would pay.
    ///
    /// The margin settles where sweeping idle pairs and pricing take about equally long.
    fn refresh(&mut self, state: &SplitState) -> Result<()> {
        let (m, n) = self.pairs.shape();
        let pricing = m.saturating_mul(n) / 16 + 128 * m + 16 * self.pairs.len();
        if let Some((f, g)) = &self.priced_at {
            let (phi, psi) = state.shifts();
            let rise =
                largest_rise(phi, f, state.penalty()) + largest_rise(psi, g, state.penalty());
            let is_spent = rise >= self.margin * state.penalty();
            if !is_spent && self.wasted < 4 * pricing {
                return Ok(());
            }
            self.margin *= if self.wasted < pricing { 1.5 } else { 0.7 };
        }
        match self.reprice(state) {
            // With no margin the set is as small as it can be, though it lasts only one iteration.
            Err(Error::Memory { .. }) => {
                let margin = std::mem::take(&mut self.margin);
                self.reprice(state)?;
                self.priced_at = None;
                self.margin = margin / 4.0;
                Ok(())
            }
            outcome => outcome,
        }
    }

    /// Makes the working set the support of X and the pairs within the margin.
    fn reprice(&mut self, state: &SplitState) -> Result<()> {
        let (f, g) = state.potentials();
        let ceilings: Vec<f64> = f.iter().map(|f| f + self.margin).collect();
        let near = self.sweeps.price(&Price::pairs(&g).below(&ceilings))?.pairs;
        let support = self.masses.iter().filter(|&&mass| mass > 0.0).count();
        self.room.resize(near.len() + support, BYTES_PER_PAIR)?;

        let (mut pairs, mut masses) =
            (SparseMatrix::with_width(g.len()), Vec::with_capacity(near.len()));
        let mut old_masses = self.masses.iter().copied();
        for i in 0..f.len() {
            let mut add = |(j, cost), mass| {
                pairs.push(j, cost);
                masses.push(mass);
            };
            let mut near = near.row_entries(i).peekable();
            for (used, mass) in self.pairs.row_entries(i).zip(&mut old_masses).filter(|p| p.1 > 0.0)
            {
                while let Some(pair) = near.next_if(|pair| pair.0 < used.0) {
                    add(pair, 0.0);
                }
                near.next_if(|pair| pair.0 == used.0);
                add(used, mass);
            }
            near.for_each(|pair| add(pair, 0.0));
            pairs.end_row();
        }
        (self.idle_pairs, self.wasted) = (pairs.len() - support, 0);
        (self.pairs, self.masses, self.priced_at) = (pairs, masses, Some((f, g)));
        Ok(())
    }

    fn iterate(&mut self, state: &mut SplitState) {
        /// Sweeping a pair takes as long as streaming this many entries.
        const WORK_PER_PAIR: usize = 4;
        let (m, n) = self.pairs.shape();
        let (pairs, mut masses) = (&self.pairs, &mut self.masses[..]);
        let tasks = Blocks::summing(m, pairs.len() * WORK_PER_PAIR, n).ranges().map(|rows| {
            let count = pairs.span(rows.clone()).len();
            (rows, masses.split_off_mut(..count).unwrap_or_default())
        });
        let shrink = (1.0 + state.penalty() * self.quadratic).recip();
        let mut blocks =
            in_parallel(tasks, |(rows, masses)| sweep(pairs, rows, masses, state, shrink))
                .into_iter();
        let (mut row_sums, mut column_sums) = blocks.next().unwrap_or_default();
        for (rows, columns) in blocks {
            row_sums.extend(rows);
            column_sums.iter_mut().zip(columns).for_each(|(sum, term)| *sum += term);
        }
        state.update(&row_sums, &column_sums);
        self.wasted += self.idle_pairs;
    }
}

impl SplitSweep for Screened<'_> {
    fn advance(&mut self, state: &mut SplitState, steps: usize) -> Result<SplitMeasures> {
        let mut measures = SplitMeasures::default();
        for step in 1..=steps {
            self.refresh(state)?;
            if step == steps {
                let (f, g) = state.potentials();
                let violations =
                    self.pairs.entries().map(|(i, j, cost)| (f[i] + g[j] - cost).max(0.0));
                measures.dual_residual = violations.map(|v| v * v).sum::<f64>().sqrt();
            }
            self.iterate(state);
        }
        let used = self.pairs.entries().zip(&self.masses).filter(|(_, mass)| **mass > 0.0);
        measures.cost = used.map(|((_, _, cost), mass)| cost * mass).sum();
        Ok(measures)
    }

    fn plan(&self) -> Result<SparseMatrix> {
        let (m, n) = self.pairs.shape();
        let (mut plan, mut masses) = (SparseMatrix::with_width(n), self.masses.iter());
        for i in 0..m {
            let used = self.pairs.row_entries(i).zip(&mut masses).filter(|(_, mass)| **mass > 0.0);
            used.for_each(|((j, _), &mass)| plan.push(j, mass));
            plan.end_row();
        }
        Ok(plan)
    }
}

/// Line 4 of Algorithm 1 on some rows. Returns their sums, and their share of the column sums.
fn sweep(
    pairs: &SparseMatrix,
    rows: Range<usize>,
    mut masses: &mut [f64],
    state: &SplitState,
    shrink: f64,
) -> (Vec<f64>, Vec<f64>) {
    let ((phi, psi), rho) = (state.shifts(), state.penalty());
    // Side by side, ψⱼ and its column's sum take one lookup and one cache line.
    let mut by_column: Vec<(f64, f64)> = psi.iter().map(|&psi| (psi, 0.0)).collect();
    let row_sums = rows.map(|i| {
        let (columns, costs) = pairs.row(i);
        let (masses, mut sum) = (masses.split_off_mut(..columns.len()).unwrap_or_default(), 0.0);
        let phi = phi[i];
        for ((&j, cost), x) in columns.iter().zip(costs).zip(masses) {
            let (psi, column_sum) = &mut by_column[j as usize];
            let moved = *x + (phi + *psi - rho * cost);
            let next = if moved > 0.0 { shrink * moved } else { 0.0 };
            (*x, sum, *column_sum) = (next, sum + next, *column_sum + next);
        }
        sum
    });
    (row_sums.collect(), by_column.into_iter().map(|column| column.1).collect())
}

/// max (shift − ρ · potential).
fn largest_rise(shifts: &[f64], potentials: &[f64], rho: f64) -> f64 {
    // Several running maxima let the loop vectorise.
    let mut tops = [f64::NEG_INFINITY; 8];
    for (shifts, potentials) in shifts.chunks(8).zip(potentials.chunks(8)) {
        for ((top, shift), potential) in tops.iter_mut().zip(shifts).zip(potentials) {
            let rise = shift - rho * potential;
            *top = if rise > *top { rise } else { *top };
        }
    }
    tops.into_iter().fold(f64::NEG_INFINITY, f64::max)
}
