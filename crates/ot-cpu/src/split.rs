//! The dense split sweep.
//!
//! A pass that reads the cost can write X − ρC in place of X. The next pass then has no need of the
//! cost, so two iterations move five arrays, not six (section 3.3 of the DROT paper).

use std::ops::Range;

use ot_core::internal::{Blocks, check, in_parallel, until_expired};
use ot_core::sweep::{SplitMeasures, SplitStart, SplitState, SplitSweep};
use ot_core::toolkit::{Budget, SparseMatrix};
use ot_core::{Cost, Error, Result};
use pulp::Arch;

use crate::buffer::TileBuffer;
use crate::compact::nonzeros;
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
        let rows = plan.chunks_mut(tiles_for(n)).map(<[_]>::as_flattened_mut);
        match *start {
            SplitStart::Product(a, b) => {
                check::sides((m, n), (a, b))?;
                for (row, a) in rows.zip(a) {
                    row.iter_mut().zip(b).for_each(|(x, b)| *x = T::narrow(a * b));
                }
            }
            SplitStart::Sparse(entries) => {
                check::sparse((m, n), entries)?;
                for (i, row) in rows.enumerate() {
                    entries.row_entries(i).for_each(|(j, x)| row[j] = T::narrow(x));
                }
            }
            _ => return Err(Error::unsupported("the CPU knows no such start")),
        }
        Ok(Self {
            rows: Rows::new(arch, cost),
            plan,
            column_sums: BlockSums::new(),
            budget: budget.clone(),
        })
    }
}

impl<T: Lane> SplitSweep for DenseSplit<'_, T> {
    fn advance(&mut self, state: &mut SplitState, steps: usize) -> Result<SplitMeasures> {
        check::split_state(self.rows.shape(), state)?;
        let mut passes = Passes {
            arch: self.rows.arch,
            costs: Costs::Rows(&self.rows),
            means: None,
            ceiling: f64::INFINITY,
            plan: &mut self.plan,
            column_sums: &mut self.column_sums,
        };
        passes.unmeasured(state, steps.saturating_sub(1));
        Ok(passes.iterate(state, Pass::Measuring).0)
    }

    fn plan(&self) -> Result<SparseMatrix> {
        nonzeros(self.rows.arch, &self.plan, self.rows.shape(), &self.budget)
    }
}

/// Where a sweep reads C.
#[derive(Clone, Copy)]
pub(crate) enum Costs<'s, T> {
    Rows(&'s Rows<'s, T>),
    /// An array laid out like the plan.
    Tiles(&'s [[T; WIDTH]]),
}

/// Row sums and column sums.
type Sums = (Vec<f64>, Vec<f64>);

/// Everything that iterating needs besides the vectors of the state.
pub(crate) struct Passes<'s, T> {
    pub(crate) arch: Arch,
    pub(crate) costs: Costs<'s, T>,
    /// Taken off the rows and the columns of C.
    pub(crate) means: Option<(&'s [f64], &'s [f64])>,
    pub(crate) ceiling: f64,
    pub(crate) plan: &'s mut [[T; WIDTH]],
    pub(crate) column_sums: &'s mut BlockSums<T>,
}

impl<T: Lane> Passes<'_, T> {
    /// Runs `steps` iterations, or fewer if the solve expires, and returns the sums of the last plan if there was one.
    pub(crate) fn unmeasured(&mut self, state: &mut SplitState, steps: usize) -> Option<Sums> {
        let pairs = until_expired(0..steps / 2).every(1).flat_map(|_| [Pass::Ahead, Pass::Behind]);
        let passes = pairs.chain((steps % 2 == 1).then_some(Pass::Plain));
        passes.fold(None, |_, pass| Some(self.iterate(state, pass).1))
    }

    fn iterate(&mut self, state: &mut SplitState, pass: Pass) -> (SplitMeasures, Sums) {
        let ((phi, psi), penalty) = (state.shifts(), state.penalty());
        let (m, n) = (phi.len(), psi.len());
        let (u, v) = self.means.unzip();
        let centred = |shifts: &[f64], means: Option<&[f64]>, k: usize| {
            shifts[k] + means.map_or(0.0, |means| penalty * means[k])
        };
        let phi: Vec<f64> = (0..m).map(|i| centred(phi, u, i)).collect();
        // Padding must stay at zero, also in a pass that does not see its infinite cost.
        let psi = padded((0..n).map(|j| centred(psi, v, j)), f64::NEG_INFINITY);
        let sweep =
            Sweep { costs: self.costs, phi: &phi, psi: &psi, penalty, ceiling: self.ceiling };
        let (blocks, mut row_sums) = (Blocks::summing(m, m * n, n), vec![0.0; m]);
        let plans = self.plan.chunks_mut(blocks.rows() * psi.len());
        let sums = row_sums
            .chunks_mut(blocks.rows())
            .zip(self.column_sums.for_blocks(blocks.ranges().len()));
        let results = in_parallel(blocks.ranges().zip(plans).zip(sums), |((block, plan), sums)| {
            dispatch!(self.arch, |simd| sweep.block(simd, pass, block, plan, sums))
        });
        let mut measures = SplitMeasures::default();
        measures.cost = results.iter().map(|totals| totals.cost).sum();
        let violation: f64 = results.iter().map(|totals| totals.violation).sum();
        measures.dual_residual = violation.sqrt() / penalty;
        let column_sums = self.column_sums.total(n);
        state.update(&row_sums, &column_sums);
        (measures, (row_sums, column_sums))
    }
}

struct Sweep<'s, T> {
    costs: Costs<'s, T>,
    phi: &'s [f64],
    psi: &'s [[T; WIDTH]],
    penalty: f64,
    ceiling: f64,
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
        let mut cursor = if let Costs::Rows(rows) = self.costs {
            Some(rows.cursor(block.clone()))
        } else {
            None
        };
        for ((i, x), sum) in block.zip(plan.chunks_mut(self.psi.len())).zip(row_sums) {
            let costs = match (self.costs, &mut cursor) {
                (Costs::Tiles(tiles), _) => Row::of_tiles(&tiles[i * x.len()..][..x.len()]),
                (_, Some(cursor)) if pass != Pass::Behind => cursor.whole(i),
                _ => Row::of_tiles(&[]),
            };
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
        let (minus_rho, ceiling) = (Tile::of(simd, -self.penalty), Tile::of(simd, self.ceiling));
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
                let next = (Tile::load(simd, &x[k]) + step).max(zero).min(ceiling);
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
