//! Delimited text: what is read, what is asked about and what is refused.

use ot_io::Presence::{Absent, Present};
use ot_io::ndarray::{Array2, ArrayView1, array};
use ot_io::{ErrorKind, Reader, Setting};

use crate::fixture::{assert_refused, file, matrix};

pub(crate) fn points() -> Array2<f64> {
    array![[1.5, 2.0], [-3.0, 4.25], [5.5, 6.5]]
}

#[track_caller]
pub(crate) fn assert_reads(text: &str, expected: Array2<f64>) {
    let read = matrix(text).map_err(|error| error.to_string());
    assert_eq!(read, Ok(expected), "{text:?}");
}

/// Asserts that the file needs this option, and returns what each reader then gives.
#[track_caller]
pub(crate) fn settle<const N: usize>(
    text: &str,
    setting: Setting,
    readers: [Reader; N],
) -> [Array2<f64>; N] {
    let error = matrix(text).expect_err(text);
    let found = (error.kind(), error.setting());
    assert_eq!(found, (ErrorKind::Ambiguous, Some(setting)), "{text:?}: {error}");
    readers.map(|reader| reader.matrix(file(text)).expect(text))
}

#[test]
fn every_dialect_gives_the_same_points() {
    for text in [
        "1.5,2\n-3,4.25\n5.5,6.5",
        "1.5, 2\r\n-3, 4.25\r\n5.5, 6.5\r\n\x1a",
        "1.5\t2\r-3\t4.25\r5.5\t6.5\r",
        "  1.5   2\n -3 \t 4.25 \n5.5 6.5\n",
        "1.5|2\n−3|4.25\n+5.5|0.65D+01\n",
        "1,5;2\n-3;4,25\n5,5;6,5\n",
        "1,5 2\n-3 4,25\n5,5 6,5\n",
        "\"1,5\",2\n-3,\"4,25\"\n\"5,5\",\"6,5\"\n",
        "\"1.5\",\"2\"\n\"-3\",\"4.25\"\n\"5.5\",\"6.5\"\n",
        "sep=;\nx;y\n1.5;2\n-3;4.25\n5.5;6.5\n",
        "# x y\n\n1.5 2 # first\n% note\n-3 4.25\n#9 9\n5.5 6.5\n",
        "Survey 7,,\n,,\nx,y,\n1.5,2,\n,,\n-3,4.25,\n5.5,6.5,\n",
        ",,\n,x,y\n,1.5,2\n,-3,4.25\n,5.5,6.5\n",
        "Depots, as of March\nx,y\nm,m\n1.5,2\n-3,4.25\n5.5,6.5\n",
        "Table 1\nx (m) y (m)\nx y\n1.5 2\n-3 4.25\n5.5 6.5\n",
        "Depots\n1.5,2\n-3,4.25\n5.5,6.5\n",
        "\"east\n(m)\",\"north, \"\"true\"\"\"\n1.5,2\n-3,4.25\n5.5,6.5\n",
        ",x,y\n0,1.5,2\n1,-3,4.25\n2,5.5,6.5\n",
        ",0,1\n7,1.5,2\n2,-3,4.25\n4,5.5,6.5\n",
        "\t0\t1\na\t1.5\t2\nb\t-3\t4.25\nc\t5.5\t6.5\n",
        "     0     1\n0  1.5  2.00\n1 -3.0  4.25\n2  5.5  6.50\n",
        "Unnamed: 0,x,y\n0,1.5,2\n1,-3,4.25\n2,5.5,6.5\n",
        "point_id,x,y\n17,1.5,2\n4,-3,4.25\n9,5.5,6.5\n",
        "\"\",\"V1\",\"V2\"\n\"1\",1.5,2\n\"2\",-3,4.25\n\"3\",5.5,6.5\n",
        "\"\";\"1\";\"2\"\n\"1\";1,5;2\n\"2\";-3;4,25\n\"3\";5,5;6,5\n",
        "\"V1\" \"V2\"\n\"1\" 1.5 2\n\"2\" -3 4.25\n\"3\" 5.5 6.5\n",
        "\"x\",\"y\"\n\"a\",1.5,2\n\"b\",-3,4.25\n\"c\",5.5,6.5\n",
        "New York,1.5,2\n\"Paris, TX\",-3,4.25\nLot #4,5.5,6.5\n",
        ",0,1\n2024-01-01,1.5,2\n2024-01-02,-3,4.25\n2024-01-03,5.5,6.5\n",
        "day,x,y\n2024-01-01 08:00,1.5,2\n2024-01-02 08:00,-3,4.25\n2024-01-03 08:00,5.5,6.5\n",
        "     0     1\na  1.5  2.00\nb -3.0  4.25\nc  5.5  6.50\n",
        "...1,x,y\n1,1.5,2\n2,-3,4.25\n3,5.5,6.5\n",
        "```csv\n1.5,2\n-3,4.25\n5.5,6.5\n```\n",
        "country,x,y\nNA,1.5,2\nFR,-3,4.25\n東京,5.5,6.5\n",
    ] {
        assert_reads(text, points());
    }
}

#[test]
fn every_encoding_gives_the_same_points() {
    let text = "Länge\tBreite\r\n1.5\t2\r\n-3\t4.25\r\n5.5\t6.5\r\n";
    let marked = format!("\u{feff}{text}");
    let mut files = vec![marked.clone().into_bytes(), text.chars().map(|c| c as u8).collect()];
    for text in [text, &marked] {
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            files.push(text.encode_utf16().flat_map(bytes).collect());
        }
    }
    for bytes in files {
        assert_eq!(matrix(bytes).unwrap(), points());
    }
}

#[test]
fn plain_integers_are_data() {
    assert_reads("0,1,2\n1,0,1\n2,1,0\n", array![[0., 1., 2.], [1., 0., 1.], [2., 1., 0.]]);
    assert_reads("0 1 4\n1 0 1\n", array![[0., 1., 4.], [1., 0., 1.]]);
    assert_reads("0,1\n1,inf\n", array![[0., 1.], [1., f64::INFINITY]]);
    assert_reads("0,1\n0.5,0.5\n1,0\n", array![[0., 1.], [0.5, 0.5], [1., 0.]]);
    for header in ["", "x,y\n", "V1,V2\n"] {
        assert_reads(&format!("{header}0,5\n1,7\n2,3\n"), array![[0., 5.], [1., 7.], [2., 3.]]);
    }
}

/// The rows as CSV, each after its label.
fn csv(rows: &Array2<f64>, label: impl Fn(usize) -> String) -> String {
    let line = |(at, row): (usize, ArrayView1<f64>)| {
        label(at) + &row.iter().map(f64::to_string).collect::<Vec<_>>().join(",") + "\n"
    };
    rows.outer_iter().enumerate().map(line).collect()
}

fn integers() -> Array2<f64> {
    array![[4., 9.], [12., 5.], [4., 0.], [7., 31.], [2., 2.], [8., 6.]]
}

#[test]
fn small_and_regular_integer_tables_are_data() {
    let mut tables = vec![
        array![[0., 1.], [1., 0.]],
        array![[3., 1.], [2., 5.]],
        array![[0.], [1.], [2.]],
        array![[0.], [10.], [30.]],
        array![[0.], [1.], [3.], [7.], [8.], [20.], [50.]],
        array![[0., 1.], [1., 7.], [2., 3.], [3., 9.], [4., 4.]],
        array![[0., 1., 2.], [0., 5., 3.], [9., 4., 4.]],
    ];
    let formulas: [fn(usize, usize) -> usize; 4] = [
        usize::abs_diff,
        |i, j| i.abs_diff(j).pow(2),
        |i, j| (i + 1) * (j + 1),
        |i, j| i.abs_diff(2 * j),
    ];
    for (formula, shape) in formulas.iter().flat_map(|f| [(f, (9, 9)), (f, (12, 2)), (f, (4, 8))]) {
        tables.push(Array2::from_shape_fn(shape, |(i, j)| formula(i, j) as f64));
    }
    tables.push(Array2::from_shape_fn((8, 8), |(i, j)| (i ^ j) as f64));
    tables.push(Array2::from_shape_fn((8, 8), |(i, j)| ((8 + j - i) % 8) as f64));
    tables.push(Array2::from_shape_fn((12, 2), |(i, j)| [i / 3, 1 + i % 3][j] as f64));
    tables.push(Array2::from_shape_fn((12, 2), |(i, j)| [i % 3, 1 + i / 3][j] as f64));
    tables.push(Array2::from_shape_fn((11, 1), |(i, _)| i as f64 / 10.));
    tables.push(array![[0., 1.], [0.5, 1.5], [2., 2.5]]);
    for table in tables {
        assert_reads(&csv(&table, |_| String::new()), table);
    }
    assert_reads("Depots\n,\n3,7\n12,5\n", array![[3., 7.], [12., 5.]]);
}

#[test]
fn rows_and_columns_are_coordinates() {
    for header in ["row,col", "Column,Row", "i,j", "y,x"] {
        assert_reads(&format!("{header}\n0,4\n1,2\n2,2\n"), array![[0., 4.], [1., 2.], [2., 2.]]);
    }
    assert_reads("id,row,col\n7,0,4\n9,1,2\n", array![[0., 4.], [1., 2.]]);
}

#[test]
fn one_labeled_row_is_read() {
    for text in [",0,1\na,5,7\n", "   0  1\na  5  7\n"] {
        assert_reads(text, array![[5., 7.]]);
    }
}

#[test]
fn names_in_any_code_page_are_skipped() {
    for (label, text) in [
        ("gbk", "城市,长度,宽度\n北京,1.5,2\n长沙,-3,4.25\n成都,5.5,6.5\n"),
        ("shift_jis", "都市,ポート,表\n東京,1.5,2\n大阪,-3,4.25\n京都,5.5,6.5\n"),
        ("euc-kr", "도시,길이,너비\n서울,1.5,2\n부산,-3,4.25\n대구,5.5,6.5\n"),
        ("cp1251", "Город;Длина;Ширина\nУфа;1,5;2\nОмск;-3;4,25\nТула;5,5;6,5\n"),
    ] {
        let (bytes, ..) = encoding_rs::Encoding::for_label(label.as_bytes()).unwrap().encode(text);
        assert_eq!(matrix(bytes).expect(label), points());
    }
}

#[test]
fn column_numbers_above_integers_are_asked_about() {
    let distances = array![[0., 1., 4.], [1., 0., 1.], [4., 1., 0.]];
    let column = array![[4.], [12.], [4.], [7.], [2.], [8.]];
    for (header, label, table) in [
        ("0,1", "", integers()),
        ("site,0,1", "p,", integers()),
        ("0,1,2,3,4,5", "", integers().reversed_axes()),
        ("0,1,2", "", distances),
        ("0", "", column),
        ("1,2", "", integers() + 0.5),
        ("2019,2020", "", points()),
    ] {
        let text = format!("{header}\n{}", csv(&table, |_| label.to_owned()));
        let readers = [Present, Absent].map(|choice| Reader::new().header(choice));
        let [with, without] = settle(&text, Setting::Header, readers);
        assert_eq!((&with, without.nrows()), (&table, table.nrows() + 1));
    }
    let text = "0 1\n7 1.5 2\n2 -3 4.25\n4 5.5 6.5\n";
    assert_eq!(settle(text, Setting::Header, [Reader::new().header(Present)]), [points()]);
}

#[test]
fn an_unnamed_index_is_asked_about() {
    for (index, table) in [
        ([0, 1, 2, 3, 4, 5], integers()),
        ([1, 2, 3, 4, 5, 6], integers()),
        ([3, 0, 5, 1, 2, 4], integers()),
        ([2, 3, 9, 14, 15, 40], integers() + 0.5),
        ([70, 71, 72, 73, 74, 75], integers() + 0.5),
        ([0, 1, 2, 3, 4, 5], Array2::from_shape_fn((6, 6), |(i, j)| i.abs_diff(j) as f64)),
    ] {
        let text = csv(&table, |at| format!("{},", index[at]));
        let readers = [Present, Absent].map(|choice| Reader::new().row_labels(choice));
        let [with, without] = settle(&text, Setting::RowLabels, readers);
        assert_eq!((&with, without.ncols()), (&table, table.ncols() + 1));
    }
}

#[test]
fn a_row_of_nan_from_pandas_is_not_blank() {
    assert_refused(",x,y\n0,1.5,2.0\n1,,\n2,5.5,6.5\n", "line 3, column 2: the cell is empty");
    let error = Reader::new().header(Present).matrix::<f64>(file("0,1\n1.5,2.0\n,\n5.5,6.5\n"));
    assert!(error.unwrap_err().to_string().contains("line 3, column 1: the cell is empty"));
}

#[test]
fn a_point_between_semicolons_may_separate_thousands() {
    let reader = Reader::new().decimal_comma(false);
    let [read] = settle("8;1.500\n4;9\n", Setting::DecimalComma, [reader]);
    assert_eq!(read, array![[8., 1.5], [4., 9.]]);
    assert_reads("8.000;1.500\n", array![[8., 1.5]]);
    assert_reads("8;1.500\n4;9.25\n", array![[8., 1.5], [4., 9.25]]);
}

#[test]
fn a_doubtful_header_is_asked_about() {
    for first in ["0,1", "Depots\n0,1"] {
        let text = format!("{first}\n1.5,2.0\n-3.0,4.25\n5.5,6.5\n");
        let readers = [Present, Absent].map(|choice| Reader::new().header(choice));
        let [with, without] = settle(&text, Setting::Header, readers);
        assert_eq!(with, points());
        assert_eq!(without.row(0), array![0., 1.]);
    }
    for first in ["name,2019,2020", "city,2019,2020", "city,0,1", "city,x,2"] {
        let text = format!("{first}\na,1.5,2\nb,-3,4.25\nc,5.5,6.5\n");
        let reader = Reader::new().header(Present);
        assert_eq!(settle(&text, Setting::Header, [reader]), [points()]);
    }
}

#[test]
fn a_doubtful_index_is_asked_about() {
    for header in ["", "point,x,y\n", "X,x,y\n", "X,X0,X1\n", "#,x,y\n"] {
        let text = format!("{header}1,1.5,2\n2,-3,4.25\n3,5.5,6.5\n");
        let reader = Reader::new().row_labels(Present);
        assert_eq!(settle(&text, Setting::RowLabels, [reader]), [points()]);
    }
    for text in [",x,y\n0.5,1,2\n1.5,3,4\n", "# id x y\n7 1 2\n3 3 4\n"] {
        let [all] = settle(text, Setting::RowLabels, [Reader::new().row_labels(Absent)]);
        assert_eq!(all.dim(), (2, 3));
    }
    for header in ["site,x,y", "X,V1,V2"] {
        let text = format!("{header}\n4,1.5,2\n17,-3,4.25\n9,5.5,6.5\n");
        let reader = Reader::new().row_labels(Present);
        assert_eq!(settle(&text, Setting::RowLabels, [reader]), [points()]);
    }
    settle("x,y\n$1.50,2\n$2.50,3\n", Setting::RowLabels, []);
}

#[test]
fn a_doubtful_comma_is_asked_about() {
    let readers = || [true, false].map(|choice| Reader::new().decimal_comma(choice));
    assert_eq!(
        settle("0,5\n1,05\n", Setting::DecimalComma, readers()),
        [array![[0.5], [1.05]], array![[0., 5.], [1., 5.]]]
    );
    settle("0,1\n0,25\n0,125\n0,3\n0,2\n0,125\n", Setting::DecimalComma, []);
    settle("1,2573\n-2,44147\n", Setting::DecimalComma, []);
    settle("mass\n0,5\n0,25\n", Setting::DecimalComma, []);
    let [comma, _] = readers();
    assert_eq!(settle("1,250\t2\n", Setting::DecimalComma, [comma]), [array![[1.25, 2.]]]);
    let error = Reader::new().vector::<f64>(file("0,5\n0,5\n")).unwrap_err();
    assert_eq!(error.setting(), Some(Setting::DecimalComma));

    let readers = [',', ' '].map(|choice| Reader::new().delimiter(choice));
    assert_eq!(
        settle("a 1,5\nb 2,5\n", Setting::Delimiter, readers),
        [array![[5.], [5.]], array![[1.5], [2.5]]]
    );
}

#[test]
fn one_bad_cell_never_drops_a_row_or_a_column() {
    let cells = [["1.5", "2", "7"], ["-3", "4.25", "8"], ["5.5", "6.5", "3"]];
    let layouts = [("", ""), ("x|y|z\n", ""), ("", "p|"), ("name|x|y|z\n", "p|")];
    for (header, label) in layouts {
        let texts = |cells: [[&str; 3]; 3]| {
            let rows = cells.map(|row| format!("{label}{}\n", row.join("|")));
            let text = header.to_owned() + &rows.concat();
            [",", ";", "\t", " "].map(|delimiter| text.replace('|', delimiter))
        };
        for text in texts(cells) {
            assert_eq!(matrix(&text).expect(&text).dim(), (3, 3), "{text:?}");
        }
        for bad in ["", "NA", "#N/A", "1.5x", "O.5", "oops", "1..5"] {
            for at in 0..9 {
                let mut cells = cells;
                cells[at / 3][at % 3] = bad;
                for text in texts(cells) {
                    assert!(matrix(&text).is_err(), "{text:?}");
                }
            }
        }
    }
}

#[test]
fn errors_name_the_place_and_the_cause() {
    for (text, words) in [
        ("1,2\r\n\r\n3,\r\n", "line 3, column 2: the cell is empty"),
        ("x,y\n1,2\nNA,4\n", "line 3, column 1: `NA` is not a number"),
        ("x,y,z\n1,2,\n3,4,\n", "line 2, column 3: the cell is empty"),
        ("name,w\na,NA\nb,1\nc,2\n", "line 2, column 2"),
        ("a,\nb,1\nc,2\n", "line 1"),
        ("w\n1\n\"\"\n2\n", "line 3, column 1"),
        ("1.5x\n2\n3\n", "line 1"),
        ("w\noops\n2\n3\n", "line 2"),
        ("about 0.5\n2\n3\n", "line 1"),
        ("1,2,3-\n4,5,6\n", "column 3 is not a number"),
        ("a,1\nb,2\nTotal,3\n", "line 3, column 1: `Total` seems to summarise"),
        ("name;w\na;1.234,5\nb;2.345,6\n", "no numbers"),
        (
            "Costs\n%%MatrixMarket matrix coordinate real general\n1 1 1\n1 1 5\n",
            "line 2: a Matrix Market banner",
        ),
        ("1 2\n3 4 5\n6 7\n", "line 2, column 3: `5` is extra"),
        ("1 2\n3 4 5\n6 7 8\n", "line 1, column 3: the cell is missing"),
        ("1.5;2\n1,5;3\n", "line 2, column 1: `1,5` does not fit"),
        ("1;2\n3;1.234,5\n", "thousands separators"),
        ("a,1\n#2,5\nb,3\n", "line 2: `#2,5` may be a comment"),
        ("\"a,1\nb,2\n\"c,3\nd,4\n", "line 1: a quote is not closed"),
        ("1,2\n3,1e999\n", "`1e999` is too large for f64"),
        ("# nothing\n", "no numbers"),
        ("1,2\n\0\0\0", "line 2: binary data"),
    ] {
        assert_refused(text, words);
    }
    let error = Reader::new().vector::<f64>("absent.csv").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Io);
    assert!(error.to_string().starts_with("absent.csv: "));
}

#[test]
fn rows_beyond_the_sample_are_read_and_checked() {
    let rows: String = (0..3000).map(|row| format!("{row},{row}.5\n")).collect();
    let read = Reader::new().vector::<f64>(file(format!(",w\n{rows}")));
    assert!(read.unwrap().into_iter().eq((0..3000).map(|row| f64::from(row) + 0.5)));
    assert_refused(format!(",w\n{rows}Total,9\n"), "line 3002, column 1");
}

#[test]
fn special_values_pass_but_overflow_does_not() {
    let text = "Inf,+inf,INFINITY,∞,1.#INF,-Inf,-∞,NaN,-1.#IND";
    let values = Reader::new().vector::<f32>(file(text)).unwrap().to_vec();
    assert_eq!(values[..5], [f32::INFINITY; 5]);
    assert_eq!(values[5..7], [f32::NEG_INFINITY; 2]);
    assert!(values[7].is_nan() && values[8].is_nan());
    let error = Reader::new().vector::<f32>(file("1\n1e39\n")).unwrap_err();
    assert!(error.to_string().contains("line 2, column 1: `1e39` is too large for f32"));
}

#[test]
fn a_vector_is_one_row_or_one_column() {
    let vector = |text| Reader::new().vector::<f64>(file(text));
    for text in [
        "0.25,0.75",
        "0.25\n0.75",
        "Run 3\n\nw\n0.25\n0.75",
        ",0\n0,0.25\n1,0.75",
        "0,0.25\n1,0.75",
        "Run\n\"\"\nw\n0.25\n0.75",
    ] {
        assert_eq!(vector(text).expect(text), array![0.25, 0.75]);
    }
    assert!(vector("1 2\n3 4").unwrap_err().to_string().contains("[2, 2]"));
}

#[test]
fn the_cap_is_on_the_result() {
    let read = |cap| Reader::new().max_bytes(cap).matrix::<f64>(file("a,1,2\nb,3,4"));
    assert_eq!(read(32).unwrap(), array![[1., 2.], [3., 4.]]);
    assert_eq!(read(31).unwrap_err().setting(), Some(Setting::MaxBytes));
}
