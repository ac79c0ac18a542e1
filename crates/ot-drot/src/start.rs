//! Where the iteration starts.
//!
//! From the paper's start, X stays at zero for hundreds of iterations while the potentials climb.
//! Potentials that touch the cost in every row and column set it moving at once. In a large problem
//! they come from a short run on a coarser problem, which keeps X sparse throughout.

use ot_core::Result;
use ot_core::sweep::Sweeps;
use ot_core::toolkit::{Prepared, Run, SparseMatrix, Twins};

use crate::method::Method;
use crate::splitting::{Splitting, Start};

/// The first ρ₀, when nothing better is known.
const FIRST_PENALTY: f64 = 0.3;
/// Problems with no more points than this on either side start from the row and column minima.
const COARSEST: usize = 128;
const COARSE_ITERATIONS: u64 = 600;

pub(crate) fn start<'p, K: Clone + Sync>(
    method: &Method,
    run: &mut Run,
    prepared: &'p Prepared<K>,
    sweeps: &'p dyn Sweeps,
) -> Result<Splitting<'p>> {
    let start = match run.warm_start() {
        None if method.is_paper => Start { plan: None, potentials: None, penalty: FIRST_PENALTY },
        None => cold(run, prepared)?,
        Some(_) => {
            let Start { plan, potentials, penalty } = at_minima(prepared);
            let potentials = prepared.warm_potentials(run).or(potentials);
            Start { plan: prepared.warm_shares(run).or(plan), potentials, penalty }
        }
    };
    Splitting::new(method, start, prepared, sweeps, run)
}

fn at_minima<K: Clone>(prepared: &Prepared<K>) -> Start {
    let plan = Some(SparseMatrix::from_entries(prepared.cost().shape(), Vec::new()));
    Start { plan, potentials: Some(vec![0.0; prepared.b().len()]), penalty: FIRST_PENALTY }
}

fn cold<K: Clone>(run: &mut Run, prepared: &Prepared<K>) -> Result<Start> {
    let (start, (m, n)) = (at_minima(prepared), prepared.cost().shape());
    let coarse = if m.max(n) > COARSEST { prepared.coarsened(4)? } else { None };
    let Some(coarse) = coarse else { return Ok(start) };

    let smaller = Prepared::exact(coarse.problem(), Twins::Keep)?;
    let (sweeps, its_start) = (run.load(smaller.cost())?, cold(run, &smaller)?);
    let mut splitting = Splitting::new(&Method::default(), its_start, &smaller, &*sweeps, run)?;
    let mut left = COARSE_ITERATIONS;
    while left > 0 && run.record(0, f64::INFINITY).is_none() {
        left -= splitting.advance(left)?;
    }
    let g = coarse.refine(run, &smaller.original_sources(&splitting.potentials().0), None)?;
    Ok(Start { potentials: Some(g), penalty: splitting.relative_penalty(), ..start })
}
