//! The solver: an auction for the potentials, then shortest paths for the matching.

use ot_core::internal::{unless_stopped, until_expired};
use ot_core::sweep::{Backend, Layout};
use ot_core::toolkit::{Certificate, Defaults, Prepared, Run, SparseMatrix};
use ot_core::{Error, Options, Problem, Result, Solution, Solver, Status};
use ot_cpu::Cpu;
use pulp::{Arch, Simd, WithSimd};

use crate::auction;
use crate::paths::{Matching, NONE};
use crate::proof::{Matched, plan_of};
use crate::rows::Rows;

const DEFAULTS: Defaults = Defaults::new("assignment", &Cpu::new()).interruptible();

/// With fewer rows, an auction takes longer than the paths that it saves.
const FEWEST_BIDDERS: usize = 40;
/// With more rows, the certificate costs little more than its pass, which it shares among threads.
const MOST_CHECKED_HERE: usize = 512;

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
            let n = problem.cost().shape().0;
            let most_scans = if self.is_impatient { 64 * n } else { usize::MAX };
            match unless_stopped(solve(run, problem, most_scans))? {
                Ok(solution) => Ok(solution),
                Err(stopped) => {
                    Certificate::new(&Prepared::unarranged(problem)?).finish(run, Some(stopped))
                }
            }
        })
    }
}

fn solve<'a>(run: &mut Run, problem: &Problem<'a>, most_scans: usize) -> Result<Solution<'a>> {
    let (n, budget) = (problem.cost().shape().0, run.budget().clone());
    let (matrix, _room) = Cpu::new().matrix(problem.cost(), &budget)?;
    let _room = budget.reserve("the auction's costs", n * n, size_of::<i32>())?;
    let Layout::Double(entries) = matrix.layout() else {
        return Err(Error::unsupported("the cost could not be stored as a matrix"));
    };
    let rows = &Rows::new(entries, n);
    let Found { columns, g, matched, stopped } =
        Arch::new().dispatch(Search { run, problem, rows, most_scans })?;
    if let Some(solution) = matched.and_then(|it| it.proven(run, problem, rows)) {
        return Ok(solution);
    }

    let prepared = Prepared::unarranged(problem)?;
    let (mut certificate, plan) = (Certificate::new(&prepared), plan_of(&columns, prepared.a()[0]));
    if stopped.is_some() {
        certificate.offer_plan(plan.clone());
    }
    let offer = Cpu::new()
        .load(&matrix, &budget)
        .and_then(|it| certificate.offer_vertex(&*it, plan, &g[..n]));
    let stopped = unless_stopped(offer)?.err().or(stopped);
    certificate.finish(run, stopped)
}

struct Search<'s, 'r> {
    run: &'s mut Run<'r>,
    problem: &'s Problem<'s>,
    rows: &'s Rows<'s>,
    most_scans: usize,
}

struct Found {
    /// The column of each row.
    columns: Vec<usize>,
    g: Vec<f64>,
    /// The same with both potentials, if the problem is small and the search ran to its end.
    matched: Option<Matched>,
    /// The limit that cut the search short.
    stopped: Option<Status>,
}

impl WithSimd for Search<'_, '_> {
    type Output = Result<Found>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { run, problem, rows, most_scans } = self;
        let prepared = run.warm_start().map(|_| Prepared::unarranged(problem)).transpose()?;
        let n = rows.n;
        let is_tied = is_full_of_ties(rows);
        let mut g = match prepared.as_ref().and_then(|it| it.warm_potentials(run)) {
            Some(g) => g,
            None if is_tied => vec![0.0; n],
            None => column_means(rows),
        };
        g.resize(rows.width, f64::NEG_INFINITY);
        if n < FEWEST_BIDDERS && !is_tied && prepared.is_none() {
            reduce_columns(simd, rows, &mut g);
        }

        // The pairs of a warm start that are still tight, to rounding, and how far off the others are.
        let (mut tight, mut gap) = (Vec::new(), None);
        let warm_plan = prepared.and_then(|it| it.warm_plan(run));
        for (i, j, mass) in warm_plan.iter().flat_map(SparseMatrix::entries) {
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
        let (columns, g, mut matched) = (matching.columns, matching.g, None);
        if stopped.is_none() && n <= MOST_CHECKED_HERE {
            matched = Some(Matched::new(simd, rows, (&columns, &g), problem.source_weights()[0]));
        }
        Ok(Found { columns, g, matched, stopped })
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

/// Raises each potential until its column is some row's cheapest, which halves the paths.
#[inline(always)]
fn reduce_columns<S: Simd>(simd: S, rows: &Rows, g: &mut [f64]) {
    let mut raised = vec![f64::INFINITY; rows.width];
    for i in 0..rows.n {
        let least = simd.splat_f64s(rows.least(simd, i, g));
        let costs = S::as_simd_f64s(rows.row(i)).0;
        for (raised, &cost) in S::as_mut_simd_f64s(&mut raised).0.iter_mut().zip(costs) {
            *raised = simd.min_f64s(*raised, simd.sub_f64s(cost, least));
        }
    }
    g[..rows.n].copy_from_slice(&raised[..rows.n]);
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
