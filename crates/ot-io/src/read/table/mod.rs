//! Reads delimited text.
//!
//! The layout is decided on a sample from the top. Every record, sampled or not, then passes
//! through one parser that holds it to that layout, so a wrong guess ends in an error.

mod cell;
mod decimal;
mod delimiter;
pub(super) mod edges;
mod header;
mod labels;
mod parser;
mod pattern;
mod records;
mod sheet;

use ndarray::{ArrayD, NdFloat};

use super::lines::{Line, Lines};
use super::{Purpose, Reader};
use crate::error::{Fault, Outcome};
use parser::{Layout, Parser};
use sheet::Sheet;

/// `comments` are those that have been taken from the top of `lines`.
pub(super) fn read<T: NdFloat>(
    mut comments: Vec<Line>,
    mut lines: Lines,
    options: &Reader,
    purpose: Purpose,
) -> Outcome<ArrayD<T>> {
    let mut sample = records::sample(&mut lines, &mut comments)?;
    // Entries of a coordinate file would pass for a table of three columns.
    if let Some(line) =
        sample.iter().chain(&comments).find(|line| line.text.contains("%%MatrixMarket"))
    {
        let cause = "a Matrix Market banner must start the file";
        return Err(Fault::invalid(cause).at_line(line.number));
    }
    let delimiter = delimiter::choose(&mut sample, options, purpose)?;
    let sheet = Sheet::new(&sample, delimiter)?;
    let start = header::first_data_row(&sheet, options, purpose)?;
    let Some(first) = sheet.rows.get(start) else {
        return Err(Fault::invalid("the file holds no numbers"));
    };
    let comment = comments.iter().rfind(|line| line.number < first.line.number);
    let from_pandas = sheet.rows[..start]
        .last()
        .is_some_and(|row| row.cells.len() == sheet.width && pattern::counts_from_zero(&row.cells));

    let layout = Layout {
        delimiter,
        margin: sheet.margin,
        width: sheet.width_from(start),
        labels: labels::choose(&sheet, start, comment, options.row_labels, purpose)?,
        skips_empty_rows: !from_pandas,
    };
    let mut parser = Parser::new(layout, options);
    let sampled = sample.iter().filter(|line| line.number >= first.line.number);
    for line in comments.iter().chain(sampled) {
        parser.push(line)?;
    }
    while let Some(line) = records::next(&mut lines)? {
        parser.push(&line)?;
    }
    parser.finish()
}
