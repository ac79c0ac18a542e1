#![doc = include_str!("../README.md")]
// Every launch is unsafe, since a kernel trusts the sizes that it is given.
#![allow(unsafe_code)]

mod bands;
mod cost;
mod distances;
mod driver;
mod fold;
mod list;
mod matrix;
mod price;
mod recursion;
mod resident;
mod softmin;
mod split;
mod workspace;

use std::fmt;
use std::sync::Arc;

use ot_core::internal::check;
use ot_core::sweep::{
    Backend, PlanRows, Price, Prices, SoftminSweep, SplitStart, SplitSweep, Sweeps, Workspace,
};
use ot_core::toolkit::Budget;
use ot_core::{Cost, Precision};
use ot_cpu::Cpu;

use driver::{Device, Stream};
pub use ot_core::{self, Error, Result, ndarray};
use resident::Resident;
use softmin::Softmax;
use split::DenseSplit;

/// A CUDA device, as a [`Backend`]. Pass it to a solver with [`on`](ot_core::Configure::on).
///
/// Clones share the device, and solves on different threads may use it at once.
#[derive(Clone)]
pub struct Gpu {
    device: Arc<Device>,
}

impl Gpu {
    /// Opens the device with this number, counting from 0, and loads the kernels.
    ///
    /// It is an [`Error::Device`] if there is no driver or no such device, or if either is too old.
    pub fn new(ordinal: usize) -> Result<Self> {
        Ok(Self { device: Arc::new(Device::open(ordinal)?) })
    }

    /// The name that the driver gives the device.
    pub fn name(&self) -> &str {
        &self.device.name
    }

    /// The bytes of memory that the device has in all.
    pub fn memory(&self) -> u64 {
        self.device.memory
    }
}

impl fmt::Debug for Gpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Gpu({}, {:?})", self.device.ordinal, self.name())
    }
}

impl Backend for Gpu {
    fn load<'a>(&self, cost: &Cost<'a>, budget: &Budget) -> Result<Box<dyn Sweeps + 'a>> {
        Ok(Box::new(Resident::new(Stream::new(&self.device)?, cost, budget)?))
    }

    fn is_device(&self) -> bool {
        true
    }

    /// The rows of a finished plan are wanted on the host, so they are computed there. A solution
    /// thus holds nothing on the device.
    fn softmax_rows<'a>(
        &self,
        cost: &Cost<'a>,
        offsets: Vec<f64>,
        epsilon: f64,
    ) -> Box<dyn PlanRows + 'a> {
        Cpu::new().softmax_rows(cost, offsets, epsilon)
    }

    fn workspace(
        &self,
        shape: (usize, usize),
        precision: Precision,
        budget: &Budget,
    ) -> Result<Box<dyn Workspace>> {
        check::workspace(shape)?;
        workspace::new(&self.device, shape, precision, budget)
    }
}

impl Sweeps for Resident<'_> {
    fn price(&self, request: &Price) -> Result<Prices> {
        price::price(self, request)
    }

    fn column_minima(&self, f: &[f64]) -> Result<Vec<f64>> {
        price::column_minima(self, f)
    }

    fn column_softmins(&self, f: &[f64], a: &[f64], epsilon: f64) -> Result<Vec<f64>> {
        softmin::column_softmins(self, f, a, epsilon)
    }

    fn split(&self, start: &SplitStart) -> Result<Box<dyn SplitSweep + '_>> {
        Ok(match self.precision() {
            Precision::Single => Box::new(DenseSplit::<f32>::new(self, start)?),
            _ => Box::new(DenseSplit::<f64>::new(self, start)?),
        })
    }

    fn softmin(&self, a: &[f64], b: &[f64]) -> Result<Box<dyn SoftminSweep + '_>> {
        Ok(Box::new(Softmax::new(self, a, b)?))
    }
}
