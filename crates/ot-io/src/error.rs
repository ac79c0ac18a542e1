//! What can go wrong, and how it is worded.

use std::{fmt, io};

/// The result of reading or writing a file.
pub type Result<T> = std::result::Result<T, Error>;

/// A failure whose message names the file, the place in it and the cause.
///
/// The wording may change between releases; match on [`Error::kind`] instead.
#[derive(Debug, thiserror::Error)]
#[error("{file}: {fault}")]
pub struct Error {
    file: String,
    fault: Fault,
}

impl Error {
    /// The class of the failure.
    pub fn kind(&self) -> ErrorKind {
        self.fault.kind.clone()
    }

    /// The option that settles the matter, so that a program can name its own flag for it.
    pub fn setting(&self) -> Option<Setting> {
        self.fault.setting
    }
}

/// The class of an [`Error`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system failed or refused.
    Io,
    /// The content is malformed, unsupported or of the wrong shape.
    Invalid,
    /// The file can be read in two ways; [`Error::setting`] names the option that chooses.
    Ambiguous,
    /// The content exceeds a limit or the available memory.
    TooLarge,
}

/// An option of [`Reader`](crate::Reader), displayed as the name of its setter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// [`Reader::header`](crate::Reader::header).
    Header,
    /// [`Reader::row_labels`](crate::Reader::row_labels).
    RowLabels,
    /// [`Reader::delimiter`](crate::Reader::delimiter).
    Delimiter,
    /// [`Reader::decimal_comma`](crate::Reader::decimal_comma).
    DecimalComma,
    /// [`Reader::encoding`](crate::Reader::encoding).
    Encoding,
    /// [`Reader::max_bytes`](crate::Reader::max_bytes).
    MaxBytes,
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Header => "header",
            Self::RowLabels => "row_labels",
            Self::Delimiter => "delimiter",
            Self::DecimalComma => "decimal_comma",
            Self::Encoding => "encoding",
            Self::MaxBytes => "max_bytes",
        })
    }
}

/// A result inside the crate, where the name of the file is not at hand.
pub(crate) type Outcome<T> = std::result::Result<T, Fault>;

/// An [`Error`] that still lacks its file.
#[derive(Debug)]
pub(crate) struct Fault {
    kind: ErrorKind,
    setting: Option<Setting>,
    message: String,
}

impl Fault {
    pub(crate) fn new(kind: ErrorKind, cause: impl fmt::Display) -> Self {
        // A cause may quote the file or a decoder, and must stay one line that no terminal acts on.
        let message = cause.to_string().trim_end().replace(char::is_control, " ");
        Self { kind, setting: None, message }
    }

    pub(crate) fn invalid(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Invalid, cause)
    }

    pub(crate) fn ambiguous(setting: Setting, cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Ambiguous, cause).settled_by(setting)
    }

    pub(crate) fn settled_by(mut self, setting: Setting) -> Self {
        self.setting = Some(setting);
        self
    }

    pub(crate) fn at(mut self, place: impl fmt::Display) -> Self {
        self.message = format!("{place}: {}", self.message);
        self
    }

    pub(crate) fn at_line(self, line: usize) -> Self {
        self.at(format_args!("line {line}"))
    }

    /// Takes the cell's 0-based index and reports its 1-based column.
    pub(crate) fn at_cell(self, line: usize, index: usize) -> Self {
        self.at(format_args!("line {line}, column {}", index + 1))
    }

    pub(crate) fn in_file(self, file: impl fmt::Display) -> Error {
        Error { file: file.to_string(), fault: self }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        match self.setting {
            Some(setting) => write!(f, "; set the `{setting}` option"),
            None => Ok(()),
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::new(ErrorKind::Io, error)
    }
}

/// Quotes text from a file, shortened.
pub(crate) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 40;
    let mut characters = text.trim().chars();
    let start: String = characters.by_ref().take(LONGEST).collect();
    let more = characters.next().map_or("", |_| "…");
    format!("`{start}{more}`")
}
