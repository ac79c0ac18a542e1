//! The solver and its step.

use ot_core::toolkit::{Course, Defaults, Prepared, Run, Twins, Waypoint};
use ot_core::{Configure, Entropic, Options, Problem, Result, Solution, Solver};
use ot_cpu::Cpu;

const DEFAULTS: Defaults =
    Defaults::new("example", &Cpu::new()).tolerances(1e-6, 1e-4).max_iterations(100_000);

/// Sinkhorn's method, with each step taken half as far again.
#[derive(Clone, Debug, Default)]
pub struct Example {
    options: Options,
}

impl Example {
    /// The solver, with default settings.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Configure for Example {
    fn options_mut(&mut self) -> &mut Options {
        &mut self.options
    }
}

impl Solver<Entropic> for Example {
    fn solve<'a>(&self, problem: &Problem<'a, Entropic>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            let prepared = Prepared::entropic(problem, Twins::Merge)?;
            let sweeps = run.load(prepared.cost())?;
            Course::annealed(&prepared, run, &*sweeps)?.follow(run, &*sweeps, |at| Ok(step(at)))
        })
    }
}

/// The next target potentials. Masses grow as exp(g / ε), so the extra length is held to ε / 2.
fn step(at: &Waypoint) -> Vec<f64> {
    let relaxed = |(g, next): (&f64, &f64)| next + (next - g).clamp(-at.epsilon, at.epsilon) / 2.0;
    at.g.iter().zip(&at.sums.next_column_potentials).map(relaxed).collect()
}
