//! Seeded properties: what is written reads back, and no input causes a panic.

use ot_io::ndarray::{Array2, NdFloat};
use ot_io::{Output, Presence, Reader};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::fixture::{file, npy};

fn matrices<T: NdFloat + From<u8>>(
    floats: impl Strategy<Value = T> + Clone + 'static,
) -> impl Strategy<Value = Array2<T>> {
    let entry = prop_oneof![floats, (0..3_u8).prop_map(Into::into)];
    (1..5_usize, 1..5_usize, vec(entry, 16))
        .prop_map(|(m, n, values)| Array2::from_shape_fn((m, n), |(i, j)| values[4 * i + j]))
}

fn assert_round_trips<T: NdFloat>(matrix: &Array2<T>, name: &str) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    let output = || Output::create(&path).unwrap();
    output().write_matrix(matrix.view()).unwrap();
    assert_eq!(Reader::new().matrix::<T>(&path).unwrap(), matrix);
    output().write_vector(matrix.column(0)).unwrap();
    assert_eq!(Reader::new().vector::<T>(&path).unwrap(), matrix.column(0));
    if !name.ends_with("csv") {
        let rows = matrix.outer_iter().map(|row| row.into_iter().copied().enumerate());
        output().write_plan(matrix.dim(), rows).unwrap();
        assert_eq!(Reader::new().matrix::<T>(&path).unwrap(), matrix);
    }
}

fn readers() -> impl Strategy<Value = Reader> {
    let presence =
        || select(&[Presence::Auto, Presence::Auto, Presence::Present, Presence::Absent]);
    let delimiter = select(&[None, None, None, Some(','), Some(' '), Some('§')]);
    (presence(), presence(), delimiter, any::<Option<bool>>()).prop_map(
        |(header, labels, delimiter, comma)| {
            let reader = Reader::new().max_bytes(1 << 20).header(header).row_labels(labels);
            let reader = delimiter.into_iter().fold(reader, Reader::delimiter);
            comma.into_iter().fold(reader, Reader::decimal_comma)
        },
    )
}

fn valid_files() -> Vec<Vec<u8>> {
    vec![
        npy(1, "'<f2'", true, "(2, 3)", &[60; 12]),
        npy(3, "'>i4'", false, "(3,)", &[1; 12]),
        b"%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 0.5\n3 3 1\n".into(),
        b"%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3\n".into(),
        b"Title\n\"\";\"x\";\"y\"\r\n\"1\";1,5;2\r\n\"2\";3;4\r\n".into(),
        b",0,1\n0,1.5,2\n1,3,4\n".into(),
        #[cfg(feature = "image")]
        crate::picture::png(image::RgbImage::new(3, 2)),
        #[cfg(feature = "image")]
        crate::picture::turned_jpeg(),
    ]
}

fn mutated_files() -> impl Strategy<Value = Vec<u8>> {
    let edit = (any::<Index>(), 0..3_usize, vec(prop_oneof![any::<u8>(), b' '..=b'9'], 0..3));
    (select(valid_files()), vec(edit, 1..4)).prop_map(|(mut bytes, edits)| {
        for (at, removed, inserted) in edits {
            let at = at.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + removed), inserted);
        }
        bytes
    })
}

fn table_like_text() -> impl Strategy<Value = Vec<u8>> {
    let piece = "[012,;\t \n]{1,4}|[,\n]|0,1|1\\.5|[\"#x§é−]|id|NA|\u{feff}|\u{a0}";
    vec(piece, 0..20).prop_map(|pieces| pieces.concat().into_bytes())
}

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn what_is_written_reads_back(
        double in matrices(any::<f64>()),
        single in matrices(any::<f32>()),
        name in select(&["a.npy", "a.csv", "a.mtx"]),
    ) {
        assert_round_trips(&double, name);
        assert_round_trips(&single, name);
    }
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn no_input_panics(
        bytes in prop_oneof![vec(any::<u8>(), 0..64), mutated_files(), table_like_text()],
        reader in readers(),
    ) {
        let input = file(bytes);
        let (grid, graph) = (reader.grid::<f64>(&input), reader.edges(&input));
        if let Ok(grid) = &grid {
            prop_assert!(grid.is_standard_layout() && !grid.is_empty());
        }
        if let Ok(graph) = &graph {
            prop_assert!(graph.edges().iter().all(|&(i, k, _)| i.max(k) < graph.names().len()));
        }
        for error in [grid.err(), graph.err(), reader.vector::<f32>(&input).err()].iter().flatten() {
            prop_assert!(!error.to_string().contains(char::is_control), "{error}");
        }
    }
}
