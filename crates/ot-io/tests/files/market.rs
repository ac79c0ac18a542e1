//! Matrix Market files.

use ot_io::ndarray::array;
use ot_io::{Matrix, Reader};

use crate::fixture::{assert_refused, file, matrix};

fn market(rest: &str) -> String {
    format!("%%MatrixMarket matrix {}\n", rest.replace('/', "\n"))
}

#[test]
fn every_real_form() {
    for (rest, expected) in [
        ("array real general/% note/2 2/1/2/3/4", [[1., 3.], [2., 4.]]),
        ("ARRAY Integer Symmetric/2 2/1/2/3", [[1., 2.], [2., 3.]]),
        ("array double skew-symmetric/2 2/5", [[0., -5.], [5., 0.]]),
        ("coordinate real general/2 2 1//1 2 1.5D0", [[0., 1.5], [0., 0.]]),
        ("coordinate real general/2 2 0", [[0., 0.], [0., 0.]]),
        ("coordinate pattern symmetric/2 2 2/1 1/2 1", [[1., 1.], [1., 0.]]),
        ("coordinate integer skew-symmetric/2 2 1/2 1 3", [[0., -3.], [3., 0.]]),
    ] {
        let text = format!("% above the banner\n{}", market(rest));
        assert_eq!(matrix(text).unwrap(), ot_io::ndarray::arr2(&expected), "{rest}");
    }
}

#[test]
fn only_a_coordinate_cost_is_sparse() {
    let cost = |rest| Reader::new().cost::<f64>(file(market(rest))).unwrap();
    let Matrix::Sparse(sparse) = cost("coordinate real symmetric/3 3 2/3 1 0/2 2 7") else {
        panic!("the cost is dense");
    };
    assert_eq!(sparse.shape(), (3, 3));
    assert_eq!(sparse.entries(), [(0, 2, 0.), (1, 1, 7.), (2, 0, 0.)]);
    assert_eq!(cost("array real general/1 1/4"), Matrix::Dense(array![[4.]]));
}

#[test]
fn malformed_files_are_refused() {
    for (rest, words) in [
        ("coordinate complex general/1 1 0", "line 1: complex"),
        ("array pattern general/1 1", "unknown form"),
        ("array real symmetric/2 3", "line 2: a matrix with a symmetry must be square"),
        ("array real general/2 1/1", "ends before"),
        ("array real general/1 1/1/2", "line 4: more entries"),
        ("array real general/9999999 9999999", "limit"),
        ("coordinate real general/9 9 99999999999999", "limit"),
        ("coordinate real general/9999999 9999999 0", "limit"),
        ("coordinate real general/2 2 1/0 1 5", "line 3: `0` is not an index from 1 to 2"),
        ("coordinate real general/2 2 1/1 1", "line 3: expected 3"),
        ("coordinate real symmetric/2 2 2/2 1 5/1 2 6", "(1, 2) is given twice"),
    ] {
        assert_refused(market(rest), words);
    }
}
