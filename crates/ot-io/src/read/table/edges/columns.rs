//! Tells which cells of an edge list are names and weights, and whether it has a header.

use super::row::Row;
use crate::error::{Fault, Outcome, Setting, excerpt};
use crate::read::table::cell::Cell;
use crate::read::table::pattern::counts_up;
use crate::read::{Presence, Reader, number};

/// What the two ends of an edge are commonly called, less digits and punctuation.
const SOURCES: [&str; 6] = ["source", "from", "src", "fromnodeid", "head", "start"];
const TARGETS: [&str; 8] =
    ["target", "to", "dst", "dest", "destination", "tonodeid", "tail", "end"];
/// What either may be called, before a number or an A or B.
const NODES: [&str; 9] =
    ["node", "vertex", "id", "protein", "gene", "interactor", "v", "var", "column"];

/// Which cells of a row mean what.
pub(super) struct Columns {
    ends: [usize; 2],
    weight: Option<usize>,
    /// The most cells in a row.
    width: usize,
}

impl Columns {
    /// The columns, and the rows below any header.
    pub(super) fn find<'r, 't>(
        rows: &'r [Row<'t>],
        options: &Reader,
    ) -> Outcome<(Self, &'r [Row<'t>])> {
        let has_header = match options.header {
            Presence::Auto => has_header(rows)?,
            presence => presence == Presence::Present,
        };
        let Some((header, rows)) = rows.split_first().filter(|_| has_header) else {
            let first = usize::from(options.row_labels == Presence::Present);
            return Ok((
                Self { ends: [first, first + 1], weight: Some(first + 2), width: first + 3 },
                rows,
            ));
        };
        // R leaves the heading of its row names out.
        let is_short =
            rows.iter().all(|row| row.cells.len() == header.cells.len() + 1 && row.cells[0].quoted)
                && counts_up(&rows.iter().map(|row| row.cells[0]).collect::<Vec<_>>());
        let gap = is_short.then_some(Cell { text: "", quoted: false });
        let headings: Vec<Cell> = gap.into_iter().chain(header.cells.iter().copied()).collect();
        let first = usize::from(match options.row_labels {
            Presence::Auto => headings.first().is_some_and(|cell| cell.text.is_empty()),
            presence => presence == Presence::Present,
        });

        let ends = named_ends(&headings).unwrap_or([first, first + 1]);
        let others = || (first..headings.len()).filter(|k| !ends.contains(k));
        let weight = others().find(|&k| is_one_of(&headings[k], &["weight", "weights", "w"]));
        let may_be_weights = |&k: &usize| {
            !is_one_of(&headings[k], &["id", "index"])
                && rows
                    .iter()
                    .any(|row| row.cells.get(k).is_some_and(|c| number::is_number(c.text)))
        };
        if weight.is_none()
            && let Some(k) = others().find(may_be_weights)
        {
            let name = excerpt(headings[k].text);
            let cause = format!(
                "the numbers under {name} may or may not be weights; name the column `weight`, or remove it"
            );
            return Err(Fault::invalid(cause).at_cell(header.line, k));
        }
        Ok((Self { ends, weight, width: headings.len().max(first + 2) }, rows))
    }

    /// A row's one or two names, and its weight.
    pub(super) fn read<'t>(&self, row: &Row<'t>) -> Outcome<(Vec<Cell<'t>>, f64)> {
        if row.cells.len() > self.width {
            return Err(Fault::invalid(format!(
                "expected at most {} cells, found {}; name further columns in a header, and quote \
                 names that hold the delimiter",
                self.width,
                row.cells.len()
            )));
        }
        let ends: Vec<Cell> = self.ends.iter().filter_map(|&k| row.cells.get(k).copied()).collect();
        if ends.is_empty() || ends.iter().any(|cell| cell.text.is_empty()) {
            return Err(Fault::invalid("a node has no name"));
        }
        let cell = self.weight.and_then(|k| row.cells.get(k)).map(|cell| cell.text);
        let Some(text) = row.listed_weight().or(cell) else { return Ok((ends, 1.0)) };
        match number::parse::<f64>(text).map_err(|fault| fault.at("the weight"))? {
            weight if weight.is_finite() => Ok((ends, weight)),
            weight => Err(Fault::invalid(format!("the weight is {weight}, but must be finite"))),
        }
    }
}

/// The columns that are headed as the source and the target, if both are.
fn named_ends(headings: &[Cell]) -> Option<[usize; 2]> {
    let column = |words: &[&str]| headings.iter().position(|cell| is_one_of(cell, words));
    Some([column(&SOURCES)?, column(&TARGETS)?])
}

/// A first row is a header if it is unlike the others, and is either worded like one or has words
/// where they all have numbers.
fn has_header(rows: &[Row]) -> Outcome<bool> {
    let Some((top, rest)) = rows.split_first() else { return Ok(false) };
    let [one, other, more @ ..] = &top.cells[..] else { return Ok(false) };
    let is_word = |cell: &Cell| !number::is_number(cell.text);
    let names_weights = more.iter().any(|cell| letters(cell).starts_with("weight"));
    if !more.is_empty()
        && (one.text.is_empty()
            || names_weights
            || is_word(&more[0]) && named_ends(&top.cells).is_some())
    {
        return Ok(true);
    }
    // In `node1 node2` above `node3 node4`, the words are names like the rest.
    let names = || rest.iter().flat_map(|row| row.cells.iter().take(2));
    let (words, stems) = ([one, other].map(letters), [one, other].map(stem));
    if !is_word(one) || !is_word(other) || names().any(|name| words.contains(&letters(name))) {
        return Ok(false);
    }
    let is_pair = stems[0] == stems[1] && !stems[0].is_empty();
    if is_pair
        && names().any(|name| {
            letters(name).starts_with(&stems[0]) && letters(name).len() == words[0].len()
        })
    {
        return Ok(false);
    }
    let is_heading =
        |cell: &Cell| [&SOURCES[..], &TARGETS, &NODES].iter().any(|words| is_one_of(cell, words));
    if is_heading(one) && is_heading(other)
        || is_pair && NODES.contains(&stems[0].as_str())
        || !rest.is_empty() && !names().any(is_word)
    {
        return Ok(true);
    }
    let is_symbolic =
        matches!((&*words[0], &*words[1]), ("u", "v") | ("i", "j") | ("x", "y") | ("a", "b"))
            && names().all(|name| letters(name).chars().count() != 1);
    let is_numbered =
        is_pair && one.text.ends_with(['1', 'A', 'a']) && other.text.ends_with(['2', 'B', 'b']);
    if !rest.is_empty() && (is_symbolic || is_numbered) {
        let cause =
            format!("{} and {} may be headings or nodes", excerpt(one.text), excerpt(other.text));
        return Err(Fault::ambiguous(Setting::Header, cause).at_line(top.line));
    }
    Ok(false)
}

fn is_one_of(cell: &Cell, words: &[&str]) -> bool {
    words.contains(&letters(cell).as_str())
}

fn letters(cell: &Cell) -> String {
    cell.text.chars().filter(|c| c.is_alphabetic()).flat_map(char::to_lowercase).collect()
}

/// The letters, less a final A or B.
fn stem(cell: &Cell) -> String {
    let letters = letters(cell);
    letters
        .strip_suffix(['a', 'b'])
        .filter(|_| cell.text.ends_with(char::is_alphabetic))
        .unwrap_or(&letters)
        .to_owned()
}
