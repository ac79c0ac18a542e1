//! Opens a file or standard input, and tells its format from its first bytes.

use std::fs::File;
use std::io::{self, Cursor, IsTerminal, Read};
use std::path::Path;
use std::time::Duration;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use super::pipe::Pipe;
use crate::error::{Fault, Outcome, Result};

const STANDARD_INPUT: &str = "-";

/// Formats that people mistake for readable ones, by their first bytes.
const REFUSED: [(&[u8], &str); 9] = [
    (b"PK\x03\x04", "a zip archive, such as .npz or .xlsx"),
    (b"PK\x05\x06", "an empty zip archive, such as .npz"),
    (b"\x1f\x8b", "a gzip archive"),
    (b"\x89HDF", "an HDF5 file"),
    (b"MATLAB 5.0 MAT", "a MATLAB file"),
    (b"PAR1\x15", "a Parquet file"),
    (b"\xd0\xcf\x11\xe0", "an Excel 97 workbook"),
    (b"\xff\xfe\0\0", "UTF-32 text"),
    (b"\0\0\xfe\xff", "UTF-32 text"),
];

#[derive(Clone, Copy)]
pub(super) enum Content {
    Npy,
    Image,
    /// With an encoding if it is UTF-16 that no byte-order mark announces.
    Text(Option<&'static Encoding>),
}

pub(super) struct Source {
    pub(super) content: Content,
    pub(super) bytes: Box<dyn Read>,
    /// Unknown for pipes.
    pub(super) length: Option<u64>,
}

impl Source {
    fn open(path: &Path, patience: Option<Duration>) -> Outcome<Self> {
        let is_standard = path.as_os_str() == STANDARD_INPUT;
        // A person who is typing is given all the time they need.
        let may_stall = || if is_standard { !io::stdin().is_terminal() } else { !path.is_file() };
        let (mut bytes, length): (Box<dyn Read>, _) = match patience.filter(|_| may_stall()) {
            Some(patience) if is_standard => {
                (Box::new(Pipe::new(|| Ok(io::stdin()), patience)?), None)
            }
            Some(patience) => {
                let path = path.to_owned();
                (Box::new(Pipe::new(|| File::open(path), patience)?), None)
            }
            None if is_standard => (Box::new(io::stdin()), None),
            None => {
                let file = File::open(path)?;
                let metadata = file.metadata()?;
                (Box::new(file), metadata.is_file().then_some(metadata.len()))
            }
        };
        let mut start = Vec::new();
        bytes.by_ref().take(512).read_to_end(&mut start)?;
        let content = recognize(&start)?;
        // A terminal reports its end only once, so it must not be read again.
        if start.len() < 512 {
            bytes = Box::new(io::empty());
        }
        Ok(Self { content, bytes: Box::new(Cursor::new(start).chain(bytes)), length })
    }
}

/// Parses the file at `path`, and names it in any error.
pub(super) fn read<R>(
    path: &Path,
    patience: Option<Duration>,
    parse: impl FnOnce(Source) -> Outcome<R>,
) -> Result<R> {
    let outcome = Source::open(path, patience).and_then(parse);
    outcome.map_err(|fault| match path.as_os_str() == STANDARD_INPUT {
        true => fault.in_file("standard input"),
        false => fault.in_file(path.display()),
    })
}

fn recognize(start: &[u8]) -> Outcome<Content> {
    let refuse = |what: &str| {
        Fault::invalid(format!("this is {what}; save the array alone as .npy or as UTF-8 text"))
    };
    match start {
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Ok(Content::Npy),
        [0x89, b'P', b'N', b'G', ..] | [0xff, 0xd8, 0xff, ..] => Ok(Content::Image),
        [0x80, 2..=5, ..] => Err(refuse("a Python pickle")),
        _ => match REFUSED.iter().find(|(magic, _)| start.starts_with(magic)) {
            Some((_, what)) => Err(refuse(what)),
            None => Ok(Content::Text(unmarked_utf16(start))),
        },
    }
}

/// Digits are ASCII, so in UTF-16 most pairs of bytes have a zero on the same side.
fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let mostly_zero = |side: usize| {
        let pairs = start.chunks_exact(2);
        let zeros = pairs.filter(|pair| pair[side] == 0 && pair[1 - side] != 0);
        zeros.count() > start.len() / 4
    };
    [(0, UTF_16BE), (1, UTF_16LE)]
        .into_iter()
        .find_map(|(side, encoding)| mostly_zero(side).then_some(encoding))
}
