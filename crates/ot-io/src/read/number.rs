//! Turns one spelled or stored number into `f32` or `f64`.

use std::any::type_name;

use ndarray::NdFloat;

use crate::error::{Fault, Outcome, excerpt};

/// Why text gave no value.
#[derive(Clone, Copy, PartialEq)]
enum Refusal {
    NotANumber,
    Overflow,
}

/// Parses a number with a decimal point or a decimal comma.
pub(super) fn parse<T: NdFloat>(text: &str) -> Outcome<T> {
    parse_any(text).map_err(|refusal| match refusal {
        Refusal::Overflow => overflow::<T>(excerpt(text)),
        Refusal::NotANumber if text.is_empty() => Fault::invalid("the cell is empty"),
        Refusal::NotANumber => {
            let digits = text.replace([',', '.', '\'', '’', '_', ' ', '\u{a0}', '\u{202f}'], "");
            let grouped = digits.len() > 3 && digits.parse::<i128>().is_ok();
            let note = " (thousands separators are not supported)";
            let note = if grouped { note } else { "" };
            Fault::invalid(format!("{} is not a number{note}", excerpt(text)))
        }
    })
}

pub(super) fn is_number(text: &str) -> bool {
    parse_any::<f64>(text) != Err(Refusal::NotANumber)
}

/// Rounds to `T`, unless that would turn a finite value into an infinity.
#[inline]
pub(super) fn narrow<T: NdFloat>(value: f64) -> Option<T> {
    T::from(value).filter(|narrow| narrow.is_finite() == value.is_finite())
}

pub(super) fn overflow<T>(value: impl std::fmt::Display) -> Fault {
    Fault::invalid(format!("{value} is too large for {}", type_name::<T>()))
}

fn parse_any<T: NdFloat>(text: &str) -> Result<T, Refusal> {
    let value = parse_plain::<T>(text).or_else(|| parse_plain(&respell(text)?));
    match value.ok_or(Refusal::NotANumber)? {
        value if value.is_infinite() && !spells_infinity(text) => Err(Refusal::Overflow),
        value => Ok(value),
    }
}

fn spells_infinity(text: &str) -> bool {
    text.contains(['i', 'I', '∞'])
}

fn parse_plain<T: NdFloat>(text: &str) -> Option<T> {
    // Going through f64 would round twice, and miss the nearest f32 now and then.
    if size_of::<T>() == size_of::<f32>() {
        T::from(text.parse::<f32>().ok()?)
    } else {
        T::from(text.parse::<f64>().ok()?)
    }
}

/// Rewrites the spellings of Fortran, Microsoft's C library, YAML, typesetters and other locales.
fn respell(text: &str) -> Option<String> {
    // `1,` is a number followed by a delimiter.
    if text.ends_with(',') {
        return None;
    }
    // Detection asks about whole lines, which are not worth copying. No spelling has these.
    let mut marks = text.bytes().filter(|byte| b".,".contains(byte));
    if text.bytes().any(|byte| b" \t;|".contains(&byte)) || marks.nth(1).is_some() {
        return None;
    }
    let plain = text.chars().map(|c| match c.to_ascii_lowercase() {
        ',' => '.',
        '−' => '-',
        'd' => 'e',
        other => other,
    });
    let plain: String = plain.collect();
    let (sign, magnitude) = plain.split_at(usize::from(plain.starts_with(['+', '-'])));
    match magnitude.trim_end_matches('0') {
        "∞" if magnitude == "∞" => Some(format!("{sign}inf")),
        ".inf" | "1.#inf" => Some(format!("{sign}inf")),
        // The `d` of `ind` has become an `e` above.
        ".nan" | "1.#qnan" | "1.#ine" | "nan(ine)" => Some("nan".to_owned()),
        _ => Some(plain),
    }
}
