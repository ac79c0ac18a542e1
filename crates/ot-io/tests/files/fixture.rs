//! Input files made from bytes.

use std::io::Write;

use ot_io::ndarray::Array2;
use ot_io::{Reader, Result};
use tempfile::NamedTempFile;

pub(crate) fn file(bytes: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    file
}

pub(crate) fn matrix(bytes: impl AsRef<[u8]>) -> Result<Array2<f64>> {
    Reader::new().matrix(file(bytes))
}

#[track_caller]
pub(crate) fn assert_refused(bytes: impl AsRef<[u8]>, words: &str) {
    let text = String::from_utf8_lossy(bytes.as_ref()).into_owned();
    let message = matrix(bytes).expect_err(&text).to_string();
    assert!(message.contains(words), "{text:?} gave: {message}");
}

pub(crate) fn npy(
    version: u8,
    descriptor: &str,
    fortran: bool,
    shape: &str,
    data: &[u8],
) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let header =
        format!("{{'descr': {descriptor}, 'fortran_order': {order}, 'shape': {shape}, }}\n");
    let length = u32::try_from(header.len()).unwrap().to_le_bytes();
    let length = &length[..if version == 1 { 2 } else { 4 }];
    [b"\x93NUMPY", &[version, 0][..], length, header.as_bytes(), data].concat()
}
