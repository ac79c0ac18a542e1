//! What `Auto` runs on partial, penalized, quadratic and low-rank problems.

use std::convert::identity;

use ot_core::internal::Ruled;
use ot_core::toolkit::Run;
use ot_core::{
    Configure, Entropic, LowRank, Options, Partial, Penalized, Penalty, Problem, Quadratic, Result,
    Solution, Solver, WarmStart,
};

use crate::auto::{Auto, DEFAULTS};
use crate::{AnnealedFactors, PartialSimplex, ProximalSinkhorn, SemismoothNewton, cascade};

impl Solver<Partial> for Auto {
    fn solve<'a>(&self, problem: &Problem<'a, Partial>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            run.record(0, f64::INFINITY);
            cascade::ruled(
                run,
                &Ruled::partial(problem)?,
                &|cost, [a, b], _| {
                    Ruled::partial(&Problem::partial(cost, a, b, Some(problem.moved_mass()))?)
                },
                &PartialSimplex::solve_ruled,
            )
        })
    }
}

impl Solver<Penalized> for Auto {
    fn solve<'a>(&self, problem: &Problem<'a, Penalized>) -> Result<Solution<'a>> {
        let penalties = <[_; 2]>::from(problem.marginal_penalties());
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            cascade::ruled(
                run,
                &Ruled::penalized(problem)?,
                &|cost, weights, (m, n)| {
                    // An L2 penalty on a group of points is softer than on each of them.
                    let (all, kept) = (problem.cost().shape(), [m, n]);
                    let share = |side: usize| kept[side] as f64 / [all.0, all.1][side] as f64;
                    let coarse = |side: usize| match penalties[side] {
                        penalty @ Penalty::L2 { .. } => penalty.times(share(side)),
                        penalty => penalty,
                    };
                    Ruled::penalized(&Problem::penalized(
                        cost,
                        weights[0],
                        weights[1],
                        (coarse(0), coarse(1)),
                    )?)
                },
                &|run, level, g| {
                    let start =
                        g.map(|g| WarmStart::from_potentials(&level.prepared.original_targets(&g)));
                    SemismoothNewton::new()
                        .options(start.into_iter().fold(run.handover(), Options::warm_start))
                        .solve_ruled(level)
                },
            )
        })
    }
}

impl Solver<Quadratic> for Auto {
    fn solve<'a>(&self, problem: &Problem<'a, Quadratic>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            let ruled = Ruled::quadratic(problem)?;
            let is_cold = run.warm_start().is_none() && run.record(0, f64::INFINITY).is_none();
            let start = if is_cold { Some(quadratic_start(run, problem, &ruled)?) } else { None };
            let options = start.into_iter().fold(run.handover(), Options::warm_start);
            SemismoothNewton::new().options(options).solve_ruled(&ruled)
        })
    }
}

/// The exact solution; or that of a coarse copy, if E spreads a point's mass over a group anyway.
fn quadratic_start(run: &Run, problem: &Problem<Quadratic>, ruled: &Ruled) -> Result<WarmStart> {
    /// A rough start needs no more than this.
    const LOOSE: f64 = 1e-2;
    let (prepared, auto) = (&ruled.prepared, Auto::new().options(run.delegate()));
    let ((m, n), weight) = (prepared.cost().shape(), problem.quadratic_weight() * problem.mass());
    let coarse = if m.min(n) > 256 { prepared.coarsened(4)? } else { None };
    let Some(coarse) = coarse.filter(|it| weight / m.max(n) as f64 > it.blur()) else {
        return Ok((&auto.solve(&problem.exact())?).into());
    };
    // A mass between two groups stands for that of all their pairs.
    let (rows, columns) = coarse.problem().cost().shape();
    let share = (rows as f64 / m as f64) * (columns as f64 / n as f64);
    let solution = auto.tolerance(LOOSE).solve(&coarse.problem().quadratic(weight * share)?)?;
    // A potential lies above the c-transform by E times the heaviest entry of its column.
    let mut rises = vec![0.0; columns];
    for (_, j, mass) in solution.plan().entries() {
        rises[j] = (weight * share * mass).max(rises[j]);
    }
    let mut g = cascade::refine(run, &coarse, &solution, None)?.unwrap_or_else(identity);
    g.iter_mut().zip(coarse.prolong(&rises)).for_each(|(g, rise)| *g += rise);
    Ok(WarmStart::from_potentials(&prepared.original_targets(&g)))
}

impl Solver<Partial<Entropic>> for Auto {
    fn solve<'a>(&self, problem: &Problem<'a, Partial<Entropic>>) -> Result<Solution<'a>> {
        ProximalSinkhorn::new().options(self.options.clone()).solve(problem)
    }
}

impl Solver<Penalized<Entropic>> for Auto {
    fn solve<'a>(&self, problem: &Problem<'a, Penalized<Entropic>>) -> Result<Solution<'a>> {
        let (penalties, a, b) =
            (problem.marginal_penalties(), problem.source_weights(), problem.target_weights());
        if penalties.0.is_norm() || penalties.1.is_norm() {
            return ProximalSinkhorn::new().options(self.options.clone()).solve(problem);
        }
        self.solve(&Problem::unbalanced(
            problem.cost().clone(),
            a,
            b,
            problem.epsilon(),
            penalties,
        )?)
    }
}

impl<K> Solver<LowRank<K>> for Auto
where
    AnnealedFactors: Solver<LowRank<K>>,
{
    fn solve<'a>(&self, problem: &Problem<'a, LowRank<K>>) -> Result<Solution<'a>> {
        AnnealedFactors::new().options(self.options.clone()).solve(problem)
    }
}
