//! Joins the lines of a quoted cell, and takes the sample that detection works on.

use crate::error::{Fault, Outcome};
use crate::read::lines::{Line, Lines, check_length};

const SAMPLE_LINES: usize = 1000;
/// A wide table ends the sample at this size, but not before `FEWEST_SAMPLE_LINES`.
const SAMPLE_BYTES: usize = 1 << 20;
const FEWEST_SAMPLE_LINES: usize = 16;
/// Ends the sample regardless, as its cells take many times the memory of its text.
const MOST_SAMPLE_BYTES: usize = 32 << 20;

/// The first records, with comments set aside in `comments`.
pub(super) fn sample(lines: &mut Lines, comments: &mut Vec<Line>) -> Outcome<Vec<Line>> {
    let (mut sample, mut bytes) = (Vec::new(), 0);
    while sample.len() < SAMPLE_LINES
        && bytes < MOST_SAMPLE_BYTES
        && (bytes < SAMPLE_BYTES || sample.len() < FEWEST_SAMPLE_LINES)
        && let Some(line) = next(lines)?
    {
        if line.comment().is_none() {
            bytes += line.text.len();
            sample.push(line);
        } else if comments.len() < 2 * SAMPLE_LINES {
            comments.push(line);
        }
    }
    Ok(sample)
}

/// The next comment, or the next record without any comment at its end.
pub(super) fn next(lines: &mut Lines) -> Outcome<Option<Line>> {
    let Some(mut record) = lines.next()? else {
        return Ok(None);
    };
    if record.comment().is_some() {
        return Ok(Some(record));
    }
    drop_trailing_comment(&mut record.text);
    let mut open = ends_in_quotes(&record.text, false);
    while open == Some(true) {
        let Some(line) = lines.next()? else { break };
        // Two stray quotes must not swallow the rows between them.
        open = ends_in_quotes(&line.text, true);
        record.is_guessed |= line.is_guessed;
        record.text.push(' ');
        record.text.push_str(&line.text);
        check_length(record.text.len()).map_err(|fault| fault.at_line(record.number))?;
    }
    match open {
        Some(false) => Ok(Some(record)),
        _ => Err(Fault::invalid("a quote is not closed").at_line(record.number)),
    }
}

/// Only `# ` after a number and a blank counts, which leaves labels like `Lot #4` alone.
fn drop_trailing_comment(text: &mut String) {
    if let Some(at) = text.find('#')
        && text[at..].starts_with("# ")
        && text[..at].ends_with([' ', '\t'])
        && text[..at].trim_end().ends_with(|c: char| c.is_ascii_digit())
        && ends_in_quotes(&text[..at], false) == Some(false)
    {
        text.truncate(at);
    }
}

/// Whether a quoted cell is open at the end; `None` if one carried in ends in mid-word.
fn ends_in_quotes(text: &str, mut carried: bool) -> Option<bool> {
    let mut open = carried;
    let mut quotes = text.match_indices('"').map(|(at, _)| at);
    while let Some(at) = quotes.next() {
        let (before, after) = (&text[..at], &text[at + 1..]);
        if !open {
            open = before.is_empty() || before.ends_with([',', ';', '|', '\t', ' ']);
        } else if after.starts_with('"') {
            quotes.next();
        } else if carried && after.starts_with(char::is_alphanumeric) {
            return None;
        } else {
            (open, carried) = (false, false);
        }
    }
    Some(open)
}
