//! Tells the titles and the header of an edge list from its edges.

use std::collections::HashSet;

use super::row::Row;
use crate::error::{Fault, Outcome, Setting, excerpt};
use crate::read::table::cell::Cell;
use crate::read::table::pattern::counts_from_zero;
use crate::read::{Presence, number};

/// What the two ends of an edge are commonly called, less digits and punctuation.
const SOURCES: [&str; 6] = ["source", "from", "src", "fromnodeid", "head", "start"];
const TARGETS: [&str; 8] =
    ["target", "to", "dst", "dest", "destination", "tonodeid", "tail", "end"];
/// What either may be called, before a number or an A or B.
const NODES: [&str; 9] =
    ["node", "vertex", "id", "protein", "gene", "interactor", "v", "var", "column"];

/// The most lines that may stand above a header.
const MOST_TITLES: usize = 5;

/// The header, if there is one, and the rows below it and below any titles.
pub(super) fn split_off<'r, 't>(
    rows: &'r [Row<'t>],
    presence: Presence,
) -> Outcome<(Option<&'r Row<'t>>, &'r [Row<'t>])> {
    if presence == Presence::Absent {
        return Ok((None, rows));
    }
    let rows = &rows[count_titles(rows, presence)?..];
    match rows.split_first() {
        Some((header, below)) if presence == Presence::Present || has_header(rows)? => {
            Ok((Some(header), below))
        }
        _ => Ok((None, rows)),
    }
}

/// A lone name is a node, unless it stands above a header or above nodes that are all numbers.
fn count_titles(rows: &[Row], presence: Presence) -> Outcome<usize> {
    let is_lone_word = |row: &&Row| matches!(&row.cells[..], [cell] if is_word(cell));
    let lone = rows.iter().take(MOST_TITLES).take_while(is_lone_word).count();
    let below = &rows[lone..];
    if lone > 0 && !below.is_empty() {
        if presence == Presence::Present || !names(below).any(is_word) || has_header(below)? {
            return Ok(lone);
        }
        check_not_a_title(&rows[..lone], below)?;
    }
    // Between blanks, a title of two words looks like an edge.
    let headed = rows.iter().take(MOST_TITLES + 1).position(|row| named_ends(&row.cells).is_some());
    let Some(at @ 1..) = headed else { return Ok(0) };
    let (above, rest) = rows.split_at(at);
    let headings: HashSet<_> = rest[0].cells.iter().map(|cell| cell.text).collect();
    let mut nodes = names(above).chain(names(&rest[1..]));
    if rest.len() == 1 || nodes.any(|node| headings.contains(node.text)) {
        return Ok(0);
    }
    if presence == Presence::Auto {
        let cause = "this may be an edge, or a header under a title";
        return Err(Fault::ambiguous(Setting::Header, cause).at_line(rest[0].line));
    }
    Ok(at)
}

/// Refuses lone names that no edge mentions, if a gap or their blanks set them apart from the rest.
fn check_not_a_title(lone: &[Row], below: &[Row]) -> Outcome<()> {
    let has_blank = |name: &Cell| name.text.contains(' ');
    let is_apart = below[0].line > lone[0].line + lone.len()
        || names(lone).any(has_blank) && !names(below).any(has_blank);
    let is_mentioned = |name: &Cell| names(below).any(|other| other.text == name.text);
    if !is_apart || names(lone).any(is_mentioned) {
        return Ok(());
    }
    let cause = format!(
        "{} may be a title or a node; start a title with `#`, or move the node below the edges",
        excerpt(lone[0].cells[0].text)
    );
    Err(Fault::invalid(cause).at_line(lone[0].line))
}

fn names<'r, 't>(rows: &'r [Row<'t>]) -> impl Iterator<Item = &'r Cell<'t>> {
    rows.iter().flat_map(|row| row.cells.iter().take(2))
}

fn is_word(cell: &Cell) -> bool {
    !number::is_number(cell.text)
}

/// The columns that are headed as the source and the target, if both are.
pub(super) fn named_ends(headings: &[Cell]) -> Option<[usize; 2]> {
    let column = |words: &[&str]| headings.iter().position(|cell| is_one_of(cell, words));
    Some([column(&SOURCES)?, column(&TARGETS)?])
}

/// A first row is a header if it is unlike the others, and is either worded like one or has words
/// where they all have numbers.
fn has_header(rows: &[Row]) -> Outcome<bool> {
    let Some((top, rest)) = rows.split_first() else { return Ok(false) };
    let [one, other, more @ ..] = &top.cells[..] else { return Ok(false) };
    let names_weights = more.iter().any(|cell| letters(cell).starts_with("weight"));
    if !more.is_empty()
        && (one.text.is_empty()
            || names_weights
            || is_word(&more[0]) && named_ends(&top.cells).is_some())
    {
        return Ok(true);
    }
    if counts_from_zero(&top.cells) && !rest.is_empty() && names(rest).all(is_word) {
        return Ok(true);
    }
    // In `node1 node2` above `node3 node4`, the words are names like the rest.
    let names = || names(rest);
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

pub(super) fn is_one_of(cell: &Cell, words: &[&str]) -> bool {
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
