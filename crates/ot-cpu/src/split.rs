//! The dense split sweep.
//!
//! A pass that reads the cost can write X − ρC in place of X. The next pass then has no need of the
//! cost, so two iterations move five arrays, not six (section 3.3 of the DROT paper).

use std::ops::Range;

use ot_core::sweep::{SplitMeasures, SplitStart, SplitState, SplitSweep};
use ot_core::toolkit::{Blocks, Budget, Reservation, SparseMatrix, in_parallel};
use ot_core::{Cost, Result};
use pulp::Arch;

use crate::buffer::TileBuffer;
use crate::rows::{Row, Rows};
use crate::simd::{Isa, Lane, Tile, WIDTH, dispatch, padded, prefetch_tile, tiles_for};
use crate::sums::{BlockSums, ColumnSums, SHORT_SUM};

pub(crate) struct DenseSplit<'a, T> {
    rows: Rows<'a, T>,
    plan: TileBuffer<T>,
    column_sums: BlockSums<T>,
    budget: Budget,
}

#[derive(Clone, Copy, PartialEq)]
enum Pass {
    /// Reads X and C, and writes X⁺ − ρC.
    Ahead,
    /// Reads X − ρC, and writes X⁺.
    Behind,
    /// Reads X and C, and writes X⁺.
    Plain,
    /// The same, and takes the measures.
    Measuring,
}

impl<'a, T: Lane> DenseSplit<'a, T> {
    pub(crate) fn new(
        arch: Arch,
        cost: &Cost<'a>,
        start: &SplitStart,
        budget: &Budget,
    ) -> Result<Self> {
        let (m, n) = cost.shape();
        let mut plan = TileBuffer::new("the dense plan", m.saturating_mul(tiles_for(n)), budget)?;
        for (i, row) in plan.chunks_mut(tiles_for(n)).enumerate() {
            let row = row.as_flattened_mut();
            match *start {
                SplitStart::Product(a, b) => {
                    row.iter_mut().zip(b).for_each(|(x, b)| *x = T::narrow(a[i] * b));
                }
                SplitStart::Sparse(x) => x.row_entries(i).for_each(|(j, x)| row[j] = T::narrow(x)),
                _ => return Err(ot_core::Error::unsupported("the CPU knows no such start")),
            }
        }
        Ok(Self {
            rows: Rows::new(arch, cost),
            plan,
            column_sums: BlockSums::new(),
            budget: budget.clone(),
        })
    }

    fn iterate(&mut self, state: &mut SplitState, pass: Pass) -> SplitMeasures {
        let (m, n) = self.rows.shape();
        let (phi, psi) = state.shifts();
        // Padding must stay at zero, also in a pass that does not see its infinite cost.
        let psi = padded(psi.iter().copied(), f64::NEG_INFINITY);
        let sweep = Sweep { rows: &self.rows, phi, psi: &psi, penalty: state.penalty() };
        let (blocks, mut row_sums) = (Blocks::summing(m, m * n, n), vec![0.0; m]);
        let plans = self.plan.chunks_mut(blocks.rows() * psi.len());
        let sums = row_sums
            .chunks_mut(blocks.rows())
            .zip(self.column_sums.for_blocks(blocks.ranges().len()));
        let results = in_parallel(blocks.ranges().zip(plans).zip(sums), |((block, plan), sums)| {
            dispatch!(sweep.rows.arch, |simd| sweep.block(simd, pass, block, plan, sums))
        });
        let mut measures = SplitMeasures::default();
        measures.cost = results.iter().map(|totals| totals.cost).sum();
        let violation: f64 = results.iter().map(|totals| totals.violation).sum();
        measures.dual_residual = violation.sqrt() / state.penalty();
        state.update(&row_sums, &self.column_sums.total(n));
        measures
    }
}

impl<T: Lane> SplitSweep for DenseSplit<'_, T> {
    fn advance(&mut self, state: &mut SplitState, steps: usize) -> Result<SplitMeasures> {
        let unmeasured = steps.saturating_sub(1);
        for _ in 0..unmeasured / 2 {
            self.iterate(state, Pass::Ahead);
            self.iterate(state, Pass::Behind);
        }
        if unmeasured % 2 == 1 {
            self.iterate(state, Pass::Plain);
        }
        Ok(self.iterate(state, Pass::Measuring))
    }

    fn plan(&self) -> Result<SparseMatrix> {
        let (m, n) = self.rows.shape();
        let blocks = Blocks::new(m, m * n);
        let plans = || self.plan.chunks(blocks.rows() * tiles_for(n));
        let count =
            |plan: &[[T; WIDTH]]| plan.as_flattened().iter().filter(|x| **x > T::zero()).count();
        let count = in_parallel(plans(), count).iter().sum();
        let _room: Reservation =
            self.budget.reserve("the plan's non-zeros", count, 2 * SparseMatrix::ENTRY_BYTES)?;
        let mut whole = SparseMatrix::with_width(n);
        let parts =
            in_parallel(plans(), |plan| dispatch!(self.rows.arch, |simd| compact(simd, plan, n)));
        parts.iter().for_each(|part| whole.append(part));
        Ok(whole)
    }
}

#[inline(always)]
fn compact<S: Isa, T: Lane>(simd: S, plan: &[[T; WIDTH]], n: usize) -> SparseMatrix {
    let (mut entries, below_zero) = (SparseMatrix::with_width(n), -T::min_positive_value());
    for row in plan.chunks(tiles_for(n)) {
        for (position, tile) in row.iter().enumerate() {
            for lane in (Tile::of(simd, 0.0) - Tile::load(simd, tile)).bits_at_most(below_zero) {
                entries.push(position * WIDTH + lane, tile[lane].widen());
            }
        }
        entries.end_row();
    }
    entries
}

struct Sweep<'s, T> {
    rows: &'s Rows<'s, T>,
    phi: &'s [f64],
    psi: &'s [[T; WIDTH]],
    penalty: f64,
}

/// A row's φᵢ, its costs, its entries of X, and the column sums to add them to.
type RowInputs<'r, T> = (f64, &'r Row<'r, T>, &'r mut [[T; WIDTH]], &'r mut [[T; WIDTH]]);

#[derive(Default)]
struct Totals {
    cost: f64,
    /// ‖[φ1ᵀ + 1ψᵀ − ρC]₊‖².
    violation: f64,
}

impl<T: Lane> Sweep<'_, T> {
    #[inline(always)]
    fn block<S: Isa>(
        &self,
        simd: S,
        pass: Pass,
        block: Range<usize>,
        plan: &mut [[T; WIDTH]],
        (row_sums, columns): (&mut [f64], &mut ColumnSums<T>),
    ) -> Totals {
        let mut totals = Totals::default();
        columns.start(self.psi.len());
        let mut cursor = self.rows.cursor(block.clone());
        for ((i, x), sum) in block.zip(plan.chunks_mut(self.psi.len())).zip(row_sums) {
            let costs = if pass == Pass::Behind { Row::empty() } else { cursor.whole(i) };
            let row = (self.phi[i], &costs, x, columns.next_row());
            // Spelling the pass out lets each get a loop of its own.
            *sum = match pass {
                Pass::Ahead => self.row(simd, Pass::Ahead, row, &mut totals),
                Pass::Behind => self.row(simd, Pass::Behind, row, &mut totals),
                Pass::Plain => self.row(simd, Pass::Plain, row, &mut totals),
                Pass::Measuring => self.row(simd, Pass::Measuring, row, &mut totals),
            };
        }
        columns.carry();
        totals
    }

    /// Updates one row of X, adds it to the column sums, and returns its sum.
    #[inline(always)]
    fn row<S: Isa>(
        &self,
        simd: S,
        pass: Pass,
        (phi, costs, x, columns): RowInputs<T>,
        totals: &mut Totals,
    ) -> f64 {
        let (zero, phi) = (Tile::of(simd, 0.0), Tile::of(simd, phi));
        let minus_rho = Tile::of(simd, -self.penalty);
        let (psi, columns, mut row_sum) = (&self.psi[..x.len()], &mut columns[..x.len()], 0.0);
        for first in (0..x.len()).step_by(SHORT_SUM) {
            let (mut sum, mut cost, mut violation) = (zero, zero, zero);
            for k in first..x.len().min(first + SHORT_SUM) {
                prefetch_tile(&x[k]);
                if pass != Pass::Behind {
                    prefetch_tile(costs.costs(k));
                }
                let mut step = phi + Tile::load(simd, &psi[k]);
                let c = if pass == Pass::Behind { zero } else { Tile::load(simd, costs.costs(k)) };
                if pass != Pass::Behind {
                    step = c.mul_add(minus_rho, step);
                }
                let next = (Tile::load(simd, &x[k]) + step).max(zero);
                x[k] = if pass == Pass::Ahead { c.mul_add(minus_rho, next) } else { next }.values();
                columns[k] = (Tile::load(simd, &columns[k]) + next).values();
                sum = sum + next;
                if pass == Pass::Measuring {
                    cost = c.where_above(next, zero).mul_add(next, cost);
                    violation = step.max(zero).mul_add(step.max(zero), violation);
                }
            }
            row_sum += sum.sum();
            if pass == Pass::Measuring {
                totals.cost += cost.sum();
                totals.violation += violation.sum();
            }
        }
        row_sum
    }
}
