//! Reads NumPy's `.npy`, converting as it goes so that only the result is held in memory.

mod dtype;
mod long_double;

use std::io::{self, Cursor, Read};

use ndarray::{ArrayD, ArrayViewD, Axis, IxDyn, NdFloat, ShapeBuilder};
use ndarray_npy::npy::header::Header;

use super::Screen;
use super::number::{narrow, overflow};
use super::source::Source;
use crate::error::{Fault, Outcome, excerpt};
use crate::limit::{Limit, PROOF};
use dtype::Dtype;

/// NumPy's own default limit.
const LONGEST_HEADER: usize = 10_000;
/// The elements converted at a time.
const BLOCK: usize = 1 << 18;

pub(super) fn read<T: NdFloat>(
    mut source: Source,
    limit: Limit,
    screen: Screen,
) -> Outcome<ArrayD<T>> {
    let (header, header_bytes) = read_header(&mut source.bytes)?;
    let descriptor = header.type_descriptor.as_string();
    let dtype = Dtype::parse(descriptor.map_or("", String::as_str))?;
    let shape = match header.shape.as_slice() {
        [] => &[1],
        shape => shape,
    };
    if let Some(length) = source.length {
        let held = length.saturating_sub(header_bytes as u64);
        let product = |bytes: u64, &side: &usize| bytes.saturating_mul(side as u64);
        if shape.iter().fold(dtype.size as u64, product) > held {
            return Err(Fault::invalid(format!(
                "the header claims shape {shape:?}, but only {held} bytes follow it"
            )));
        }
    }
    let count = limit.admit::<T>(shape)?;
    screen(shape)?;
    let mut elements = Elements { bytes: source.bytes, dtype, position: 0 };
    let array = if header.layout.is_fortran() && !shape.contains(&count) {
        if source.length.is_none() {
            elements.read_ahead(count / PROOF)?;
        }
        read_column_major(&mut elements, shape, limit)?
    } else {
        let mut values = limit.reserve(shape)?;
        elements.append(count, &mut values)?;
        ArrayD::from_shape_vec(shape, values).map_err(Fault::invalid)?
    };
    if elements.bytes.read(&mut [0])? > 0 {
        return Err(Fault::invalid(format!(
            "more data follows the array of shape {shape:?}; save one array to a file"
        )));
    }
    Ok(array)
}

/// Transposes a slab of the last axis at a time, which spares a second copy of the array.
fn read_column_major<T: NdFloat>(
    elements: &mut Elements,
    shape: &[usize],
    limit: Limit,
) -> Outcome<ArrayD<T>> {
    let mut array = limit.zeros(shape)?;
    let last = Axis(shape.len() - 1);
    let thickness = BLOCK.div_ceil(array.len() / array.len_of(last));
    for mut slab in array.axis_chunks_iter_mut(last, thickness) {
        let mut values = limit.reserve(slab.shape())?;
        elements.append(slab.len(), &mut values)?;
        let stored = ArrayViewD::from_shape(IxDyn(slab.shape()).f(), &values);
        slab.assign(&stored.map_err(Fault::invalid)?);
    }
    Ok(array)
}

/// Returns the header and its length in the file.
fn read_header(bytes: &mut impl Read) -> Outcome<(Header, usize)> {
    // Magic string, two bytes of version, and a length of two or four bytes.
    let mut raw = vec![0; 12];
    fill(bytes, &mut raw)?;
    let (start, length) = match raw[6] {
        1 => (10, u32::from_le_bytes([raw[8], raw[9], 0, 0]) as usize),
        2 | 3 => (12, u32::from_le_bytes([raw[8], raw[9], raw[10], raw[11]]) as usize),
        other => return Err(Fault::invalid(format!("unknown .npy version {other}"))),
    };
    if !(2..=LONGEST_HEADER).contains(&length) {
        return Err(Fault::invalid(format!("the .npy header claims a length of {length} bytes")));
    }
    raw.resize(start + length, 0);
    fill(bytes, &mut raw[12..])?;

    // Checked before parsing, as the parser's time is exponential in the depth of brackets.
    let text = &mut raw[start..];
    if text.iter().filter(|byte| b"{[(".contains(byte)).count() > 2 {
        return Err(Fault::invalid(
            "structured arrays are not supported; save a plain array of numbers",
        ));
    }
    // Python 2 wrote shapes as `(3L, 2L)`.
    for at in 1..text.len() {
        if text[at] == b'L' && text[at - 1].is_ascii_digit() {
            text[at] = b' ';
        }
    }
    let header = Header::from_reader(&mut raw.as_slice()).map_err(|_| {
        let text = excerpt(&String::from_utf8_lossy(&raw[start..]));
        Fault::invalid(format!("the .npy header {text} is malformed"))
    })?;
    Ok((header, raw.len()))
}

fn fill(bytes: &mut impl Read, buffer: &mut [u8]) -> Outcome<()> {
    bytes.read_exact(buffer).map_err(|error| match error.kind() {
        io::ErrorKind::UnexpectedEof => cut_short(),
        _ => error.into(),
    })
}

fn cut_short() -> Fault {
    Fault::invalid("the .npy data is cut short")
}

/// The elements of a file, in the order in which they are stored.
struct Elements {
    bytes: Box<dyn Read>,
    dtype: Dtype,
    position: usize,
}

impl Elements {
    /// Checks that this many elements follow, and leaves them to be read.
    fn read_ahead(&mut self, count: usize) -> Outcome<()> {
        let (length, mut ahead) = (count * self.dtype.size, Vec::new());
        if self.bytes.by_ref().take(length as u64).read_to_end(&mut ahead)? < length {
            return Err(cut_short());
        }
        let rest = std::mem::replace(&mut self.bytes, Box::new(io::empty()));
        self.bytes = Box::new(Cursor::new(ahead).chain(rest));
        Ok(())
    }

    fn append<T: NdFloat>(&mut self, count: usize, values: &mut Vec<T>) -> Outcome<()> {
        let (mut raw, mut wide) = (Vec::new(), Vec::new());
        for done in (0..count).step_by(BLOCK) {
            raw.resize(BLOCK.min(count - done) * self.dtype.size, 0);
            fill(&mut self.bytes, &mut raw)?;
            self.dtype.convert(&mut raw, &mut wide)?;
            for (position, &value) in (self.position..).zip(&wide) {
                values.push(narrow(value).ok_or_else(|| {
                    let place = format_args!("stored element {position}");
                    overflow::<T>(format_args!("{value:e}")).at(place)
                })?);
            }
            self.position += wide.len();
        }
        Ok(())
    }
}
