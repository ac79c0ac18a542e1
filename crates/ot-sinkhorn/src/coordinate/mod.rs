//! Scaling one row or column at a time: Algorithm 4 of Luo, Xie and Huo (2023), and Greenkhorn,
//! which differs only in how it picks.
//!
//! | paper | here |
//! | --- | --- |
//! | p′, q′, η | a, b, ε |
//! | u and v | a exp(f/ε) and b exp(g/ε); only the potentials are held |
//! | X1 and Xᵀ1 | weights · densities, in a [`Marginal`] |
//! | ρ and Ψ | the violations, and a [`Rule`] |
//!
//! A step takes its exponentials afresh from the cost, so there is no kernel to underflow. The
//! running marginals only steer the choice of line, and each iteration takes them anew from exact
//! sweeps, so their rounding errors neither build up nor reach the plan.

mod lines;
mod marginal;
mod rule;
mod solvers;

use ot_core::internal::{unless_stopped, until_expired};
use ot_core::sweep::{Price, Sweeps};
use ot_core::toolkit::{Course, Defaults, Prepared, Run, Twins, Waypoint};
use ot_core::{Entropic, Error, Options, Problem, Result, Solution};
use ot_cpu::Cpu;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use lines::Lines;
use marginal::Marginal;
pub use rule::Probability;
use rule::Rule;
pub use solvers::{Greenkhorn, StochasticSinkhorn};

fn solve<'a>(
    name: &'static str,
    (rule, is_paper): (Rule, bool),
    options: &Options,
    problem: &Problem<'a, Entropic>,
) -> Result<Solution<'a>> {
    let defaults = Defaults::new(name, const { &Cpu::new() });
    let defaults = defaults.tolerances(1e-4, 1e-3).max_iterations(5_000).interruptible();
    Run::drive(defaults, options, problem.cost(), |run| {
        if run.backend().is_device() {
            return Err(Error::unsupported(format!(
                "{name} updates one line at a time, which only the CPU can do; on a device, use \
                 acc-sinkhorn"
            )));
        }
        let prepared = Prepared::entropic(problem, Twins::unless_paper(is_paper))?;
        let lines = Lines::new(prepared.cost(), run.budget())?;
        let sweeps = run.load(prepared.cost())?;
        let mut scaling = Scaling {
            rows: Marginal::new(prepared.a()),
            columns: Marginal::new(prepared.b()),
            lines,
            rule,
            rng: Xoshiro256PlusPlus::seed_from_u64(run.seed()),
        };
        let course = match is_paper {
            true => Course::paper(&prepared, run),
            false => Course::annealed(&prepared, run, &*sweeps)?,
        };
        let mut first_f = (is_paper && prepared.warm_potentials(run).is_none())
            .then(|| unless_stopped(unit_row_scalings(&prepared, &*sweeps)))
            .transpose()?
            .and_then(Result::ok);
        course.follow(run, &*sweeps, |at| {
            if at.begins_stage {
                let f = first_f.take().unwrap_or_else(|| at.sums.row_potentials.clone());
                (scaling.rows.potentials, scaling.columns.potentials) = (f, at.g.to_vec());
            }
            scaling.refresh(at, &*sweeps)?;
            Ok(scaling.iterate(at.epsilon))
        })
    })
}

/// The f at which u = 1. The paper's costs are not negative, so any that are count as shifted.
fn unit_row_scalings(problem: &Prepared<Entropic>, sweeps: &dyn Sweeps) -> Result<Vec<f64>> {
    let minima = sweeps.price(&Price::minima(&vec![0.0; problem.b().len()]))?.minima;
    let shift = minima.into_iter().fold(0.0, f64::min);
    Ok(problem.a().iter().map(|a| shift - problem.epsilon() * a.ln()).collect())
}

struct Scaling<'p> {
    rows: Marginal<'p>,
    columns: Marginal<'p>,
    lines: Lines<'p>,
    rule: Rule,
    rng: Xoshiro256PlusPlus,
}

impl Scaling<'_> {
    /// Replaces the running marginals by the true ones.
    fn refresh(&mut self, at: &Waypoint, sweeps: &dyn Sweeps) -> Result<()> {
        let softmins =
            sweeps.column_softmins(&self.rows.potentials, self.rows.weights, at.epsilon)?;
        self.rows.measure(&at.sums.row_potentials, at.epsilon);
        self.columns.measure(&softmins, at.epsilon);
        Ok(())
    }

    /// Takes m + n steps, and returns g.
    fn iterate(&mut self, epsilon: f64) -> Vec<f64> {
        let Self { rows, columns, lines, rule, rng } = self;
        let (m, n) = (rows.weights.len(), columns.weights.len());
        let mut violations = Vec::with_capacity(m + n);
        for _ in until_expired(0..m + n) {
            violations.clear();
            violations.extend_from_slice(rows.violations());
            violations.extend_from_slice(columns.violations());
            match rule.pick(&mut violations, rng) {
                i if i < m => rows.scale(i, lines.row(i), columns, epsilon),
                k => columns.scale(k - m, lines.column(k - m), rows, epsilon),
            }
        }
        columns.potentials.clone()
    }
}
