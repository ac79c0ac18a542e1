//! Exact transport to within ε by an entropic solver: Algorithms 3 and 5 of the PDASMD paper.

use ot_core::internal::{Parts, ROUNDING_BYTES, checkpoint, unless_stopped, until_expired};
use ot_core::sweep::Price;
use ot_core::toolkit::{Certificate, Defaults, Prepared, Run, SparseMatrix, Twins, round};
use ot_core::{Configure, Entropic, Error, Options, Plan, Problem, Result, Solution, Solver};
use ot_cpu::Cpu;

/// A feasible plan that costs at most ε more than the optimum, from any entropic solver.
///
/// It solves an entropic problem with the weight ε / (2 ln mn) and slightly smoothed marginals, to a
/// marginal error of ε / (16 ‖C‖∞), and rounds the plan. It is `Converged` when a lower bound proves
/// the gap, and halves those figures until one does. [`Auto`](crate::Auto) is faster, and exact.
///
/// ```
/// use ot_solve::{Approximation, ndarray::array, prelude::*};
///
/// let costs = array![[3.0, 1.0], [2.0, 5.0]];
/// let problem = Problem::new(Cost::dense(&costs)?, &[0.25, 0.75], &[0.5, 0.5])?;
/// let solution = Approximation::new(Sinkhorn::new(), 0.1).solve(&problem)?;
/// assert!(solution.is_converged() && solution.cost() <= 2.5 + 0.1);
/// # Ok::<(), ot_solve::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Approximation<S> {
    solver: S,
    epsilon: f64,
    options: Options,
}

impl<S: Configure> Approximation<S> {
    /// Uses `solver`, and takes over its shared settings. `epsilon` is in units of total cost, and
    /// replaces the solver's tolerance.
    pub fn new(mut solver: S, epsilon: f64) -> Self {
        Self { options: std::mem::take(solver.options_mut()).tolerance(0.0), solver, epsilon }
    }
}

ot_core::configurable!(Approximation<S>);

impl<S: Solver<Entropic> + Configure + Clone> Solver for Approximation<S> {
    fn solve<'a>(&self, problem: &Problem<'a>) -> Result<Solution<'a>> {
        const MOST_HALVINGS: i32 = 4;
        let epsilon = Error::check_positive("the accuracy ε", self.epsilon)? / problem.mass();
        if problem.cost().may_forbid() {
            return Err(Error::unsupported("the ε-approximation needs every pair to be allowed"));
        }
        let defaults = Defaults::new("rounding", const { &Cpu::new() }).interruptible();
        Run::drive(defaults, &self.options, problem.cost(), |run| {
            let prepared = Prepared::exact(problem, Twins::Merge)?;
            let (mut certificate, largest) =
                (Certificate::new(&prepared).allowing(epsilon), prepared.largest_cost());
            let (mut stopped, mut name) = (None, String::new());
            for halvings in 0..=MOST_HALVINGS {
                let epsilon = epsilon.min(largest) / 2_f64.powi(halvings);
                let smooth = self.smooth(run, &prepared, epsilon, epsilon / (8.0 * largest))?;
                let dropped = epsilon / (64.0 * largest);
                let expired =
                    unless_stopped(offer(run, &prepared, &mut certificate, &smooth, dropped))?
                        .err();

                name = format!("{}+{}", smooth.solver(), run.name());
                stopped = run.record(smooth.iterations(), certificate.relative_gap());
                // Only its marginals matter here, and not whether its objective is proven.
                let is_short =
                    smooth.is_estimate() || smooth.marginal_error() > epsilon / (16.0 * largest);
                stopped = expired.or(is_short.then_some(smooth.status())).or(stopped);
                if certificate.relative_gap() <= run.tolerance() || stopped.is_some() {
                    break;
                }
            }
            let mut parts = Parts::from(certificate.finish(run, stopped)?);
            parts.solver = name;
            Ok(parts.into())
        })
    }
}

impl<S: Solver<Entropic> + Configure + Clone> Approximation<S> {
    /// The first step, for the accuracy `epsilon` and the paper's ε′, `relative`.
    fn smooth<'a>(
        &self,
        run: &Run,
        prepared: &Prepared<'a>,
        epsilon: f64,
        relative: f64,
    ) -> Result<Solution<'a>> {
        let (m, n) = prepared.cost().shape();
        let mixed = |weights: &[f64]| -> Vec<f64> {
            let uniform = relative / 8.0 / weights.len() as f64;
            weights.iter().map(|weight| (1.0 - relative / 8.0) * weight + uniform).collect()
        };
        let problem =
            Problem::new(prepared.cost().clone(), &mixed(prepared.a()), &mixed(prepared.b()))?;
        let eta = epsilon / (2.0 * (m as f64 * n as f64).max(2.0).ln());
        let mut options = run.delegate().tolerance(relative / 2.0);
        if run.iterations_left() < u64::MAX - run.iterations() {
            options = options.max_iterations(run.iterations_left());
        }
        self.solver.clone().options(options).solve(&problem.entropic(eta)?)
    }
}

/// The second step: bounds the cost by the potentials of `smooth`, and by its plan once rounded.
fn offer(
    run: &Run,
    prepared: &Prepared,
    certificate: &mut Certificate,
    smooth: &Solution,
    dropped: f64,
) -> Result<()> {
    let sweeps = run.load(prepared.cost())?;
    let prices = certificate.price(&*sweeps, &Price::pairs(smooth.target_potentials()).limit(8))?;
    let g = certificate.tighten(&*sweeps, &prices.minima)?;
    let plan = match heavy_entries(run, smooth.plan(), dropped) {
        // A plan that was cut short may be dense. Rounding can do without it.
        Err(Error::Memory { .. }) if !smooth.is_converged() => {
            SparseMatrix::from_entries(prepared.cost().shape(), Vec::new())
        }
        plan => plan?,
    };
    certificate.offer_plan(round(prepared, &plan, &prices.pairs, (&prices.minima, &g)));
    Ok(())
}

/// The plan, of mass 1, without light entries that together hold at most `dropped`.
fn heavy_entries(run: &Run, plan: &Plan, dropped: f64) -> Result<SparseMatrix> {
    let (m, n) = plan.shape();
    let (mut heavy, least) = (SparseMatrix::with_width(n), dropped / m as f64 / n as f64);
    let mut room = run.budget().reserve("the entries of the entropic plan", 0, ROUNDING_BYTES)?;
    for row in until_expired(plan.rows()) {
        row.into_iter().filter(|entry| entry.1 >= least).for_each(|(j, mass)| heavy.push(j, mass));
        heavy.end_row();
        room.resize(heavy.len(), ROUNDING_BYTES)?;
    }
    checkpoint().map(|()| heavy)
}
