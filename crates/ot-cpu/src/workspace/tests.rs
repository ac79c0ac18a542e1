//! Each operation against `ndarray`: on every instruction set, in both precisions, at ragged sizes.

use std::sync::{Arc, mpsc};
use std::time::Duration;

use ot_core::ndarray::{Array2, Axis};
use ot_core::sweep::{Array, Entries, Factor, Update, Workspace};
use ot_core::toolkit::{Budget, Run, SparseMatrix};
use ot_core::{Configure, Cost, Error, Options, Precision};
use ot_problems::Generator;

use crate::tests::instruction_sets;

/// Calls `test` with each kind of workspace, and a check that one of its arrays is as expected.
fn for_each_workspace(
    shape: (usize, usize),
    test: impl Fn(&dyn Workspace, &dyn Fn(&Array, Array2<f64>)),
) {
    for arch in instruction_sets() {
        for (precision, noise) in [(Precision::Double, 1e-13), (Precision::Single, 1e-4)] {
            let workspace = super::new(arch, shape, precision, &Budget::new(1 << 30));
            test(&*workspace, &|array, expected| {
                let size = expected.abs().sum();
                let error = (&workspace.read(array).unwrap() - &expected).abs().sum();
                assert!(
                    error <= noise * size,
                    "{error:e} at {shape:?} in {precision:?} on {arch:?}"
                );
                let (rows, columns) = workspace.sums(array).unwrap();
                for (axis, sums) in [(1, rows), (0, columns)] {
                    let error = (expected.sum_axis(Axis(axis)) - ot_core::ndarray::aview1(&sums))
                        .abs()
                        .sum();
                    assert!(error <= noise * size, "the sums are {error:e} off");
                }
            });
        }
    }
}

fn upload(workspace: &dyn Workspace, values: &Array2<f64>) -> Array {
    let mut array = workspace.zeros().unwrap();
    let cost = Cost::dense(values).unwrap();
    workspace.apply(&Entries::Cost(&cost), &mut array, Update::set(1.0)).unwrap();
    array
}

fn thinned(generator: &mut Generator, (m, n): (usize, usize), share: f64) -> Array2<f64> {
    generator.uniform(m, n).mapv(|x| if x < share { 1.0 - x / share } else { 0.0 })
}

fn listed(values: &Array2<f64>) -> SparseMatrix {
    let used = values.indexed_iter().filter(|entry| *entry.1 != 0.0);
    SparseMatrix::from_entries(values.dim(), used.map(|((i, j), &x)| (i, j, x)).collect())
}

#[test]
fn elementwise_operations_follow_their_formulas() {
    for (m, n) in [(1, 1), (3, 16), (18, 17), (131, 530)] {
        let mut generator = Generator::new(1);
        let (x, y) = (generator.normal(m, n), thinned(&mut generator, (m, n), 0.7));
        let (u, v) = (generator.normal(m, 1), generator.normal(1, n));
        let (rows, columns, sparse) = (u.as_slice().unwrap(), v.as_slice().unwrap(), listed(&y));
        for_each_workspace((m, n), |workspace, check| {
            let (x_array, y_array) = (upload(workspace, &x), upload(workspace, &y));
            let cases = [
                (Entries::Sparse(&sparse), y.clone()),
                (Entries::Outer(rows, columns), u.dot(&v)),
                (Entries::Shifts(rows, columns), &u + &v),
                (Entries::Copy(&y_array), y.clone()),
                (Entries::Magnitude(&x_array), x.abs()),
                (Entries::Log(&y_array, 0.1), y.mapv(|y| y.max(0.1).ln())),
                (
                    Entries::Quotient(&x_array, &y_array, 0.1),
                    &x * &y.mapv(|y| if y > 0.1 { 1.0 / y } else { 0.0 }),
                ),
            ];
            for (entries, expected) in cases {
                let mut to = upload(workspace, &x);
                workspace.apply(&entries, &mut to, Update::add(-3.0)).unwrap();
                check(&to, &x - &expected * 3.0);
                workspace.apply(&entries, &mut to, Update::set(2.0)).unwrap();
                check(&to, expected * 2.0);
            }
            let forbidding =
                upload(workspace, &(&x + &y.mapv(|y| if y == 0.0 { f64::INFINITY } else { 0.0 })));
            assert!((workspace.dot(&y_array, &forbidding).unwrap() - (&x * &y).sum()).abs() < 1e-3);
            assert_eq!(workspace.nonzeros(&x_array).unwrap().len(), m * n);
        });
    }
}

#[test]
fn every_form_of_sandwich_is_the_matrix_product() {
    for (m, n) in [(1, 2), (19, 33), (290, 70)] {
        let mut generator = Generator::new(2);
        let mut forms = |len| {
            let (dense, sparse) =
                (generator.normal(len, len), thinned(&mut generator, (len, len), 0.1));
            let (u, v) = (generator.normal(len, 3), generator.normal(len, 3));
            let empty = Array2::zeros((len, 0)).into_shared();
            [
                (Factor::Identity, Array2::eye(len)),
                (Factor::Dense(dense.to_shared()).transposed(), dense.reversed_axes()),
                (Factor::Sparse(Arc::new(listed(&sparse))).transposed(), sparse.reversed_axes()),
                (Factor::LowRank(u.to_shared(), v.to_shared()).transposed(), v.dot(&u.t())),
                (Factor::LowRank(empty.clone(), empty), Array2::zeros((len, len))),
            ]
        };
        let (lefts, rights) = (forms(m), forms(n));
        for x in [generator.normal(m, n), thinned(&mut generator, (m, n), 0.02)] {
            for ((left, a), (right, b)) in
                lefts.iter().flat_map(|l| rights.iter().map(move |r| (l, r)))
            {
                let product = a.dot(&x).dot(&b.t());
                for_each_workspace((m, n), |workspace, check| {
                    let (array, mut to) = (upload(workspace, &x), upload(workspace, &x));
                    let mut sandwich = workspace.sandwich(left, right).unwrap();
                    sandwich.apply(&array, &mut to, Update::add(2.0)).unwrap();
                    check(&to, &x + &product * 2.0);
                    sandwich.apply(&array, &mut to, Update::set(-1.0)).unwrap();
                    check(&to, -&product);
                });
            }
        }
    }
}

#[test]
fn distortion_is_the_four_index_sum() {
    let mut generator = Generator::new(3);
    let (a, b) = (thinned(&mut generator, (5, 5), 0.6), thinned(&mut generator, (19, 19), 0.6));
    let x = thinned(&mut generator, (5, 19), 0.5);
    for exponent in [0.01, 1.0, 2.5, 4.0] {
        let expected = Array2::from_shape_fn(x.dim(), |(i, j)| {
            x.indexed_iter()
                .map(|((k, l), x)| (a[[i, k]] - b[[j, l]]).abs().powf(exponent) * x)
                .sum()
        });
        for_each_workspace(x.dim(), |workspace, check| {
            let (mut sweep, mut to) = (
                workspace.distortion(a.view(), b.view(), exponent).unwrap(),
                upload(workspace, &x),
            );
            sweep.apply(&upload(workspace, &x), &mut to, Update::add(1.0)).unwrap();
            check(&to, &expected + &x);
        });
    }
}

/// Each task waits to hear from the other, which it never would if they ran in turn.
#[test]
fn overlapped_tasks_run_at_the_same_time() {
    let workspace = super::new(pulp::Arch::new(), (1, 1), Precision::Double, &Budget::new(0));
    let ((to_first, at_first), (to_second, at_second)) = (mpsc::channel(), mpsc::channel());
    let task = |tell: mpsc::Sender<()>, hear: mpsc::Receiver<()>| {
        move || {
            tell.send(()).unwrap();
            hear.recv_timeout(Duration::from_secs(60)).map_err(|_| Error::unsupported("no answer"))
        }
    };
    let (mut first, mut second) = (task(to_second, at_first), task(to_first, at_second));
    let both = || workspace.overlap(&mut first, &mut second);
    assert_eq!(Run::on_threads(&Options::default().threads(2), both), Ok(Ok(())));
}
