//! A loaded cost, as the sweeps read it.

use std::sync::OnceLock;

use ot_core::Cost;
use ot_core::internal::{Blocks, checkpoint, in_parallel, until_expired};
use ot_core::ndarray::Array2;
use ot_core::sweep::Layout;
use ot_core::toolkit::{Budget, Reservation};
use pulp::Arch;

use crate::buffer;
use crate::rows::Rows;
use crate::simd::WIDTH;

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

    pub(crate) fn transposed(&self) -> Option<&Rows<'a, f64>> {
        self.transposed.get_or_init(|| self.rows.transposed()).as_ref()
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
        for (i, copy) in until_expired(block.zip(matrix.chunks_mut(n))) {
            let row = cursor.whole(i);
            let (body, tail) = copy.as_chunks_mut::<WIDTH>();
            body.iter_mut().enumerate().for_each(|(k, tile)| *tile = *row.costs(k));
            tail.copy_from_slice(&row.costs(body.len())[..tail.len()]);
        }
    });
    checkpoint().ok()?;
    let stored = Cost::owned(Array2::from_shape_vec((m, n), matrix).ok()?).ok()?;
    Some((stored.with_precision(cost.precision()), room))
}
