//! The split sweep: `split.cu`.
//!
//! A request's iterations are all enqueued before the host waits for any. The state goes up once,
//! and the last sums come down once.

use ot_core::internal::check;
use ot_core::sweep::{SplitMeasures, SplitStart, SplitState, SplitSweep, Update};
use ot_core::toolkit::SparseMatrix;
use ot_core::{Error, Result};

use crate::cost::CostView;
use crate::driver::{Element, Fields, Grid, Stream};
use crate::matrix::{Formula, Matrix};
use crate::recursion::Recursion;
use crate::resident::Resident;

pub(crate) struct DenseSplit<'r, 'a, T> {
    resident: &'r Resident<'a>,
    plan: Matrix<T>,
}

impl<'r, 'a, T: Element> DenseSplit<'r, 'a, T> {
    pub(crate) fn new(resident: &'r Resident<'a>, start: &SplitStart) -> Result<Self> {
        let Resident { stream, budget, .. } = resident;
        let mut plan = Matrix::new(stream, "the dense plan", resident.shape(), budget)?;
        match *start {
            SplitStart::Product(a, b) => {
                plan.output(Update::set(1.0)).formula(stream, Formula::Outer(a, b))?
            }
            SplitStart::Sparse(entries) => plan.output(Update::set(1.0)).list(stream, entries)?,
            _ => return Err(Error::unsupported("the GPU knows no such start")),
        }
        Ok(Self { resident, plan })
    }
}

impl<T: Element> SplitSweep for DenseSplit<'_, '_, T> {
    fn advance(&mut self, state: &mut SplitState, steps: usize) -> Result<SplitMeasures> {
        let cost = self.resident.view::<T>()?;
        let passes = Passes { cost, means: None, ceiling: f64::INFINITY, is_measured: true };
        passes.run(&self.resident.stream, &mut self.plan, state, steps)
    }

    fn plan(&self) -> Result<SparseMatrix> {
        self.plan.nonzeros(&self.resident.stream, &self.resident.budget)
    }
}

#[derive(Clone, Copy)]
enum Pass {
    Ahead,
    Behind,
    Plain,
    Measuring,
}

/// What some iterations sweep with.
pub(crate) struct Passes<'p> {
    /// A cost or a gradient, which the plan's precision can read.
    pub(crate) cost: CostView,
    pub(crate) means: Option<(&'p [f64], &'p [f64])>,
    pub(crate) ceiling: f64,
    /// Whether the last iteration takes the measures. If not, they are zero.
    pub(crate) is_measured: bool,
}

impl Passes<'_> {
    pub(crate) fn run<T: Element>(
        &self,
        stream: &Stream,
        plan: &mut Matrix<T>,
        state: &mut SplitState,
        steps: usize,
    ) -> Result<SplitMeasures> {
        check::shape(plan.shape, self.cost.shape)?;
        self.means.map_or(Ok(()), |means| check::sides(plan.shape, means))?;
        let mut recursion = Recursion::upload(stream, plan.shape, state)?;
        let means = self.means.map(|(u, v)| stream.send(&[u, v].concat())).transpose()?;
        let (grid, shifts, steps) = (recursion.bands.grid, recursion.shifts(), steps.max(1));
        let measure_parts = stream.scratch::<f64>(2 * grid.0)?;
        let (kernel, penalty) = (T::kernel("split"), state.penalty());
        let ceiling = T::narrow(self.ceiling);
        let fixed = Fields(&[&plan.entries, &shifts, &means, &measure_parts, &penalty, &ceiling]);
        for step in 0..steps {
            if step > 0 {
                recursion.update(stream)?;
            }
            let pass = self.pass(step, steps) as u32;
            // SAFETY: the cost, the bands and the plan have one shape. The shifts and the means have
            // an item for each line, and there are two parts for each block.
            unsafe {
                stream.launch(&kernel, grid, &[&self.cost, &recursion.bands, &fixed, &pass])
            }?;
        }

        let mut measures = SplitMeasures::default();
        if !self.is_measured {
            return recursion.finish(stream, state).map(|_| measures);
        }
        // SAFETY: the last pass wrote those parts, and there is room for their two totals.
        unsafe {
            stream.launch("add_up", Grid(2), &[&measure_parts, &recursion.measures(), &grid.0])
        }?;
        let [cost, violation] = recursion.finish(stream, state)?;
        (measures.cost, measures.dual_residual) = (cost, violation.sqrt() / penalty);
        Ok(measures)
    }

    /// Iterations go in pairs that read the cost once, as far as they can.
    fn pass(&self, step: usize, steps: usize) -> Pass {
        let unmeasured = steps - usize::from(self.is_measured);
        match step % 2 {
            _ if step == unmeasured => Pass::Measuring,
            1 => Pass::Behind,
            _ if step + 1 < unmeasured => Pass::Ahead,
            _ => Pass::Plain,
        }
    }
}
