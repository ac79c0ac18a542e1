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
        ("coordinate real general/2 2 3/1 2 1/2 1 4/1 2 2", [[0., 3.], [4., 0.]]),
        ("coordinate pattern/2 2 2/1 2/1 2", [[0., 1.], [0., 0.]]),
        ("coordinate real general/2 2 0", [[0., 0.], [0., 0.]]),
        ("coordinate pattern symmetric/2 2 2/1 1/2 1", [[1., 1.], [1., 0.]]),
        ("coordinate integer skew-symmetric/2 2 1/2 1 3", [[0., -3.], [3., 0.]]),
    ] {
        let text = format!("% above the banner\n{}", market(rest));
        assert_eq!(matrix(text).unwrap(), ot_io::ndarray::arr2(&expected), "{rest}");
    }
}

#[test]
fn every_combination_of_form_field_and_symmetry() {
    let symmetric = array![[1., 2., 3.], [2., 4., 5.], [3., 5., 6.]];
    let skew = array![[0., -2., -3.], [2., 0., -5.], [3., 5., 0.]];
    for (symmetry, whole, lowest) in [
        ("general", &skew + &symmetric, -2),
        ("symmetric", symmetric.clone(), 0),
        ("hermitian", symmetric, 0),
        ("skew-symmetric", skew, 1),
    ] {
        let by_column = (0..9_usize).map(|k| (k % 3, k / 3));
        let stored: Vec<_> = by_column.filter(|&(i, j)| i as i32 - j as i32 >= lowest).collect();
        for field in ["real", "Double", "INTEGER"] {
            let mut array = format!("array {field} {symmetry}/% note//3 3");
            let mut listed = format!("coordinate {field} {symmetry}/3 3 {}", stored.len());
            for &(i, j) in &stored {
                array += &format!("/{}", whole[[i, j]]);
                listed += &format!("/ {}\t{} {}", i + 1, j + 1, whole[[i, j]]);
            }
            for text in [market(&array), market(&listed)] {
                let from_windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
                assert_eq!(matrix(from_windows).unwrap(), whole, "{text}");
            }
        }
    }
}

#[test]
fn a_large_array_keeps_its_order() {
    let values: String = (0..200).map(|value| format!("/{value}")).collect();
    let read = matrix(market(&format!("array integer general/4 50{values}"))).unwrap();
    assert!(read.t().iter().copied().eq((0..200).map(f64::from)));
}

#[test]
fn a_vector_is_one_column() {
    for rest in [
        "array real general\n3\n0\n1\n0",
        "coordinate real general\n3 1\n2 1",
        "coordinate pattern general\n3 1\n2",
    ] {
        let read = matrix(format!("%%MatrixMarket vector {rest}"));
        assert_eq!(read.unwrap(), array![[0.], [1.], [0.]], "{rest}");
    }
}

#[test]
fn only_a_coordinate_cost_is_sparse() {
    let cost = |rest| Reader::new().cost::<f64>(file(market(rest))).unwrap();
    let Matrix::Sparse { shape, entries, .. } = cost("coordinate real symmetric/3 3 2/3 1 0/2 2 7")
    else {
        panic!("the cost is dense");
    };
    assert_eq!(shape, (3, 3));
    assert_eq!(entries, [(0, 2, 0.), (1, 1, 7.), (2, 0, 0.)]);
    let dense = cost("array real general/1 1/4");
    assert!(matches!(dense, Matrix::Dense { values, .. } if values == array![[4.]]));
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
        ("coordinate real symmetric/2 2 2/2 1 5/1 2 6", "(1, 2) is given on both sides"),
        ("coordinate real general/1 1 2/1 1 1e308/1 1 1e308", "the sum at (1, 1) is too large"),
        ("coordinate real general/400000000 1 1/1 1 5", "empty rows or columns"),
        ("coordinate real general/23000 23000 1/1 1 5", "too empty"),
        ("coordinate real general/0 4 0", "holds no numbers"),
        ("array real general/23000 23000/1", "ends before"),
    ] {
        assert_refused(market(rest), words);
    }
}
