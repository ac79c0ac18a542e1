//! A loaded cost, and the sweeps that it offers.

use std::sync::OnceLock;

use ot_core::internal::{Blocks, check, in_parallel};
use ot_core::ndarray::Array2;
use ot_core::sweep::{Layout, Price, Prices, SoftminSweep, SplitStart, SplitSweep, Sweeps};
use ot_core::toolkit::{Budget, Reservation};
use ot_core::{Cost, Precision, Result};
use pulp::Arch;

use crate::rows::Rows;
use crate::simd::WIDTH;
use crate::split::DenseSplit;
use crate::{buffer, columns, price, softmin};

pub(crate) struct Resident<'a> {
    pub(crate) rows: Rows<'a, f64>,
    pub(crate) budget: Budget,
    transposed: OnceLock<Option<Rows<'a, f64>>>,
    _stored: Option<Reservation>,
}

impl<'a> Resident<'a> {
    pub(crate) fn new(arch: Arch, cost: &Cost<'a>, budget: &Budget) -> Self {
        let (stored, room) = store(arch, cost, budget).unzip();
        let rows = Rows::new(arch, stored.as_ref().unwrap_or(cost));
        Self { rows, budget: budget.clone(), transposed: OnceLock::new(), _stored: room }
    }

    fn transposed(&self) -> Option<&Rows<'a, f64>> {
        self.transposed.get_or_init(|| self.rows.transposed()).as_ref()
    }
}

impl Sweeps for Resident<'_> {
    fn price(&self, request: &Price) -> Result<Prices> {
        check::price(self.rows.shape(), request)?;
        price::price(&self.rows, request, &self.budget)
    }

    fn column_minima(&self, f: &[f64]) -> Result<Vec<f64>> {
        check::lengths(self.rows.shape().0, &[f])?;
        Ok(match self.transposed() {
            Some(rows) => price::price(rows, &Price::minima(f), &self.budget)?.minima,
            None => columns::minima(&self.rows, f),
        })
    }

    fn column_softmins(&self, f: &[f64], a: &[f64], epsilon: f64) -> Result<Vec<f64>> {
        check::lengths(self.rows.shape().0, &[f, a])?;
        if let Some(grid) = softmin::Separable::new(self.rows.cost(), &self.budget) {
            return Ok(grid.column_softmins(self.rows.arch, f, a, epsilon));
        }
        if let Some(rows) = self.transposed() {
            return Ok(softmin::row_softmins(rows, f, a, epsilon));
        }
        let offsets: Vec<f64> = f.iter().zip(a).map(|(f, a)| f + epsilon * a.ln()).collect();
        Ok(columns::softmins(&self.rows, &offsets, epsilon))
    }

    fn split(&self, start: &SplitStart) -> Result<Box<dyn SplitSweep + '_>> {
        let (cost, budget) = (self.rows.cost(), &self.budget);
        Ok(match cost.precision() {
            Precision::Single => {
                Box::new(DenseSplit::<f32>::new(self.rows.arch, cost, start, budget)?)
            }
            _ => Box::new(DenseSplit::<f64>::new(self.rows.arch, cost, start, budget)?),
        })
    }

    fn softmin(&self, a: &[f64], b: &[f64]) -> Result<Box<dyn SoftminSweep + '_>> {
        check::sides(self.rows.shape(), (a, b))?;
        Ok(match self.rows.cost().precision() {
            Precision::Single => Box::new(softmin::Adaptive::<f32>::new(self, a, b)),
            _ => Box::new(softmin::Adaptive::<f64>::new(self, a, b)),
        })
    }
}

/// See [`Cpu::store`](crate::Cpu::store).
pub(crate) fn store(
    arch: Arch,
    cost: &Cost,
    budget: &Budget,
) -> Option<(Cost<'static>, Reservation)> {
    const WHAT: &str = "the cost matrix";
    let (m, n) = cost.shape();
    let is_slow = match cost.layout() {
        Layout::Points(points) => !points.is_spatial(),
        layout => matches!(layout, Layout::Computed),
    };
    let len = m.checked_mul(n).filter(|&len| is_slow && len as u64 <= budget.available() / 16)?;
    let room = budget.reserve(WHAT, len, size_of::<f64>()).ok()?;
    let mut matrix = buffer::zeroed::<f64>(WHAT, len).ok()?;
    let (rows, blocks) = (Rows::<f64>::new(arch, cost), Blocks::new(m, len));
    in_parallel(blocks.ranges().zip(matrix.chunks_mut(blocks.rows() * n)), |(block, matrix)| {
        let mut cursor = rows.cursor(block.clone());
        for (i, copy) in block.zip(matrix.chunks_mut(n)) {
            let row = cursor.whole(i);
            let (body, tail) = copy.as_chunks_mut::<WIDTH>();
            body.iter_mut().enumerate().for_each(|(k, tile)| *tile = *row.costs(k));
            tail.copy_from_slice(&row.costs(body.len())[..tail.len()]);
        }
    });
    let stored = Cost::owned(Array2::from_shape_vec((m, n), matrix).ok()?).ok()?;
    Some((stored.with_precision(cost.precision()), room))
}
