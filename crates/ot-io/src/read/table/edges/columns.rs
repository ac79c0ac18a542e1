//! Tells which cells of an edge list are names and weights.

use super::header::{is_one_of, named_ends};
use super::row::Row;
use crate::error::{Fault, Outcome, Setting, excerpt};
use crate::read::table::cell::Cell;
use crate::read::table::decimal::DecimalMark;
use crate::read::table::pattern::{
    TYPED, counts_from_zero, counts_up, follows_a_formula, numbers_the_rows,
};
use crate::read::table::sheet::quoted_apart;
use crate::read::{Presence, number};

/// Which cells of a row mean what.
pub(super) struct Columns {
    ends: [usize; 2],
    weight: Option<usize>,
    /// The most cells in a row.
    width: usize,
}

impl Columns {
    pub(super) fn find(header: Option<&Row>, rows: &[Row], labels: Presence) -> Outcome<Self> {
        match header {
            Some(header) if !counts_from_zero(&header.cells) => Self::named(header, rows, labels),
            _ => Self::in_order(rows, labels),
        }
    }

    fn in_order(rows: &[Row], labels: Presence) -> Outcome<Self> {
        let first = usize::from(match labels {
            Presence::Auto => has_index(rows)?,
            presence => presence == Presence::Present,
        });
        let is_weighted = rows.iter().any(|row| row.cells.len() > first + 2);
        let weight = is_weighted.then_some(first + 2);
        Ok(Self { ends: [first, first + 1], weight, width: first + 3 })
    }

    fn named(header: &Row, rows: &[Row], labels: Presence) -> Outcome<Self> {
        // R leaves the heading of its row names out.
        let is_short =
            rows.iter().all(|row| row.cells.len() == header.cells.len() + 1 && row.cells[0].quoted)
                && counts_up(&rows.iter().map(|row| row.cells[0]).collect::<Vec<_>>());
        let gap = is_short.then_some(Cell { text: "", quoted: false });
        let headings: Vec<Cell> = gap.into_iter().chain(header.cells.iter().copied()).collect();
        let first = usize::from(match labels {
            Presence::Auto => headings.first().is_some_and(|cell| cell.text.is_empty()),
            presence => presence == Presence::Present,
        });

        let ends = named_ends(&headings).unwrap_or([first, first + 1]);
        let others = || (first..headings.len()).filter(|k| !ends.contains(k));
        let is_numbered = headings.len() == first + 3 && counts_from_zero(&headings[first..]);
        let weight =
            others().find(|&k| is_numbered || is_one_of(&headings[k], &["weight", "weights", "w"]));
        let unexplained = others().filter(|&k| !is_one_of(&headings[k], &["id", "index"]));
        if weight.is_none()
            && let Some(k) = first_with_a_number(&unexplained.collect::<Vec<_>>(), rows)
        {
            let name = excerpt(headings[k].text);
            let cause = format!(
                "the numbers under {name} may or may not be weights; name the column \
                 `weight`, or remove it"
            );
            return Err(Fault::invalid(cause).at_cell(header.line, k));
        }
        Ok(Self { ends, weight, width: headings.len().max(first + 2) })
    }

    /// A row's one or two names.
    pub(super) fn ends<'t>(&self, row: &Row<'t>) -> impl Iterator<Item = Cell<'t>> + Clone {
        self.ends.iter().filter_map(|&k| row.cells.get(k).copied())
    }

    /// A row's weight, if the row fits the columns.
    pub(super) fn weight(&self, row: &Row, mark: &mut DecimalMark) -> Outcome<f64> {
        let Some(text) = self.weight_text(row).map_err(|fault| fault.at_line(row.line))? else {
            return Ok(1.0);
        };
        let place = |fault: Fault| fault.at("the weight").at_line(row.line);
        let weight = number::parse::<f64>(text).map_err(place)?;
        if !weight.is_finite() {
            return Err(place(Fault::invalid(format!("it must be finite, but is {weight}"))));
        }
        mark.observe(text, row.line, self.weight.unwrap_or(self.width - 1))?;
        Ok(weight)
    }

    fn weight_text<'t>(&self, row: &Row<'t>) -> Outcome<Option<&'t str>> {
        if row.cells.len() > self.width {
            return Err(Fault::invalid(format!(
                "expected at most {} cells, found {}; name further columns in a header, and quote \
                 names that hold the delimiter",
                self.width,
                row.cells.len()
            )));
        }
        let ends = self.ends(row).count();
        if ends == 0 || self.ends(row).any(|cell| cell.text.is_empty()) {
            return Err(Fault::invalid("a node has no name"));
        }
        let is_written = |&k: &usize| k < row.padded_width && ends == 2;
        let cell = self.weight.filter(is_written).map(|k| row.cells.get(k).map_or("", |c| c.text));
        Ok(row.listed_weight().or(cell))
    }
}

/// The first of these ascending columns that holds a number. No row is searched beyond its end.
fn first_with_a_number(columns: &[usize], rows: &[Row]) -> Option<usize> {
    let first_in = |row: &Row| {
        let mut reached = columns.iter().copied().take_while(|&k| k < row.cells.len());
        reached.find(|&k| number::is_number(row.cells[k].text))
    };
    rows.iter().filter_map(first_in).min()
}

/// Whether the first column of a list without a header numbers its rows.
fn has_index(rows: &[Row]) -> Outcome<bool> {
    if rows.len() < 2 || rows.iter().any(|row| row.cells.len() < 3) {
        return Ok(false);
    }
    let [first, second, third] =
        [0, 1, 2].map(|k| rows.iter().map(|row| row.cells[k]).collect::<Vec<_>>());
    if !counts_up(&first) || !numbers_the_rows(&first) {
        return Ok(false);
    }
    if quoted_apart(&first, &second) {
        return Ok(true);
    }
    let is_no_edge = |row: &Row| row.cells.len() > 3 || !number::is_number(row.cells[2].text);
    // A weighted path, ring or star counts its rows too.
    let may_be_ends = rows.len() > TYPED
        && third.iter().all(|cell| cell.whole().is_some())
        && !follows_a_formula(&second[..rows.len() - 1]);
    if may_be_ends || rows.iter().all(is_no_edge) {
        let cause = "the column may hold an index or nodes: it counts the rows";
        return Err(Fault::ambiguous(Setting::RowLabels, cause).at_cell(rows[0].line, 0));
    }
    Ok(false)
}
