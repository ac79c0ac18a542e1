//! The solvers by name. The command, the conformance tests and the benchmarks all read this list.

use ot_core::{Configure, Entropic, Exact, Options, Solver};

use crate::{AccSinkhorn, Auto, Drot, Simplex, Sinkhorn};

const REGISTRY: &[Registered] = &[
    Registered::new("auto").with_exact::<Auto>().with_entropic::<Auto>(),
    Registered::new("simplex").with_exact::<Simplex>(),
    Registered::new("drot").with_exact::<Drot>(),
    Registered::new("sinkhorn").with_entropic::<Sinkhorn>(),
    Registered::new("acc-sinkhorn").with_entropic::<AccSinkhorn>(),
];

/// Every solver that has a name.
pub fn registry() -> &'static [Registered] {
    REGISTRY
}

type Constructor<K> = fn(Options) -> Box<dyn Solver<K>>;

/// A named solver, and the kinds of problem that it takes.
#[derive(Debug)]
pub struct Registered {
    name: &'static str,
    exact: Option<Constructor<Exact>>,
    entropic: Option<Constructor<Entropic>>,
}

impl Registered {
    const fn new(name: &'static str) -> Self {
        Self { name, exact: None, entropic: None }
    }

    const fn with_exact<S: Solver + Configure + Default + 'static>(self) -> Self {
        Self { exact: Some(construct::<Exact, S>), ..self }
    }

    const fn with_entropic<S: Solver<Entropic> + Configure + Default + 'static>(self) -> Self {
        Self { entropic: Some(construct::<Entropic, S>), ..self }
    }

    /// The name, as `ot solve --solver` takes it.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The solver with these options, if it takes exact problems.
    pub fn exact(&self, options: Options) -> Option<Box<dyn Solver>> {
        self.exact.map(|construct| construct(options))
    }

    /// The solver with these options, if it takes entropic problems.
    pub fn entropic(&self, options: Options) -> Option<Box<dyn Solver<Entropic>>> {
        self.entropic.map(|construct| construct(options))
    }
}

fn construct<K, S: Solver<K> + Configure + Default + 'static>(
    options: Options,
) -> Box<dyn Solver<K>> {
    Box::new(S::default().options(options))
}
