//! The settings of DROT, and the loop that runs it until its answer is certified.

use ot_core::internal::{Plateau, unless_stopped};
use ot_core::sweep::Sweeps;
use ot_core::toolkit::{Certificate, Defaults, Prepared, Run, Twins};
use ot_core::{Options, Problem, Result, Solution, Solver, Status};
use ot_cpu::Cpu;

use crate::Iterate;
use crate::bounds::Bounds;
use crate::method::Method;
use crate::splitting::Splitting;
use crate::start::start;

pub(crate) const DEFAULTS: Defaults =
    Defaults::new("drot", &Cpu::new()).tolerances(1e-4, 1e-3).max_iterations(1_000_000);
/// Iterations without progress, beyond those it took to get there, that count as a stall.
pub(crate) const PATIENCE: u64 = 50_000;

/// Douglas–Rachford splitting for exact transport.
///
/// It stops when (cost − lower bound) / |cost| meets the tolerance: 1e-4 by default, or 1e-3 in
/// `f32`. The plan is always feasible, even if a limit ends the solve first.
///
/// It also takes a [`Quadratic`](ot_core::Quadratic) problem, always on a working set. The tolerance
/// then bounds the marginal error and a tenth of the relative duality gap, and is 1e-6 by default.
#[derive(Clone, Debug, Default)]
pub struct Drot {
    pub(crate) options: Options,
    pub(crate) method: Method,
}

impl Drot {
    /// The recommended form. It starts from good potentials rather than zero, adapts the
    /// penalty, and iterates only on the pairs that can carry mass.
    pub fn new() -> Self {
        Self::default()
    }

    /// Algorithm 1 as published: a dense X that starts at a bᵀ, zero potentials, and the fixed
    /// penalty 2 / ((m + n) ‖C‖∞).
    pub fn paper() -> Self {
        let method = Method {
            is_paper: true,
            fixed_penalty: Some(2.0),
            screening: Some(false),
            quadratic: 0.0,
        };
        Self { method, ..Self::new() }
    }

    /// Fixes the step, which the paper calls the penalty, at ρ = `scale` / (m + n) for costs of size
    /// one and mass one.
    #[must_use]
    pub fn scaled_step(self, scale: f64) -> Self {
        Self { method: Method { fixed_penalty: Some(scale), ..self.method }, ..self }
    }

    /// Whether to iterate on a working set of pairs, in `f64`, rather than on a dense m × n array.
    /// The iterates are the same either way, up to rounding.
    ///
    /// The working set is swept on the CPU, and only priced on the back end. So the default is to
    /// screen, except on a device.
    #[must_use]
    pub fn screening(self, is_screened: bool) -> Self {
        Self { method: Method { screening: Some(is_screened), ..self.method }, ..self }
    }

    /// Runs until the paper's three stopping quantities meet the tolerance, or a limit is reached,
    /// and returns the last iterate as it is: not rounded, and so neither feasible nor certified.
    pub fn last_iterate(&self, problem: &Problem) -> Result<Iterate> {
        self.drive(DEFAULTS, problem, |run, prepared, sweeps| {
            let mut splitting = start(&self.method, run, prepared, sweeps)?;
            let mut stopped = run.record(0, f64::INFINITY);
            while stopped.is_none() && splitting.residuals().largest() > run.tolerance() {
                let steps = splitting.advance(run.iterations_left())?;
                stopped = run.record(steps, splitting.residuals().largest());
            }
            Iterate::new(prepared, &splitting, run.iterations())
        })
    }

    fn drive<'a, R: Send>(
        &self,
        defaults: Defaults,
        problem: &Problem<'a>,
        solve: impl FnOnce(&mut Run, &Prepared<'a>, &dyn Sweeps) -> Result<R> + Send,
    ) -> Result<R> {
        self.method.check()?;
        Run::drive(defaults, &self.options, problem.cost(), |run| {
            let prepared = Prepared::exact(problem, Twins::unless_paper(self.method.is_paper))?;
            let sweeps = run.load(prepared.cost())?;
            solve(run, &prepared, &*sweeps)
        })
    }
}

ot_core::configurable!(Drot);

impl Solver for Drot {
    fn solve<'a>(&self, problem: &Problem<'a>) -> Result<Solution<'a>> {
        self.drive(DEFAULTS.interruptible(), problem, |run, prepared, sweeps| {
            let started = start(&self.method, run, prepared, sweeps).and_then(|splitting| {
                Ok((splitting, Bounds::new(prepared, sweeps, run.budget().clone())?))
            });
            let (mut splitting, mut bounds) = match unless_stopped(started)? {
                Ok(started) => started,
                Err(stopped) => return Certificate::new(prepared).finish(run, Some(stopped)),
            };
            let stopped = unless_stopped(self.iterate(run, &mut splitting, &mut bounds))?;
            if stopped.is_err() {
                bounds.round_hastily(&splitting);
            }
            bounds.certificate.finish(run, stopped.unwrap_or_else(Some))
        })
    }
}

impl Drot {
    /// Iterates until the bounds meet, or says why they did not.
    fn iterate(
        &self,
        run: &mut Run,
        splitting: &mut Splitting,
        bounds: &mut Bounds,
    ) -> Result<Option<Status>> {
        // The paper's first iterate is dense, and not worth rounding.
        let (mut plateau, mut next_check) =
            (Plateau::new(PATIENCE), u64::from(self.method.is_paper));
        let mut stopped = run.record(0, f64::INFINITY);
        loop {
            if stopped.is_some() || run.iterations() >= next_check {
                let gap = bounds.update(splitting, run.tolerance(), stopped.is_some())?;
                if plateau.is_reached(run.iterations(), gap) {
                    stopped.get_or_insert(Status::Stalled);
                }
                if stopped.is_some() || bounds.certificate.relative_gap() <= run.tolerance() {
                    return Ok(stopped);
                }
                next_check = run.iterations() + (run.iterations() / 12).max(50);
            }
            let steps = splitting.advance(run.iterations_left())?;
            bounds.average(splitting);
            stopped = run.record(steps, bounds.certificate.relative_gap());
        }
    }
}
