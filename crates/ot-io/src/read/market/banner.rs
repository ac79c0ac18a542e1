//! The first line of a Matrix Market file, which says how the rest is laid out.

use ndarray::NdFloat;

use super::Entry;
use crate::error::{Fault, Outcome, excerpt};
use crate::read::lines::Line;

#[derive(Clone, Copy)]
pub(super) struct Banner {
    /// One for a vector, two for a matrix.
    pub(super) axes: usize,
    pub(super) form: Form,
    pub(super) symmetry: Symmetry,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    Array,
    Coordinate,
    /// Coordinates without values.
    Pattern,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Symmetry {
    General,
    Symmetric,
    Skew,
}

impl Symmetry {
    /// The entry across the diagonal that this one implies.
    pub(super) fn mirror<T: NdFloat>(self, (row, column, value): Entry<T>) -> Option<Entry<T>> {
        match self {
            Self::Symmetric if row != column => Some((column, row, value)),
            Self::Skew if row != column => Some((column, row, -value)),
            _ => None,
        }
    }

    /// The first row of this column that the array form stores.
    pub(super) fn first_row(self, column: usize) -> usize {
        match self {
            Self::General => 0,
            Self::Symmetric => column,
            Self::Skew => column + 1,
        }
    }
}

pub(in crate::read) fn is_banner(line: &Line) -> bool {
    let text = line.text.trim_start();
    let first_word = text.trim_start_matches('%').split_whitespace().next();
    text.starts_with('%') && first_word.is_some_and(|w| w.eq_ignore_ascii_case("MatrixMarket"))
}

impl Banner {
    pub(super) fn parse(text: &str) -> Outcome<Self> {
        let text = text.to_ascii_lowercase().replace('%', "");
        let words: Vec<_> = text.split_whitespace().take(6).collect();
        let unknown =
            |what, word: &str| Fault::invalid(format!("unknown {what} {}", excerpt(word)));
        let (object, format, field, symmetry) = match words[..] {
            [_, object, format, field] => (object, format, field, "general"),
            [_, object, format, field, symmetry] => (object, format, field, symmetry),
            _ => {
                return Err(Fault::invalid(
                    "expected `%%MatrixMarket matrix FORMAT FIELD SYMMETRY`",
                ));
            }
        };
        let axes = match object {
            "vector" => 1,
            "matrix" => 2,
            _ => return Err(unknown("object", object)),
        };
        let valued = matches!(field, "real" | "double" | "integer" | "unsigned-integer");
        let form = match (format, field) {
            (_, "complex") => return Err(Fault::invalid("complex matrices are not supported")),
            ("array", _) if valued => Form::Array,
            ("coordinate", _) if valued => Form::Coordinate,
            ("coordinate", "pattern") => Form::Pattern,
            _ => return Err(unknown("form", &format!("{format} {field}"))),
        };
        let symmetry = match symmetry {
            "general" => Symmetry::General,
            "symmetric" | "hermitian" => Symmetry::Symmetric,
            "skew-symmetric" => Symmetry::Skew,
            _ => return Err(unknown("symmetry", symmetry)),
        };
        Ok(Self { axes, form, symmetry })
    }
}
