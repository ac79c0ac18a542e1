//! Finds where titles and the header end and the numbers begin.
//!
//! A line is skipped only if it could not be a row of data with a single mistake in it.

use super::cell::{BLANKS, Cell, Kind};
use super::index::names_an_index;
use super::pattern::{
    TYPED, are_alike, count_is_data, counts_from_zero, counts_up, is_hollow_square, lists_a_grid,
    zero_stands_out,
};
use super::sheet::{
    Row, Sheet, column, count, has_fractional_column, has_mixed_column, has_text_labels,
    quoted_apart,
};
use crate::error::{Fault, Outcome, Setting, excerpt};
use crate::read::{Presence, Purpose, Reader};

/// What the file alone says, as indices into the sheet's rows.
enum Verdict {
    /// The data starts here.
    Starts(usize),
    /// This row is either the header or the first data, for the reason given.
    Doubt(usize, String),
}

fn doubt(index: usize, reason: impl Into<String>) -> Verdict {
    Verdict::Doubt(index, reason.into())
}

/// The index of the first row of data.
pub(super) fn first_data_row(sheet: &Sheet, options: &Reader, purpose: Purpose) -> Outcome<usize> {
    match (judge(sheet, options, purpose), options.header) {
        (Verdict::Doubt(index, reason), Presence::Auto) => {
            let line = sheet.rows[index].line;
            let text = excerpt(&line.text);
            let cause = format!("{text} may be a header or data: {reason}");
            Err(Fault::ambiguous(Setting::Header, cause).at_line(line.number))
        }
        (Verdict::Doubt(index, _), Presence::Present) => Ok(index + 1),
        (Verdict::Starts(0), Presence::Present) => Ok(1),
        (Verdict::Doubt(start, _) | Verdict::Starts(start), Presence::Absent) => {
            let mut above = sheet.rows[..start].iter();
            let full = above.position(|row| row.cells.len() == sheet.width);
            Ok(full.unwrap_or(start))
        }
        (Verdict::Starts(start), _) => Ok(start),
    }
}

fn judge(sheet: &Sheet, options: &Reader, purpose: Purpose) -> Verdict {
    let Sheet { rows, width, .. } = sheet;
    let Some(first_numeric) = rows.iter().position(|row| row.count(Kind::Number) > 0) else {
        return Verdict::Starts(rows.len());
    };
    let labeled = *width > 1
        && (options.row_labels == Presence::Present
            || has_text_labels(&rows[first_numeric..])
            || is_one_labeled_row(&rows[first_numeric..]));
    let is_clean = |row: &Row| {
        let values = &row.cells[usize::from(labeled)..];
        row.cells.len() == *width && count(values, Kind::Number) == values.len()
    };
    let body = rows.iter().position(is_clean).unwrap_or(first_numeric);
    let above = &rows[..body];

    // Beside labels, a row of names under the header could be data with one bad value.
    let is_header = |row: &Row| {
        // The levels of pandas' MultiIndex have no names.
        let is_last = row.line.number == above[body - 1].line.number;
        let names = row.count(Kind::Name);
        let is_above_levels = is_last && names > 0 && row.corner_width() + names == *width;
        (is_names(row) || is_above_levels) && row.cells.len() == *width
    };
    let header =
        if labeled { above.iter().position(is_header) } else { above.iter().rposition(is_header) };
    if let Some(header) = header {
        if *width == 1 && header > 0 && !is_set_apart(&above[header - 1], &above[header]) {
            return doubt(header, "the line above it may be the header already");
        }
        let bare_numbers = |row: &Row| row.count(Kind::Number) == row.cells.len();
        return match above[..header].iter().position(bare_numbers) {
            Some(stray) if above[stray].cells.len() == 1 && *width > 1 => {
                doubt(header, "there is a number above it")
            }
            stray => Verdict::Starts(stray.unwrap_or(header + 1)),
        };
    }
    match above.iter().position(|row| !is_title(sheet, row, labeled)) {
        Some(index) => judge_irregular(sheet, index, labeled),
        None => judge_numeric(sheet, body, labeled, options.header, purpose),
    }
}

/// True of `,0,1` above `a,5,7`, where one label is too few to outvote the corner.
fn is_one_labeled_row(rows: &[Row]) -> bool {
    let [top, row] = rows else { return false };
    let names = &top.cells[usize::from(top.cells[0].text.is_empty())..];
    row.cells[0].kind() == Kind::Name
        && names.len() + 1 == row.cells.len()
        && counts_from_zero(names)
}

/// Whether `title` is a sentence or has a gap under it, and so is not the name of a column.
fn is_set_apart(title: &Row, next: &Row) -> bool {
    // A spreadsheet writes the empty row of a single column as `""`.
    next.line.number > title.line.number + 1
        || title.cells[0].text.is_empty()
        || title.line.text.split_whitespace().count() > 2
}

/// Whether all cells are names, but for a corner that may be empty.
fn is_names(row: &Row) -> bool {
    let corner = usize::from(row.cells.len() > 1 && row.cells[0].text.is_empty());
    row.count(Kind::Name) == row.cells.len() - corner
}

/// Whether this is prose, or a header that leaves out the labels' column as R's does.
fn is_title(sheet: &Sheet, row: &Row, labeled: bool) -> bool {
    let length = row.cells.len();
    if is_names(row) && length + 1 == sheet.width && row.padded_width == length {
        return labeled || length == 1 || sheet.delimiter == BLANKS || row.cells[0].quoted;
    }
    if labeled {
        return is_names(row) && row.padded_width == 1;
    }
    let wordy = 2 * row.count(Kind::Name) > length;
    wordy && length != sheet.width && (length == 1 || sheet.delimiter == BLANKS)
}

/// Judges a row above the first clean one that is neither a title nor all names.
fn judge_irregular(sheet: &Sheet, index: usize, labeled: bool) -> Verdict {
    let (row, below) = (&sheet.rows[index], &sheet.rows[index + 1]);
    let length = row.cells.len();
    let corner = length == sheet.width && is_corner(row);
    let names = &row.cells[usize::from(corner)..];
    let beside_labels = names.len() + 1 == sheet.width;
    let from_pandas = beside_labels && counts_from_zero(names);
    let label = below.cells[0];

    if from_pandas && (labeled || label.text == "0" || corner && !label.is_fractional())
        || beside_labels && quoted_apart(names, &below.cells[1..])
    {
        Verdict::Starts(index + 1)
    } else if is_names(row) && length > sheet.width && below.padded_width >= length {
        // The rows below end in empty cells, which the parser reports.
        Verdict::Starts(index + 1)
    } else if is_names(row) {
        doubt(index, "it does not have as many cells as the rows below")
    } else if from_pandas {
        doubt(index, "it counts like the column numbers above an index")
    } else if row.count(Kind::Number) + row.count(Kind::Missing) == length && !corner {
        Verdict::Starts(index)
    } else {
        let mut cells = row.cells.iter().enumerate().skip(usize::from(labeled));
        match cells.find(|(_, cell)| cell.kind() != Kind::Number) {
            Some((at, cell)) => {
                let column = sheet.margin + at + 1;
                let content = if cell.text.is_empty() { "empty" } else { "not a number" };
                doubt(index, format!("column {column} is {content}"))
            }
            None => doubt(index, "it does not have as many cells as the rows below"),
        }
    }
}

/// Judges the first clean row, which could still be a header of numbers.
fn judge_numeric(
    sheet: &Sheet,
    index: usize,
    labeled: bool,
    header: Presence,
    purpose: Purpose,
) -> Verdict {
    let (row, below) = (&sheet.rows[index], &sheet.rows[index + 1..]);
    let skip = usize::from(labeled);
    let (Some(next), Some(names @ [first, ..])) = (below.first(), row.cells.get(skip..)) else {
        return Verdict::Starts(index);
    };
    if labeled && is_corner(row) {
        return match judge_irregular(sheet, index, labeled) {
            Verdict::Starts(start) if start > index => Verdict::Starts(start),
            _ if row.cells[0].text.is_empty() && has_text_labels(below) => {
                Verdict::Starts(index + 1)
            }
            _ => doubt(index, "its first cell does not look like a label"),
        };
    }
    if quoted_apart(names, next.cells.get(1..).unwrap_or_default()) {
        return Verdict::Starts(index + 1);
    }
    let (rows, from_zero) = (&sheet.rows[index..], first.text == "0");
    let expected = labeled && are_years(names) || header == Presence::Present && from_zero;
    if counts_up(names) && (expected || may_number_decimals(rows, skip))
        || counts_from_zero(names) && may_number_integers(rows, skip, purpose)
    {
        doubt(index, "it counts like column numbers, unlike the rows below")
    } else if labeled && may_head_a_pivot(rows) {
        doubt(index, "its numbers rise like those of columns, and its label is unlike the next")
    } else {
        Verdict::Starts(index)
    }
}

/// Whether a labelled top row may be a corner and the numbers of columns, as in `depot,1,2,3`.
fn may_head_a_pivot(rows: &[Row]) -> bool {
    let (top, below) = (&rows[0].cells, &rows[1..]);
    let (numbers, labels) = (&top[1..], column(below, 0));
    let are_rising = numbers.iter().all(|cell| cell.whole().is_some())
        && numbers.is_sorted_by(|left, right| left.whole() < right.whole());
    let are_a_series = labels.len() > 1 && labels.iter().all(|label| are_alike(label, &labels[0]));
    numbers.len() > 1
        && are_rising
        && !are_alike(&top[0], &labels[0])
        && (are_a_series
            || numbers.len() > 2 && counts_up(numbers) && !count_is_data(rows, 1)
            || has_fractional_column(below, top.len()) && !has_mixed_column(below, 1..top.len()))
}

fn are_years(count: &[Cell]) -> bool {
    count.len() > 1 && matches!(count[0].whole(), Some(1800..2200))
}

/// Whether a top row that counts stands out from decimals below it.
fn may_number_decimals(rows: &[Row], skip: usize) -> bool {
    let (width, below) = (rows[0].cells.len(), &rows[1..]);
    let count = &rows[0].cells[skip..];
    let (from_zero, is_long) = (counts_from_zero(count), count.len() > 1 && below.len() > TYPED);
    let is_striking = count.len() > 3 || are_years(count) || from_zero && (is_long || skip > 0);
    // A short count is no surprise where other whole numbers are written without decimals too.
    (is_striking || (from_zero || is_long) && !has_mixed_column(below, skip..width))
        && has_fractional_column(below, width)
}

/// Whether a top row of `0,1,…` may be column numbers, although the rows below are whole too.
fn may_number_integers(rows: &[Row], skip: usize, purpose: Purpose) -> bool {
    let (width, below) = (rows[0].cells.len() - skip, &rows[1..]);
    if width == 1 {
        // Weights and histograms often start at zero, and one entry too many does not go unseen.
        return purpose == Purpose::Matrix
            && below.len() > TYPED
            && zero_stands_out(&column(below, skip));
    }
    (below.len() > TYPED || width > TYPED || is_hollow_square(below, skip))
        && !count_is_data(rows, skip)
        && !lists_a_grid(rows, skip)
}

/// Whether the row starts as a header does above an index.
fn is_corner(row: &Row) -> bool {
    row.cells[0].text.is_empty() || names_an_index(row.cells[0].text)
}
