#![doc = include_str!("../README.md")]

mod buffer;
mod columns;
mod compact;
mod price;
mod resident;
mod rows;
mod simd;
mod softmin;
mod split;
mod sums;
#[cfg(test)]
mod tests;
mod workspace;

use ot_core::internal::{check, checkpoint};
use ot_core::sweep::{
    Backend, Layout, PlanRows, Price, Prices, SoftminSweep, SplitStart, SplitSweep, Sweeps,
    Workspace,
};
use ot_core::toolkit::{Budget, Reservation};
use ot_core::{Cost, Precision};
use pulp::Arch;

#[doc(hidden)]
pub use buffer::zeroed;
pub use ot_core::{self, Error, Result, ndarray};
use resident::Resident;
use softmin::SoftmaxRows;
use split::DenseSplit;

/// The cores of this machine, as a [`Backend`].
#[derive(Clone, Debug, Default)]
pub struct Cpu {
    /// The instruction set, if it is not to be the best that the machine has.
    arch: Option<Arch>,
}

impl Cpu {
    /// The CPU, with the best instruction set it has.
    pub const fn new() -> Self {
        Self { arch: None }
    }

    /// Evaluates `cost` into a matrix, if reading that is faster than computing it again and it
    /// takes at most half of `budget`. Loading a cost does this too; do it first when several
    /// solvers will share one.
    #[doc(hidden)]
    pub fn store(&self, cost: &Cost, budget: &Budget) -> Option<(Cost<'static>, Reservation)> {
        resident::store(self.arch(), cost, budget)
    }

    /// `cost` as a matrix of `f64`, with the room that it takes unless it was one already.
    #[doc(hidden)]
    pub fn matrix<'a>(
        &self,
        cost: &Cost<'a>,
        budget: &Budget,
    ) -> Result<(Cost<'a>, Option<Reservation>)> {
        if let Layout::Double(_) = cost.layout() {
            return Ok((cost.clone(), None));
        }
        resident::evaluate(self.arch(), cost, budget).map(|(matrix, room)| (matrix, Some(room)))
    }

    /// The product of two matrices in any layout, on this thread.
    #[cfg(feature = "sandwich")]
    #[doc(hidden)]
    pub fn multiply(
        &self,
        left: ndarray::ArrayView2<f64>,
        right: ndarray::ArrayView2<f64>,
    ) -> ndarray::Array2<f64> {
        workspace::product::of_views(left, right)
    }

    /// Replaces each value, none of them positive, by its exponential.
    #[doc(hidden)]
    pub fn exponentiate(&self, values: &mut [f64]) {
        let (body, rest) = values.as_chunks_mut::<{ simd::WIDTH }>();
        simd::dispatch!(self.arch(), |isa| {
            for tile in body {
                let bits =
                    simd::Tile::load(isa, tile) * simd::Tile::of(isa, std::f64::consts::LOG2_E);
                *tile = bits.exp2().values();
            }
        });
        rest.iter_mut().for_each(|value| *value = value.exp());
    }

    fn arch(&self) -> Arch {
        self.arch.unwrap_or_default()
    }
}

// Were these inlined, each crate that calls them would compile every kernel again.
impl Backend for Cpu {
    #[inline(never)]
    fn load<'a>(&self, cost: &Cost<'a>, budget: &Budget) -> Result<Box<dyn Sweeps + 'a>> {
        Ok(Box::new(Resident::new(self.arch(), cost, budget, true)))
    }

    #[inline(never)]
    fn load_for_kernel<'a>(
        &self,
        cost: &Cost<'a>,
        budget: &Budget,
    ) -> Result<Box<dyn Sweeps + 'a>> {
        Ok(Box::new(Resident::new(self.arch(), cost, budget, !resident::is_quick(cost))))
    }

    #[inline(never)]
    fn softmax_rows<'a>(
        &self,
        cost: &Cost<'a>,
        offsets: Vec<f64>,
        epsilon: f64,
    ) -> Box<dyn PlanRows + 'a> {
        Box::new(SoftmaxRows::new(self.arch(), cost, offsets, epsilon))
    }

    #[inline(never)]
    fn workspace(
        &self,
        shape: (usize, usize),
        precision: Precision,
        budget: &Budget,
    ) -> Result<Box<dyn Workspace>> {
        check::workspace(shape)?;
        Ok(workspace::new(self.arch(), shape, precision, budget))
    }
}

impl Sweeps for Resident<'_> {
    fn price(&self, request: &Price) -> Result<Prices> {
        check::price(self.rows.shape(), request)?;
        price::price(&self.rows, request, &self.budget)
    }

    fn column_minima(&self, f: &[f64]) -> Result<Vec<f64>> {
        check::lengths(self.rows.shape().0, &[f])?;
        let minima = match self.transposed() {
            Some(rows) => price::price(rows, &Price::minima(f), &self.budget)?.minima,
            None => columns::minima(&self.rows, f),
        };
        checkpoint().map(|()| minima)
    }

    fn column_softmins(&self, f: &[f64], a: &[f64], epsilon: f64) -> Result<Vec<f64>> {
        let softmins = softmin::column_softmins(self, f, a, epsilon)?;
        checkpoint().map(|()| softmins)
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
