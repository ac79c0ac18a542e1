//! Decodes the names in a file that is not Unicode.
//!
//! Numbers are the same in every code page, but names are not, and they reach the output.

use std::io::{Cursor, Read};

use encoding_rs::Encoding;

use crate::error::{Fault, Outcome, Setting, excerpt};
use crate::limit::Limit;
use crate::read::lines::Line;

/// The bytes as UTF-8: unchanged if they are that already, and else decoded as `label` says.
pub(super) fn transcode(bytes: impl Read, label: &str, limit: Limit) -> Outcome<Box<dyn Read>> {
    let encoding = find(label)
        .ok_or_else(|| Fault::invalid(format!("{} is not a known encoding", excerpt(label))))?;
    let mut file = Vec::new();
    if bytes.take(limit.0.saturating_add(1)).read_to_end(&mut file)? as u64 > limit.0 {
        return Err(limit.exceeded("the edge list"));
    }
    if str::from_utf8(&file).is_err() {
        let (text, used, is_malformed) = encoding.decode(&file);
        if is_malformed {
            let cause = format!("the text is not valid {}", used.name());
            return Err(Fault::invalid(cause).settled_by(Setting::Encoding));
        }
        file = text.into_owned().into_bytes();
    }
    Ok(Box::new(Cursor::new(file)))
}

/// The web's labels lack some of the numbers by which Windows and Python know code pages.
fn find(label: &str) -> Option<&'static Encoding> {
    let label = label.to_ascii_lowercase();
    let known = match &*label {
        "cp874" => "windows-874",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "latin-1" => "latin1",
        other => other,
    };
    Encoding::for_label_no_replacement(known.as_bytes())
}

/// Refuses a line that was taken for Windows-1252, but does not read like a Western language.
pub(super) fn check_guess(line: &Line) -> Outcome<()> {
    let is_western = |word: &str| {
        let accented = word.chars().filter(|c| !c.is_ascii()).count();
        accented <= 1
            || accented <= word.chars().filter(char::is_ascii).count() + 1
                && word.contains(|c: char| c.is_ascii())
    };
    let is_letter = |c: char| c.is_alphabetic() && !"ªºƒˆ".contains(c);
    let is_punctuation = |c: char| c.is_ascii() || "‘’“”–—°€\u{a0}".contains(c);
    if !line.is_guessed
        || line.text.chars().all(|c| is_letter(c) || is_punctuation(c))
            && line.text.split(|c| !is_letter(c)).all(is_western)
    {
        return Ok(());
    }
    let cause = format!("{} is not UTF-8, and its code page is unknown", excerpt(&line.text));
    Err(Fault::ambiguous(Setting::Encoding, cause).at_line(line.number))
}
