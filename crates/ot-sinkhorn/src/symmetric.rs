//! Transport from a measure to itself.

use ot_core::internal::{Plateau, l1_distance, unless_stopped};
use ot_core::sweep::{Softmin, Softmins};
use ot_core::toolkit::{Prepared, Run, Twins};
use ot_core::{Entropic, Problem, Result, WarmStart};

/// Averages g with its soft c-transform. On a symmetric problem that converges in a few steps at any
/// ε, where alternating steps crawl, since the plan is close to the identity.
pub fn symmetric_potentials(run: &mut Run, problem: &Problem<Entropic>) -> Result<WarmStart> {
    let prepared = Prepared::entropic(problem, Twins::Merge)?;
    let sweeps = run.load(prepared.cost())?;
    let (mut sweep, mut sums) = (sweeps.softmin(prepared.a(), prepared.b())?, Softmins::default());
    let (mut g, mut plateau) = (vec![0.0; prepared.b().len()], Plateau::new(4));
    let (accuracy, mut error) = ((run.tolerance() / 20.0).max(1e-16), f64::INFINITY);
    for step in 0.. {
        if error <= run.tolerance() / 2.0
            || plateau.is_reached(step, error)
            || run.record(0, error).is_some()
        {
            break;
        }
        let request = Softmin::exact(&g, problem.epsilon()).accuracy(accuracy);
        if unless_stopped(sweep.sweep(&request, &mut sums))?.is_err() {
            break;
        }
        error = l1_distance(&sums.column_sums, prepared.b());
        g.iter_mut().zip(&sums.row_potentials).for_each(|(g, f)| *g = g.midpoint(*f));
    }
    Ok(WarmStart::from_potentials(&prepared.original_targets(&g)))
}
