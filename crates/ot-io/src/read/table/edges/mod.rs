//! Edge lists: two node names to a line, and perhaps a weight.

mod columns;
mod encoding;
mod header;
mod nodes;
mod row;

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use super::cell::{Cell, is_blank_row};
use super::decimal::DecimalMark;
use super::{delimiter, long_row, records};
use crate::edge_list::EdgeList;
use crate::error::{Fault, Outcome, Setting, excerpt};
use crate::limit::Limit;
use crate::read::lines::{Line, Lines};
use crate::read::source::{Content, Source};
use crate::read::{Reader, market};
use columns::Columns;
use nodes::Nodes;
use row::Row;

pub(in crate::read) fn read(source: Source, options: &Reader) -> Outcome<EdgeList> {
    let lines = match (source.content, &options.encoding) {
        (Content::Text(None), Some(label)) => {
            Lines::new(encoding::transcode(source.bytes, label, options.limit)?, None)
        }
        (Content::Text(utf16), _) => Lines::new(source.bytes, utf16),
        _ => return Err(Fault::invalid("an edge list must be text")),
    };
    let (mut records, comments): (Vec<_>, Vec<_>) =
        read_lines(lines, options.limit)?.into_iter().partition(|line| line.comment().is_none());
    records.iter().try_for_each(encoding::check_guess)?;
    check_not_one_long_line(&records)?;
    let stated = delimiter::stated(&mut records, options)?;
    let delimiter = stated.map_or_else(|| row::detect_delimiter(&records), Ok)?;
    records.retain(|line| !is_blank_row(&line.text, delimiter));

    let rows: Vec<Row> = records.iter().map(|line| Row::new(line, delimiter)).collect();
    let (header, rows) = header::split_off(&rows, options.header)?;
    if stated.is_none() {
        row::check_lone_names(rows)?;
    }
    let columns = Columns::find(header, rows, options.row_labels)?;
    check_comments(&comments, rows.iter().flat_map(|row| columns.ends(row)))?;
    connect(rows, &columns, DecimalMark::new(options.decimal_comma, delimiter))
}

fn read_lines(mut lines: Lines, limit: Limit) -> Outcome<Vec<Line>> {
    /// About what a line takes beside its text, as a row, an edge and its entries in the maps.
    const BYTES_PER_LINE: u64 = 256;
    let (mut all, mut bytes) = (Vec::new(), 0);
    while let Some(line) = records::next(&mut lines)? {
        if market::is_banner(&line) {
            return Err(Fault::invalid("this is a Matrix Market matrix, not an edge list"));
        }
        bytes += BYTES_PER_LINE + line.text.len() as u64;
        if bytes > limit.0 {
            return Err(limit.exceeded("the edge list"));
        }
        limit.push(&mut all, line)?;
    }
    Ok(all)
}

/// A file that has lost its line ends would be cut into millions of cells, for each delimiter.
fn check_not_one_long_line(records: &[Line]) -> Outcome<()> {
    match records {
        // NetworkX's dictionary of attributes may be of any length.
        [line] if line.text.len() > long_row::LONG && !line.text.trim_end().ends_with('}') => {
            let bytes = line.text.len();
            let cause =
                format!("the only line has {bytes} bytes; put each edge on a line of its own");
            Err(Fault::invalid(cause).at_line(line.number))
        }
        _ => Ok(()),
    }
}

/// Where a name such as `#rust` stands unquoted, a line that starts with one is no comment.
fn check_comments<'t>(comments: &[Line], mut names: impl Iterator<Item = Cell<'t>>) -> Outcome<()> {
    let is_tag = |text: &str| {
        text.strip_prefix('#').is_some_and(|rest| rest.starts_with(char::is_alphanumeric))
    };
    match comments.iter().find(|line| is_tag(line.text.trim_start())) {
        Some(line) if names.any(|name| !name.quoted && is_tag(name.text)) => {
            let cause = format!(
                "{} may be a comment or an edge; put a space after the `#`, or quote the name",
                excerpt(&line.text)
            );
            Err(Fault::invalid(cause).at_line(line.number))
        }
        _ => Ok(()),
    }
}

fn connect(rows: &[Row], columns: &Columns, mut mark: DecimalMark) -> Outcome<EdgeList> {
    let mut nodes = Nodes::new(rows.iter().flat_map(|row| columns.ends(row)).map(|cell| cell.text));
    let (mut edges, mut weights) = (Vec::new(), HashMap::new());
    for row in rows {
        let weight = columns.weight(row, &mut mark)?;
        let mut ends = columns.ends(row).map(|cell| nodes.place(cell));
        let (Some(i), Some(k)) = (ends.next(), ends.next()) else { continue };
        match weights.entry((i.min(k), i.max(k))) {
            Entry::Vacant(entry) => {
                entry.insert((weight, row.line));
                edges.push((i, k, weight));
            }
            Entry::Occupied(entry) if entry.get().0 == weight => {}
            Entry::Occupied(entry) => {
                let (other, line) = entry.get();
                let cause =
                    format!("this edge has the weight {weight} here, but {other} on line {line}");
                return Err(Fault::invalid(cause).at_line(row.line));
            }
        }
    }
    mark.finish()?;
    match nodes.into_names() {
        names if names.is_empty() => Err(Fault::invalid("the edge list has no nodes")),
        _ if edges.is_empty() => {
            Err(Fault::invalid("no line holds two names").settled_by(Setting::Delimiter))
        }
        names => Ok(EdgeList::new(names, edges)),
    }
}
