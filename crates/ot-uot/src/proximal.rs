//! The scaling algorithm of Chizat, Peyré, Schmitzer and Vialard (2018), for any marginal rules.

use ot_core::internal::{
    Iteration, Residual, Ruled, Scaled, Scaling, Schedule, Shortfall, Stage, increasing_root,
    unless_stopped,
};
use ot_core::toolkit::{Defaults, Run};
use ot_core::{
    Entropic, Options, Partial, Penalized, Penalty, Problem, Result, Solution, Solver, Status,
};
use ot_cpu::Cpu;

use crate::guarded::Guarded;

const DEFAULTS: Defaults = Defaults::new("proximal-sinkhorn", &Cpu::new())
    .tolerances(1e-6, 1e-4)
    .max_iterations(100_000)
    .interruptible();

/// Sinkhorn steps for entropic partial transport, and for any penalties, with the momentum of
/// [`Anag`](crate::Anag) and with ε lowered in stages. An iteration is one sweep, or two on a GPU.
///
/// It stops when the [residual](Solution::residual) meets the tolerance, and the relative duality gap
/// ten times that: 1e-6 by default, or 1e-4 in `f32`.
#[derive(Clone, Debug, Default)]
pub struct ProximalSinkhorn {
    options: Options,
}

impl ProximalSinkhorn {
    /// The solver, with default settings.
    pub fn new() -> Self {
        Self::default()
    }
}

ot_core::configurable!(ProximalSinkhorn);

impl Solver<Partial<Entropic>> for ProximalSinkhorn {
    fn solve<'a>(&self, problem: &Problem<'a, Partial<Entropic>>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            solve(run, &Ruled::entropic_partial(problem)?)
        })
    }
}

impl Solver<Penalized<Entropic>> for ProximalSinkhorn {
    fn solve<'a>(&self, problem: &Problem<'a, Penalized<Entropic>>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            solve(run, &Ruled::entropic_penalized(problem)?)
        })
    }
}

fn solve<'a>(run: &mut Run, problem: &Ruled<'a>) -> Result<Solution<'a>> {
    let (prepared, epsilon) = (&problem.prepared, problem.regularization);
    let sweeps = run.backend().load_for_kernel(prepared.cost(), run.budget())?;
    let mut schedule = Schedule::new(epsilon, run.tolerance(), prepared.cost(), false);
    let warm_start = prepared.warm_potentials(run);
    if warm_start.is_none() {
        schedule.anneal(prepared.scale(&*sweeps)?, None);
    }
    let start = warm_start.unwrap_or_else(|| vec![0.0; prepared.b().len()]);
    let mut dual = Scaling::new(problem, &*sweeps)?;
    let start = match unless_stopped(dual.start(start.clone(), epsilon))? {
        Ok(start) => start,
        Err(_) => dual.feasible(start),
    };
    let momentum = Guarded::new([Penalty::Exact; 2], epsilon);
    schedule.run(run, &mut Method { problem, dual, momentum }, start)
}

struct Method<'p, 'a> {
    problem: &'p Ruled<'a>,
    dual: Scaling<'p>,
    momentum: Guarded,
}

impl Method<'_, '_> {
    /// The best constant to take from `at.next` and give to f. It changes no entry of the plan, so
    /// ordinary steps would take ρ/ε of them to find it.
    fn shift(&self, at: &Scaled, epsilon: f64) -> f64 {
        let [rows, columns] = &self.problem.rules;
        if self.problem.moved.is_some() {
            return 0.0;
        }
        let points = || {
            let sources = rows.iter().zip(&at.f).map(|(rule, &f)| (rule, f, 1.0));
            sources.chain(columns.iter().zip(&at.next).map(|(rule, &g)| (rule, g, -1.0)))
        };
        // Total variation lets no potential leave its range.
        let room = points().filter(|it| it.0.floor().is_finite()).fold(
            (f64::MIN, f64::MAX),
            |(low, high), (rule, u, sign)| {
                let ends = [(rule.floor() - u) * sign, (rule.ceiling - u) * sign];
                (low.max(ends[0].min(ends[1])), high.min(ends[0].max(ends[1])))
            },
        );
        let imbalance = |shift: f64| {
            points().fold((0.0, 0.0), |(sum, slope), (rule, u, sign)| {
                let (demand, stiffness) = rule.demand(u + sign * shift);
                (sum - sign * demand, slope + stiffness)
            })
        };
        let enough =
            1e-3 * at.residual.min(1.0) * self.problem.mass(0) + 1e-14 * self.problem.mass(0);
        match room {
            (low, _) if low > f64::MIN && imbalance(low).0 > enough => low,
            (_, high) if high < f64::MAX && imbalance(high).0 < -enough => high,
            _ => increasing_root(imbalance, (0.0, 10.0 * epsilon), enough).max(room.0).min(room.1),
        }
    }
}

impl<'a> Iteration for Method<'_, 'a> {
    type Evaluation = Scaled;
    type Check = Scaled;
    type Answer = Solution<'a>;

    fn evaluate(&mut self, g: &[f64], stage: &Stage) -> Result<(Scaled, Residual)> {
        let at = self.dual.evaluate(g, stage.epsilon, stage.accuracy)?;
        let residual = (at.residual, at.noise);
        Ok((at, residual))
    }

    fn step(&mut self, g: &[f64], at: Scaled, stage: &Stage, steps: u64) -> Result<Vec<f64>> {
        if steps == 0 {
            self.momentum = Guarded::new([Penalty::Exact; 2], stage.epsilon);
        }
        if let Some(retreat) = self.momentum.retreat(at.value, at.uncertainty) {
            return Ok(retreat);
        }
        let shift = self.shift(&at, stage.epsilon);
        let next = self.dual.feasible(at.next.iter().map(|g| g - shift).collect());
        // Where the dual has a corner, the step stands in for its gradient.
        let slopes = self.problem.rules[1].iter().zip(g.iter().zip(&at.next));
        let gradient = slopes.map(|(rule, (g, next))| rule.weight * (g - next));
        Ok(self.dual.feasible(self.momentum.extrapolate((g, at.value), gradient, next)))
    }

    fn check(&mut self, g: &[f64], tolerance: f64) -> Result<(Scaled, Option<Shortfall>)> {
        let at = self.dual.evaluate(g, self.problem.regularization, 0.0)?;
        let shortfall = at.shortfall(self.problem, tolerance);
        Ok((at, shortfall))
    }

    fn finish(&mut self, at: Scaled, run: &Run, stopped: Option<Status>) -> Result<Solution<'a>> {
        at.finish(self.problem, run, stopped)
    }

    fn estimate(&mut self, g: &[f64], run: &Run, stopped: Status) -> Result<Solution<'a>> {
        Scaled::estimate(self.problem, run, &self.dual.feasible(g.to_vec()), stopped)
    }
}
