//! Decodes text into numbered lines, whatever its encoding and line ends.

use std::io::{BufRead, BufReader, Read};

use encoding_rs::{Encoding, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::{ErrorKind, Fault, Outcome};

/// Bounds the memory that a file without line ends can take.
const LONGEST_LINE: usize = 64 << 20;

/// A line that is not blank.
pub(super) struct Line {
    /// Counted from 1, as editors do.
    pub(super) number: usize,
    pub(super) text: String,
    /// Whether the bytes were not UTF-8, and were taken for Windows-1252.
    pub(super) is_guessed: bool,
}

impl Line {
    /// The text after the comment mark, if this line is a comment.
    pub(super) fn comment(&self) -> Option<&str> {
        let text = self.text.trim_start();
        let rest = ["#", "%", "//", "```"].iter().find_map(|mark| text.strip_prefix(mark))?;
        (!is_spreadsheet_error(text)).then_some(rest)
    }
}

/// A failed formula starts like a comment, but skipping it would drop a row.
pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    let Some(rest) = text.strip_prefix('#') else {
        return false;
    };
    let mut words = rest.split([',', ';', '|', '\t', ' ']);
    let code = words.next().unwrap_or_default();
    let shouted = code.ends_with(['!', '?']) && code.len() > 2 && code == code.to_uppercase();
    shouted || ["N/A", "NA", "NV", "N/D"].contains(&code)
}

pub(super) struct Lines {
    bytes: BufReader<Box<dyn Read>>,
    number: usize,
    after_carriage_return: bool,
    ended: bool,
    put_back: Option<Line>,
}

impl Lines {
    pub(super) fn new(bytes: Box<dyn Read>, encoding: Option<&'static Encoding>) -> Self {
        let decoded = DecodeReaderBytesBuilder::new()
            .encoding(encoding)
            .bom_override(true)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(bytes);
        Self {
            bytes: BufReader::with_capacity(1 << 16, Box::new(decoded)),
            number: 0,
            after_carriage_return: false,
            ended: false,
            put_back: None,
        }
    }

    pub(super) fn next(&mut self) -> Outcome<Option<Line>> {
        if let Some(line) = self.put_back.take() {
            return Ok(Some(line));
        }
        while !self.ended {
            self.number += 1;
            let number = self.number;
            let bytes = self.read_bytes().map_err(|fault| fault.at_line(number))?;
            // Numbers are ASCII in every code page, so a wrong guess can only garble a name.
            let (text, is_guessed) = match String::from_utf8(bytes) {
                Ok(text) => (text, false),
                Err(error) => (
                    WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into_owned(),
                    true,
                ),
            };
            // DOS programs end a file with Ctrl-Z.
            if !text.trim().trim_matches('\x1a').is_empty() {
                return Ok(Some(Line { number, text, is_guessed }));
            }
        }
        Ok(None)
    }

    /// Whether no line is left.
    pub(super) fn has_ended(&mut self) -> Outcome<bool> {
        self.put_back = self.next()?;
        Ok(self.put_back.is_none())
    }

    /// Takes the comments at the top, up to one that `is_last` accepts.
    pub(super) fn leading_comments(&mut self, is_last: fn(&Line) -> bool) -> Outcome<Vec<Line>> {
        const MOST_KEPT: usize = 1000;
        let mut comments = Vec::new();
        while let Some(line) = self.next()? {
            if line.comment().is_none() {
                self.put_back = Some(line);
                break;
            }
            comments.truncate(MOST_KEPT);
            comments.push(line);
            if comments.last().is_some_and(is_last) {
                break;
            }
        }
        Ok(comments)
    }

    fn read_bytes(&mut self) -> Outcome<Vec<u8>> {
        let mut line = Vec::new();
        loop {
            let chunk = self.bytes.fill_buf()?;
            if chunk.is_empty() {
                self.ended = true;
                break;
            }
            if std::mem::take(&mut self.after_carriage_return) && chunk[0] == b'\n' {
                self.bytes.consume(1);
                continue;
            }
            let end = memchr::memchr3(b'\n', b'\r', 0, chunk);
            let length = end.unwrap_or(chunk.len());
            let terminator = chunk.get(length).copied();
            line.extend_from_slice(&chunk[..length]);
            self.bytes.consume(length + usize::from(end.is_some()));
            check_length(line.len())?;
            match terminator {
                None => {}
                Some(0) => return Err(Fault::invalid("binary data in no supported format")),
                Some(byte) => {
                    self.after_carriage_return = byte == b'\r';
                    break;
                }
            }
        }
        Ok(line)
    }
}

pub(super) fn check_length(bytes: usize) -> Outcome<()> {
    if bytes > LONGEST_LINE {
        let cause = format!("the line is longer than {} MiB", LONGEST_LINE >> 20);
        return Err(Fault::new(ErrorKind::TooLarge, cause));
    }
    Ok(())
}
