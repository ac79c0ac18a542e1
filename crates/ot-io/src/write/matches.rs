//! Writes pairs of names, so that a spreadsheet shows each as the text that it is.

use std::io::Write;

use super::Format;
use crate::error::{Fault, Outcome};

pub(super) fn write(
    sink: &mut impl Write,
    format: Format,
    matches: impl Iterator<Item = (impl AsRef<str>, impl AsRef<str>, f64)>,
) -> Outcome<()> {
    if format != Format::Csv {
        return Err(Fault::invalid("matches are written only as .csv"));
    }
    writeln!(sink, "source,target,mass")?;
    for (source, target, mass) in matches {
        writeln!(sink, "{},{},{mass:?}", cell(source.as_ref()), cell(target.as_ref()))?;
    }
    Ok(())
}

/// A name that would start a formula gets a leading apostrophe, unless it is a plain number.
fn cell(name: &str) -> String {
    let is_number = name.parse::<f64>().is_ok_and(f64::is_finite);
    let is_formula =
        name.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']) && !is_number;
    let text = format!("{}{name}", if is_formula { "'" } else { "" });
    let starts_comment = text.starts_with(['#', '%', '/']);
    match text.contains([',', ';', '"', '\t', '\r', '\n']) || starts_comment || text.trim() != text
    {
        true => format!("\"{}\"", text.replace('"', "\"\"")),
        false => text,
    }
}
