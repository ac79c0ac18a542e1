//! A solver of our own for each kind of problem, built from `ot_core::toolkit`.

use ot_core::ndarray::{Array2, array};
use ot_core::prelude::*;
use ot_core::sweep::{Price, Softmin, Softmins};
use ot_core::toolkit::{
    Budget, Certificate, CostReader, Course, Defaults, EntropicCheck, Evaluation, Examiner,
    Linearization, Marginal, Prepared, Reservation, Run, SemiDual, SparseMatrix, Twins,
    UnbalancedCheck, Waypoint, project_onto_marginals, round,
};
use ot_core::{Error, Result};
use ot_cpu::Cpu;
use ot_simplex::Simplex;

use crate::solvers::atos::Nearness;
use crate::{assert_near, one_pair, smooth_swap, swap, translation};

const DEFAULTS: Defaults =
    Defaults::new("ours", &Cpu::new()).tolerances(1e-9, 1e-4).max_iterations(100_000);

#[derive(Clone, Default)]
struct Ours(Options);

impl Configure for Ours {
    fn options_mut(&mut self) -> &mut Options {
        &mut self.0
    }
}

/// Sends each source to its cheapest target, which is optimal if that is feasible.
impl Solver<Exact> for Ours {
    fn solve<'a>(&self, problem: &Problem<'a>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.0, problem.cost(), |run| {
            let prepared = Prepared::exact(problem, Twins::Keep)?;
            let (sweeps, mut certificate) =
                (run.load(prepared.cost())?, Certificate::new(&prepared));
            let zeros = vec![0.0; prepared.b().len()];
            let prices = certificate.price(&*sweeps, &Price::pairs(&zeros).limit(1))?;
            let g = certificate.tighten(&*sweeps, &prices.minima)?;
            let entries = prices.pairs.entries().map(|(i, j, _)| (i, j, prepared.a()[i]));
            let greedy = SparseMatrix::from_entries(prices.pairs.shape(), entries.collect());
            assert!(certificate.offer_plan(round(
                &prepared,
                &greedy,
                &prices.pairs,
                (&prices.minima, &g)
            )));
            assert!(certificate.lower_bound() <= certificate.upper_bound() + 1e-12);
            let stopped = run.record(1, certificate.relative_gap());
            certificate.finish(run, stopped)
        })
    }
}

/// Sinkhorn's method.
impl Solver<Entropic> for Ours {
    fn solve<'a>(&self, problem: &Problem<'a, Entropic>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.0, problem.cost(), |run| {
            let prepared = Prepared::entropic(problem, Twins::Merge)?;
            let sweeps = run.load(prepared.cost())?;
            let course: Course = Course::annealed(&prepared, run, &*sweeps)?;
            let mut last: Option<(f64, Vec<f64>)> = None;
            course.follow(run, &*sweeps, |at: &Waypoint| {
                let Waypoint { g, sums, epsilon, noise, begins_stage, .. } = *at;
                assert!(epsilon >= prepared.epsilon() && noise >= 0.0);
                assert!(begins_stage || last == Some((epsilon, g.to_vec())));
                last = Some((epsilon, sums.next_column_potentials.clone()));
                Ok(sums.next_column_potentials.clone())
            })
        })
    }
}

/// Gradient descent on the semi-dual.
impl Solver<Unbalanced> for Ours {
    fn solve<'a>(&self, problem: &Problem<'a, Unbalanced>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.0, problem.cost(), |run| {
            let prepared = Prepared::unbalanced(problem, Twins::Keep)?;
            let sweeps = run.load(prepared.cost())?;
            let (sources, targets): (Marginal, Marginal) = prepared.marginals();
            let mut dual = SemiDual::new(&*sweeps, sources, targets)?;
            let zeros = vec![0.0; dual.targets().weights.len()];
            let (mut g, mut stopped) = (prepared.warm_potentials(run).unwrap_or(zeros), None);
            while stopped.is_none() {
                let at: Evaluation = dual.evaluate(&g, prepared.epsilon(), 0.0)?;
                if at.meets(run.tolerance()) {
                    break;
                }
                let step = prepared.epsilon() / dual.sources().mass.max(dual.targets().mass);
                g = at.g.iter().zip(at.gradient()).map(|(g, slope)| g - step * slope).collect();
                stopped = run.record(1, at.residual);
            }
            let check = UnbalancedCheck::new(&prepared, &mut dual, &g)?;
            assert!(
                !check.proves(run.tolerance()) || check.evaluation().residual <= run.tolerance()
            );
            check.finish(run, stopped)
        })
    }
}

/// Conditional gradient with whole steps, which suits a loss that is least at a vertex.
impl<'l> Solver<Nonlinear<'l>> for Ours {
    fn solve<'a>(&self, problem: &Problem<'a, Nonlinear<'l>>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.0, problem.cost(), |run| {
            let (shape, a, b) =
                (problem.cost().shape(), problem.source_weights(), problem.target_weights());
            let workspace = run.backend().workspace(shape, Precision::Double, run.budget())?;
            let mut examiner = Examiner::new(problem, &*workspace)?;
            let mut plan = SparseMatrix::with_width(shape.1);
            for a in a {
                b.iter().enumerate().for_each(|(j, b)| plan.push(j, a * b / problem.mass()));
                plan.end_row();
            }
            loop {
                let mut point: Linearization = examiner.linearize(run, plan)?;
                let vertex = Simplex::new().solve(point.tangent())?;
                assert!(vertex.cost() <= point.slope() + 1e-12);
                point.bound(run, vertex.target_potentials())?;
                let gap = point.relative_gap(run.tolerance());
                let stopped = run.record(1, gap);
                if stopped.is_some() || gap <= run.tolerance() {
                    return examiner.finish(run, point, stopped);
                }
                plan = SparseMatrix::from_entries(shape, vertex.plan().entries().collect());
            }
        })
    }
}

#[test]
fn a_certificate_proves_only_an_optimum() -> Result<()> {
    let solution = Ours::default().solve(&translation()?)?;
    assert_eq!((solution.solver(), solution.status()), ("ours", Status::Converged));
    assert_near(solution.cost(), 0.25, 1e-12);

    // Both sources prefer the first target, and the optimum is 1.
    let crowded = Problem::uniform(Cost::owned(array![[0.0, 2.0], [0.0, 5.0]])?)?;
    let solution = Ours::default().solve(&crowded)?;
    assert!(solution.marginal_error() < 1e-12 && solution.lower_bound().unwrap() <= 1.0);
    assert_eq!(solution.is_converged(), solution.gap().unwrap() < 1e-9);
    Ok(())
}

#[test]
fn a_course_and_a_loop_of_our_own_reach_one_plan() -> Result<()> {
    let (problem, cost) = smooth_swap()?;
    assert_near(Ours::default().solve(&problem)?.cost(), cost, 1e-8);

    let (problem, options) = (translation()?.entropic(2.0)?, Options::default());
    let [by_course, by_hand] = Run::drive(DEFAULTS, &options, problem.cost(), |run| {
        let prepared = Prepared::entropic(&problem, Twins::Keep)?;
        let sweeps = run.load(prepared.cost())?;
        let by_course = Course::paper(&prepared, run)
            .follow(run, &*sweeps, |at| Ok(at.sums.next_column_potentials.clone()))?;
        let mut sweep = sweeps.softmin(prepared.a(), prepared.b())?;
        let (mut g, mut sums) = (vec![0.0; 4], Softmins::default());
        while !EntropicCheck::new(&prepared, &mut *sweep, &g)?.proves(run.tolerance()) {
            sweep.sweep(&Softmin::exact(&g, prepared.epsilon()), &mut sums)?;
            g.clone_from(&sums.next_column_potentials);
            assert_eq!(run.record(1, f64::INFINITY), None);
        }
        Ok([by_course, EntropicCheck::new(&prepared, &mut *sweep, &g)?.finish(run, None)?])
    })?;
    for solution in [by_course, Ours::default().solve(&problem)?] {
        assert!(solution.is_converged() && by_hand.is_converged());
        assert_near(solution.cost(), by_hand.cost(), 1e-7);
    }
    Ok(())
}

#[test]
fn descent_on_the_semi_dual_moves_the_known_mass() -> Result<()> {
    let (problem, mass) = one_pair()?;
    let solution = Ours::default().solve(&problem)?;
    assert!(solution.is_converged() && !solution.is_estimate());
    assert_near(solution.mass(), mass, 1e-8);
    assert_near(solution.dual_objective().unwrap(), solution.objective(), 1e-8);
    Ok(())
}

#[test]
fn an_examiner_proves_a_stationary_vertex() -> Result<()> {
    // The plan I / 2 costs 1, and is ½ from I in each of two entries.
    let solution = Ours::default().solve(&swap()?.fused(Nearness(Array2::eye(2)), 0.5)?)?;
    assert!(solution.is_converged());
    assert_near(solution.objective(), (1.0 + 0.25) / 2.0, 1e-12);
    Ok(())
}

#[test]
fn the_small_tools_do_their_jobs() -> Result<()> {
    let budget = Budget::new(100);
    let mut room: Reservation = budget.reserve("an array", 10, 8)?;
    assert!(matches!(budget.reserve("another", 3, 8), Err(Error::Memory { needed: 24, .. })));
    room.resize(5, 8)?;
    assert_eq!(budget.available(), 60);

    let (problem, mut row) = (swap()?, [0.0; 2]);
    let mut reader = CostReader::new(problem.cost());
    reader.row(1, &mut row);
    assert_eq!((row, reader.entry(0, 1)), ([2.0, 1.0], 2.0));

    let mut matrix = Array2::zeros((2, 2));
    project_onto_marginals(matrix.view_mut(), &[0.75, 0.25], &[0.5, 0.5])?;
    assert_near((matrix - array![[0.375, 0.375], [0.125, 0.125]]).abs().sum(), 0.0, 1e-12);
    Ok(())
}
