//! A back end of our own, which counts the sweeps that it passes on to the CPU; and the GPU.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ot_core::ndarray::array;
use ot_core::sweep::{
    Backend, Entries, Factor, Layout, PlanRows, Price, Prices, Softmin, SoftminSweep, Softmins,
    SplitMeasures, SplitStart, SplitState, SplitSweep, Sweeps, Update,
};
use ot_core::toolkit::{Budget, SparseMatrix};
use ot_cpu::{Cpu, Error, Result};
use ot_gpu::Gpu;
use ot_solve::prelude::*;

use crate::{assert_near, one_pair, smooth_swap, swap, translation};

/// It implements only the methods that the traits require.
#[derive(Clone, Debug, Default)]
struct Counting(Arc<AtomicUsize>);

struct Counted<S: ?Sized>(Counting, Box<S>);

impl<S: ?Sized> Counted<S> {
    fn count(&self) {
        self.0.0.fetch_add(1, Relaxed);
    }
}

impl Backend for Counting {
    fn load<'a>(&self, cost: &Cost<'a>, budget: &Budget) -> Result<Box<dyn Sweeps + 'a>> {
        Ok(Box::new(Counted(self.clone(), Cpu::new().load(cost, budget)?)))
    }

    fn softmax_rows<'a>(
        &self,
        cost: &Cost<'a>,
        offsets: Vec<f64>,
        epsilon: f64,
    ) -> Box<dyn PlanRows + 'a> {
        Cpu::default().softmax_rows(cost, offsets, epsilon)
    }
}

impl Sweeps for Counted<dyn Sweeps + '_> {
    fn price(&self, request: &Price) -> Result<Prices> {
        self.count();
        let Prices { minima, pairs, .. } = self.1.price(request)?;
        Ok(Prices::new(minima, pairs))
    }

    fn column_minima(&self, f: &[f64]) -> Result<Vec<f64>> {
        self.1.column_minima(f)
    }

    fn column_softmins(&self, f: &[f64], a: &[f64], epsilon: f64) -> Result<Vec<f64>> {
        self.1.column_softmins(f, a, epsilon)
    }

    fn split(&self, start: &SplitStart) -> Result<Box<dyn SplitSweep + '_>> {
        Ok(Box::new(Counted(self.0.clone(), self.1.split(start)?)))
    }

    fn softmin(&self, a: &[f64], b: &[f64]) -> Result<Box<dyn SoftminSweep + '_>> {
        Ok(Box::new(Counted(self.0.clone(), self.1.softmin(a, b)?)))
    }
}

impl SplitSweep for Counted<dyn SplitSweep + '_> {
    fn advance(&mut self, state: &mut SplitState, steps: usize) -> Result<SplitMeasures> {
        self.count();
        self.1.advance(state, steps)
    }

    fn plan(&self) -> Result<SparseMatrix> {
        self.1.plan()
    }
}

impl SoftminSweep for Counted<dyn SoftminSweep + '_> {
    fn sweep(&mut self, request: &Softmin, result: &mut Softmins) -> Result<()> {
        self.count();
        self.1.sweep(request, result)
    }
}

#[test]
fn solvers_run_on_a_back_end_of_our_own() -> Result<()> {
    let (backend, (smooth, cost), (relaxed, mass)) =
        (Counting::default(), smooth_swap()?, one_pair()?);
    let check = |found, expected| {
        assert_near(found, expected, 1e-2);
        assert!(backend.0.swap(0, Relaxed) > 0, "the back end was not used");
    };
    check(Simplex::new().on(&backend).solve(&translation()?)?.cost(), 0.25);
    check(Drot::new().screening(false).on(&backend).solve(&translation()?)?.cost(), 0.25);
    check(Auto::new().on(&backend).solve(&smooth)?.cost(), cost);
    check(Pasgd::new().on(&backend).solve(&relaxed)?.mass(), mass);

    let outcome = backend.workspace((2, 2), Precision::Double, &Budget::new(1 << 20));
    assert!(!backend.is_device() && matches!(outcome, Err(Error::Unsupported { .. })));
    Ok(())
}

#[test]
fn a_workspace_multiplies_its_arrays() -> Result<()> {
    let problem = swap()?;
    assert!(matches!(problem.cost().layout(), Layout::Double([1.0, 2.0, 2.0, 1.0])));
    let workspace = Cpu::new().workspace((2, 2), Precision::Double, &Budget::new(1 << 20))?;
    let (mut x, mut y) = (workspace.zeros()?, workspace.zeros()?);
    workspace.apply(&Entries::Cost(problem.cost()), &mut x, Update::set(1.0))?;
    workspace.apply(&Entries::Outer(&[1.0, 0.0], &[1.0, 1.0]), &mut x, Update::add(2.0))?;
    let left = Factor::Dense(array![[1.0, 1.0], [0.0, 2.0]].into());
    workspace.sandwich(&left, &Factor::Identity)?.apply(&x, &mut y, Update::set(1.0))?;
    assert_eq!(workspace.read(&y)?, array![[5.0, 5.0], [4.0, 2.0]]);
    assert_eq!(workspace.sums(&y)?, (vec![10.0, 6.0], vec![9.0, 7.0]));
    Ok(())
}

#[test]
fn a_program_falls_back_from_a_gpu_that_is_not_there() -> ot_gpu::Result<()> {
    let solver = match Gpu::new(usize::MAX) {
        Ok(gpu) => {
            let _: Auto = Auto::new().on(&gpu);
            panic!("{} of {} bytes cannot have that number", gpu.name(), gpu.memory())
        }
        Err(ot_gpu::Error::Device { .. }) => Auto::new().on(&Cpu::new()),
        Err(error) => return Err(error),
    };
    assert_near(solver.solve(&swap()?)?.cost(), 1.0, 1e-12);
    Ok(())
}
