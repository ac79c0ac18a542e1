//! A loaded cost, as the sweeps read it.

use std::sync::OnceLock;

use ot_core::internal::{Blocks, checkpoint, in_parallel, until_expired};
use ot_core::sweep::Layout;
use ot_core::toolkit::{Budget, Reservation};
use ot_core::{Cost, Result};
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
    pub(crate) fn new(arch: Arch, cost: &Cost<'a>, budget: &Budget, may_store: bool) -> Self {
        let (stored, room) = may_store.then(|| store(arch, cost, budget)).flatten().unzip();
        let rows = Rows::new(arch, stored.as_ref().unwrap_or(cost));
        Self { rows, budget: budget.clone(), transposed: OnceLock::new(), _stored: room }
    }

    pub(crate) fn transposed(&self) -> Option<&Rows<'a, f64>> {
        self.transposed.get_or_init(|| self.rows.transposed()).as_ref()
    }
}

/// Whether computing the cost a few times takes less than mapping the pages to store it in.
pub(crate) fn is_quick(cost: &Cost) -> bool {
    matches!(cost.layout(), Layout::Points(points) if points.dimension() <= 100)
}

/// See [`Cpu::store`](crate::Cpu::store).
pub(crate) fn store(
    arch: Arch,
    cost: &Cost,
    budget: &Budget,
) -> Option<(Cost<'static>, Reservation)> {
    let is_slow = match cost.layout() {
        Layout::Points(points) => !points.is_spatial(),
        layout => matches!(layout, Layout::Computed),
    };
    let (m, n) = cost.shape();
    (is_slow && m.checked_mul(n)? as u64 <= budget.available() / 16)
        .then(|| evaluate(arch, cost, budget).ok())?
}

/// Every entry of `cost`, as a matrix of `f64`.
pub(crate) fn evaluate(
    arch: Arch,
    cost: &Cost,
    budget: &Budget,
) -> Result<(Cost<'static>, Reservation)> {
    const WHAT: &str = "the cost matrix";
    let (m, n) = cost.shape();
    let room = budget.reserve(WHAT, m.saturating_mul(n), size_of::<f64>())?;
    let mut matrix = buffer::zeroed::<f64>(WHAT, m * n)?;
    let rows = Rows::<f64>::new(arch, cost);
    let blocks = Blocks::new(m, (m * n).saturating_mul(rows.effort()).min(m.div_ceil(32) << 15));
    in_parallel(blocks.ranges().zip(matrix.chunks_mut(blocks.rows() * n)), |(block, matrix)| {
        let mut cursor = rows.cursor(block.clone());
        for (i, copy) in until_expired(block.zip(matrix.chunks_mut(n))) {
            let row = cursor.whole(i);
            let (body, tail) = copy.as_chunks_mut::<WIDTH>();
            body.iter_mut().enumerate().for_each(|(k, tile)| *tile = *row.costs(k));
            tail.copy_from_slice(&row.costs(body.len())[..tail.len()]);
        }
    });
    checkpoint().map(|()| (cost.stored(matrix), room))
}
