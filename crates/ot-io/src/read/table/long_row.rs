//! A sample that is one very long row.
//!
//! Detection makes a dozen passes over the cells of the sample. In a lone row only the first few
//! bear on the layout, so it is shown the start of the row, and the other cells are only counted.

use super::cell::{BLANKS, split};
use super::delimiter::CANDIDATES;
use crate::read::Reader;
use crate::read::lines::Line;

/// A row of more bytes than this is long.
pub(super) const LONG: usize = 1 << 20;
/// The most bytes of it that detection sees.
const START: usize = 1 << 16;

/// A sample of the first cells alone, if `sample` is one long row.
pub(super) fn abridge(sample: &[Line], comments: &[Line], options: &Reader) -> Option<Vec<Line>> {
    let [line] = sample else { return None };
    // A long comment may be the row's header, which is compared with all of it.
    if line.text.len() <= LONG || comments.iter().any(|comment| comment.text.len() > START) {
        return None;
    }
    let (mut is_quoted, mut end) = (false, None);
    for (at, c) in line.text.char_indices().take_while(|&(at, _)| at < START) {
        is_quoted ^= c == '"';
        if !is_quoted && options.delimiter.map_or(CANDIDATES.contains(&c), |stated| c == stated) {
            end = Some(at);
        }
    }
    let text = line.text[..end?].to_owned();
    text.contains(|c: char| c.is_alphanumeric()).then(|| vec![Line { text, ..*line }])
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
