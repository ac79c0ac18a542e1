//! Reads Matrix Market files.

mod banner;
mod entries;
mod sparse;

use ndarray::{ArrayD, NdFloat};

use super::lines::{Line, Lines};
use super::{Screen, Stored, number};
use crate::error::{ErrorKind, Fault, Outcome, excerpt};
use crate::limit::{Limit, PROOF};
pub(super) use banner::is_banner;
use banner::{Banner, Form, Symmetry};
pub(super) use sparse::Sparse;

/// How many rows or columns a coordinate file may have beyond those that its entries can reach.
/// Whoever uses the matrix needs vectors along its sides, which a tiny file must not make huge.
const MOST_EMPTY: usize = 10_000_000;

type Entry<T> = (usize, usize, T);

pub(super) fn read<T: NdFloat>(
    first: &Line,
    lines: Lines,
    limit: Limit,
    screen: Screen,
) -> Outcome<Stored<T>> {
    let banner = Banner::parse(&first.text).map_err(|fault| fault.at_line(first.number))?;
    let mut body = Body { lines, banner, limit };
    let stored = match banner.form {
        Form::Array => Stored::Dense(body.array(screen)?),
        Form::Coordinate | Form::Pattern => Stored::Sparse(body.coordinate(screen)?),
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
    banner: Banner,
    limit: Limit,
}

impl Body {
    fn array<T: NdFloat>(&mut self, screen: Screen) -> Outcome<ArrayD<T>> {
        let (limit, symmetry) = (self.limit, self.banner.symmetry);
        let [rows, columns, _] = self.size()?;
        let count = limit.admit::<T>(&[rows, columns])?;
        screen(&[rows, columns])?;
        let mut next = || self.parse_line(1, |[value, ..]| parse_value::<T>(value));

        let mut proof = Vec::new();
        while proof.len() < count / PROOF {
            limit.push(&mut proof, next()?)?;
        }
        let mut proof = proof.into_iter();
        let mut array = limit.zeros(&[rows, columns])?;
        for column in 0..columns {
            for row in symmetry.first_row(column)..rows {
                let value = proof.next().map_or_else(&mut next, Ok)?;
                array[[row, column]] = value;
                if let Some((row, column, value)) = symmetry.mirror((row, column, value)) {
                    array[[row, column]] = value;
                }
            }
        }
        Ok(array)
    }

    fn coordinate<T: NdFloat>(&mut self, screen: Screen) -> Outcome<Sparse<T>> {
        let Banner { form, symmetry, axes } = self.banner;
        let [rows, columns, count] = self.size()?;
        self.admit_coordinates::<T>(rows, columns, count)?;
        screen(&[rows, columns])?;
        let valued = form != Form::Pattern;
        let mut listed = Vec::new();
        for _ in 0..count {
            let entry = self.parse_line(axes + usize::from(valued), |words| {
                let row = parse_index(words[0], rows)?;
                let column = if axes == 1 { 0 } else { parse_index(words[1], columns)? };
                let value = if valued { parse_value(words[axes])? } else { T::one() };
                if symmetry == Symmetry::Skew && row == column && !value.is_zero() {
                    return Err(Fault::invalid("a skew-symmetric matrix has a zero diagonal"));
                }
                Ok((row, column, value))
            })?;
            self.limit.push(&mut listed, entry)?;
        }
        let entries = entries::complete(listed, self.banner, self.limit)?;
        Ok(Sparse { shape: (rows, columns), entries })
    }

    fn admit_coordinates<T>(&self, rows: usize, columns: usize, count: usize) -> Outcome<()> {
        if rows == 0 || columns == 0 {
            return Err(Fault::invalid(format!("a {rows} × {columns} matrix holds no numbers")));
        }
        if count > 0 && self.limit.admit::<Entry<T>>(&[count]).is_err() {
            return Err(self.limit.exceeded(format_args!("a list of {count} entries")));
        }
        if rows.max(columns).saturating_sub(count.saturating_mul(2)) > MOST_EMPTY {
            let cause = format!(
                "a {rows} × {columns} matrix with {count} entries is over the limit of \
                 {MOST_EMPTY} empty rows or columns"
            );
            return Err(Fault::new(ErrorKind::TooLarge, cause));
        }
        Ok(())
    }

    /// Rows, columns and, in the coordinate form, the number of entries. A vector is one column.
    fn size(&mut self) -> Outcome<[usize; 3]> {
        let Banner { form, symmetry, axes } = self.banner;
        let is_counted = form != Form::Array;
        self.parse_line(axes + usize::from(is_counted), |words| {
            let size = |word: &str| {
                word.parse().map_err(|_| Fault::invalid(format!("{} is not a size", excerpt(word))))
            };
            let rows = size(words[0])?;
            let columns = if axes == 1 { 1 } else { size(words[1])? };
            if symmetry != Symmetry::General && rows != columns {
                return Err(Fault::invalid("a matrix with a symmetry must be square"));
            }
            Ok([rows, columns, if is_counted { size(words[axes])? } else { 0 }])
        })
    }

    /// Parses the next line, which must have exactly `count` words, and so one to three.
    fn parse_line<R>(
        &mut self,
        count: usize,
        parse: impl FnOnce([&str; 3]) -> Outcome<R>,
    ) -> Outcome<R> {
        let early = || Fault::invalid("the file ends before all its entries are given");
        let line = self.next()?.ok_or_else(early)?;
        let mut words = line.text.split_whitespace();
        let mut first = [""; 3];
        first[..count].fill_with(|| words.next().unwrap_or_default());
        let parsed = if first[count - 1].is_empty() || words.next().is_some() {
            let found = excerpt(&line.text);
            Err(Fault::invalid(format!("expected {count} field(s), found {found}")))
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
