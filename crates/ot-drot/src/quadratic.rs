//! DROT under the quadratic regulariser, whose proximal map only divides the sweep by 1 + ρE.

use ot_core::internal::{DualityGap, Plateau, Ruled, unless_stopped};
use ot_core::sweep::Sweeps;
use ot_core::toolkit::{Run, SparseMatrix};
use ot_core::{Problem, Quadratic, Result, Solution, Solver, Status};

use crate::Drot;
use crate::method::Method;
use crate::solver::{DEFAULTS, PATIENCE};
use crate::splitting::Splitting;
use crate::start::start;

impl Solver<Quadratic> for Drot {
    fn solve<'a>(&self, problem: &Problem<'a, Quadratic>) -> Result<Solution<'a>> {
        self.method.check()?;
        let defaults = DEFAULTS.tolerances(1e-6, 1e-6).interruptible();
        Run::drive(defaults, &self.options, problem.cost(), |run| {
            let (ruled, mass) = (Ruled::quadratic(problem)?, problem.mass());
            let (sweeps, mut gap) = (run.load(ruled.prepared.cost())?, DualityGap::new(&ruled));
            let method = Method { quadratic: problem.quadratic_weight() * mass, ..self.method };
            let outcome = start(&method, run, &ruled.prepared, &*sweeps)
                .and_then(|splitting| iterate(run, splitting, (&mut gap, &*sweeps), mass));
            gap.finish(run, unless_stopped(outcome)?.unwrap_or_else(Some))
        })
    }
}

/// Iterates until the gap meets the tolerance, or says why it did not.
fn iterate(
    run: &mut Run,
    mut splitting: Splitting,
    (gap, sweeps): (&mut DualityGap, &dyn Sweeps),
    mass: f64,
) -> Result<Option<Status>> {
    let (mut plateau, mut next_check) = (Plateau::new(PATIENCE), 0);
    let mut stopped = run.record(0, f64::INFINITY);
    loop {
        if stopped.is_some() || run.iterations() >= next_check {
            let (plan, (f, g)) = (splitting.plan()?, splitting.potentials());
            let entries = plan.entries().map(|(i, j, share)| (i, j, share * mass));
            gap.offer_plan(SparseMatrix::from_entries(plan.shape(), entries.collect()));
            gap.offer_potentials(sweeps, &f, &g)?;
            if plateau.is_reached(run.iterations(), gap.error()) {
                stopped.get_or_insert(Status::Stalled);
            }
            if stopped.is_some() || gap.error() <= run.tolerance() {
                return Ok(stopped);
            }
            next_check = run.iterations() + (run.iterations() / 12).max(50);
        }
        let steps = splitting.advance(run.iterations_left())?;
        stopped = run.record(steps, gap.error());
    }
}
