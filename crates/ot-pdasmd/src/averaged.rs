//! The published form on a transport problem: when to stop, and with what.

use ot_core::internal::{DenseCheck, l1_distance};
use ot_core::toolkit::{EntropicCheck, Prepared, Run, Twins};
use ot_core::{Entropic, Problem, Result, Solution};

use crate::transport::SemiDual;
use crate::{Descent, Norm};

/// Runs epochs until the averaged plan is proven, or cannot be, or a limit is reached.
pub(crate) fn solve<'a>(
    run: &mut Run,
    problem: &Problem<'a, Entropic>,
    norm: Norm,
    batch_size: usize,
) -> Result<Solution<'a>> {
    let (m, n) = problem.cost().shape();
    let what = "the averaged plan, with its copy on the original points,";
    let _room = run.budget().reserve(what, m.saturating_mul(n), 2 * size_of::<f64>())?;
    let prepared = Prepared::entropic(problem, Twins::Keep)?;
    let sweeps = run.load(prepared.cost())?;
    let mut sweep = sweeps.softmin(prepared.a(), prepared.b())?;
    let start = prepared.warm_potentials(run).unwrap_or_else(|| prepared.unit_scalings());
    let dual = SemiDual::new(&prepared, &*sweeps)?;
    let mut descent = Descent::new(dual, &start, norm, batch_size, run.seed())?;

    let mut epochs = 0;
    loop {
        let error = column_error(descent.primal(), prepared.b());
        let stopped = run.record(epochs - run.iterations(), error);
        // A check costs more than an epoch, so one that is likely to fail comes ever more rarely.
        if stopped.is_some() || error <= run.tolerance() || epochs.is_power_of_two() {
            let potentials = EntropicCheck::new(&prepared, &mut *sweep, descent.lambda())?;
            let is_stalled = potentials.is_out_of_reach(run.tolerance());
            let check = DenseCheck::new(potentials, descent.primal());
            if stopped.is_some() || is_stalled || check.proves(run.tolerance()) {
                return check.finish(run, stopped);
            }
        }
        descent.epoch()?;
        epochs += 1;
    }
}

/// The marginal error of a row-major plan whose row sums are right.
fn column_error(plan: &[f64], b: &[f64]) -> f64 {
    let mut sums = vec![0.0; b.len()];
    for row in plan.chunks(b.len()) {
        sums.iter_mut().zip(row).for_each(|(sum, mass)| *sum += mass);
    }
    l1_distance(&sums, b)
}
