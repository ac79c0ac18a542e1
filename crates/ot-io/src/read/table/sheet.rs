//! The sample laid out in rows and columns, with the measures that detection asks of it.

use std::collections::BTreeMap;
use std::ops::Range;

use super::cell::{Cell, Kind, is_blank_row, split};
use super::index::names_an_index;
use crate::error::Outcome;
use crate::limit::Limit;
use crate::read::lines::Line;

/// A record that has at least one cell.
pub(super) struct Row<'a> {
    pub(super) line: &'a Line,
    /// Without the sheet's margin and the blank cells at the end.
    pub(super) cells: Vec<Cell<'a>>,
    /// The number of cells with those at the end.
    pub(super) padded_width: usize,
}

impl Row<'_> {
    pub(super) fn count(&self, kind: Kind) -> usize {
        count(&self.cells, kind)
    }

    /// The empty cells that the row starts with.
    pub(super) fn corner_width(&self) -> usize {
        self.cells.iter().take_while(|cell| cell.text.is_empty()).count()
    }
}

pub(super) struct Sheet<'a> {
    pub(super) rows: Vec<Row<'a>>,
    pub(super) delimiter: char,
    /// The empty columns left of the table.
    pub(super) margin: usize,
    /// The commonest number of cells in rows with a number; the larger in a tie.
    pub(super) width: usize,
}

impl<'a> Sheet<'a> {
    pub(super) fn new(sample: &'a [Line], delimiter: char) -> Outcome<Self> {
        let mut rows = Vec::new();
        for line in sample.iter().filter(|line| !is_blank_row(&line.text, delimiter)) {
            let padded_width = split(&line.text, delimiter).count();
            let room = Limit::MEMORY.reserve(&[padded_width]);
            let mut cells: Vec<Cell> = room.map_err(|fault| fault.at_line(line.number))?;
            cells.extend(split(&line.text, delimiter));
            let last = cells.iter().rposition(|cell| !cell.text.is_empty());
            cells.truncate(last.unwrap_or(0) + 1);
            rows.push(Row { line, cells, padded_width });
        }
        let indent = |row: &Row| row.cells.iter().take_while(|cell| cell.is_blank()).count();
        // In a lone row, an empty first cell is more likely a missing value.
        let margin = rows.iter().map(indent).min().filter(|_| rows.len() > 1);
        let margin = margin.unwrap_or(0);

        let mut widths = BTreeMap::new();
        for row in &mut rows {
            row.cells.drain(..margin);
            row.padded_width -= margin;
            if row.cells.iter().any(|cell| cell.kind() == Kind::Number) {
                *widths.entry(row.cells.len()).or_insert(0) += 1;
            }
        }
        let commonest = widths.into_iter().max_by_key(|&(_, rows)| rows);
        Ok(Self { rows, delimiter, margin, width: commonest.map_or(1, |(width, _)| width) })
    }

    /// The line above `start` that names the columns, as opposed to a title or a row of units.
    pub(super) fn header(&self, start: usize) -> Option<&Row<'a>> {
        let (last, higher) = self.rows[..start].split_last()?;
        // A title may stand over any column.
        let rows = || higher.iter().filter(|row| row.corner_width() < 2).chain([last]);
        let full = || rows().filter(|row| row.cells.len() == self.width);
        // Between blanks, a name such as `x (m)` makes a header wider than its table.
        let wider = Some(last).filter(|row| row.cells.len() > self.width);
        let indexed = full().chain(wider).find(|row| names_an_index(row.cells[0].text));
        indexed.or_else(|| full().next())
    }

    /// The cells that rows from `start` on must have: the header's, if they pad out to those.
    pub(super) fn width_from(&self, start: usize) -> usize {
        let named = self.rows[..start].last().map_or(0, |row| row.cells.len());
        self.width.max(named.min(self.rows[start].padded_width))
    }
}

pub(super) fn count(cells: &[Cell], kind: Kind) -> usize {
    cells.iter().filter(|cell| cell.kind() == kind).count()
}

/// The cells of one column, from the rows that reach it.
pub(super) fn column<'a>(rows: &[Row<'a>], index: usize) -> Vec<Cell<'a>> {
    let cells = rows.iter().filter_map(|row| row.cells.get(index));
    cells.copied().collect()
}

/// Whether most of a column has decimals, beside which a run of bare integers stands out.
pub(super) fn has_fractional_column(rows: &[Row], width: usize) -> bool {
    (0..width).any(|index| {
        let fractional = column(rows, index).into_iter().filter(Cell::is_fractional);
        2 * fractional.count() > rows.len()
    })
}

/// Whether a column has both `2` and `2.5`. pandas would have written `2.0`.
pub(super) fn has_mixed_column(rows: &[Row], columns: Range<usize>) -> bool {
    columns.map(|index| column(rows, index)).any(|cells| {
        cells.iter().any(Cell::is_fractional) && cells.iter().any(|c| c.text.parse::<i64>().is_ok())
    })
}

/// Whether the first column is mostly names.
pub(super) fn has_text_labels(rows: &[Row]) -> bool {
    let first = column(rows, 0);
    rows.len() > 1 && 2 * count(&first, Kind::Name) > rows.len()
}

/// Whether these are whole numbers in quotes, as R writes names, in a table of bare numbers.
pub(super) fn quoted_apart(cells: &[Cell], others: &[Cell]) -> bool {
    let is_name = |cell: &Cell| cell.quoted && (cell.whole().is_some() || cell.text.is_empty());
    cells.iter().all(is_name) && !others.is_empty() && others.iter().all(|cell| !cell.quoted)
}
