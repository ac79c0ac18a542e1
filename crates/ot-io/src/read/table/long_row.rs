//! A sample that is one very long row.
//!
//! Detection makes a dozen passes over the cells of the sample. In a lone row only the first few
//! bear on the layout, so it is shown the start of the row, and the other cells are only counted.

use super::cell::{BLANKS, split};
use super::delimiter::CANDIDATES;
use crate::error::{Fault, Outcome, Setting, excerpt};
use crate::read::Reader;
use crate::read::lines::Line;

/// A row of more bytes than this is long.
pub(super) const LONG: usize = 1 << 20;
/// The most bytes of it that detection sees.
const START: usize = 1 << 16;

/// A sample of the first cells alone, if `sample` is one long row.
pub(super) fn abridge(
    sample: &[Line],
    comments: &[Line],
    options: &Reader,
) -> Outcome<Option<Vec<Line>>> {
    let [line] = sample else { return Ok(None) };
    // A long comment may be the row's header, which is compared with all of it.
    if line.text.len() <= LONG || comments.iter().any(|comment| comment.text.len() > START) {
        return Ok(None);
    }
    let (mut is_quoted, mut end) = (false, None);
    for (at, c) in line.text.char_indices().take_while(|&(at, _)| at < START) {
        is_quoted ^= c == '"';
        if !is_quoted && options.delimiter.map_or(CANDIDATES.contains(&c), |stated| c == stated) {
            end = Some(at);
        }
    }
    let Some(end) = end else { return check_lone_cell(line).map(|()| None) };
    let text = line.text[..end].to_owned();
    Ok(text.contains(char::is_alphanumeric).then(|| vec![Line { text, ..*line }]))
}

/// Refuses a long row whose start has no delimiter, unless all of it is one number.
fn check_lone_cell(line: &Line) -> Outcome<()> {
    if line.text.trim().parse().is_ok_and(f64::is_finite) {
        return Ok(());
    }
    let (text, start) = (excerpt(&line.text), START >> 10);
    let cause = format!("{text} has no delimiter in its first {start} KiB");
    Err(Fault::invalid(cause).settled_by(Setting::Delimiter).at_line(line.number))
}

/// The number of cells, without the empty ones at the end.
pub(super) fn width(text: &str, delimiter: char) -> usize {
    let is_plain = delimiter != BLANKS && !text.contains('"');
    match u8::try_from(delimiter) {
        Ok(byte) if is_plain && text.is_ascii() => {
            let filled = text.trim_end_matches(|c: char| c == delimiter || c.is_whitespace());
            memchr::memchr_iter(byte, filled.as_bytes()).count() + 1
        }
        _ => {
            let filled = split(text, delimiter).zip(1..).filter(|(cell, _)| !cell.text.is_empty());
            filled.last().map_or(1, |(_, count)| count)
        }
    }
}
