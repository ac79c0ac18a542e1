//! The reader's errors and doubts, in terms of the command's flags.

use std::path::Path;

use anyhow::anyhow;
use ot_io::{Error, Setting};

/// Words `error` with the flag that settles it, if there is one.
pub(super) fn with_flag(error: Error, path: &Path) -> anyhow::Error {
    with_advice(error, |setting| advice(setting, path))
}

/// Puts `advice` where `error` names an option of the reader.
pub(crate) fn with_advice(error: Error, advice: impl FnOnce(Setting) -> String) -> anyhow::Error {
    let Some(setting) = error.setting() else { return error.into() };
    anyhow!(error.to_string().replace(&format!("; set the `{setting}` option"), &advice(setting)))
}

pub(super) fn warning(doubt: Setting, path: &Path) -> String {
    let (part, role) =
        if doubt == Setting::Header { ("row", "a header") } else { ("column", "an index") };
    let (file, advice) = (path.display(), advice(doubt, path));
    format!("{file}: the first {part} is read as data, but counts like {role}{advice}")
}

fn advice(setting: Setting, path: &Path) -> String {
    let file = path.display();
    let either = |flag, one, other| format!("; pass {flag} {one}:{file} or {flag} {other}:{file}");
    match setting {
        Setting::Header => either("--header", "yes", "no"),
        Setting::RowLabels => either("--row-labels", "yes", "no"),
        Setting::DecimalComma => either("--decimal", "comma", "point"),
        Setting::Delimiter => format!("; pass --delimiter CHAR:{file}"),
        Setting::Encoding => format!("; pass --encoding NAME:{file}, such as cp1251 or gbk"),
        Setting::MaxBytes => "; if the file is sound, raise --input-limit".to_owned(),
        _ => String::new(),
    }
}
