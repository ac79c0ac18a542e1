//! The flags that choose the kind of a linear problem.

use anyhow::{Result, bail};
use clap::{Args, ValueEnum};
use ot_solve::ndarray::Array1;
use ot_solve::ot_core::{
    Configure, Cost, Entropic, Exact, LowRank, Options, Partial, Penalized, Penalty, Problem,
    Quadratic, Solver, Unbalanced,
};
use ot_solve::{Approximation, Differentiable, Named, Registered};

use crate::choice::Choice;
use crate::penalties::{Mass, Penalties, mass};
use crate::relaxations::Relaxations;
use crate::usage::refuse;

#[derive(Args)]
pub(crate) struct Kind {
    /// The entropic weight ε, in units of cost. A larger one is faster, and blurs the plan more
    /// [default: exact transport]
    #[arg(long, value_name = "E", allow_negative_numbers = true, help_heading = None)]
    reg: Option<f64>,
    /// What --reg weighs [default: kl]
    #[arg(long, value_enum, requires = "reg")]
    regularizer: Option<Regularizer>,
    /// Find a plan that costs at most this much more than the exact one, by rounding an entropic plan
    #[arg(long, value_name = "GAP", allow_negative_numbers = true, conflicts_with_all = ["reg", "tol", "unbalanced", "partial", "rank"])]
    approximate: Option<f64>,
    /// Move only this mass, with the weights as upper bounds; `max` moves all of the smaller side
    #[arg(long, value_name = "M|max", value_parser = mass, allow_negative_numbers = true, conflicts_with = "unbalanced")]
    partial: Option<Mass>,
    #[command(flatten)]
    penalties: Penalties,
    /// Find a plan of this non-negative rank, which moves all mass through R hubs
    #[arg(long, value_name = "R", conflicts_with_all = ["reg", "unbalanced", "partial"])]
    rank: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Regularizer {
    /// E·KL(P | a⊗b), whose plan is dense
    Kl,
    /// (E/2)·ΣP², whose plan is sparse
    Quadratic,
}

type Pair = (Penalty, Penalty);

/// The solver, with what it needs to pose its kind of problem.
pub(crate) enum Method {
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

/// What a command does with a problem of any linear kind.
pub(crate) trait Task {
    type Output;

    /// The chance to leave out points that have no weight.
    fn trimmed(problem: Problem) -> Problem {
        problem
    }

    /// `epsilon` is the entropic weight, or zero.
    fn run<'p, K>(
        self,
        problem: ot_solve::Result<Problem<'p, K>>,
        epsilon: f64,
        solver: impl Solver<K>,
    ) -> Self::Output
    where
        Problem<'p, K>: Differentiable;
}

impl Kind {
    /// What the same flags ask of an alignment.
    pub(crate) fn relaxations(&self, free_target: bool) -> Relaxations {
        let Self { reg, partial, rank, .. } = *self;
        Relaxations { reg, unbalanced: self.penalties.unbalanced, partial, free_target, rank }
    }

    pub(crate) fn method(&self, choice: &Choice) -> Result<Method> {
        let is_quadratic = self.regularizer == Some(Regularizer::Quadratic);
        let penalties =
            self.penalties.given().filter(|it| self.reg.is_some() || *it != Pair::default());
        refuse(
            is_quadratic && (penalties.is_some() || self.partial.is_some()),
            "--regularizer quadratic keeps both marginals, so it takes no --unbalanced or --partial",
        )?;
        Ok(match (self.reg, penalties, self.partial) {
            (Some(0.0), None, _) => bail!("ε is 0.0; for exact transport, leave out --reg"),
            (Some(weight), ..) if is_quadratic => Method::Quadratic(
                choice.find(Registered::quadratic, "quadratic transport")?,
                weight,
            ),
            (Some(epsilon), Some(penalties), _)
                if penalties.0.is_norm() || penalties.1.is_norm() =>
            {
                let solver = choice.find(
                    Registered::entropic_penalized,
                    "entropic transport with an l2 or tv penalty",
                )?;
                Method::EntropicPenalized(solver, epsilon, penalties)
            }
            (Some(epsilon), Some(penalties), _) => {
                Method::Unbalanced(choice.unbalanced()?, epsilon, penalties)
            }
            (None, Some(penalties), _) => Method::Penalized(
                choice.find(Registered::penalized, "unbalanced transport with no --reg")?,
                penalties,
            ),
            (Some(epsilon), None, Some(mass)) => Method::EntropicPartial(
                choice.find(Registered::entropic_partial, "partial transport with --reg")?,
                epsilon,
                mass,
            ),
            (None, None, Some(mass)) => Method::Partial(
                choice.find(Registered::partial, "partial transport with no --reg")?,
                mass,
            ),
            (Some(epsilon), None, None) => Method::Entropic(choice.entropic()?, epsilon),
            (None, None, None) => match (self.rank, self.approximate) {
                (Some(rank), _) => Method::LowRank(
                    choice.find(Registered::low_rank, "transport of low rank")?,
                    rank,
                ),
                (None, Some(gap)) => Method::Approximate(choice.roundable()?, gap),
                (None, None) => Method::Exact(choice.exact()?),
            },
        })
    }
}

impl Method {
    /// Whether each side's marginal is kept exactly; nothing if the problem is a balanced one.
    pub(crate) fn relaxation(&self) -> Option<[bool; 2]> {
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
    pub(crate) fn is_entropic(&self) -> bool {
        matches!(
            self,
            Self::Entropic(..)
                | Self::Unbalanced(..)
                | Self::EntropicPenalized(..)
                | Self::EntropicPartial(..)
        )
    }

    /// Whether the two sides are treated alike.
    pub(crate) fn is_symmetric(&self) -> bool {
        self.penalties().is_none_or(|(source, target)| source == target)
    }

    /// Poses the problem, and hands it to `task` with its solver.
    pub(crate) fn pose<T: Task>(
        &self,
        cost: ot_solve::Result<Cost>,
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
