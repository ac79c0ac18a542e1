//! An iteration moves only vectors between the host and the device.

use std::ops::ControlFlow;
use std::sync::mpsc::channel;

use ot_core::Progress;
use ot_core::ndarray::Array2;
use ot_core::sweep::{Backend, Descent, SplitStart, SplitState};
use ot_cuda_stand_in::{Device, Gauge};
use ot_solve::prelude::*;

use crate::compare::{ample, clouds, losses, weights};
use crate::open;

const SHAPE: (usize, usize) = (200, 250);
const VECTOR_BYTES: u64 = 8 * (SHAPE.0 + SHAPE.1) as u64;

fn matrix() -> Problem<'static> {
    let cost = clouds(SHAPE, 2, Metric::SquaredEuclidean);
    let entries = Array2::from_shape_fn(SHAPE, |(i, j)| cost.get(i, j).unwrap());
    Problem::uniform(Cost::owned(entries).unwrap()).unwrap()
}

/// The bytes that `work` moves either way, and how often it waits for the device.
fn traffic(device: &Device, work: impl FnOnce()) -> (u64, u64) {
    let read =
        || [Gauge::Uploaded, Gauge::Downloaded, Gauge::Synchronisations].map(|g| device.read(g));
    let before = read();
    work();
    let after = read();
    (after[0] + after[1] - before[0] - before[1], after[2] - before[2])
}

/// Checks that the iterations of a solve move something, but on average at most `most` vectors of
/// m + n numbers. An m × n array is as large as 111 of them, or 55 in `f32`.
#[track_caller]
fn assert_moves<K>(
    most: f64,
    solver: impl Solver<K> + Configure,
    problem: &Problem<K>,
    iterations: u64,
) {
    let ((device, gpu), (sender, receiver)) = (open(), channel());
    let observer = move |progress: &Progress| {
        let bytes = device.read(Gauge::Uploaded) + device.read(Gauge::Downloaded);
        sender.send((progress.iterations, bytes)).unwrap();
        ControlFlow::Continue(())
    };
    let solver = solver.tolerance(0.0).max_iterations(iterations).observer(observer);
    solver.on(&gpu).solve(problem).unwrap();
    let mut readings: Vec<(u64, u64)> =
        receiver.try_iter().filter(|reading| reading.0 > 0).collect();
    // The observer is also asked within a long iteration, and within the final check.
    readings.dedup_by_key(|reading| reading.0);
    let (first, last) = (readings[0], readings[readings.len() - 1]);
    let vectors = (last.1 - first.1) as f64 / (VECTOR_BYTES * (last.0 - first.0)) as f64;
    assert!(0.0 < vectors && vectors <= most, "an iteration moves {vectors} vectors");
}

#[test]
fn linear_solvers_move_a_few_vectors_an_iteration() {
    let smooth = matrix().entropic(0.002).unwrap();
    let relaxed = smooth.relaxed((Penalty::kl(1.0), Penalty::chi_squared(1.0))).unwrap();
    assert_moves(3.0, Drot::new(), &matrix(), 200);
    assert_moves(3.0, Sinkhorn::new(), &smooth, 20);
    assert_moves(3.0, AccSinkhorn::new(), &smooth, 20);
    assert_moves(3.0, Anag::new(), &relaxed, 20);
    assert_moves(3.0, Pasgd::new(), &relaxed, 200);
    // An epoch is one whole sweep, and √m inner steps of two sampled sweeps each.
    assert_moves(36.0, Pdasmd::new(), &smooth, 5);
}

#[test]
fn atos_moves_a_few_vectors_for_each_gradient() {
    for (_, problem) in &losses::problems(SHAPE)[..4] {
        assert_moves(12.0, Atos::new().stale(8), problem, 8);
        assert_moves(12.0, Atos::new().parallel(8), problem, 8);
    }
}

#[test]
fn many_split_steps_take_one_round_trip() {
    let ((device, gpu), a, b) = (open(), weights(SHAPE.0, 1), weights(SHAPE.1, 2));
    let (sweeps, start) =
        (gpu.load(matrix().cost(), &ample()).unwrap(), SplitStart::Product(&a, &b));
    let (mut sweep, mut state) =
        (sweeps.split(&start).unwrap(), SplitState::new(&a, &b, &start, 1e-3));
    for steps in [1, 40] {
        let moved = traffic(&device, || assert!(sweep.advance(&mut state, steps).is_ok()));
        assert_eq!(moved, (5 * VECTOR_BYTES + 16, 1));
    }
    let mut nonzeros = 0;
    let (bytes, _) = traffic(&device, || nonzeros = sweep.plan().unwrap().len() as u64);
    assert!(
        nonzeros < 10_000 && bytes <= 12 * nonzeros + VECTOR_BYTES,
        "the plan was not compacted"
    );
}

#[test]
fn descent_steps_add_only_their_row_numbers() {
    let ((device, gpu), a, b) = (open(), weights(SHAPE.0, 1), weights(SHAPE.1, 2));
    let sweeps = gpu.load(matrix().cost(), &ample()).unwrap();
    let mut sweep = sweeps.softmin(&a, &b).unwrap();
    let [one, many] = [1, 41].map(|steps| {
        let (rows, sizes, mut request) =
            (vec![7; 2 * steps], vec![0.1; steps], Descent::new(0.1, &b, &b));
        (request.rows, request.step_sizes, request.mean_weights) = (&rows, &sizes, &sizes);
        let [mut g, mut mean] = [[0.0; SHAPE.1]; 2];
        traffic(&device, || sweep.descend(&request, &mut g, &mut mean).unwrap())
    });
    assert_eq!(many, (one.0 + 40 * 2 * 4, one.1));
}
