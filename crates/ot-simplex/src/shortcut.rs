//! The problems whose shape gives them a quicker way to a vertex than rounds of candidates.

use ot_core::internal::{Blocks, in_parallel, unless_out_of_memory, unless_stopped};
use ot_core::sweep::{Backend, Layout};
use ot_core::toolkit::{Certificate, Defaults, Prepared, Run};
use ot_core::{Metric, Options, Problem, Result, Solution};
use ot_cpu::Cpu;

use crate::dense::{Dense, Vertex};
use crate::{lattice, skinny};

/// A form of the simplex for one shape of problem. It runs on the CPU, to the end or not at all.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shortcut {
    /// Few pairs.
    Dense,
    /// Few points on one side.
    Skinny,
    /// The city-block cost on a grid.
    Lattice,
}

impl Shortcut {
    /// The one that suits `problem`, if any does.
    pub fn of(problem: &Problem) -> Option<Self> {
        let count = |weights: &[f64]| weights.iter().filter(|&&weight| weight > 0.0).count();
        let (m, n) = (count(problem.source_weights()), count(problem.target_weights()));
        let is_lattice = matches!(problem.cost().layout(), Layout::Points(points)
            if points.metric() == Metric::CityBlock && points.grid().is_some_and(|shape| shape.iter().product::<usize>() <= 16 * (m + n)));
        match () {
            () if problem.cost().may_forbid() => None,
            () if m.max(n) > skinny::FEW * m.min(n) && m.min(n) <= 128 => Some(Self::Skinny),
            () if is_lattice && m * n > 1 << 10 => Some(Self::Lattice),
            () if m.saturating_mul(n) <= 1 << 17 => Some(Self::Dense),
            () => None,
        }
    }

    /// A proven solution; none if rounding, the memory limit or a stop has got in the way.
    pub fn solve<'a>(
        self,
        options: &Options,
        problem: &Problem<'a>,
    ) -> Result<Option<Solution<'a>>> {
        let name = ["dense-simplex", "skinny-simplex", "grid-simplex"][self as usize];
        let defaults = Defaults::new(name, const { &Cpu::new() }).interruptible();
        let outcome = Run::drive(defaults, options, problem.cost(), |run| {
            self.attempt(run, &Prepared::unarranged(problem)?)
        });
        Ok(unless_stopped(unless_out_of_memory(outcome))?
            .unwrap_or(None)
            .filter(Solution::is_converged))
    }

    fn attempt<'a>(self, run: &mut Run, prepared: &Prepared<'a>) -> Result<Solution<'a>> {
        /// The tree, the edges and the parcels.
        const BYTES_PER_CELL: usize = 256;
        let (cpu, budget, (a, b)) =
            (Cpu::new(), run.budget().clone(), (prepared.a(), prepared.b()));
        let (vertex, cost, _room) = match prepared.cost().layout() {
            Layout::Points(points) if self == Self::Lattice => {
                let shape = points.grid().unwrap_or_default();
                let room = budget.reserve(
                    "the flow on the grid",
                    shape.iter().product(),
                    BYTES_PER_CELL,
                )?;
                (lattice::solve(points, shape, (a, b))?, prepared.cost().clone(), Some(room))
            }
            _ => {
                let _room =
                    budget.reserve("a copy of the cost", a.len() * b.len(), size_of::<f64>())?;
                let (matrix, room) = cpu.matrix(prepared.cost(), &budget)?;
                let (costs, guess) = (
                    if let Layout::Double(costs) = matrix.layout() { costs } else { &[] },
                    prepared.warm_potentials(run),
                );
                let problem = Dense { costs, a, b, guess: guess.as_deref() };
                let vertex = match problem.still_optimal(prepared.warm_plan(run)) {
                    Some(vertex) => vertex,
                    None if self == Self::Skinny && a.len() < b.len() => turned(problem)?,
                    None => skinny::solve(problem)?,
                };
                (vertex, matrix, room)
            }
        };
        let mut certificate = Certificate::new(prepared);
        certificate.offer_vertex(&*cpu.load(&cost, &budget)?, vertex.plan, &vertex.g)?;
        let stopped = run.record(vertex.pivots, certificate.relative_gap());
        certificate.finish(run, stopped)
    }
}

/// Solves a problem of few rows as its transpose.
fn turned(problem: Dense) -> Result<Vertex> {
    let (m, n) = (problem.a.len(), problem.b.len());
    let (mut costs, blocks) = (ot_cpu::zeroed("a copy of the cost", m * n)?, Blocks::new(n, m * n));
    in_parallel(blocks.ranges().zip(costs.chunks_mut(blocks.rows() * m)), |(columns, costs)| {
        for (j, column) in columns.zip(costs.chunks_mut(m)) {
            column.iter_mut().enumerate().for_each(|(i, cost)| *cost = problem.costs[i * n + j]);
        }
    });
    let Vertex { plan, g: f, pivots } =
        skinny::solve(Dense { costs: &costs, a: problem.b, b: problem.a, guess: None })?;
    let transform = |column: &[f64]| {
        column.iter().zip(&f).fold(f64::INFINITY, |least, (cost, f)| least.min(cost - f))
    };
    Ok(Vertex { plan: plan.transposed(), g: costs.chunks(m).map(transform).collect(), pivots })
}
