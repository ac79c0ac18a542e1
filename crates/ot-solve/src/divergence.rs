//! The debiased Sinkhorn divergence.

use ot_core::internal::{Parts, dot};
use ot_core::ndarray::{ArrayView2, AsArray, Dimension, Ix1, Ix2, aview1};
use ot_core::sweep::Layout;
use ot_core::toolkit::{Defaults, Run};
use ot_core::{
    Configure, Entropic, Error, Metric, Options, Problem, Real, Result, Side, Solution, Solver,
    Status,
};
use ot_cpu::Cpu;
use ot_sinkhorn::symmetric_potentials;

use crate::{Auto, Gradients, point_gradients};

const DEFAULTS: Defaults =
    Defaults::new("symmetric-sinkhorn", &Cpu::new()).tolerances(1e-6, 1e-4).interruptible();

/// Computes S(a, b) = OT(a, b) − ½ OT(a, a) − ½ OT(b, b), where OT is the entropic objective.
///
/// Unlike OT(a, b), this is zero when the two measures are the same. The cost must be between
/// points or on a grid. The limits hold for the three solves together; a warm start is for the first.
///
/// ```
/// use ot_solve::{SinkhornDivergence, ndarray::array, prelude::*};
///
/// let x = array![[0.0, 0.0], [1.0, 0.0], [0.0, 2.0]];
/// let cost = Cost::points(&x, &(&x + 0.5), Metric::SquaredEuclidean)?;
/// let divergence = SinkhornDivergence::new().compute(&Problem::uniform(cost)?.entropic(1.0)?)?;
/// assert!((divergence.value() - 0.5).abs() < 1e-5);
/// # Ok::<(), ot_solve::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SinkhornDivergence<S = Auto> {
    solver: S,
    options: Options,
}

impl SinkhornDivergence {
    /// With the [`Auto`] solver.
    pub fn new() -> Self {
        Self::with_solver(Auto::new())
    }
}

impl Default for SinkhornDivergence {
    fn default() -> Self {
        Self::new()
    }
}

ot_core::configurable!(SinkhornDivergence<S>);

impl<S: Solver<Entropic> + Configure + Clone> SinkhornDivergence<S> {
    /// With any entropic solver, whose shared settings it takes over.
    pub fn with_solver(mut solver: S) -> Self {
        Self { options: std::mem::take(solver.options_mut()), solver }
    }

    /// The divergence between the two measures of `problem`.
    pub fn compute<'a>(&self, problem: &Problem<'a, Entropic>) -> Result<Divergence<'a>> {
        let within = |side, weights| match problem.cost().within(side) {
            Some(cost) => Problem::new(cost, weights, weights)?.entropic(problem.epsilon()),
            None => Err(Error::unsupported(
                "a divergence needs points or a grid, not only a matrix of costs",
            )),
        };
        let sources = within(Side::Source, problem.source_weights())?;
        let targets = within(Side::Target, problem.target_weights())?;
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            let between = self.solver.clone().options(run.handover()).solve(problem)?;
            run.record(between.iterations(), between.marginal_error());
            let mut solve_within = |problem: &Problem<'a, Entropic>| {
                let options = run.delegate().tolerance(run.tolerance());
                let start = Run::drive(DEFAULTS, &options, problem.cost(), |run| {
                    symmetric_potentials(run, problem)
                })?;
                let solution =
                    self.solver.clone().options(run.handover()).warm_start(start).solve(problem)?;
                run.record(solution.iterations(), solution.marginal_error());
                Ok(solution)
            };
            let mut solutions = [between, solve_within(&sources)?, solve_within(&targets)?];
            let (value, status) =
                self.refine(run, [problem, &sources, &targets], &mut solutions)?;
            Ok(Divergence { value, status, solutions, iterations: run.iterations() })
        })
    }

    /// The divergence and its status. One that is small beside its three terms needs them more
    /// closely than the tolerance, so they are solved on until it stands still.
    fn refine<'a>(
        &self,
        run: &mut Run,
        problems: [&Problem<'a, Entropic>; 3],
        solutions: &mut [Solution<'a>; 3],
    ) -> Result<(f64, Status)> {
        /// The multiple of the tolerance that the relative error must meet.
        const ERROR: f64 = 10.0;
        let mut terms = Terms::of(problems, solutions);
        if let Some(short) = solutions.iter().find(|solution| !solution.is_converged()) {
            return Ok((terms.value, short.status()));
        }
        if is_one_measure(problems[0]) {
            return Ok((0.0, Status::Converged));
        }
        let mut error = terms.marginal_error * terms.size;
        for _ in 0..4 {
            let allowed =
                ERROR * run.tolerance() * terms.value.abs() + terms.rounding.min(1e-9 * terms.size);
            if error.max(terms.rounding) <= allowed {
                return Ok((terms.value, Status::Converged));
            }
            let (before, tolerance) = (terms, terms.marginal_error / 100.0);
            for (problem, solution) in problems.iter().zip(&mut *solutions) {
                let options = run.handover().tolerance(tolerance).warm_start(&*solution);
                let closer = self.solver.clone().options(options).solve(problem)?;
                let stopped = run.record(closer.iterations(), closer.marginal_error());
                if !closer.is_estimate() && closer.marginal_error() < solution.marginal_error() {
                    // It still meets the tolerance that the user asked for.
                    let mut parts = Parts::from(closer);
                    (parts.status, parts.solver) =
                        (Status::Converged, solution.solver().to_owned());
                    *solution = parts.into();
                }
                if let Some(stopped) = stopped {
                    return Ok((Terms::of(problems, solutions).value, stopped));
                }
            }
            terms = Terms::of(problems, solutions);
            // The error is of second order, so a tenth of the marginal error leaves little of it.
            error = terms.marginal_error * terms.size;
            if terms.marginal_error <= before.marginal_error / 10.0 {
                error = error.min((terms.value - before.value).abs());
            } else if error > allowed {
                break;
            }
        }
        Ok((terms.value, Status::Stalled))
    }
}

/// Whether both sides are the same weighted points, in any order.
fn is_one_measure(problem: &Problem<Entropic>) -> bool {
    let Layout::Points(points) = problem.cost().layout() else { return false };
    let sides = [
        (points.sources(), problem.source_weights()),
        (points.targets(), problem.target_weights()),
    ];
    let [x, y] = sides.map(|(coordinates, weights)| {
        let mut atoms: Vec<_> = coordinates.chunks(points.dimension()).zip(weights).collect();
        atoms.sort_unstable_by(|p, q| p.partial_cmp(q).unwrap_or(std::cmp::Ordering::Equal));
        atoms
    });
    x.len() == y.len()
        && x.iter().zip(y).all(|(p, q)| p.0 == q.0 && (p.1 - q.1).abs() <= 4.0 * f64::EPSILON * p.1)
}

/// The three terms together.
#[derive(Clone, Copy)]
struct Terms {
    value: f64,
    size: f64,
    rounding: f64,
    marginal_error: f64,
}

impl Terms {
    fn of(problems: [&Problem<Entropic>; 3], solutions: &[Solution; 3]) -> Self {
        let values = [0, 1, 2].map(|k| dual_value(problems[k], &solutions[k]));
        let size = values.iter().fold(f64::MIN_POSITIVE, |size, value| size.max(value.abs()));
        let weight = problems[0].epsilon() * problems[0].mass();
        Self {
            value: values[0] - values[1].midpoint(values[2]),
            size,
            // The entropic term is lost in rounding only where it is under size² / weight.
            rounding: 64.0 * f64::EPSILON * size
                + (64.0 * f64::EPSILON * weight).min(size * (size / weight)),
            marginal_error: solutions.iter().map(Solution::marginal_error).fold(0.0, f64::max),
        }
    }
}

/// The objective, less terms in the mass alone. It is taken from the potentials, where its error is
/// of second order in the marginal error: the divergence may be a tiny difference of three of these.
fn dual_value(problem: &Problem<Entropic>, solution: &Solution) -> f64 {
    let (epsilon, mass) = (problem.epsilon(), problem.mass());
    if solution.is_estimate() {
        return solution.objective() + epsilon * mass * (mass.ln() - (mass - 1.0));
    }
    let value = dot(problem.source_weights(), solution.source_potentials())
        + dot(problem.target_weights(), solution.target_potentials())
        + epsilon * mass * mass.ln();
    // At a huge ε the entropic term is tiny, and smaller than the rounding of the potentials.
    let rounding = 64.0 * f64::EPSILON * epsilon * mass * (1.0 + mass.ln().abs());
    if (value - solution.cost()).abs() <= rounding { solution.cost() } else { value }
}

/// A Sinkhorn divergence, and the three solutions behind it.
#[derive(Clone, Debug)]
pub struct Divergence<'a> {
    value: f64,
    status: Status,
    solutions: [Solution<'a>; 3],
    iterations: u64,
}

impl<'a> Divergence<'a> {
    /// S(a, b).
    pub fn value(&self) -> f64 {
        self.value
    }

    /// `Converged` if all three solves are, and their errors come to at most ten times the
    /// tolerance of S, plus rounding.
    pub fn status(&self) -> Status {
        self.status
    }

    /// Whether one of the solves was stopped with only an [estimate](Solution::is_estimate).
    pub fn is_estimate(&self) -> bool {
        self.solutions.iter().any(Solution::is_estimate)
    }

    /// Whether the answer is proven to meet the tolerance.
    pub fn is_converged(&self) -> bool {
        self.status() == Status::Converged
    }

    /// The largest marginal error of the three plans.
    pub fn marginal_error(&self) -> f64 {
        self.solutions.iter().map(Solution::marginal_error).fold(0.0, f64::max)
    }

    /// The iterations of the three solves.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    /// The solution between the two measures.
    pub fn solution(&self) -> &Solution<'a> {
        &self.solutions[0]
    }

    /// The gradient with respect to the weights, along changes that keep the two masses equal.
    pub fn weight_gradients(&self) -> Gradients<Ix1> {
        // The terms in ε are the same in all three, and cancel.
        debiased(self.solutions.each_ref().map(|solution| {
            let [f, g] = [solution.source_potentials(), solution.target_potentials()];
            Gradients::new(aview1(f).to_owned(), aview1(g).to_owned())
        }))
    }

    /// The gradient with respect to the points that the cost was made from.
    pub fn point_gradients<'p, T: Real>(
        &self,
        sources: impl AsArray<'p, T, Ix2>,
        targets: impl AsArray<'p, T, Ix2>,
        metric: Metric,
    ) -> Result<Gradients<Ix2>> {
        let (x, y): (ArrayView2<T>, ArrayView2<T>) = (sources.into(), targets.into());
        let [between, sources, targets] = &self.solutions;
        Ok(debiased([
            point_gradients(between, x, y, metric)?,
            point_gradients(sources, x, x, metric)?,
            point_gradients(targets, y, y, metric)?,
        ]))
    }
}

fn debiased<D: Dimension>([between, sources, targets]: [Gradients<D>; 3]) -> Gradients<D> {
    Gradients::new(
        between.sources() - (sources.sources() + sources.targets()) / 2.0,
        between.targets() - (targets.sources() + targets.targets()) / 2.0,
    )
}
