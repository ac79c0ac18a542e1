//! What `Auto` runs on partial, penalized, quadratic, composite and low-rank problems.

use ot_core::internal::{Marginals, Ruled, Tangent};
use ot_core::toolkit::Run;
use ot_core::{
    Composite, Configure, Entropic, Error, LowRank, Options, Partial, Penalized, Penalty, Problem,
    Quadratic, Result, Solution, Solver, WarmStart,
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
            let mut options = run.handover();
            if run.warm_start().is_none() && run.record(0, f64::INFINITY).is_none() {
                let exact = Auto::new().options(run.delegate()).solve(&problem.exact())?;
                options = options.warm_start(WarmStart::from_potentials(exact.target_potentials()));
            }
            SemismoothNewton::new().options(options).solve(problem)
        })
    }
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

impl<'l> Solver<Composite<'l>> for Auto {
    fn solve<'a>(&self, problem: &Problem<'a, Composite<'l>>) -> Result<Solution<'a>> {
        if matches!(problem.terms(), (0.0, _, Marginals::Exact)) {
            return self.solve(&problem.smooth());
        } else if self.restarts.is_some_and(|restarts| restarts > 0) {
            return Err(Error::unsupported(
                "restarts are not made with an entropic term or relaxed marginals",
            ));
        }
        let defaults = DEFAULTS.named("generalized-conditional-gradient");
        Run::drive(defaults, &self.options, problem.cost(), |run| {
            ot_frank_wolfe::generalized(run, problem, &solve_tangent)
        })
    }
}

fn solve_tangent(tangent: &Tangent, options: Options) -> Result<Solution<'static>> {
    let auto = Auto::new().options(options);
    match tangent {
        Tangent::Exact(problem) => auto.solve(problem),
        Tangent::Entropic(problem) => auto.solve(problem),
        Tangent::Partial(problem) => auto.solve(problem),
        Tangent::EntropicPartial(problem) => auto.solve(problem),
        Tangent::Penalized(problem) => auto.solve(problem),
        Tangent::Unbalanced(problem) => auto.solve(problem),
        Tangent::Solved(solution) => Ok(solution.clone()),
    }
}
