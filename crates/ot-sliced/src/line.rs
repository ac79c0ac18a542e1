//! Exact transport on a line, in closed form.
//!
//! Every metric here is convex in x − y, so with both sides sorted the cost is a Monge matrix, and
//! filling the targets in order is optimal.

use std::ops::Range;

use ot_core::internal::{PreparedSolver, RunningSum};
use ot_core::sweep::Layout;
use ot_core::toolkit::{Certificate, Defaults, Prepared, Run, SparseMatrix, Twins};
use ot_core::{Error, Metric, Options, Problem, Result, Solution, Solver};
use ot_cpu::Cpu;

const DEFAULTS: Defaults = Defaults::new("sorting", &Cpu::new());

/// One point: its position, its weight, and its index in the prepared problem.
type Point = (f64, f64, usize);

/// Exact transport between points of one coordinate. It takes no iterations.
#[derive(Clone, Debug, Default)]
pub struct Sorting {
    options: Options,
}

impl Sorting {
    /// The solver, with default settings.
    pub fn new() -> Self {
        Self::default()
    }
}

ot_core::configurable!(Sorting);

impl Solver for Sorting {
    fn solve<'a>(&self, problem: &Problem<'a>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            solve(run, &Prepared::exact(problem, Twins::Merge)?)
        })
    }
}

#[doc(hidden)]
impl PreparedSolver for Sorting {
    fn solve_prepared<'a>(&self, prepared: &Prepared<'a>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, prepared.original().cost(), |run| solve(run, prepared))
    }
}

fn solve<'a>(run: &Run, prepared: &Prepared<'a>) -> Result<Solution<'a>> {
    let points = match prepared.cost().layout() {
        Layout::Points(points) if points.dimension() == 1 => points,
        _ => return Err(Error::unsupported("sorting needs points with one coordinate")),
    };
    let line = Line {
        sources: sorted(points.sources(), prepared.a()),
        targets: sorted(points.targets(), prepared.b()),
        is_squared: points.metric() == Metric::SquaredEuclidean,
    };
    let (entries, staircase) = line.fill();
    let mut certificate = Certificate::new(prepared);
    certificate.offer_plan(SparseMatrix::from_entries(prepared.cost().shape(), entries));

    // The staircase's potentials are optimal, but zeros round less if they will do.
    for g in [vec![0.0; staircase.len()], staircase] {
        let mut f = vec![0.0; line.sources.len()];
        line.transform(&g, 0..f.len(), 0..g.len(), &mut f);
        certificate.offer_potentials(&unsorted(&line.sources, &f), &unsorted(&line.targets, &g));
    }
    certificate.finish(run, None)
}

struct Line {
    sources: Vec<Point>,
    targets: Vec<Point>,
    is_squared: bool,
}

impl Line {
    fn cost(&self, i: usize, j: usize) -> f64 {
        let distance = (self.sources[i].0 - self.targets[j].0).abs();
        if self.is_squared { distance * distance } else { distance }
    }

    /// C(x, y′) − C(x, y) for y < y′, without the cancellation.
    fn rise(&self, x: f64, y: f64, next: f64) -> f64 {
        let slope = (next - x) + (y - x);
        if self.is_squared { (next - y) * slope } else { slope.clamp(y - next, next - y) }
    }

    /// The plan's entries, and sorted target potentials that make each of them tight.
    fn fill(&self) -> (Vec<(usize, usize, f64)>, Vec<f64>) {
        let (sources, targets) = (&self.sources, &self.targets);
        let (mut entries, mut g) = (Vec::new(), vec![0.0]);
        // How far the sources so far outweigh the targets so far, and the potential.
        let (mut lead, mut potential) = (RunningSum::default(), RunningSum::default());
        lead.add(sources[0].1);
        lead.add(-targets[0].1);
        let (mut i, mut j, mut mass) = (0, 0, sources[0].1.min(targets[0].1));
        loop {
            if mass > 0.0 {
                entries.push((sources[i].2, targets[j].2, mass));
            }
            // A lead within the rounding of the weights is none, or it would become an entry.
            let (ahead, least) = (lead.value(), sources[i].1.min(targets[j].1));
            let carried = if ahead.abs() <= (2.0 * f64::EPSILON).min(1e-9 * least) {
                0.0
            } else {
                ahead.abs()
            };
            if j + 1 < targets.len() && (ahead >= 0.0 || i + 1 == sources.len()) {
                potential.add(self.rise(sources[i].0, targets[j].0, targets[j + 1].0));
                g.push(potential.value());
                j += 1;
                lead.add(-targets[j].1);
                mass = if ahead >= 0.0 { carried.min(targets[j].1) } else { 0.0 };
            } else if i + 1 < sources.len() {
                i += 1;
                lead.add(sources[i].1);
                mass = if ahead < 0.0 { carried.min(sources[i].1) } else { 0.0 };
            } else {
                return (entries, g);
            }
        }
    }

    /// Sets fᵢ = minⱼ (Cᵢⱼ − gⱼ) for `rows`, given that `columns` hold their minima. In a Monge
    /// matrix the minima move right from row to row, so each row halves the search.
    fn transform(&self, g: &[f64], rows: Range<usize>, columns: Range<usize>, f: &mut [f64]) {
        if rows.is_empty() {
            return;
        }
        let i = rows.start.midpoint(rows.end);
        let prices = columns.clone().map(|j| (self.cost(i, j) - g[j], j));
        let (least, j) = prices
            .fold((f64::INFINITY, columns.start), |best, p| if p.0 < best.0 { p } else { best });
        f[i] = least;
        self.transform(g, rows.start..i, columns.start..j + 1, f);
        self.transform(g, i + 1..rows.end, j..columns.end, f);
    }
}

fn sorted(positions: &[f64], weights: &[f64]) -> Vec<Point> {
    let mut points: Vec<Point> =
        (0..weights.len()).map(|k| (positions[k], weights[k], k)).collect();
    points.sort_unstable_by(|p, q| p.0.total_cmp(&q.0));
    points
}

fn unsorted(points: &[Point], values: &[f64]) -> Vec<f64> {
    let mut unsorted = vec![0.0; values.len()];
    points.iter().zip(values).for_each(|(point, &value)| unsorted[point.2] = value);
    unsorted
}
