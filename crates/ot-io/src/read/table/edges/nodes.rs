//! Gives each name its node.

use std::borrow::Cow;
use std::collections::HashMap;

use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::read::table::cell::Cell;

pub(super) struct Nodes {
    /// As each was first written.
    names: Vec<String>,
    /// By the composed form of the name, for macOS writes `é` as two characters and Windows as one.
    places: HashMap<String, usize>,
    /// Whether the names are whole numbers saved as floats, as NumPy saves any array.
    are_floats: bool,
}

impl Nodes {
    pub(super) fn new<'t>(mut names: impl Iterator<Item = &'t str> + Clone) -> Self {
        let are_floats = names.clone().all(|name| whole(name).is_some())
            && names.any(|name| name.contains(['.', '+']) && name.parse::<i64>().is_err());
        Self { names: Vec::new(), places: HashMap::new(), are_floats }
    }

    pub(super) fn place(&mut self, cell: Cell) -> usize {
        let name: Cow<str> = match self.are_floats.then(|| whole(cell.text)).flatten() {
            Some(number) => number.to_string().into(),
            None if cell.quoted => cell.text.replace("\"\"", "\"").into(),
            None => cell.text.into(),
        };
        let key: Cow<str> = if is_nfc(&name) { Cow::Borrowed(&name) } else { name.nfc().collect() };
        if let Some(&place) = self.places.get(&*key) {
            return place;
        }
        self.places.insert(key.into_owned(), self.names.len());
        self.names.push(name.into_owned());
        self.names.len() - 1
    }

    pub(super) fn into_names(self) -> Vec<String> {
        self.names
    }
}

/// The value, if it is whole and small enough for a float to hold it exactly.
fn whole(name: &str) -> Option<i64> {
    let value: f64 = name.parse().ok()?;
    (value.fract() == 0.0 && value.abs() < 1e15).then_some(value as i64)
}
