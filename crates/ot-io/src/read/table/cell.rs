//! Splits a record into cells, and tells what each looks like.
//!
//! CSV parsers fix one delimiter for a whole stream. Detection tries several on the same record,
//! takes a run of blanks as one, and needs to know which cells were quoted.

use crate::read::lines::is_spreadsheet_error;
use crate::read::number::is_number;

/// The delimiter that stands for any run of spaces and tabs.
pub(super) const BLANKS: char = ' ';

const MISSING: [&str; 15] = [
    "",
    "na",
    "n/a",
    "n.a.",
    "<na>",
    "\\n",
    "null",
    "nil",
    "none",
    "missing",
    "undefined",
    "unknown",
    "tbd",
    "-",
    "?",
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Number,
    Missing,
    /// Not a number, but close enough to be a mistyped or decorated one.
    Garbled,
    Name,
}

#[derive(Clone, Copy)]
pub(super) struct Cell<'a> {
    /// Without quotes and surrounding blanks.
    pub(super) text: &'a str,
    pub(super) quoted: bool,
}

impl Cell<'_> {
    pub(super) fn kind(&self) -> Kind {
        let text = self.text;
        if is_number(text) {
            Kind::Number
        } else if MISSING.iter().any(|word| word.eq_ignore_ascii_case(text))
            || is_spreadsheet_error(text)
        {
            Kind::Missing
        } else if resembles_number(text) && !starts_with_date(text) && text != "...1" {
            Kind::Garbled
        } else {
            Kind::Name
        }
    }

    pub(super) fn is_blank(&self) -> bool {
        self.text.is_empty() && !self.quoted
    }

    /// The text without the digits at its end.
    pub(super) fn stem(&self) -> &str {
        self.text.trim_end_matches(|c: char| c.is_ascii_digit())
    }

    /// The value, if this is written as an index would be: in digits alone.
    pub(super) fn whole(&self) -> Option<u128> {
        self.text.parse().ok()
    }

    /// Whether this is a number written with a decimal mark or an exponent.
    pub(super) fn is_fractional(&self) -> bool {
        self.text.contains(['.', ',', 'e', 'E']) && is_number(self.text)
    }
}

/// True of `1.5kg`, `$3`, `O.5` and `about 0.5`; false of `x1`, `PM2.5` and `2024 results`.
fn resembles_number(text: &str) -> bool {
    // In the wrong code page, the bytes of a Chinese or Japanese word include `²` and `¼`.
    let is_foreign =
        text.chars().count() > 1 && text.chars().all(|c| ('\u{a1}'..='\u{ff}').contains(&c));
    if is_foreign {
        return false;
    }
    let letters = text.chars().filter(|c| c.is_alphabetic()).count();
    let Some(first_digit) = text.find(|c: char| c.is_numeric()) else {
        return letters == 0 && text.contains(['.', '-', '–', '—']);
    };
    if !text[..first_digit].contains(char::is_alphabetic) {
        return letters <= 3;
    }
    let lookalike = is_number(&text.replace(['O', 'o', 'l', 'I'], "0"));
    let stray_letter = letters == 1 && text[first_digit..].contains(['.', ',']);
    let remark =
        text.split_once(' ').is_some_and(|(_, last)| last.contains('.') && is_number(last));
    lookalike || stray_letter || remark
}

/// True of `2024-03-01`, with or without a time, as pandas and R write an index of dates.
fn starts_with_date(text: &str) -> bool {
    let shape = text.bytes().map(|byte| if byte.is_ascii_digit() { b'0' } else { byte });
    shape.take(10).eq(*b"0000-00-00")
}

/// The cells of a record, in order.
pub(super) fn split(text: &str, delimiter: char) -> impl Iterator<Item = Cell<'_>> {
    let separates = move |c: char| c == delimiter || (delimiter == BLANKS && c == '\t');
    let is_padding = move |c: char| {
        (c.is_whitespace() || c == '\u{feff}') && (delimiter == BLANKS || c != delimiter)
    };
    let mut remaining = Some(text);
    std::iter::from_fn(move || {
        let rest = remaining?.trim_start_matches(is_padding);
        if delimiter == BLANKS && rest.is_empty() {
            return None;
        }
        let after_quotes = quoted_length(rest);
        let end = rest[after_quotes..].find(separates);
        let (text, tail) = rest.split_at(end.map_or(rest.len(), |end| after_quotes + end));
        let mut tail = tail.chars();
        remaining = tail.next().map(|_| tail.as_str());

        let text = text.trim_end();
        let quoted = after_quotes > 0 && after_quotes == text.len();
        let text = if quoted { text[1..text.len() - 1].trim() } else { text };
        Some(Cell { text, quoted })
    })
}

/// Whether this is an empty row of a spreadsheet. A lone `""` is how pandas writes a missing value.
pub(super) fn is_blank_row(text: &str, delimiter: char) -> bool {
    split(text, delimiter).all(|cell| cell.text.is_empty()) && text.trim() != "\"\""
}

/// The bytes up to and including the closing quote, or 0 if `text` does not start with a pair.
fn quoted_length(text: &str) -> usize {
    let mut end = 0;
    while let Some(close) = text[end..].strip_prefix('"').and_then(|rest| rest.find('"')) {
        end += close + 2;
    }
    end
}
