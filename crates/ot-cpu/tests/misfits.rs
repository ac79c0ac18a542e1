//! A request that does not fit its cost or workspace draws an error that names the cause.

use ot_core::ndarray::{Array2, array};
use ot_core::sweep::{
    Backend, Descent, Entries, Price, Softmin, Softmins, SplitStart, SplitState, SplitSteps,
    Sweeps, Update, Workspace,
};
use ot_core::toolkit::{Budget, SparseMatrix};
use ot_core::{Cost, Precision, Result};
use ot_cpu::Cpu;

const TWO: &[f64] = &[0.5; 2];
const THREE: &[f64] = &[0.25; 3];
const SET: Update = Update::set(1.0);

#[track_caller]
fn assert_error<T>(outcome: Result<T>, expected: &str) {
    let message = outcome.err().expect("an error").to_string();
    assert!(message.contains(expected), "{message}");
}

fn cost() -> Cost<'static> {
    Cost::owned(array![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]]).unwrap()
}

fn sweeps() -> Box<dyn Sweeps> {
    Cpu::new().load(&cost(), &Budget::new(1 << 20)).unwrap()
}

fn workspace(shape: (usize, usize)) -> Result<Box<dyn Workspace>> {
    Cpu::new().workspace(shape, Precision::Double, &Budget::new(1 << 20))
}

#[test]
fn misfit_sweeps() {
    let (sweeps, mut sums) = (sweeps(), Softmins::default());
    assert_error(sweeps.price(&Price::minima(TWO)), "got 2 numbers, not 3");
    assert_error(sweeps.price(&Price::pairs(THREE).below(&[0.0])), "got 1 numbers, not 2");
    assert_error(sweeps.price(&Price::pairs(THREE).allowing(&[])), "got 0 numbers, not 2");
    assert_error(sweeps.column_minima(THREE), "got 3 numbers, not 2");
    assert_error(sweeps.column_softmins(TWO, THREE, 1.0), "got 3 numbers, not 2");

    assert_error(sweeps.softmin(TWO, TWO), "got 2 numbers, not 3");
    let mut softmin = sweeps.softmin(TWO, THREE).unwrap();
    assert_error(softmin.sweep(&Softmin::exact(TWO, 1.0), &mut sums), "got 2 numbers, not 3");
    assert_error(softmin.sweep(&Softmin::exact(THREE, 1.0).sample(&[2]), &mut sums), "row 2 of 2");

    let stray = SparseMatrix::from_entries((2, 3), vec![(1, 3, 1.0)]);
    assert_error(sweeps.split(&SplitStart::Sparse(&stray)), "entry (1, 3)");
    let (fit, misfit) = (SplitStart::Product(TWO, THREE), SplitStart::Product(TWO, TWO));
    assert_error(sweeps.split(&misfit), "got 2 numbers, not 3");
    let mut state = SplitState::new(TWO, TWO, &misfit, 1.0);
    assert_error(sweeps.split(&fit).unwrap().advance(&mut state, 1), "got 2 numbers, not 3");
}

#[test]
fn malformed_descents() {
    let sweeps = sweeps();
    let mut sweep = sweeps.softmin(TWO, THREE).unwrap();
    let mut descend = |request: &Descent| sweep.descend(request, &mut [0.0; 3], &mut [0.0; 3]);
    let mut request = Descent::new(1.0, THREE, THREE);
    assert_error(descend(&request), "0 rows do not make 0 equal batches");
    (request.rows, request.step_sizes) = (&[0, 1, 0], TWO);
    assert_error(descend(&request), "3 rows do not make 2 equal batches");
    request.rows = &[0, 1];
    assert_error(descend(&request), "got 0 numbers, not 2");
    request.mean_weights = TWO;
    descend(&request).unwrap();
    request.longest_move = f64::NAN;
    assert_error(descend(&request), "the longest move is NaN");
}

#[test]
fn misfit_arrays() {
    assert_error(workspace((2, 0)), "the target is empty");
    let (own, other) = (workspace((3, 2)).unwrap(), workspace((2, 3)).unwrap());
    let (x, mut to, foreign) = (own.zeros().unwrap(), own.zeros().unwrap(), other.zeros().unwrap());
    let (cost, listed) = (cost(), SparseMatrix::from_entries((2, 3), Vec::new()));
    for entries in [Entries::Copy(&foreign), Entries::Cost(&cost), Entries::Sparse(&listed)] {
        assert_error(own.apply(&entries, &mut to, SET), "a 2 × 3 array, not 3 × 2");
    }
    assert_error(own.dot(&x, &foreign), "a 2 × 3 array, not 3 × 2");
    assert_error(own.apply(&Entries::Outer(THREE, THREE), &mut to, SET), "got 3 numbers, not 2");

    let mut state = SplitState::new(THREE, TWO, &SplitStart::Product(THREE, TWO), 1.0);
    let request = SplitSteps::new(&x, (TWO, TWO), 1.0, 1);
    assert_error(own.split(&request, &mut to, &mut state), "got 2 numbers, not 3");

    let (a, b) = (Array2::eye(3), Array2::eye(2));
    assert_error(own.distortion(b.view(), b.view(), 1.0), "a 2 × 2 array, not 3 × 3");
    for exponent in [0.0, 1e18, f64::NAN] {
        assert_error(own.distortion(a.view(), b.view(), exponent), "the exponent p is");
    }
}

#[test]
#[cfg(feature = "sandwich")]
fn misfit_factors() {
    use ot_core::sweep::Factor;

    let workspace = workspace((2, 3)).unwrap();
    let ones = |rows, columns| Array2::ones((rows, columns)).into();
    let sandwich = |right| workspace.sandwich(&Factor::Identity, &right);
    assert_error(sandwich(Factor::Dense(ones(4, 3))), "a 4 × 3 array, not 3 × 3");
    assert_error(sandwich(Factor::LowRank(ones(3, 1), ones(3, 2))), "a 3 × 2 array, not 3 × 1");
}
