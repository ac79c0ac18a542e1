//! Reads Matrix Market files: coordinate or array, general, symmetric or skew-symmetric.

use ndarray::{ArrayD, NdFloat};

use super::lines::{Line, Lines};
use super::{Stored, number};
use crate::error::{Fault, Outcome, excerpt};
use crate::limit::Limit;
use crate::matrix::Sparse;

#[derive(Clone, Copy, PartialEq)]
enum Symmetry {
    General,
    Symmetric,
    Skew,
}

impl Symmetry {
    /// The entry across the diagonal that this one implies.
    fn mirror<T: NdFloat>(self, (row, column, value): Entry<T>) -> Option<Entry<T>> {
        match self {
            Self::Symmetric if row != column => Some((column, row, value)),
            Self::Skew if row != column => Some((column, row, -value)),
            _ => None,
        }
    }

    /// The first row of this column that the array form stores.
    fn first_row(self, column: usize) -> usize {
        match self {
            Self::General => 0,
            Self::Symmetric => column,
            Self::Skew => column + 1,
        }
    }
}

type Entry<T> = (usize, usize, T);

pub(super) fn is_banner(line: &Line) -> bool {
    let text = line.text.trim_start();
    let first_word = text.trim_start_matches('%').split_whitespace().next();
    text.starts_with('%') && first_word.is_some_and(|w| w.eq_ignore_ascii_case("MatrixMarket"))
}

pub(super) fn read<T: NdFloat>(banner: &Line, lines: Lines, limit: Limit) -> Outcome<Stored<T>> {
    let refuse = |cause: &str| Err(Fault::invalid(cause).at_line(banner.number));
    let text = banner.text.to_ascii_lowercase().replace('%', "");
    let words: Vec<_> = text.split_whitespace().collect();
    let [_, "matrix", format, field, symmetry] = words[..] else {
        return refuse("expected `%%MatrixMarket matrix FORMAT FIELD SYMMETRY`");
    };
    let symmetry = match symmetry {
        "general" => Symmetry::General,
        "symmetric" | "hermitian" => Symmetry::Symmetric,
        "skew-symmetric" => Symmetry::Skew,
        other => return refuse(&format!("unknown symmetry {}", excerpt(other))),
    };
    let valued = matches!(field, "real" | "double" | "integer" | "unsigned-integer");
    let mut body = Body { lines, symmetry, limit };
    let stored = match (format, field) {
        (_, "complex") => return refuse("complex matrices are not supported"),
        ("array", _) if valued => Stored::Dense(body.array()?),
        ("coordinate", _) if valued || field == "pattern" => {
            Stored::Sparse(body.coordinate(valued)?)
        }
        _ => return refuse(&format!("unknown form {}", excerpt(&words[2..4].join(" ")))),
    };
    match body.next()? {
        None => Ok(stored),
        Some(line) => {
            Err(Fault::invalid("more entries than the size line declares").at_line(line.number))
        }
    }
}

/// What follows the banner.
struct Body {
    lines: Lines,
    symmetry: Symmetry,
    limit: Limit,
}

impl Body {
    fn array<T: NdFloat>(&mut self) -> Outcome<ArrayD<T>> {
        let [rows, columns] = self.size()?;
        let mut array = self.limit.zeros(&[rows, columns])?;
        for column in 0..columns {
            for row in self.symmetry.first_row(column)..rows {
                let value = self.parse_line(|[value]| parse_value(value))?;
                array[[row, column]] = value;
                if let Some((row, column, value)) = self.symmetry.mirror((row, column, value)) {
                    array[[row, column]] = value;
                }
            }
        }
        Ok(array)
    }

    fn coordinate<T: NdFloat>(&mut self, valued: bool) -> Outcome<Sparse<T>> {
        let [rows, columns, count] = self.size()?;
        // Whoever uses the matrix needs at least a vector along each side.
        self.limit.admit::<T>(&[rows])?;
        self.limit.admit::<T>(&[columns])?;
        let mut entries = Vec::new();
        if count > 0 {
            self.limit.admit::<Entry<T>>(&[count])?;
        }
        let symmetry = self.symmetry;
        let entry = |row: &str, column: &str, value: T| {
            let (row, column) = (parse_index(row, rows)?, parse_index(column, columns)?);
            if symmetry == Symmetry::Skew && row == column && !value.is_zero() {
                return Err(Fault::invalid("a skew-symmetric matrix has a zero diagonal"));
            }
            Ok((row, column, value))
        };
        for _ in 0..count {
            let listed = if valued {
                self.parse_line(|[row, column, value]| entry(row, column, parse_value(value)?))?
            } else {
                self.parse_line(|[row, column]| entry(row, column, T::one()))?
            };
            for entry in [Some(listed), symmetry.mirror(listed)].into_iter().flatten() {
                let length = entries.len() + 1;
                self.limit.grow(&mut entries, &[length])?;
                entries.push(entry);
            }
        }
        sort_distinct(&mut entries)?;
        Ok(Sparse { shape: (rows, columns), entries })
    }

    /// Rows, columns and, in the coordinate form, the number of entries.
    fn size<const N: usize>(&mut self) -> Outcome<[usize; N]> {
        let square = self.symmetry != Symmetry::General;
        self.parse_line(|words: [&str; N]| {
            let mut size = [0; N];
            for (count, word) in size.iter_mut().zip(words) {
                let fault = |_| Fault::invalid(format!("{} is not a size", excerpt(word)));
                *count = word.parse().map_err(fault)?;
            }
            if square && size[0] != size[1] {
                return Err(Fault::invalid("a matrix with a symmetry must be square"));
            }
            Ok(size)
        })
    }

    /// Parses the next line, which must have exactly `N` words.
    fn parse_line<const N: usize, R>(
        &mut self,
        parse: impl FnOnce([&str; N]) -> Outcome<R>,
    ) -> Outcome<R> {
        let early = || Fault::invalid("the file ends before all its entries are given");
        let line = self.next()?.ok_or_else(early)?;
        let mut words = line.text.split_whitespace();
        let first: [&str; N] = std::array::from_fn(|_| words.next().unwrap_or_default());
        let parsed = if first.contains(&"") || words.next().is_some() {
            let found = excerpt(&line.text);
            Err(Fault::invalid(format!("expected {N} field(s), found {found}")))
        } else {
            parse(first)
        };
        parsed.map_err(|fault| fault.at_line(line.number))
    }

    fn next(&mut self) -> Outcome<Option<Line>> {
        loop {
            match self.lines.next()? {
                Some(line) if line.comment().is_some() => {}
                other => return Ok(other),
            }
        }
    }
}

fn parse_value<T: NdFloat>(word: &str) -> Outcome<T> {
    if word.contains(',') {
        let cause = format!("{} has a comma, which the format forbids", excerpt(word));
        return Err(Fault::invalid(cause));
    }
    number::parse(word)
}

fn parse_index(word: &str, length: usize) -> Outcome<usize> {
    match word.parse() {
        Ok(index) if (1..=length).contains(&index) => Ok(index - 1),
        _ => Err(Fault::invalid(format!("{} is not an index from 1 to {length}", excerpt(word)))),
    }
}

/// Some programs add up repeated entries and others keep the last, so neither is assumed.
fn sort_distinct<T>(entries: &mut [Entry<T>]) -> Outcome<()> {
    let position = |entry: &Entry<T>| (entry.0 + 1, entry.1 + 1);
    entries.sort_unstable_by_key(position);
    let mut pairs = entries.windows(2);
    match pairs.find(|pair| position(&pair[0]) == position(&pair[1])) {
        Some(pair) => Err(Fault::invalid(format!("entry {:?} is given twice", position(&pair[0])))),
        None => Ok(()),
    }
}
