//! The memory limit, against the heap that a solve really takes.
//!
//! The allocator counts for the whole process, so these tests have a binary of their own.

use std::sync::{Mutex, MutexGuard, PoisonError};

use ot_problems::{Generator, GromovWasserstein, Space};
use ot_solve::ndarray::Array2;
use ot_solve::prelude::*;
use ot_solve::{Error, Named, Registered, Result, registry};
use peak_alloc::PeakAlloc;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

/// Each thread has some scratch space, so their number must not depend on the machine.
const THREADS: usize = 2;

/// Keeps the other tests from allocating.
fn alone() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The result of `work`, and the most bytes that it held at once.
fn measured<R: Send>(work: impl FnOnce() -> R + Send) -> (R, u64) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(THREADS).build().unwrap();
    let before = HEAP.current_usage();
    HEAP.reset_peak_usage();
    let result = pool.install(work);
    (result, HEAP.peak_usage().saturating_sub(before) as u64)
}

/// The limit is on arrays that grow with m · n. This allows for the vectors beside them.
fn vector_bytes((m, n): (usize, usize)) -> u64 {
    (64 * size_of::<f64>() * (m + n)) as u64
}

#[test]
fn a_large_lazy_problem_stays_within_a_small_limit() {
    // The cost, the kernel and the plan would each take 3.2 GB.
    const LIMIT: u64 = 20 << 20;
    let (_turn, n) = (alone(), 20_000);
    let x = Array2::from_shape_fn((n, 1), |(i, _)| i as f64 / n as f64);
    let y = &x + 0.25;
    let ((), peak) = measured(|| {
        let problem = Problem::uniform(Cost::points(&x, &y, Metric::SquaredEuclidean).unwrap());
        let problem = problem.unwrap().entropic(0.1).unwrap();
        let solution = Auto::new().memory_limit(LIMIT).solve(&problem).unwrap();
        assert!(solution.is_converged() && solution.cost() > 0.0625);
        let displacement = solution.plan().barycentric_map(&y).unwrap() - &x;
        assert!((displacement.mean().unwrap() - 0.25).abs() < 1e-6);
        let top = solution.plan().top_k(5);
        assert!(top.len() == n && top.iter().all(|row| row.len() == 5));
    });
    assert!(peak > (n * size_of::<f64>()) as u64, "the allocator counts nothing");
    assert!(peak <= LIMIT + vector_bytes((n, n)), "the peak is {peak} bytes");
}

/// Each solver of one kind keeps to a limit of a tenth of an m × n array, or says that it cannot.
fn assert_limit_holds<K: Sync>(kind: fn(&Registered) -> Option<Named<K>>, problem: &Problem<K>) {
    let (m, n) = problem.cost().shape();
    let limit = (m * n * size_of::<f64>() / 10) as u64;
    for (name, solver) in registry().iter().filter_map(|entry| Some((entry.name(), kind(entry)?))) {
        let solver = solver.memory_limit(limit).max_iterations(3);
        let (outcome, peak) = measured(|| solver.solve(problem));
        assert!(matches!(outcome, Ok(_) | Err(Error::Memory { .. })), "{name}: {outcome:?}");
        assert!(peak <= limit + vector_bytes((m, n)), "{name} took {peak} bytes of {limit}");
    }
}

#[test]
fn every_solver_keeps_to_its_limit_or_refuses() -> Result<()> {
    let (_turn, mut generator) = (alone(), Generator::new(1));
    let (x, y) = (generator.uniform(1500, 2), generator.uniform(1400, 2));
    let exact = Problem::uniform(Cost::points(&x, &y, Metric::SquaredEuclidean)?)?;
    let entropic = exact.entropic(0.1)?;
    let [a, b] = [&x, &y].map(|points| Space::distances(points, Metric::SquaredEuclidean));
    assert_limit_holds(Registered::exact, &exact);
    assert_limit_holds(Registered::entropic, &entropic);
    assert_limit_holds(
        Registered::unbalanced,
        &entropic.relaxed((Penalty::kl(1.0), Penalty::kl(1.0)))?,
    );
    assert_limit_holds(Registered::nonlinear, &Problem::of_loss(GromovWasserstein::new(a?, b?))?);
    Ok(())
}
