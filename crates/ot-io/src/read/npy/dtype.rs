//! The types of element that a `.npy` file may hold.

use half::f16;

use super::long_double;
use crate::error::{Fault, Outcome, excerpt};

/// Appends the little-endian elements in a block of bytes to a vector.
type Widen = fn(&[u8], &mut Vec<f64>) -> Outcome<()>;

pub(super) struct Dtype {
    pub(super) size: usize,
    big_endian: bool,
    widen: Widen,
}

impl Dtype {
    pub(super) fn parse(descriptor: &str) -> Outcome<Self> {
        macro_rules! stored_as {
            ($type:ty) => {
                stored_as!($type, |value| value as f64)
            };
            ($type:ty, $convert:expr) => {
                (size_of::<$type>(), |bytes, wide| {
                    let stored = bytes.as_chunks().0.iter().copied();
                    wide.extend(stored.map(<$type>::from_le_bytes).map($convert));
                    Ok(())
                })
            };
        }
        let code = descriptor.trim_start_matches(['<', '>', '|', '=']);
        let (size, widen): (usize, Widen) = match code {
            "f16" => (16, long_double::widen::<16>),
            "f12" => (12, long_double::widen::<12>),
            "f8" => stored_as!(f64, std::convert::identity),
            "f4" => stored_as!(f32),
            "f2" => stored_as!(f16, f16::to_f64),
            "i8" => stored_as!(i64),
            "i4" => stored_as!(i32),
            "i2" => stored_as!(i16),
            "i1" => stored_as!(i8),
            "u8" => stored_as!(u64),
            "u4" => stored_as!(u32),
            "u2" => stored_as!(u16),
            "u1" => stored_as!(u8),
            "b1" | "?" => stored_as!(u8, |byte| f64::from(byte != 0)),
            _ => return Err(unsupported(code)),
        };
        let native = !descriptor.starts_with(['<', '>']);
        Ok(Self {
            size,
            big_endian: descriptor.starts_with('>') || native && cfg!(target_endian = "big"),
            widen,
        })
    }

    /// Replaces `wide` with the values of a block of elements.
    pub(super) fn convert(&self, block: &mut [u8], wide: &mut Vec<f64>) -> Outcome<()> {
        if self.big_endian {
            block.chunks_exact_mut(self.size).for_each(<[u8]>::reverse);
        }
        wide.clear();
        (self.widen)(block, wide)
    }
}

fn unsupported(code: &str) -> Fault {
    let what = match code.as_bytes() {
        [b'c', ..] => "complex numbers",
        [b'O', ..] => "pickled Python objects",
        [b'S' | b'U', ..] => "strings",
        [b'M' | b'm', ..] => "dates or durations",
        _ => "elements of an unknown type",
    };
    Fault::invalid(format!("the array holds {what} (dtype {}); save it as float64", excerpt(code)))
}
