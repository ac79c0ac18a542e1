//! The value of a flag that settles a text file: `yes` for every input, or `yes:FILE` for one.

use std::path::{Path, PathBuf};

use anyhow::Result;
use ot_io::{Presence, Reader};

use crate::usage::refuse;

#[derive(Clone)]
pub(crate) struct Answer {
    value: Value,
    file: Option<PathBuf>,
}

#[derive(Clone)]
enum Value {
    Header(Presence),
    RowLabels(Presence),
    Delimiter(char),
    DecimalComma(bool),
    Encoding(String),
}

type Parsed<T> = Result<T, &'static str>;

impl Answer {
    pub(super) fn header(text: &str) -> Parsed<Self> {
        Self::parse(text, |word| presence(word).map(Value::Header))
    }

    pub(super) fn row_labels(text: &str) -> Parsed<Self> {
        Self::parse(text, |word| presence(word).map(Value::RowLabels))
    }

    pub(super) fn delimiter(text: &str) -> Parsed<Self> {
        let character = |word: &str| match word {
            "tab" | "\\t" => Ok('\t'),
            "space" => Ok(' '),
            _ => word.parse().map_err(|_| "expected one character, `tab` or `space`"),
        };
        Self::parse(text, |word| character(word).map(Value::Delimiter))
    }

    pub(super) fn decimal(text: &str) -> Parsed<Self> {
        Self::parse(text, |word| match word {
            "comma" | "point" => Ok(Value::DecimalComma(word == "comma")),
            _ => Err("expected `comma` or `point`"),
        })
    }

    pub(super) fn encoding(text: &str) -> Parsed<Self> {
        Self::parse(text, |word| Ok(Value::Encoding(word.to_owned())))
    }

    fn parse(text: &str, value: impl Fn(&str) -> Parsed<Value>) -> Parsed<Self> {
        // A colon at the start is a delimiter.
        Ok(match text.match_indices(':').find(|&(at, _)| at > 0) {
            Some((at, _)) => Self { value: value(&text[..at])?, file: Some(text[at + 1..].into()) },
            None => Self { value: value(text)?, file: None },
        })
    }

    pub(super) fn is_for_all(&self) -> bool {
        self.file.is_none()
    }

    pub(super) fn names(&self, input: &Path) -> bool {
        self.file.as_ref().is_some_and(|file| {
            file == input
                || file.canonicalize().is_ok_and(|it| Some(it) == input.canonicalize().ok())
        })
    }

    /// Refuses an answer for a file that is none of the `inputs`.
    pub(crate) fn check_file<'p>(
        &self,
        mut inputs: impl Iterator<Item = &'p PathBuf>,
    ) -> Result<()> {
        let Some(file) = &self.file else { return Ok(()) };
        let message = format!("a flag is given for `{}`, which is not an input", file.display());
        refuse(!inputs.any(|input| self.names(input)), &message)
    }

    pub(super) fn apply(&self, reader: Reader) -> Reader {
        match &self.value {
            Value::Header(presence) => reader.header(*presence),
            Value::RowLabels(presence) => reader.row_labels(*presence),
            Value::Delimiter(delimiter) => reader.delimiter(*delimiter),
            Value::DecimalComma(is_comma) => reader.decimal_comma(*is_comma),
            Value::Encoding(label) => reader.encoding(label),
        }
    }
}

fn presence(word: &str) -> Parsed<Presence> {
    match word {
        "yes" => Ok(Presence::Present),
        "no" => Ok(Presence::Absent),
        _ => Err("expected `yes` or `no`"),
    }
}
