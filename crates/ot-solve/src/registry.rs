//! The solvers by name. The command, the conformance tests and the benchmarks all read this list.

use ot_core::{
    Composite, Configure, Entropic, Exact, LowRank, Nonlinear, Options, Partial, Penalized,
    Problem, Quadratic, Result, Solution, Solver, Unbalanced,
};

use crate::{
    AccSinkhorn, Anag, AnnealedFactors, Atos, Auto, ConditionalGradient, Drot, Greenkhorn,
    PartialSimplex, Pasgd, Pdasmd, ProximalSinkhorn, SemismoothNewton, Simplex, Sinkhorn,
    StochasticSinkhorn, TiSinkhorn, UnbalancedSinkhorn,
};

const REGISTRY: &[Registered] = &[
    Registered::new("auto")
        .with_exact::<Auto>()
        .with_entropic::<Auto>()
        .with_unbalanced::<Auto>()
        .with_nonlinear::<Auto>()
        .with_partial::<Auto>()
        .with_entropic_partial::<Auto>()
        .with_penalized::<Auto>()
        .with_entropic_penalized::<Auto>()
        .with_quadratic::<Auto>()
        .with_composite::<Auto>()
        .with_low_rank::<Auto>()
        .with_low_rank_nonlinear::<Auto>(),
    Registered::new("simplex").with_exact::<Simplex>().with_partial::<PartialSimplex>(),
    Registered::new("drot").with_exact::<Drot>().with_quadratic::<Drot>(),
    Registered::new("sinkhorn").with_entropic::<Sinkhorn>().with_unbalanced::<UnbalancedSinkhorn>(),
    Registered::new("acc-sinkhorn").with_entropic::<AccSinkhorn>(),
    Registered::new("greenkhorn").with_entropic::<Greenkhorn>(),
    Registered::new("stochastic-sinkhorn").with_entropic::<StochasticSinkhorn>(),
    Registered::new("pdasmd").with_entropic::<Pdasmd>(),
    Registered::new("anag").with_unbalanced::<Anag>(),
    Registered::new("pasgd").with_unbalanced::<Pasgd>(),
    Registered::new("ti-sinkhorn").with_unbalanced::<TiSinkhorn>(),
    Registered::new("atos").with_nonlinear::<Atos>(),
    Registered::new("conditional-gradient").with_nonlinear::<ConditionalGradient<Auto>>(),
    Registered::new("proximal-sinkhorn")
        .with_entropic_partial::<ProximalSinkhorn>()
        .with_entropic_penalized::<ProximalSinkhorn>(),
    Registered::new("semismooth-newton")
        .with_penalized::<SemismoothNewton>()
        .with_quadratic::<SemismoothNewton>(),
    Registered::new("annealed-factors")
        .with_low_rank::<AnnealedFactors>()
        .with_low_rank_nonlinear::<AnnealedFactors>(),
];

/// Every solver that has a name.
pub fn registry() -> &'static [Registered] {
    REGISTRY
}

type Solve<K> = for<'a> fn(Options, &Problem<'a, K>) -> Result<Solution<'a>>;

/// Gives [`Registered`] a slot for each kind of problem, a way to fill it and a way to read it.
macro_rules! kinds {
    ($($kind:ty: $slot:ident, $with:ident;)+) => {
        /// A name, and the kinds of problem that its solver takes.
        #[derive(Debug)]
        pub struct Registered {
            name: &'static str,
            $($slot: Option<Solve<$kind>>,)+
        }

        impl Registered {
            const fn new(name: &'static str) -> Self {
                Self { name, $($slot: None),+ }
            }

            /// The name, as `ot solve --solver` takes it.
            pub fn name(&self) -> &'static str {
                self.name
            }

            $(const fn $with<S: Solver<$kind> + Configure + Default>(self) -> Self {
                Self { $slot: Some(solve::<$kind, S>), ..self }
            })+

            $(#[doc = concat!("The solver, if it takes `", stringify!($slot), "` problems.")]
            pub fn $slot(&self) -> Option<Named<$kind>> {
                self.$slot.map(|solve| Named { solve, options: Options::default() })
            })+
        }
    };
}

kinds! {
    Exact: exact, with_exact;
    Entropic: entropic, with_entropic;
    Unbalanced: unbalanced, with_unbalanced;
    Nonlinear<'static>: nonlinear, with_nonlinear;
    Partial: partial, with_partial;
    Partial<Entropic>: entropic_partial, with_entropic_partial;
    Penalized: penalized, with_penalized;
    Penalized<Entropic>: entropic_penalized, with_entropic_penalized;
    Quadratic: quadratic, with_quadratic;
    Composite<'static>: composite, with_composite;
    LowRank: low_rank, with_low_rank;
    LowRank<Nonlinear<'static>>: low_rank_nonlinear, with_low_rank_nonlinear;
}

/// A solver for problems of kind `K` that was chosen by name.
#[derive(Clone, Debug)]
pub struct Named<K> {
    solve: Solve<K>,
    options: Options,
}

ot_core::configurable!(Named<K>);

impl<K> Solver<K> for Named<K> {
    fn solve<'a>(&self, problem: &Problem<'a, K>) -> Result<Solution<'a>> {
        (self.solve)(self.options.clone(), problem)
    }
}

fn solve<'a, K, S: Solver<K> + Configure + Default>(
    options: Options,
    problem: &Problem<'a, K>,
) -> Result<Solution<'a>> {
    S::default().options(options).solve(problem)
}
