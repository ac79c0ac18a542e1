//! Decides whether the first column holds labels, an index or data.

use super::cell::{Cell, Kind, split};
use super::index::{
    check_columns_from, is_pair_of_axes, label_width, names_a_coordinate, names_an_index,
};
use super::pattern::{
    TYPED, are_distinct_and_whole, count_is_data, counts_up, follows_a_formula, is_hollow_square,
    look_like_serials, numbers_the_rows, restarts_counting,
};
use super::sheet::{
    Row, Sheet, column, count, has_fractional_column, has_text_labels, quoted_apart,
};
use crate::error::{Fault, Outcome, Setting, excerpt};
use crate::read::lines::Line;
use crate::read::{Presence, Purpose};

const SUMMARY_LABELS: [&str; 6] = ["total", "totals", "grand total", "sum", "mean", "average"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Labels {
    Absent,
    /// The caller said that there are labels, so anything goes.
    Declared,
    Text,
    Index,
}

impl Labels {
    /// Checks a first cell against what was decided, since the sample may not have shown it.
    pub(super) fn check(self, cell: Cell) -> Outcome<()> {
        let is_summary = |word: &&str| word.eq_ignore_ascii_case(cell.text);
        if self == Self::Text && SUMMARY_LABELS.iter().any(is_summary) {
            let cause = format!(
                "{} seems to summarise the other rows; remove the row, or to keep it \
                 say that the first column is labels",
                excerpt(cell.text)
            );
            return Err(Fault::ambiguous(Setting::RowLabels, cause));
        }
        let misfit = match self {
            Self::Absent | Self::Declared => false,
            Self::Text => cell.is_fractional(),
            Self::Index => cell.text.parse::<i128>().is_err(),
        };
        if misfit {
            let cause = format!(
                "the column seems to hold row labels, but {} does not fit them",
                excerpt(cell.text)
            );
            return Err(Fault::ambiguous(Setting::RowLabels, cause));
        }
        Ok(())
    }
}

/// Judges the rows from `start` on, and counts the columns of labels. `comment` is the comment just
/// above the table, if any.
pub(super) fn choose(
    sheet: &Sheet,
    start: usize,
    comment: Option<&Line>,
    presence: Presence,
    purpose: Purpose,
) -> Outcome<(Labels, usize)> {
    match presence {
        Presence::Present => Ok((Labels::Declared, label_width(sheet, start, true))),
        Presence::Auto if sheet.width > 1 => {
            let labels = detect(sheet, start, comment, purpose)?;
            let width = if labels == Labels::Absent { 0 } else { label_width(sheet, start, false) };
            check_columns_from(width, sheet, start).map(|()| (labels, width))
        }
        _ => Ok((Labels::Absent, 0)),
    }
}

fn detect(
    sheet: &Sheet,
    start: usize,
    comment: Option<&Line>,
    purpose: Purpose,
) -> Outcome<Labels> {
    let (above, rows) = sheet.rows.split_at(start);
    let first = column(rows, 0);
    let doubt = |reason: &str| {
        let cause = format!("the column may hold row labels or data: {reason}");
        Err(Fault::ambiguous(Setting::RowLabels, cause).at_cell(rows[0].line.number, sheet.margin))
    };
    let header = sheet.header(start);
    let corner = header.map(|row| row.cells[0].text);
    let announced = corner.is_some_and(|name| name.is_empty() || names_an_index(name))
        && !header.is_some_and(|row| is_pair_of_axes(&row.cells[..2]));
    let short_header = above.last().filter(|row| row.cells.len() + 1 == sheet.width);
    let short_header = short_header.filter(|row| header.is_none() && !has_gap_under(row, rows));
    let announced = announced || short_header.is_some_and(|row| counts_up(&row.cells));
    let numbers = count(&first, Kind::Number);

    if has_text_labels(rows) || announced && numbers < first.len() {
        return Ok(Labels::Text);
    }
    if announced || quoted_apart(&first, &column(rows, 1)) {
        return Ok(Labels::Index);
    }
    if numbers == 0 && count(&first, Kind::Missing) == 0 {
        return doubt(&format!("{} is not a number", excerpt(first[0].text)));
    }
    let counting = first.len() > 1 && counts_up(&first);
    let numbered = numbers_the_rows(&first) && (counting || first.len() > TYPED);
    let distinct = are_distinct_and_whole(&first);
    let beside_decimals = || has_fractional_column(rows, sheet.width);
    // Two columns are no vector, so the first can only be an index.
    if purpose == Purpose::Vector
        && sheet.width == 2
        && counting
        && numbered
        && (first.len() > 2 || beside_decimals())
    {
        return Ok(Labels::Index);
    }
    match header {
        Some(header) if (counting || numbered) && !names_a_coordinate(&header.cells) => {
            let name = excerpt(header.cells[0].text);
            doubt(&format!("it is named {name} and counts the rows"))
        }
        Some(header)
            if distinct
                && !names_a_coordinate(&header.cells)
                && names_a_coordinate(&header.cells[1..]) =>
        {
            let name = excerpt(header.cells[0].text);
            doubt(&format!("{name} holds distinct whole numbers, left of the coordinates"))
        }
        Some(header)
            if distinct
                && !names_a_coordinate(&header.cells)
                && (first.len() > TYPED || look_like_serials(&first))
                && beside_decimals() =>
        {
            let name = excerpt(header.cells[0].text);
            doubt(&format!(
                "{name} holds distinct whole numbers, while other columns have decimals"
            ))
        }
        Some(_) => Ok(Labels::Absent),
        None if restarts_counting(rows) && beside_decimals() => {
            doubt("it counts the rows in runs, while other columns have decimals")
        }
        None if !distinct => Ok(Labels::Absent),
        None if short_header.is_some() => doubt("the line above has one cell fewer than the rows"),
        None if comment_names_index(sheet, comment) => {
            doubt("the comment above names it like an index")
        }
        None if numbered && first.len() > 2 && beside_decimals() => {
            doubt("it counts the rows, while other columns have decimals")
        }
        None if numbered && is_hollow_square(rows, 1) => {
            doubt("it counts the rows of a square with a zero diagonal")
        }
        None if first.len() <= TYPED => Ok(Labels::Absent),
        None if numbered && !count_is_data(rows, 0) => doubt("it counts the rows"),
        // An index keeps its gaps when a table is filtered, sampled or sliced.
        None if (counting || !follows_a_formula(&first)) && beside_decimals() => {
            doubt("it holds distinct whole numbers, while other columns have decimals")
        }
        None => Ok(Labels::Absent),
    }
}

/// Whether more lines are left empty under `title` than between the rows.
fn has_gap_under(title: &Row, rows: &[Row]) -> bool {
    let [first, second, ..] = rows else { return false };
    first.line.number - title.line.number > second.line.number - first.line.number
}

/// NumPy writes a header as a comment, and a header that starts with `#,` reads as one.
fn comment_names_index(sheet: &Sheet, comment: Option<&Line>) -> bool {
    comment.and_then(Line::comment).is_some_and(|text| {
        let names: Vec<_> = split(text, sheet.delimiter).collect();
        names.len() == sheet.width && (names[0].text.is_empty() || names_an_index(names[0].text))
    })
}
