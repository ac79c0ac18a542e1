//! Patterns in whole numbers that tell a row or column count from data.

use std::collections::HashSet;

use super::cell::Cell;
use super::sheet::{Row, column};

/// The most rows or columns of a table that someone may have typed. In one so small, a run such
/// as `0,1,2` is no evidence of an index.
pub(super) const TYPED: usize = 5;

/// Whether these are consecutive whole numbers.
pub(super) fn counts_up(cells: &[Cell]) -> bool {
    let follows = |pair: &[Cell]| Some(pair[0].whole()?.checked_add(1)? == pair[1].whole()?);
    cells.iter().all(|cell| cell.whole().is_some())
        && cells.windows(2).all(|pair| follows(pair) == Some(true))
}

/// Whether these are the names that pandas gives to columns that have none.
pub(super) fn counts_from_zero(cells: &[Cell]) -> bool {
    cells.first().is_some_and(|cell| cell.text == "0") && counts_up(cells)
}

pub(super) fn are_distinct_and_whole(cells: &[Cell]) -> bool {
    let mut seen = HashSet::new();
    cells.iter().all(|cell| cell.whole().is_some_and(|value| seen.insert(value)))
}

/// Whether these are the numbers of their rows, from 0 or from 1, in any order.
pub(super) fn numbers_the_rows(cells: &[Cell]) -> bool {
    let values = || cells.iter().filter_map(Cell::whole);
    let (Some(least), Some(most)) = (values().min(), values().max()) else { return false };
    least <= 1 && most - least == cells.len() as u128 - 1 && are_distinct_and_whole(cells)
}

/// Whether these are the whole values of a line, a parabola or a distance along a line.
pub(super) fn follows_a_formula(cells: &[Cell]) -> bool {
    let values = cells.iter().map(|cell| cell.text.parse::<i64>().map(i128::from));
    let Ok(values) = values.collect::<Result<Vec<_>, _>>() else { return false };
    let steps: Vec<_> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.windows(2).all(|pair| pair[0].abs() == pair[1].abs())
        || steps.windows(3).all(|three| three[0] + three[2] == 2 * three[1])
}

/// Whether a count along the top or the left of these rows belongs to the numbers beside it: they
/// are distances, the other edge mirrors it, or every column follows a formula.
pub(super) fn count_is_data(rows: &[Row], skip: usize) -> bool {
    let (top, left) = (&rows[0].cells[skip..], column(rows, skip));
    let is_mirrored = top.len() > 2
        && (top.len() == left.len() || top.len().min(left.len()) > 3)
        && top.iter().zip(&left).all(|(above, beside)| above.text == beside.text);
    is_mirrored
        || is_hollow_square(rows, skip)
        || rows.len() > 3
            && (skip..skip + top.len()).all(|index| follows_a_formula(&column(rows, index)))
}

/// Whether these are whole points in the order of nested loops, the first two in one inner loop.
pub(super) fn lists_a_grid(rows: &[Row], skip: usize) -> bool {
    let point = |row: &Row| row.cells[skip..].iter().map(Cell::whole).collect::<Option<Vec<_>>>();
    let Some(mut points) = rows.iter().map(point).collect::<Option<Vec<_>>>() else { return false };
    let is_nested = |points: &[Vec<u128>]| {
        matches!(points, [first, second, ..] if first.first() == second.first())
            && points.is_sorted_by(|point, next| point < next)
    };
    let by_rows = is_nested(&points);
    points.iter_mut().for_each(|point| point.reverse());
    rows.len() > TYPED && (by_rows || is_nested(&points))
}

/// Whether these rows are square with a zero diagonal, as distances are.
pub(super) fn is_hollow_square(rows: &[Row], skip: usize) -> bool {
    let fits = |(at, row): (usize, &Row)| {
        row.cells.len() == skip + rows.len() && row.cells[skip + at].text == "0"
    };
    rows.len() > 2 && rows.iter().enumerate().all(fits)
}

/// Whether a `0` above this column is unlike it: no lower end of sorted values, and no repeat.
pub(super) fn zero_stands_out(below: &[Cell]) -> bool {
    let values: Vec<f64> = below.iter().filter_map(|cell| cell.text.parse().ok()).collect();
    !values.contains(&0.0) && !values.is_sorted()
}

/// Whether these are three or more long numbers of one length, as identifiers are.
pub(super) fn look_like_serials(cells: &[Cell]) -> bool {
    cells.len() > 2
        && cells.iter().all(|cell| cell.text.len() > 2 && cell.text.len() == cells[0].text.len())
}

/// Whether the first column counts from 0 or 1 again and again, as in tables that were joined. The
/// inner loop of a grid does too, but beside a column that stays the same.
pub(super) fn restarts_counting(rows: &[Row]) -> bool {
    let first = column(rows, 0);
    let runs: Vec<_> = first.chunk_by(|above, below| counts_up(&[*above, *below])).collect();
    let [top, _, ..] = runs[..] else { return false };
    let stays =
        |index| column(&rows[..top.len()], index).windows(2).all(|it| it[0].text == it[1].text);
    top.len() > 2
        && matches!(top[0].text, "0" | "1")
        && runs.iter().all(|run| run[0].text == top[0].text)
        && !(1..rows[0].cells.len()).any(stays)
}

/// Whether two labels are of one series, such as `A` and `B`, or `site9` and `site10`.
pub(super) fn are_alike(first: &Cell, second: &Cell) -> bool {
    let lengths = [first, second].map(|cell| cell.text.chars().count());
    first.stem() == second.stem() || lengths[0] == lengths[1] && lengths[0] <= 2
}
