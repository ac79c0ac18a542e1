//! Writes little-endian, row-major `.npy` an element at a time.

use std::io::{self, Write};

use ndarray::NdFloat;
use ndarray_npy::npy::header::{Header, Layout};

use crate::error::{Fault, Outcome};

pub(super) fn header<T>(sink: &mut impl Write, shape: &[usize]) -> Outcome<()> {
    let descriptor = format!("'<f{}'", size_of::<T>());
    let header = Header {
        type_descriptor: descriptor.parse().map_err(Fault::invalid)?,
        layout: Layout::Standard,
        shape: shape.to_vec(),
    };
    Ok(sink.write_all(&header.to_bytes().map_err(Fault::invalid)?)?)
}

pub(super) fn elements<T: NdFloat>(
    sink: &mut impl Write,
    values: impl IntoIterator<Item = T>,
) -> io::Result<()> {
    values.into_iter().try_for_each(|value| {
        if size_of::<T>() == size_of::<f32>() {
            sink.write_all(&value.to_f32().unwrap_or(f32::NAN).to_le_bytes())
        } else {
            sink.write_all(&value.to_f64().unwrap_or(f64::NAN).to_le_bytes())
        }
    })
}
