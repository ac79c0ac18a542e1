//! A certificate takes only a feasible plan as its upper bound.

use ot_core::ndarray::array;
use ot_core::toolkit::{Certificate, Prepared, SparseMatrix, Twins};
use ot_core::{Cost, Problem};

#[test]
fn a_plan_with_negative_mass_or_another_shape_is_refused() {
    let problem = Problem::uniform(Cost::owned(array![[1.0, 2.0], [2.0, 1.0]]).unwrap()).unwrap();
    let prepared = Prepared::exact(&problem, Twins::Keep).unwrap();
    let mut certificate = Certificate::new(&prepared);
    let mut offer = |shape, entries: &[_]| {
        certificate.offer_plan(SparseMatrix::from_entries(shape, entries.to_vec()))
    };
    assert!(!offer((2, 2), &[(0, 0, 1.0), (0, 1, -0.5), (1, 0, -0.5), (1, 1, 1.0)]));
    assert!(!offer((1, 1), &[(0, 0, 0.5)]));
    assert!(offer((2, 2), &[(0, 0, 0.5), (1, 1, 0.5)]));
    assert_eq!(certificate.upper_bound(), 1.0);
}
