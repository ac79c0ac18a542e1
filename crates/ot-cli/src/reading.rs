//! The flags that settle ambiguous text files, and reading with them.

use std::path::Path;

use anyhow::{Result, anyhow};
use clap::{Args, ValueEnum};
use ot_io::ndarray::Array1;
use ot_io::{ErrorKind, Presence, Reader, Setting};

#[derive(Args)]
#[command(next_help_heading = "Text input")]
pub(crate) struct Reading {
    /// Whether tables start with a header row [default: detected]
    #[arg(long, value_enum)]
    header: Option<Answer>,
    /// Whether the first column holds labels or an index [default: detected]
    #[arg(long, value_enum)]
    row_labels: Option<Answer>,
    /// What separates cells: one character, or `tab` [default: detected]
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    delimiter: Option<char>,
    /// Numbers are written with a decimal comma [default: detected]
    #[arg(long)]
    decimal_comma: bool,
    /// Numbers are written with a decimal point [default: detected]
    #[arg(long, conflicts_with = "decimal_comma")]
    decimal_point: bool,
    /// The code page of an edge list that is not Unicode, such as `cp1251` or `gbk`
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Answer {
    Yes,
    No,
}

impl Reading {
    fn reader(&self) -> Reader {
        let presence = |answer| match answer {
            None => Presence::Auto,
            Some(Answer::Yes) => Presence::Present,
            Some(Answer::No) => Presence::Absent,
        };
        let mut reader =
            Reader::new().header(presence(self.header)).row_labels(presence(self.row_labels));
        if let Some(delimiter) = self.delimiter {
            reader = reader.delimiter(delimiter);
        }
        if self.decimal_comma || self.decimal_point {
            reader = reader.decimal_comma(self.decimal_comma);
        }
        if let Some(label) = &self.encoding {
            reader = reader.encoding(label);
        }
        reader
    }

    /// Calls `read` with a reader, and words its error in terms of these flags.
    pub(crate) fn read<T>(&self, read: impl FnOnce(&Reader) -> ot_io::Result<T>) -> Result<T> {
        read(&self.reader()).map_err(with_flag)
    }

    /// Reads weights for `len` points. That length settles whether a first `0` is a header.
    pub(crate) fn weights(&self, path: &Path, len: usize) -> Result<Array1<f64>> {
        let outcome = self.reader().vector(path);
        let is_doubtful = match &outcome {
            Ok(weights) => weights.len() != len,
            Err(error) => error.kind() == ErrorKind::Ambiguous,
        };
        if is_doubtful && path.is_file() {
            // The flags apply to every file, and may have been meant for the points alone.
            let read =
                |header| self.reader().header(header).row_labels(Presence::Auto).vector(path);
            let detected = read(Presence::Auto);
            let may_have_header =
                detected.as_ref().is_err_and(|error| error.setting() == Some(Setting::Header));
            let settled = match read(Presence::Absent) {
                Ok(bare) if may_have_header && bare.len() != len && bare[0] == 0.0 => {
                    read(Presence::Present)
                }
                bare => bare,
            };
            if let Some(weights) =
                [detected, settled].into_iter().flatten().find(|w| w.len() == len)
            {
                return Ok(weights);
            }
        }
        outcome.map_err(with_flag)
    }
}

pub(crate) fn with_flag(error: ot_io::Error) -> anyhow::Error {
    let (message, Some(setting)) = (error.to_string(), error.setting()) else {
        return error.into();
    };
    let advice = match setting {
        Setting::Header => "; pass --header yes or --header no",
        Setting::RowLabels => "; pass --row-labels yes or --row-labels no",
        Setting::Delimiter => "; pass --delimiter",
        Setting::DecimalComma => "; pass --decimal-comma or --decimal-point",
        Setting::Encoding => "; pass --encoding with its code page, such as cp1251 or gbk",
        _ => "",
    };
    anyhow!(message.replace(&format!("; set the `{setting}` option"), advice))
}

fn delimiter(text: &str) -> Result<char, String> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().map_err(|_| "expected one character, `tab` or `space`".to_owned()),
    }
}
