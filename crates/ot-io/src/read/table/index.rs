//! The headings of index columns, and indices beyond the first column.

use super::cell::{Cell, Kind};
use super::pattern::numbers_the_rows;
use super::sheet::{Row, Sheet, column};
use crate::error::{Fault, Outcome, Setting, excerpt};

/// Headings that no coordinate has.
const INDEX_NAMES: [&str; 12] = [
    "#",
    "id",
    "idx",
    "index",
    "rowid",
    "rowname",
    "rownames",
    "row.names",
    "level_0",
    "level_1",
    "...1",
    "...2",
];
/// Headings of an index in the first column, which elsewhere may be those of data.
const LOOSE_NAMES: [&str; 8] = ["key", "label", "name", "no", "no.", "nr", "nr.", "row"];

pub(super) fn names_an_index(name: &str) -> bool {
    names_only_an_index(name) || LOOSE_NAMES.contains(&name.to_lowercase().as_str())
}

fn names_only_an_index(name: &str) -> bool {
    let lower = name.to_lowercase();
    INDEX_NAMES.contains(&lower.as_str())
        || lower.starts_with("unnamed: ")
        || ["_id", " id", ".id", "_index"].iter().any(|end| lower.ends_with(end))
        || name.ends_with("Id")
        || name.strip_suffix("ID").is_some_and(|stem| stem.ends_with(char::is_lowercase))
}

/// The columns of labels, given that the first is one. More follow in pandas' MultiIndex, and in a
/// table that was saved twice. R heads its older index `X`, which counts only if `is_declared`.
pub(super) fn label_width(sheet: &Sheet, start: usize, is_declared: bool) -> usize {
    let Some(header) = sheet.header(start) else { return 1 };
    let is_index = |&index: &usize| {
        let (name, values) = (header.cells[index].text, column(&sheet.rows[start..], index));
        let is_text = values.iter().all(|cell| cell.kind() == Kind::Name);
        !values.iter().any(Cell::is_fractional)
            && (name.is_empty()
                || names_only_an_index(name)
                || names_an_index(name) && is_text
                || is_declared && is_from_r(header, index, &values))
    };
    1 + (1..sheet.width - 1).take_while(is_index).count()
}

/// Only the columns before `first` are skipped, so an index beyond must not pass for a coordinate.
pub(super) fn check_columns_from(first: usize, sheet: &Sheet, start: usize) -> Outcome<()> {
    let Some(header) = sheet.header(start) else { return Ok(()) };
    for (index, name) in header.cells.iter().enumerate().skip(first.max(1)) {
        let values = || column(&sheet.rows[start..], index);
        let cause = if index == first && is_from_r(header, index, &values()) {
            "counts the rows, as an index that R saved again does; \
             rename it if it is data, or to skip it say that the first column is labels"
        } else if names_an_index(name.text)
            && !is_axis(header, index)
            && values().iter().all(|cell| cell.whole().is_some())
        {
            "looks like an index, which is only skipped left of the data; \
             remove it, or if it is data say whether the first column is labels"
        } else {
            continue;
        };
        let fault = Fault::ambiguous(Setting::RowLabels, format!("{} {cause}", excerpt(name.text)));
        return Err(fault.at_cell(header.line.number, sheet.margin + index));
    }
    Ok(())
}

fn is_from_r(header: &Row, index: usize, values: &[Cell]) -> bool {
    matches!(header.cells[index].text, "X" | "X.1" | "X.2")
        && index + 1 < header.cells.len()
        && !is_axis(header, index)
        && numbers_the_rows(values)
}

fn is_axis(header: &Row, index: usize) -> bool {
    header.cells[index - 1..].windows(2).take(2).any(is_pair_of_axes)
}

/// True if the first two names are a pair of axes, or are numbered as in `V1,V2`.
pub(super) fn names_a_coordinate(names: &[Cell]) -> bool {
    let [first, second, ..] = names else { return false };
    // R names an unnamed index `X`, so neither `X,x,y` nor `X,X1,X2` starts with a coordinate.
    first.stem() == second.stem() && first.stem() != first.text || is_pair_of_axes(&names[..2])
}

/// True of `x,y` and `row,col`, either way round.
pub(super) fn is_pair_of_axes(names: &[Cell]) -> bool {
    const AXES: [[&str; 2]; 5] =
        [["x", "y"], ["a", "b"], ["i", "j"], ["row", "col"], ["row", "column"]];
    let is_named = |axis: &&str| names.iter().any(|name| name.stem().eq_ignore_ascii_case(axis));
    AXES.iter().any(|pair| pair.iter().all(is_named))
}
