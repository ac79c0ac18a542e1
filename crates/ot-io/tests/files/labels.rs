//! Indices beyond the first column, and headers and identifiers that are numbers.

use ot_io::Presence::Present;
use ot_io::ndarray::array;
use ot_io::{Reader, Setting};

use crate::fixture::{file, matrix};
use crate::table::{assert_reads, points, settle};

#[test]
fn every_index_left_of_the_data_is_skipped() {
    for text in [
        ",,x,y\n0,0,1.5,2\n0,1,-3,4.25\n1,0,5.5,6.5\n",
        ",,x,y\na,u,1.5,2\na,v,-3,4.25\nb,u,5.5,6.5\n",
        ",Unnamed: 0,x,y\n0,0,1.5,2\n1,1,-3,4.25\n2,2,5.5,6.5\n",
        ",id,name,x,y\n0,17,Ann,1.5,2\n1,4,Bo,-3,4.25\n2,9,Cy,5.5,6.5\n",
    ] {
        assert_reads(text, points());
    }
}

#[test]
fn a_column_that_may_be_an_index_is_asked_about() {
    for text in [
        "\"\",\"X\",\"V1\",\"V2\"\n\"1\",1,1.5,2\n\"2\",2,-3,4.25\n\"3\",3,5.5,6.5\n",
        "patient,height,weight\n1012,1.5,2\n1020,-3,4.25\n1031,5.5,6.5\n",
    ] {
        assert_eq!(
            settle(text, Setting::RowLabels, [Reader::new().row_labels(Present)]),
            [points()]
        );
    }
    let joined = "0,1.5\n1,2.5\n2,0.5\n0,0.7\n1,0.1\n";
    let [read] = settle(joined, Setting::RowLabels, [Reader::new().row_labels(Present)]);
    assert_eq!(read, array![[1.5], [2.5], [0.5], [0.7], [0.1]]);
}

#[test]
fn numbers_that_may_head_columns_are_asked_about() {
    for (text, rows) in [
        ("depot,1,2,3\nA,15,25,7\nB,35,11,8\n", array![[15.0, 25.0, 7.0], [35.0, 11.0, 8.0]]),
        ("from,1,2,3\nRome,15,25,7\nOslo,35,11,8\n", array![[15.0, 25.0, 7.0], [35.0, 11.0, 8.0]]),
        ("depot,101,205\nRome,1.5,2.5\nOslo,3.5,1.0\n", array![[1.5, 2.5], [3.5, 1.0]]),
        ("2024\nx,y\n1.5,2\n3,4\n", array![[1.5, 2.0], [3.0, 4.0]]),
    ] {
        assert_eq!(settle(text, Setting::Header, [Reader::new().header(Present)]), [rows]);
    }
}

#[test]
fn ordinary_tables_that_resemble_these_stay_data() {
    for (text, shape) in [
        ("A,1,2,3\nB,4,9,6\n", (2, 3)),
        ("site1,1,2\nsite2,1.5,2.5\nsite3,0.5,3.5\n", (3, 2)),
        ("Rome,12,42\nOslo,11,60\nBern,7,47\n", (3, 2)),
        ("0,0.5\n1,0.5\n2,0.5\n0,1.5\n1,1.5\n2,1.5\n", (6, 2)),
        (",X,Y\n0,1,5\n1,2,3\n2,3,8\n", (3, 2)),
        (",,Results\nu,v,w\n7,2,3\n4,5,6\n", (2, 3)),
    ] {
        assert_eq!(matrix(text).expect(text).dim(), shape, "{text:?}");
    }
}

#[test]
fn an_edge_list_that_nothing_splits_is_refused() {
    let path = file("東京\u{3000}大阪\n大阪\u{3000}京都\n");
    assert_eq!(Reader::new().edges(&path).unwrap_err().setting(), Some(Setting::Delimiter));
    let graph = Reader::new().delimiter('\u{3000}').edges(&path).unwrap();
    assert_eq!(graph.edges(), [(0, 1, 1.0), (1, 2, 1.0)]);
}

#[test]
fn a_missing_first_value_is_no_header() {
    assert_eq!(matrix("\"\"\n0.5\n0.25\n").unwrap_err().setting(), Some(Setting::Header));
}
