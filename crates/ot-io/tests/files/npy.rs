//! NumPy files, built byte by byte.

use ot_io::ndarray::{Array3, array};
use ot_io::{ErrorKind, Reader};

use crate::fixture::{assert_refused, file, matrix, npy};

#[test]
fn every_dtype_byte_order_and_version() {
    let elements: [(&str, &[u8], f64); 12] = [
        ("f8", &(-1.5_f64).to_le_bytes(), -1.5),
        ("f4", &(-1.5_f32).to_le_bytes(), -1.5),
        ("f2", &[0x00, 0xbe], -1.5),
        ("i8", &(-3_i64 << 40).to_le_bytes(), -3_298_534_883_328.),
        ("i4", &(-70_000_i32).to_le_bytes(), -70_000.),
        ("i2", &(-300_i16).to_le_bytes(), -300.),
        ("i1", &[0xfe], -2.),
        ("u8", &(1_u64 << 63).to_le_bytes(), 2_f64.powi(63)),
        ("u4", &(1_u32 << 31).to_le_bytes(), 2_f64.powi(31)),
        ("u2", &40_000_u16.to_le_bytes(), 40_000.),
        ("u1", &[0xfe], 254.),
        ("b1", &[1], 1.),
    ];
    for (code, little, value) in elements {
        let big: Vec<_> = little.iter().rev().copied().collect();
        for (order, data) in [('<', little), ('>', &big)] {
            for version in 1..=3 {
                let descriptor = format!("'{order}{code}'");
                let bytes = npy(version, &descriptor, false, "(2,)", &data.repeat(2));
                assert_eq!(matrix(bytes).unwrap(), array![[value], [value]], "{descriptor}");
            }
        }
    }
}

#[test]
fn long_doubles_in_either_layout() {
    let read = |size: usize, elements: &[u128]| {
        let data: Vec<_> = elements.iter().flat_map(|e| e.to_le_bytes()[..size].to_vec()).collect();
        let bytes = npy(1, &format!("'<f{size}'"), false, &format!("({},)", elements.len()), &data);
        Reader::new().vector::<f64>(file(bytes)).map(|values| values.to_vec())
    };
    let x87 = [0xbfff_c000 << 48, 0x3ffb_cccc_cccc_cccc_cccd, 0x7fff_8000 << 48, 0];
    let padded = x87.map(|bits| bits | 0x3fff_0000_7f12 << 80);
    let quadruple =
        [0xbfff_8000 << 96, 0x3ffb_9999_9999_9999_9999_9999_9999_999a, 0x7fff << 112, 0];
    for (size, elements) in [(16, x87), (16, padded), (12, padded), (16, quadruple)] {
        assert_eq!(read(size, &elements).unwrap(), [-1.5, 0.1, f64::INFINITY, 0.]);
    }
    assert_eq!(read(16, &[0x3fff << 112, 0x4000 << 112]).unwrap(), [1., 2.]);
    assert!(read(16, &[0x5000_8000 << 48]).unwrap_err().to_string().contains("beyond the range"));
}

#[test]
fn column_major_arrays_come_out_row_major() {
    let bytes = npy(1, "'|u1'", true, "(2L, 3L)", &[1, 4, 2, 5, 3, 6]);
    assert_eq!(matrix(bytes).unwrap(), array![[1., 2., 3.], [4., 5., 6.]]);

    // Large enough to be transposed in several slabs, the last one thinner.
    let data: Vec<_> = (0..600_000_u32).flat_map(u32::to_le_bytes).collect();
    let input = file(npy(1, "'<u4'", true, "(30, 200, 100)", &data));
    let grid = Reader::new().grid::<f32>(input).unwrap();
    let position = |(i, j, k)| (i + 30 * j + 6000 * k) as f32;
    assert!(grid.is_standard_layout());
    assert_eq!(grid, Array3::from_shape_fn((30, 200, 100), position).into_dyn());
}

#[test]
fn other_content_is_named() {
    let nested = "[".repeat(4000);
    for (descriptor, shape, words) in [
        ("'<c8'", "(1,)", "complex"),
        ("'|O'", "(1,)", "pickled"),
        ("[('x', '<f8')]", "(1,)", "structured"),
        (&nested, "(1,)", "structured"),
        ("'<f8'", "(-1,)", "malformed"),
        ("'<f8'", "(0, 3)", "no numbers"),
        ("'<f8'", "(4294967296, 4294967296)", "only 8 bytes follow"),
        ("'<f4'", "(1,)", "more data follows"),
        ("'|u1'", "(2, 2, 2)", "expected a matrix"),
    ] {
        assert_refused(npy(1, descriptor, false, shape, &[0; 8]), words);
    }
    assert_refused(b"PK\x03\x04", ".npz");
    assert_refused(b"\x80\x04\x95", "pickle");
    assert_refused(b"\x93NUMPY\x02\x00\xff\xff\xff\xff", "claims a length");
}

#[test]
fn the_type_and_the_cap_limit_what_is_read() {
    let input = file(npy(1, "'<f8'", false, "()", &1e39_f64.to_le_bytes()));
    assert_eq!(Reader::new().vector::<f64>(&input).unwrap(), array![1e39]);
    let error = Reader::new().vector::<f32>(&input).unwrap_err();
    assert!(error.to_string().contains("1e39 is too large for f32"));
    let error = Reader::new().max_bytes(7).vector::<f64>(&input).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TooLarge);
}
