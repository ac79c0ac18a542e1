//! What a plan offers, against the same sums over its dense array.

use ot_problems::Generator;
use ot_solve::ndarray::{Array2, Axis, array};
use ot_solve::prelude::*;
use ot_solve::solve;

use crate::clouds;

#[test]
fn sparse_and_implicit_plans_agree_with_their_dense_arrays() {
    let (m, n) = (310, 233);
    let (problem, mut generator) = (clouds(1, (m, n), 2), Generator::new(2));
    let (left, right) = (generator.normal(m, 3), generator.normal(n, 3));
    let assert_close =
        |found: Array2<f64>, expected: Array2<f64>| assert!((found - expected).abs().sum() < 1e-11);
    let column = |vector: ot_solve::ndarray::Array1<f64>| vector.insert_axis(Axis(1));
    for solution in [
        solve(&problem),
        solve(&problem.entropic(1e-2).unwrap()),
        solve(&problem.entropic(1e-4).unwrap()),
    ] {
        let plan = solution.unwrap().plan().clone();
        let dense = plan.to_dense().unwrap();
        assert_close(column(plan.source_marginal()), column(dense.sum_axis(Axis(1))));
        assert_close(column(plan.target_marginal()), column(dense.sum_axis(Axis(0))));
        assert_close(plan.apply(&right).unwrap(), dense.dot(&right));
        assert_close(
            column(plan.apply(right.column(1)).unwrap()),
            column(dense.dot(&right.column(1))),
        );
        assert_close(plan.apply_transposed(&left).unwrap(), dense.t().dot(&left));
        assert_close(
            plan.barycentric_map(&right).unwrap(),
            dense.dot(&right) / column(dense.sum_axis(Axis(1))),
        );

        let entries: Vec<_> =
            dense.indexed_iter().filter(|e| *e.1 > 0.0).map(|((i, j), &x)| (i, j, x)).collect();
        assert!(plan.nnz() == entries.len() && plan.entries().eq(entries));
        let tops = plan.top_k(2);
        assert_eq!((plan.rows().count(), tops.len()), (m, m));
        for (mut row, top) in plan.rows().zip(tops) {
            row.sort_by(|p, q| q.1.total_cmp(&p.1));
            assert_eq!(top, row[..row.len().min(2)]);
        }
        assert!(plan.apply(&left).unwrap_err().to_string().contains("233 targets"));
    }
}

#[test]
fn a_source_with_no_mass_is_mapped_to_its_cheapest_target() {
    let (x, y) = (array![[0.0, 0.0], [9.0, 0.0], [10.0, 0.0]], array![[0.0, 1.0], [10.0, 1.0]]);
    let cost = Cost::points(&x, &y, Metric::SquaredEuclidean).unwrap();
    let solution = solve(&Problem::new(cost, &[0.5, 0.0, 0.5], &[0.5, 0.5]).unwrap()).unwrap();
    assert_eq!(
        solution.plan().barycentric_map(&y).unwrap(),
        array![[0.0, 1.0], [10.0, 1.0], [10.0, 1.0]]
    );
    assert_eq!(solution.plan().nnz(), 2);
}
