//! Reads delimited text.
//!
//! The layout is decided on a sample from the top. Every record, sampled or not, then passes
//! through one parser that holds it to that layout, so a wrong guess ends in an error.

mod cell;
mod decimal;
mod delimiter;
mod doubts;
pub(super) mod edges;
mod header;
mod index;
mod labels;
mod long_row;
mod parser;
mod pattern;
mod records;
mod sheet;

use ndarray::{ArrayD, NdFloat};

use super::lines::{Line, Lines};
use super::{Extent, Purpose, Reader, Screen};
use crate::error::{Fault, Outcome};
use crate::names::Names;
use labels::Labels;
use parser::{Layout, Parser};
use sheet::{Sheet, column};

/// `comments` are those that have been taken from the top of `lines`.
pub(super) fn read<T: NdFloat>(
    mut comments: Vec<Line>,
    mut lines: Lines,
    options: &Reader,
    purpose: Purpose,
    screen: Screen,
    extent: Extent,
) -> Outcome<ArrayD<T>> {
    let mut sample = records::sample(&mut lines, &mut comments)?;
    let abridged = long_row::abridge(&sample, &comments, options)?;
    let is_one_row = abridged.is_some() && lines.has_ended()?;
    if extent == Extent::Start && !is_one_row {
        return Err(Fault::invalid("the table's shape is not known before it is read"));
    }
    let mut parser = if let Some(mut start) = abridged {
        let (_, _, layout) = detect(&mut start, &comments, options, purpose)?;
        let width = long_row::width(&sample[0].text, layout.delimiter);
        let parser = Parser::new(Layout { width, ..layout }, options);
        if is_one_row {
            screen(&[1, parser.columns()])?;
        }
        parser
    } else {
        let (sheet, start, layout) = detect(&mut sample, &comments, options, purpose)?;
        let first = sheet.rows[start].line.number;
        sample.retain(|line| line.number >= first);
        Parser::new(layout, options)
    };
    for line in comments.iter().chain(&sample) {
        parser.push(line)?;
    }
    while let Some(line) = records::next(&mut lines)? {
        parser.push(&line)?;
    }
    parser.finish()
}

pub(super) fn names(mut lines: Lines, options: &Reader, purpose: Purpose) -> Outcome<Names> {
    let mut comments = Vec::new();
    let sample = records::sample(&mut lines, &mut comments)?;
    let mut sample = long_row::abridge(&sample, &comments, options)?.unwrap_or(sample);
    let (sheet, start, layout) = detect(&mut sample, &comments, options, purpose)?;
    let texts = |cells: &[cell::Cell]| cells.iter().map(|cell| cell.text.to_owned()).collect();
    let rows = &sheet.rows[start..];
    let has_names = layout.labels != Labels::Absent && sheet::has_text_labels(rows);
    // R leaves out the heading of the labels.
    let columns = layout.width - layout.label_width;
    let header = sheet.header(start).or(sheet.rows[..start].last()).map(|row| &row.cells);
    let headings = header.and_then(|cells| cells.get(cells.len().checked_sub(columns)?..));
    Ok(Names {
        rows: if has_names { texts(&column(rows, 0)) } else { Vec::new() },
        columns: headings.map(texts).unwrap_or_default(),
        doubts: doubts::remaining(&sheet, start, &layout, options),
    })
}

/// The sample as a sheet, the index of its first row of data, and the layout from there on.
fn detect<'s>(
    sample: &'s mut Vec<Line>,
    comments: &[Line],
    options: &Reader,
    purpose: Purpose,
) -> Outcome<(Sheet<'s>, usize, Layout)> {
    // Entries of a coordinate file would pass for a table of three columns.
    if let Some(line) =
        sample.iter().chain(comments).find(|line| line.text.contains("%%MatrixMarket"))
    {
        let cause = "a Matrix Market banner must start the file";
        return Err(Fault::invalid(cause).at_line(line.number));
    }
    let delimiter = delimiter::choose(sample, options, purpose)?;
    let sheet = Sheet::new(sample, delimiter)?;
    let start = header::first_data_row(&sheet, options, purpose)?;
    let Some(first) = sheet.rows.get(start) else {
        return Err(Fault::invalid("the file holds no numbers"));
    };
    let comment = comments.iter().rfind(|line| line.number < first.line.number);
    let from_pandas = sheet.rows[..start]
        .last()
        .is_some_and(|row| row.cells.len() == sheet.width && pattern::counts_from_zero(&row.cells));

    let (labels, label_width) =
        labels::choose(&sheet, start, comment, options.row_labels, purpose)?;
    let layout = Layout {
        delimiter,
        margin: sheet.margin,
        width: sheet.width_from(start),
        labels,
        label_width,
        skips_empty_rows: !from_pandas,
    };
    Ok((sheet, start, layout))
}
