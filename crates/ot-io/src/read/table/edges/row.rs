//! Cuts the lines of an edge list into cells.

use crate::error::{Fault, Outcome, Setting, excerpt};
use crate::read::lines::Line;
use crate::read::number;
use crate::read::table::cell::{BLANKS, Cell, split};

/// In order of preference.
const DELIMITERS: [char; 5] = ['\t', ';', ',', '|', BLANKS];

pub(super) struct Row<'t> {
    pub(super) line: usize,
    /// Without the empty ones at the end.
    pub(super) cells: Vec<Cell<'t>>,
    /// The number of cells with those at the end.
    pub(super) padded_width: usize,
    /// The dictionary that NetworkX writes after the names.
    attributes: Option<&'t str>,
}

impl<'t> Row<'t> {
    pub(super) fn new(line: &'t Line, delimiter: char) -> Self {
        let text = line.text.trim_end();
        let opening = text.find("{'").or(text.strip_suffix("{}").map(str::len));
        let opening = opening
            .filter(|&at| text.ends_with('}') && text[..at].ends_with([' ', '\t', ',', ';']));
        let cells = split(&line.text[..opening.unwrap_or(line.text.len())], delimiter).enumerate();
        let starts_comment = |k: usize, cell: &Cell| {
            k >= 2 && delimiter == BLANKS && !cell.quoted && cell.text.starts_with('#')
        };
        let mut cells: Vec<Cell> =
            cells.take_while(|(k, cell)| !starts_comment(*k, cell)).map(|cell| cell.1).collect();
        let padded_width = cells.len() - usize::from(opening.is_some() && delimiter != BLANKS);
        cells.truncate(
            cells.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1),
        );
        Self { line: line.number, cells, padded_width, attributes: opening.map(|at| &text[at..]) }
    }

    /// The weight in the dictionary, where NumPy's scalars appear as `np.float64(2.0)`.
    pub(super) fn listed_weight(&self) -> Option<&'t str> {
        let text = self.attributes?.split_once("'weight':")?.1.split([',', '}']).next()?.trim();
        let wrapped = text.strip_prefix("np.").and_then(|call| call.split_once('('));
        Some(wrapped.and_then(|(_, rest)| rest.strip_suffix(')')).unwrap_or(text))
    }

    /// Whether this is two names, and at most a number after them.
    fn is_edge(&self) -> bool {
        match &self.cells[..] {
            [_, _, weight] => number::is_number(weight.text),
            cells => cells.len() == 2,
        }
    }
}

/// The first delimiter that splits most lines, unless it may be a part of names or weights that
/// blanks separate.
pub(super) fn detect_delimiter(records: &[Line]) -> Outcome<char> {
    let sample = &records[..records.len().min(1000)];
    let rows = |c: char| {
        sample.iter().map(move |line| Row::new(line, c)).filter(|row| row.cells.len() > 1)
    };
    let by_blanks = rows(BLANKS).count();
    let most = DELIMITERS.into_iter().map(|c| rows(c).count()).max().unwrap_or(0);
    let first = DELIMITERS.into_iter().find(|&c| rows(c).count() > most / 2).unwrap_or(BLANKS);

    // Blanks next to a delimiter only pad it.
    let is_whole = |cell: &Cell| !cell.text.starts_with(first) && !cell.text.ends_with(first);
    let suits_blanks = by_blanks >= rows(first).count()
        && rows(BLANKS).all(|row| row.is_edge() && row.cells.iter().all(is_whole));
    let has_decimal_commas =
        || rows(BLANKS).all(|row| row.cells[..2].iter().all(|cell| !cell.text.contains(',')));
    match first {
        ',' if suits_blanks && has_decimal_commas() => Ok(BLANKS),
        '|' if suits_blanks && !rows('|').all(|row| row.is_edge()) => Ok(BLANKS),
        '|' if suits_blanks => {
            let cause = "the lines split into edges at bars, and also at blanks";
            Err(Fault::ambiguous(Setting::Delimiter, cause))
        }
        _ => Ok(first),
    }
}

/// Refuses a lone name that may be an edge with another delimiter.
pub(super) fn check_lone_names(rows: &[Row]) -> Outcome<()> {
    let names = || rows.iter().filter(|row| row.cells.len() > 1).flat_map(|row| &row.cells);
    let foreign = DELIMITERS.map(|c| names().all(|name| !name.text.contains(c)).then_some(c));
    for row in rows {
        if let [name] = row.cells[..]
            && !name.quoted
            && foreign.iter().flatten().any(|&c| name.text.contains(c))
        {
            let cause = format!("{} may be one node or an edge", excerpt(name.text));
            return Err(Fault::ambiguous(Setting::Delimiter, cause).at_line(row.line));
        }
    }
    Ok(())
}
