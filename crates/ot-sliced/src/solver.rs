//! The solver: two sorts and one merge.

use ot_core::internal::vouched;
use ot_core::toolkit::{Certificate, Defaults, Prepared, Run, Twins};
use ot_core::{Cost, Error, Options, Problem, Result, Solution, Solver};
use ot_cpu::Cpu;

use crate::circle;
use crate::proof::measure;
use crate::staircase::Line;

const DEFAULTS: Defaults = Defaults::new("sorting", &Cpu::new());

/// Exact transport between points of one coordinate, on a line or [a circle](Cost::on_circle), for
/// any [power](Cost::powered) of their distance. It takes no iterations.
#[derive(Clone, Debug, Default)]
pub struct Sorting {
    options: Options,
}

impl Sorting {
    /// The solver, with default settings.
    pub fn new() -> Self {
        Self::default()
    }
}

ot_core::configurable!(Sorting);

impl Solver for Sorting {
    fn solve<'a>(&self, problem: &Problem<'a>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            let (a, b) = (problem.source_weights(), problem.target_weights());
            let lightest = 1e-15 * problem.mass();
            let is_straight = problem.cost().power().is_some_and(|it| it.1.period.is_none());
            if is_straight
                && a.iter().chain(b).fold(true, |all, &weight| all & (weight > lightest))
                && let Some((answer, proof)) =
                    measure(line(problem.cost(), (a, b), problem.mass())?)
                && let Some(solution) = vouched(run, answer, proof)
            {
                return Ok(solution);
            }
            carefully(run, &Prepared::exact(problem, Twins::Merge)?)
        })
    }
}

fn line(cost: &Cost, (a, b): (&[f64], &[f64]), mass: f64) -> Result<Line> {
    match cost.power() {
        Some((points, power)) if points.dimension() == 1 => {
            Ok(Line::new([(points.sources(), a), (points.targets(), b)], mass, power))
        }
        _ => Err(Error::unsupported("sorting needs a distance between points with one coordinate")),
    }
}

/// For a circle, for points of little or no weight, and for a cost that is tiny beside the potentials.
fn carefully<'a>(run: &Run, prepared: &Prepared<'a>) -> Result<Solution<'a>> {
    let line = line(prepared.cost(), (prepared.a(), prepared.b()), 1.0)?;
    let mut certificate = Certificate::new(prepared);
    if let Some(period) = line.power.period {
        circle::solve(&line, period, &mut certificate);
        return certificate.finish(run, None);
    }
    certificate.offer_plan(line.plan());

    // The staircase's potentials are optimal, but zeros round less if they will do.
    for g in [vec![0.0; line.targets.len()], line.potentials(0.0).1] {
        let mut f = vec![0.0; line.sources.len()];
        line.transform(&g, 0..f.len(), 0..g.len(), &mut f);
        certificate.offer_potentials(&line.sources.unsorted(&f), &line.targets.unsorted(&g));
    }
    certificate.finish(run, None)
}
