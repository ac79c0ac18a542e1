//! The solver: an auction for the potentials, then shortest paths for the matching.

use ot_core::internal::{unless_stopped, until_expired};
use ot_core::sweep::{Backend, Layout};
use ot_core::toolkit::{Certificate, Defaults, Prepared, Run, SparseMatrix};
use ot_core::{Error, Options, Problem, Result, Solution, Solver, Status};
use ot_cpu::Cpu;
use pulp::{Arch, Simd, WithSimd};

use crate::auction;
use crate::paths::{Matching, NONE};
use crate::rows::Rows;

const DEFAULTS: Defaults = Defaults::new("assignment", &Cpu::new()).interruptible();

/// With fewer rows, an auction takes longer than the paths that it saves.
const FEWEST_BIDDERS: usize = 24;

/// Exact transport that is a matching: see [`takes`](Self::takes).
///
/// It stores the cost, in 12 bytes a pair, and runs on the CPU. An iteration is one augmenting
/// path. Where costs differ by many orders of magnitude, rounding can leave it
/// [`Stalled`](Status::Stalled) on a problem that the network simplex proves.
#[derive(Clone, Debug, Default)]
#[doc(alias = "Hungarian", alias = "JonkerVolgenant", alias = "linear_sum_assignment")]
pub struct Assignment {
    options: Options,
    is_impatient: bool,
}

impl Assignment {
    /// The solver, with default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stalls once the paths have grown so long that the simplex would be quicker, as among the ties
    /// of a city-block cost.
    #[doc(hidden)]
    #[must_use]
    pub fn impatient(self) -> Self {
        Self { is_impatient: true, ..self }
    }

    /// Whether there are as many sources as targets, of equal weights, and no pair is forbidden.
    pub fn takes(problem: &Problem) -> bool {
        let (a, b) = (problem.source_weights(), problem.target_weights());
        let is_level = |weights: &[f64]| weights.iter().all(|&weight| weight == weights[0]);
        a.len() == b.len() && is_level(a) && is_level(b) && !problem.cost().may_forbid()
    }
}

ot_core::configurable!(Assignment);

impl Solver for Assignment {
    fn solve<'a>(&self, problem: &Problem<'a>) -> Result<Solution<'a>> {
        if !Self::takes(problem) {
            return Err(Error::unsupported(
                "an assignment needs as many sources as targets, equal weights and no forbidden pair",
            ));
        }
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            let prepared = Prepared::unarranged(problem)?;
            let most_scans = if self.is_impatient { 64 * prepared.a().len() } else { usize::MAX };
            let mut certificate = Certificate::new(&prepared);
            let stopped = unless_stopped(solve(run, &prepared, &mut certificate, most_scans))?
                .unwrap_or_else(Some);
            certificate.finish(run, stopped)
        })
    }
}

fn solve(
    run: &mut Run,
    prepared: &Prepared,
    certificate: &mut Certificate,
    most_scans: usize,
) -> Result<Option<Status>> {
    let (n, budget) = (prepared.a().len(), run.budget().clone());
    let (matrix, _room) = Cpu::new().matrix(prepared.cost(), &budget)?;
    let _room = budget.reserve("the auction's costs", n * n, size_of::<i32>())?;
    let Layout::Double(entries) = matrix.layout() else { return Ok(None) };
    let (columns, g, stopped) =
        Arch::new().dispatch(Search { run, prepared, rows: &Rows::new(entries, n), most_scans })?;
    let plan = SparseMatrix::compressed(
        n,
        (0..=n).collect(),
        columns.iter().map(|&j| j as u32).collect(),
        prepared.a().to_vec(),
    );
    if stopped.is_some() {
        certificate.offer_plan(plan.clone());
    }
    certificate.offer_vertex(&*Cpu::new().load(&matrix, &budget)?, plan, &g[..n]).map(|()| stopped)
}

struct Search<'s, 'r> {
    run: &'s mut Run<'r>,
    prepared: &'s Prepared<'s>,
    rows: &'s Rows<'s>,
    most_scans: usize,
}

impl WithSimd for Search<'_, '_> {
    /// The column of each row, the potentials, and the limit that cut the search short.
    type Output = Result<(Vec<usize>, Vec<f64>, Option<Status>)>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { run, prepared, rows, most_scans } = self;
        let n = rows.n;
        let is_tied = is_full_of_ties(rows);
        let mut g = match prepared.warm_potentials(run) {
            Some(g) => g,
            None if is_tied => vec![0.0; n],
            None => column_means(rows),
        };
        g.resize(rows.width, f64::NEG_INFINITY);

        // The pairs of a warm start that are still tight, to rounding, and how far off the others are.
        let (mut tight, mut gap) = (Vec::new(), None);
        for (i, j, mass) in prepared.warm_plan(run).iter().flat_map(SparseMatrix::entries) {
            let (cost, total) = (rows.row(i)[j], gap.get_or_insert(0.0));
            let excess = cost - g[j] - rows.least(simd, i, &g);
            *total += mass * excess;
            if excess <= 8.0 * f64::EPSILON * (cost.abs() + g[j].abs()) {
                tight.push((i, j));
            }
        }
        let mut stopped = run.record(0, f64::INFINITY);
        if stopped.is_none() && n >= FEWEST_BIDDERS && !is_tied && 4 * tight.len() < 3 * n {
            auction::improve(simd, rows, &mut g, gap)?;
            tight.clear();
        }

        let mut matching = Matching::new(rows, g);
        tight.dedup_by_key(|pair| pair.0);
        tight.into_iter().for_each(|(i, j)| matching.offer(i, j));
        matching.match_greedily(simd);
        for i in until_expired(0..n) {
            if stopped.is_none() && matching.columns[i] == NONE {
                stopped = match matching.augment(simd, i) {
                    Some(()) if matching.scans <= most_scans => run.record(1, f64::INFINITY),
                    _ => Some(Status::Stalled),
                };
            }
        }
        matching.complete();
        Ok((matching.columns, matching.g, stopped))
    }
}

/// Whether a few rows each attain their least cost several times, as with small whole costs. Paths
/// are then short, and potentials that broke the ties would make them long.
#[inline(always)]
fn is_full_of_ties(rows: &Rows) -> bool {
    (0..4).all(|part| {
        let row = &rows.row(part * rows.n / 4)[..rows.n];
        let least =
            row.iter().fold(f64::INFINITY, |least, &cost| if cost < least { cost } else { least });
        row.iter().filter(|&&cost| cost == least).count() >= 3
    })
}

/// These take out what each target adds to all its costs, such as its squared length.
#[inline(always)]
fn column_means(rows: &Rows) -> Vec<f64> {
    let (mut means, share) = (vec![0.0; rows.width], 1.0 / rows.n as f64);
    for i in 0..rows.n {
        for (mean, cost) in means.iter_mut().zip(rows.row(i)) {
            *mean += share * cost;
        }
    }
    means.truncate(rows.n);
    means
}
