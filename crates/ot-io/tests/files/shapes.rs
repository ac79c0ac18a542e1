//! Shapes that are known before the numbers, and tables that are one very long row.

use ot_io::{ErrorKind, Presence, Reader, Setting};

use crate::fixture::{assert_refused, file, matrix, npy};

/// Enough cells of `CELL` for a row of more than 1 MiB.
const COUNT: usize = 100_000;
const CELL: &str = "0.123456789";

fn declared(bytes: impl AsRef<[u8]>) -> Option<Vec<usize>> {
    Reader::new().declared_shape(file(bytes).path(), true)
}

#[test]
fn a_shape_is_declared_without_a_look_at_the_numbers() {
    assert_eq!(declared(npy(1, "'<f8'", true, "(2, 3)", &[0; 48])), Some(vec![2, 3]));
    assert_eq!(declared("%%MatrixMarket matrix array real general\n4 5\nx"), Some(vec![4, 5]));
    assert_eq!(
        declared("%%MatrixMarket matrix coordinate real general\n6 7 1\nx"),
        Some(vec![6, 7])
    );
    assert_eq!(declared(format!("{CELL},").repeat(COUNT) + "x,,\n"), Some(vec![1, COUNT + 1]));
}

#[test]
fn a_false_header_or_a_table_of_unknown_length_declares_nothing() {
    assert_eq!(declared(npy(1, "'<f8'", false, "(2, 3)", &[0; 47])), None);
    assert_eq!(declared("1,2\n3,4\n"), None);
    assert_eq!(declared((format!("{CELL},").repeat(COUNT) + "1\n").repeat(2)), None);
}

#[test]
fn a_coordinate_file_too_large_to_be_dense_is_refused_before_its_entries() {
    let text = "%%MatrixMarket matrix coordinate real general\n9000000 9000000 1\nno entry\n";
    assert_eq!(matrix(text).unwrap_err().setting(), Some(Setting::MaxBytes));
}

#[test]
fn a_long_row_is_read_like_a_short_one() {
    let comma = CELL.replace('.', ",");
    let quoted = format!("\"{comma}\"");
    for (label, cell, delimiter, end) in [
        ("", CELL, ",", ""),
        ("", CELL, ", ", ", ,,\r\n"),
        ("", CELL, " \t ", "  \n"),
        ("", CELL, "\t", "\t\t\n# the end\n"),
        ("", &comma, ";", ";\n"),
        ("", &comma, " ", "\n"),
        ("", &quoted, ",", ",\"\"\n"),
        ("\"a, b\"|", CELL, "|", "\n"),
        ("é,", CELL, ",", "\n"),
    ] {
        let labels = if label.is_empty() { Presence::Auto } else { Presence::Present };
        for count in [10, COUNT] {
            let text = format!("{label}{}{end}", vec![cell; count].join(delimiter));
            let row = Reader::new().row_labels(labels).matrix::<f64>(file(&text)).unwrap();
            assert_eq!(row.dim(), (1, count), "{}", &text[..50]);
            assert!(row.iter().all(|&value| value == 0.123456789));
        }
    }
}

#[test]
fn every_cell_of_a_long_row_is_still_checked() {
    let start = format!("{CELL},").repeat(COUNT);
    assert_refused(start.clone() + "x,1", "line 1, column 100001: `x` is not a number");
    assert_refused(start + ",1", "line 1, column 100001: the cell is empty");
}

#[test]
fn a_long_row_with_no_known_delimiter_asks_for_one() {
    let text = vec![CELL; COUNT].join(":");
    assert_eq!(matrix(&text).unwrap_err().setting(), Some(Setting::Delimiter));
    assert_eq!(Reader::new().delimiter(':').vector::<f64>(file(text)).unwrap().len(), COUNT);
}

#[test]
fn an_edge_list_without_line_ends_is_refused() {
    let error = Reader::new().edges(file("a b ".repeat(300_000))).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Invalid);
    assert!(error.to_string().contains("each edge on a line of its own"), "{error}");
}
