//! Bad input draws an error that names its cause.

use ot_core::internal::allocate;
use ot_core::ndarray::{Array2, ArrayView2, array};
use ot_core::prelude::*;
use ot_core::toolkit::{Budget, Prepared, Twins, project_onto_marginals};

#[track_caller]
fn assert_error<T: std::fmt::Debug>(outcome: ot_core::Result<T>, expected: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(expected), "{message}");
}

fn zeros(m: usize, n: usize) -> Cost<'static> {
    Cost::owned(Array2::<f64>::zeros((m, n))).unwrap()
}

#[test]
fn bad_costs() {
    assert_error(Cost::dense(&array![[0.0, 1.0], [f64::NAN, 2.0]]), "cost entry (1, 0) is NaN");
    assert_error(Cost::dense(array![[0.0, 1.0], [f32::NAN, 2.0]].t()), "cost entry (0, 1) is NaN");
    assert_error(
        Cost::dense(&array![[f64::INFINITY, f64::NEG_INFINITY]]),
        "cost entry (0, 1) is -inf",
    );
    assert_error(Cost::dense(&Array2::<f64>::zeros((3, 0))), "the target is empty");
    assert_error(
        Cost::from_rows((3, 2), |i, row| row[..2 - i / 2].fill(1.0)),
        "cost entry (2, 1) is NaN",
    );
    assert_error(Cost::sparse((2, 2), [(0, 2, 1.0)]), "(0, 2) lies outside the 2 × 2 matrix");
    assert_error(
        Cost::sparse((2, 2), [(1, 1, 1.0), (0, 0, 1.0), (1, 1, 2.0)]),
        "(1, 1) is listed twice",
    );
    assert_error(Cost::grid(&[4, 0], Metric::CityBlock), "the source is empty");
    assert_error(Cost::grid(&[1 << 40, 1 << 40], Metric::CityBlock), "the most supported is");
}

#[test]
fn the_first_bad_entry_of_a_large_matrix_is_named() {
    let mut costs = Array2::zeros((700, 700));
    (costs[[350, 9]], costs[[699, 0]]) = (f64::NAN, f64::NAN);
    assert_error(Cost::dense(&costs), "(350, 9)");
}

#[test]
fn bad_points() {
    let good = array![[1.0, 2.0]];
    let points = |x: Array2<f64>, metric| Cost::points(&good, &x, metric);
    assert_error(
        points(array![[0.0, 0.0], [0.0, f64::NAN]], Metric::Euclidean),
        "target point 1 has NaN as coordinate 1",
    );
    assert_error(points(array![[1e200, 0.0]], Metric::Euclidean), "target point 0 has 1e200");
    assert_error(points(array![[0.0, 0.0]], Metric::Cosine), "target point 0 is zero");
    assert_error(
        points(array![[1.0, 2.0, 3.0]], Metric::Euclidean),
        "source points have 2 coordinates and target points 3",
    );
    assert_error(points(Array2::zeros((0, 2)), Metric::Euclidean), "the target is empty");
    let nowhere = ArrayView2::<f64>::from_shape((2, 0), &[]).unwrap();
    assert_error(Cost::points(nowhere, nowhere, Metric::Euclidean), "have 0 coordinates");
}

#[test]
fn bad_weights() {
    let half = [0.5, 0.5];
    assert_error(Problem::new(zeros(2, 2), &half, &[1.5, -0.5]), "target weight 1 is -0.5");
    assert_error(Problem::new(zeros(2, 2), &[f64::NAN, 1.0], &half), "source weight 0 is NaN");
    assert_error(Problem::new(zeros(2, 2), &[0.0; 2], &[0.0; 2]), "the source weights sum to 0");
    assert_error(Problem::new(zeros(2, 2), &[f64::MAX; 2], &half), "the source weights sum to inf");
    assert_error(
        Problem::new(zeros(10, 4), &[0.1_f32; 10], &[0.5; 4]),
        "has 1.0000000149011612 and the target 2.0",
    );
    assert_error(Problem::new(zeros(3, 2), &half, &[0.5, 0.25, 0.25]), "transpose the cost");
}

#[test]
fn bad_epsilon() {
    for epsilon in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_error(
            Problem::uniform(zeros(1, 1)).unwrap().entropic(epsilon),
            "the entropic weight ε is",
        );
    }
}

#[test]
fn infeasibility_names_the_points_at_fault() {
    let pairs = [(0, 0, 1.0), (1, 0, 1.0), (2, 0, 1.0), (3, 1, 1.0), (3, 2, 1.0)];
    let problem =
        Problem::new(Cost::sparse((4, 3), pairs).unwrap(), &[0.0, 2.0, 1.0, 1.0], &[2.0, 1.0, 1.0]);
    let outcome = Prepared::exact(&problem.unwrap(), Twins::Keep);
    assert_error(outcome, "targets 1, 2 have mass 2.0, but the allowed pairs reach only 1.0");
}

#[test]
fn memory_that_is_not_there() {
    assert_error(allocate::<f64>("the plan", 1 << 59), "the plan needs 4611686018427387904 bytes");
    let budget = Budget::new(100);
    let held = budget.reserve("one array", 10, 8).unwrap();
    assert_error(
        budget.reserve("another", 3, 8),
        "another needs 24 bytes, but the memory limit leaves 20",
    );
    drop(held);
    assert_eq!(budget.available(), 100);
}

#[test]
fn a_projection_checks_its_marginals() {
    let mut matrix = Array2::zeros((3, 2));
    let outcome = project_onto_marginals(matrix.view_mut(), &[0.5; 2], &[1.0 / 3.0; 3]);
    assert_error(outcome, "3 × 2, but there are 2 source and 3 target weights");
}
