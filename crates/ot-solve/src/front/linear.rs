//! The kinds of linear problem.

use ot_core::ndarray::Array1;
use ot_core::{
    Configure, Cost, Entropic, Error, Exact, LowRank, Options, Partial, Penalized, Penalty,
    Problem, Quadratic, Result, Unbalanced,
};

use super::{Mass, Task, find};
use crate::{Approximation, Named, Registered};

/// What is asked of a linear problem.
#[derive(Debug)]
pub struct LinearTerms {
    pub reg: Option<f64>,
    pub is_quadratic: bool,
    pub approximate: Option<f64>,
    pub partial: Option<Mass>,
    pub penalties: Option<Pair>,
    pub rank: Option<usize>,
}

type Pair = (Penalty, Penalty);

/// The solver, with what it needs to pose its kind of problem.
#[derive(Debug)]
pub enum Method {
    Exact(Named<Exact>),
    Entropic(Named<Entropic>, f64),
    Approximate(Named<Entropic>, f64),
    Quadratic(Named<Quadratic>, f64),
    LowRank(Named<LowRank>, usize),
    Unbalanced(Named<Unbalanced>, f64, Pair),
    Penalized(Named<Penalized>, Pair),
    EntropicPenalized(Named<Penalized<Entropic>>, f64, Pair),
    Partial(Named<Partial>, Mass),
    EntropicPartial(Named<Partial<Entropic>>, f64, Mass),
}

impl LinearTerms {
    pub fn method(&self, solver: &str) -> Result<Method> {
        let penalties = self.penalties.filter(|it| self.reg.is_some() || *it != Pair::default());
        if self.is_quadratic && (penalties.is_some() || self.partial.is_some()) {
            return Err(Error::unsupported(
                "--regularizer quadratic keeps both marginals, so it takes no --unbalanced or --partial",
            ));
        }
        Ok(match (self.reg, penalties, self.partial) {
            (Some(0.0), None, _) => {
                return Err(Error::input("ε is 0.0; for exact transport, leave out --reg"));
            }
            (Some(weight), ..) if self.is_quadratic => Method::Quadratic(
                find(solver, Registered::quadratic, "quadratic transport")?,
                weight,
            ),
            (Some(epsilon), Some(penalties), _)
                if penalties.0.is_norm() || penalties.1.is_norm() =>
            {
                let kind = "entropic transport with an l2 or tv penalty";
                let solver = find(solver, Registered::entropic_penalized, kind)?;
                Method::EntropicPenalized(solver, epsilon, penalties)
            }
            (Some(epsilon), Some(penalties), _) => {
                Method::Unbalanced(unbalanced_solver(solver)?, epsilon, penalties)
            }
            (None, Some(penalties), _) => Method::Penalized(
                find(solver, Registered::penalized, "unbalanced transport with no --reg")?,
                penalties,
            ),
            (Some(epsilon), None, Some(mass)) => Method::EntropicPartial(
                find(solver, Registered::entropic_partial, "partial transport with --reg")?,
                epsilon,
                mass,
            ),
            (None, None, Some(mass)) => Method::Partial(
                find(solver, Registered::partial, "partial transport with no --reg")?,
                mass,
            ),
            (Some(epsilon), None, None) => Method::Entropic(entropic_solver(solver)?, epsilon),
            (None, None, None) => match (self.rank, self.approximate) {
                (Some(rank), _) => Method::LowRank(
                    find(solver, Registered::low_rank, "transport of low rank")?,
                    rank,
                ),
                (None, Some(gap)) => {
                    let kind = "the entropic problem that --approximate rounds";
                    Method::Approximate(find(solver, Registered::entropic, kind)?, gap)
                }
                (None, None) => {
                    let kind = "exact transport, which is what no --reg asks for";
                    Method::Exact(find(solver, Registered::exact, kind)?)
                }
            },
        })
    }
}

pub fn entropic_solver(name: &str) -> Result<Named<Entropic>> {
    find(name, Registered::entropic, "entropic transport that is balanced")
}

pub fn unbalanced_solver(name: &str) -> Result<Named<Unbalanced>> {
    find(name, Registered::unbalanced, "unbalanced transport")
}

impl Method {
    /// Whether each side's marginal is kept exactly; nothing if the problem is a balanced one.
    pub fn relaxation(&self) -> Option<[bool; 2]> {
        match self {
            Self::Partial(..) | Self::EntropicPartial(..) => Some([false; 2]),
            _ => self.penalties().map(|it| <[Penalty; 2]>::from(it).map(|it| it == Penalty::Exact)),
        }
    }

    fn penalties(&self) -> Option<Pair> {
        match *self {
            Self::Unbalanced(.., pair)
            | Self::Penalized(_, pair)
            | Self::EntropicPenalized(.., pair) => Some(pair),
            _ => None,
        }
    }

    /// Whether the plan is the entropic one of its potentials.
    pub fn is_entropic(&self) -> bool {
        matches!(
            self,
            Self::Entropic(..)
                | Self::Unbalanced(..)
                | Self::EntropicPenalized(..)
                | Self::EntropicPartial(..)
        )
    }

    /// Whether the two sides are treated alike.
    pub fn is_symmetric(&self) -> bool {
        self.penalties().is_none_or(|(source, target)| source == target)
    }

    /// Poses the problem, and hands it to `task` with its solver.
    pub fn pose<'p, T: Task<'p>>(
        &self,
        cost: Result<Cost<'p>>,
        [a, b]: &[Array1<f64>; 2],
        options: Options,
        task: T,
    ) -> T::Output {
        let balanced = || cost.clone().and_then(|cost| Problem::new(cost, a, b)).map(T::trimmed);
        let penalized = |penalties| Problem::penalized(cost.clone()?, a, b, penalties);
        let partial = |mass: &Mass| Problem::partial(cost.clone()?, a, b, mass.0);
        match self {
            Self::Exact(solver) => task.run(balanced(), 0.0, solver.clone().options(options)),
            Self::Entropic(solver, epsilon) => task.run(
                balanced().and_then(|it| it.entropic(*epsilon)),
                *epsilon,
                solver.clone().options(options),
            ),
            Self::Approximate(solver, gap) => {
                task.run(balanced(), 0.0, Approximation::new(solver.clone().options(options), *gap))
            }
            Self::Quadratic(solver, weight) => task.run(
                balanced().and_then(|it| it.quadratic(*weight)),
                0.0,
                solver.clone().options(options),
            ),
            Self::LowRank(solver, rank) => task.run(
                balanced().and_then(|it| it.low_rank(*rank)),
                0.0,
                solver.clone().options(options),
            ),
            Self::Unbalanced(solver, epsilon, penalties) => {
                let problem = cost
                    .clone()
                    .and_then(|cost| Problem::unbalanced(cost, a, b, *epsilon, *penalties));
                task.run(problem, *epsilon, solver.clone().options(options))
            }
            Self::Penalized(solver, penalties) => {
                task.run(penalized(*penalties), 0.0, solver.clone().options(options))
            }
            Self::EntropicPenalized(solver, epsilon, penalties) => task.run(
                penalized(*penalties).and_then(|it| it.with_entropy(*epsilon)),
                *epsilon,
                solver.clone().options(options),
            ),
            Self::Partial(solver, mass) => {
                task.run(partial(mass), 0.0, solver.clone().options(options))
            }
            Self::EntropicPartial(solver, epsilon, mass) => task.run(
                partial(mass).and_then(|it| it.with_entropy(*epsilon)),
                *epsilon,
                solver.clone().options(options),
            ),
        }
    }
}
